#include "asperity/recipe.hpp"

#include <catch2/catch.hpp>

#include "fixtures.hpp"
#include "workflows/shared/name_pattern.hpp"

using namespace asperity;
using namespace asperity::test;
using Catch::Contains;

TEST_CASE("Patterns match the end of a path") {
  CHECK(match_name("{part}/pos{position}", "day 1/Ä-7/POS12.csv") == Fields{{"part", "Ä-7"}, {"position", "12"}});
  for (const char* pattern : {"f{feed}", "f{feed}.*", "f{feed}.csv"})
    CHECK(match_name(pattern, "a/f0.12.csv") == Fields{{"feed", "0.12"}});
  CHECK(match_name("*.x3p", "a/b.X3P"));
  CHECK(match_name("fine/**/?.csv", "lab/fine/µ.csv"));
  CHECK(match_name("fine/**", "fine/a/b.csv"));
  CHECK_FALSE(match_name("fine/*", "fine/a/b.csv"));
  CHECK_FALSE(match_name("fine/*", "refine/b.csv"));
  CHECK_FALSE(match_name("{a}_{b}", "_x.csv"));
  for (const char* wrong : {"{a", "a}", "{}", "{a}{a}", "{{a}}"}) CHECK_THROWS_AS(field_names(wrong), UsageError);
  CHECK(natural_less("p2", "p10"));
  CHECK(natural_less("p02", "p2") != natural_less("p2", "p02"));
}

TEST_CASE("Flags override overrides, and the saved recipe gives the same results") {
  const TempFolder folder;
  folder.write("scans/fine_1.csv", trace_csv(0.2));
  folder.write("scans/rough_1.csv", trace_csv(2));
  const std::string recipe = folder.write("my.toml",
                                          "\xEF\xBB\xBF"
                                          R"(lambda_s = "none"
lambda_c = "0,08 mm"
sections = 2
parameters = ["Ra", "Rz"]
limit = "Ra<=0.3um"
operator = 'QA "2" \ night'
[[override]]
files = "rough_*"
sections = 3
limit = ["Ra<=3um", "Rz>=1um"]
[[override]]
files = "nothing"
fill_gaps = true
)");
  const Analysis first = analyze({folder / "scans", "--recipe", recipe, "--sections", "4", "--out", folder / "out"});
  CHECK(first.exit_code == 0);
  CHECK(first[1]["settings"]["sections"] == 4);
  CHECK(first[0]["limits"].size() == 1);
  CHECK(first[1]["limits"].size() == 2);
  CHECK(first[0]["parameters"].size() == 2);
  CHECK(first[0]["protocol"]["operator"] == R"(QA "2" \ night)");
  CHECK_THAT(first.document["warnings"].at(0), Contains("nothing matches no file"));
  CHECK(analyze({folder / "scans", "--recipe", folder / "out/recipe.toml"}).document == first.document);
  const Outcome changed = run_asperity(
      {"analyze", folder / "scans", "--recipe", folder / "out/recipe.toml", "--form", "mean", "--out", folder / "out"});
  CHECK(changed.exit_code == 2);
  CHECK(changed.out.empty());
  CHECK(analyze({folder / "scans", "--recipe", recipe})[1]["settings"]["sections"] == 3);
}

TEST_CASE("A wrong recipe is wrong usage, with its line") {
  const auto [text, message] = GENERATE(table<std::string, std::string>({
      {"\nlamda_c = '1mm'", "lambda_c"},
      {"\nlambda_c = 0.8", "line 2: lambda_c is '0.8'"},
      {"\n\nlimit = ['Ra<1']", "line 3"},
      {"\nparameters = 'Rq,Rxx'", "line 2"},
      {"version = 2", "newer"},
      {"[override]\nfiles = 'a'", "[[override]]"},
      {"[[override]]\nform = 'line'", "files"},
      {"group_by = 'part'", "fields"},
      {"lambda_c = '8um'\n[[override]]\nfiles = 'a'\nlambda_s = '9um'", "shorter than"},
      {"form = ", "line 1"},
      {"", "is empty"},
  }));
  const TempFolder folder;
  const Outcome outcome =
      run_asperity({"analyze", folder.write("a.csv", ""), "--json", "--recipe", folder.write("r.toml", text)});
  CHECK(outcome.exit_code == 2);
  CHECK_THAT(outcome.err, Contains("r.toml") && Contains(message));
}

TEST_CASE("Wrong flags are wrong usage") {
  const Arguments flags =
      GENERATE(Arguments{"--lambda-c", "0.8"}, Arguments{"--lambda-c", "-1mm"}, Arguments{"--sections", "0"},
               Arguments{"--lambda-c", "0mm"}, Arguments{"--filter", "box"}, Arguments{"--parameters", "Ra,Rxx"},
               Arguments{"--line", "1um,2um"}, Arguments{"--surfaces", "doc"}, Arguments{"--watch"},
               Arguments{"--standard", "din"});
  CAPTURE(flags);
  const Outcome outcome = run_asperity(Arguments{"analyze", "no-such-file", "--json"} + flags);
  CHECK(outcome.exit_code == 2);
  CHECK(outcome.out.empty());
}

TEST_CASE("The frozen and the sample recipe open") {
  const Recipe frozen = read_recipe(source_path("tests/frozen/recipe_v1.toml"));
  CHECK(frozen.settings.size() == 50);
  const ScanOptions options = scan_options(frozen.settings_for("rough/a.csv"));
  CHECK(options.evaluation.lambda_c_um == 2500);
  CHECK(options.evaluation.tip_radius_um == 2);
  CHECK(options.evaluation.limits.at(1).rule == AcceptanceRule::median);
  CHECK(options.read.dy_um == 0.8);
  CHECK(parse_recipe(to_toml(frozen), "saved").settings == frozen.settings);
  CHECK_FALSE(read_recipe(source_path("samples/recipe.toml")).settings.empty());
}

TEST_CASE("Fields become columns, and groups get statistics and a trend") {
  const TempFolder folder;
  for (const auto& [name, ra_um] :
       {std::pair{"f0.2_1", 1.0}, {"f0.2_2", 2.0}, {"f0.2_3", 3.0}, {"f0.12_007", 0.5}, {"stray", 9.0}}) {
    folder.write(fmt::format("scans/{}.csv", name), trace_csv(ra_um));
  }
  const Analysis analysis = analyze(
      Arguments{folder / "scans", "--fields", "f{feed}_{position}", "--group-by", "feed", "--out", folder / "out"} +
      plain_filter);
  const Json& groups = analysis.document["groups"];
  REQUIRE(groups.size() == 2);
  CHECK(groups[0]["fields"]["feed"] == "0.12");
  CHECK(groups[0]["parameters"]["Ra"].at("std").is_null());
  CHECK(groups[1]["parameters"]["Ra"]["n"] == 3);
  CHECK(groups[1]["parameters"]["Ra"]["mean"] == Approx(2).epsilon(1e-3));
  CHECK(groups[1]["parameters"]["Ra"]["std"] == Approx(1).epsilon(1e-3));
  CHECK_THAT(analysis[4]["warnings"].dump(), Contains("does not match"));
  CHECK_THAT(read_text(folder / "out/results.csv"), Contains("verdict,feed,position,Ra") && Contains(",0.12,007,"));
  CHECK_THAT(read_text(folder / "out/groups.csv"), Contains("0.2,,Ra,µm,3,"));
  CHECK_THAT(read_text(folder / "out/report.html"), Contains("Ra: mean and standard deviation"));
}

TEST_CASE("The verdict shows in terminal, table, report and exit code") {
  const TempFolder folder;
  const std::string scan = folder.write("a.csv", trace_csv(0.5));
  const Outcome outcome = run_asperity(
      Arguments{"analyze", scan, "--limit", "Ra<=0.4um", "--limit", "Rz<=9um", "--out", folder / "out"} + plain_filter);
  CHECK(outcome.exit_code == 1);
  CHECK_THAT(outcome.out, Contains("Ra ≤ 0.4 µm, but it is 0.5") && Contains("Verdict: fail"));
  CHECK_THAT(read_text(folder / "out/results.csv"), Contains("ok,,fail"));
  CHECK_THAT(read_text(folder / "out/report.html"), Contains("Fail: this scan does not meet"));
  CHECK(analyze(Arguments{scan, "--limit", "Ra<=0.6um", "--parameters", "Rq"} + plain_filter).exit_code == 0);
  CHECK(analyze({scan})[0].at("verdict").is_null());

  const Analysis missing = analyze({scan, "--limit", "Sa<=9um median"});
  CHECK(missing.exit_code == 1);
  CHECK(missing[0]["parameters"].at("Sa").is_null());
  CHECK(missing[0]["reasons"]["Sa"] == "the scan is a profile, not a map");
}

TEST_CASE("The rules judge the scans of a group together") {
  const TempFolder folder;
  for (int i = 1; i <= 7; ++i) folder.write(fmt::format("A_{}.csv", i), trace_csv(i == 1 ? 2 : 0.5));
  const auto exit_code = [&](const Arguments& more) {
    return analyze(Arguments{folder.path().string(), "--parameters", "Ra"} + plain_filter + more).exit_code;
  };
  const Arguments grouped{"--fields", "{part}_*", "--group-by", "part"};
  CHECK(exit_code({"--limit", "Ra<=1um"}) == 1);
  CHECK(exit_code({"--limit", "Ra<=1um 16%"}) == 0);
  CHECK(exit_code({"--limit", "Ra<=1um", "--rule", "median"}) == 0);
  CHECK(exit_code({"--limit", "Ra<=1um", "--standard", "iso4287"}) == 1);
  CHECK(exit_code(grouped + Arguments{"--limit", "Ra<=1um", "--standard", "iso4287"}) == 0);
  CHECK(exit_code(grouped + Arguments{"--limit", "Ra<=1um"}) == 1);
  folder.write("B_1.csv", trace_csv(2));
  CHECK(exit_code(grouped + Arguments{"--limit", "Ra<=1um median"}) == 1);
}

TEST_CASE("The self-test writes its protocol") {
  const TempFolder folder;
  const Outcome outcome = run_asperity({"selftest", "--out", folder / "audit", "--operator", "QA lab"});
  CHECK(outcome.exit_code == 0);
  CHECK_THAT(read_text(folder / "audit/report.html"), Contains("QA lab") && Contains("no certificate"));
  CHECK(Json::parse(read_text(folder / "audit/results.json"))["verdict"] == "pass");
}
