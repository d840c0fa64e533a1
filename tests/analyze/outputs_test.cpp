#include <catch2/catch.hpp>
#include <filesystem>

#include "asperity/batch.hpp"
#include "asperity/fit.hpp"
#include "core/text.hpp"
#include "fixtures.hpp"
#include "report/escape.hpp"

using namespace asperity;
using namespace asperity::test;
using Catch::Contains;
using Catch::StartsWith;
namespace fs = std::filesystem;

namespace {

Outcome inspect(const TempFolder& folder, const Arguments& more = {}) {
  return run_asperity(Arguments{"analyze", folder / "lot", "--limit", "Ra<=0.8um"} + plain_filter + more);
}

}  // namespace

TEST_CASE("Scans in the output folder are judged, wherever they lie in it") {
  const TempFolder folder;
  folder.write("lot/good.csv", trace_csv(0.2));
  const std::string out = GENERATE("lot/late", "lot");
  const Arguments flags{"--out", folder / out, "--surfaces", "csv"};
  REQUIRE(inspect(folder, flags).exit_code == 0);
  REQUIRE(inspect(folder, flags).exit_code == 0);
  folder.write(out + GENERATE("/bad.csv", "/surfaces/bad.csv"), trace_csv(2));
  const Outcome outcome = inspect(folder, flags);
  CHECK(outcome.exit_code == 1);
  CHECK_THAT(outcome.out, Contains("2 files"));
}

TEST_CASE("An earlier report never stands beside new results") {
  const TempFolder folder;
  folder.write("lot/a.csv", trace_csv(0.2));
  REQUIRE(inspect(folder, {"--out", folder / "lot/out", "--pdf", "--xlsx"}).exit_code == 0);
  const std::string passing = read_text(folder / "lot/out/report.pdf");
  folder.write("lot/a.csv", trace_csv(2));
  for (int round = 0; round < 2; ++round)
    CHECK(inspect(folder, {"--out", folder / "lot/out", "--tables-only"}).exit_code == 1);
  for (const std::string name : {"report.pdf", "report.html", "results.xlsx"})
    CHECK_FALSE(fs::exists(folder / ("lot/out/" + name)));
  CHECK(read_text(folder / "lot/out/outdated/report.pdf") == passing);
}

TEST_CASE("A shard says that it is one, and an outdated one is not merged") {
  const TempFolder folder;
  folder.write("lot/a.csv", trace_csv(0.2));
  folder.write("lot/b.csv", trace_csv(0.3));
  CHECK_THAT(inspect(folder, {"--shard", "1/2", "--out", folder / "one"}).out, Contains("this shard alone"));
  folder.write("lot/a.csv", trace_csv(2));
  inspect(folder, {"--shard", "2/2", "--out", folder / "two"});
  const Outcome merged = run_asperity({"merge", folder / "one", folder / "two", "--json"});
  CHECK(merged.exit_code == 3);
  CHECK_THAT(merged.err, Contains("a.csv has changed"));
}

TEST_CASE("The verdict leads, and counts the files that were not judged") {
  const TempFolder folder;
  folder.write("lot/a.csv", trace_csv(0.2));
  folder.write("lot/drawing.pdf", "%PDF-1.4\n");
  const Arguments flags{"--out", folder / "out", "--tables-only"};
  CHECK_THAT(inspect(folder, flags).out, StartsWith("Verdict: pass. Not judged: 1 of 2 files, 1 of them no scan."));
  folder.write("lot/b.x3p", "");
  CHECK_THAT(inspect(folder, flags).out, StartsWith("Verdict: cannot be judged. Not judged: 2 of 3 files"));
  CHECK(Json::parse(read_text(folder / "out/results.json")).at("verdict") == "fail");
  folder.write("lot/c.csv", trace_csv(2));
  CHECK_THAT(inspect(folder, flags).out, StartsWith("Verdict: fail."));
}

TEST_CASE("Limits that replace those of a recipe say so") {
  const TempFolder folder;
  folder.write("lot/a.csv", trace_csv(0.2));
  const std::string recipe = folder.write("r.toml", "limit = ['Rz<=0.1um', 'Ra<=0.8um']\n");
  CHECK_THAT(inspect(folder, {"--recipe", recipe, "--json"}).out, Contains("were not checked: Rz<=0.1um."));
}

TEST_CASE("The terminal keeps to its width, breaks no number, and says each note once") {
  const TempFolder folder;
  for (int i = 1; i <= 9; ++i)
    folder.write(fmt::format("lot/a rather long name of the part number {}.csv", i), trace_csv(0.1234 * i));
  const std::size_t columns = GENERATE(40U, 80U);
  std::ostringstream out;
  cli::Console console{out, out, false, {}, columns};
  cli::run({"analyze", folder / "lot", "--lambda-s", "none", "--tables-only", "--out", folder / "out"}, console);
  const std::string text = out.str();
  for (const std::string_view line : split(text, '\n'))
    CHECK((line.starts_with("Written") || report::character_count(line) <= columns));
  CHECK_THAT(text, Contains(" 0.1234") && Contains("Note on 9 scans"));
  CHECK(text.find("ISO 4288") == text.rfind("ISO 4288"));
}

TEST_CASE("The unit of a report changes tables and pages, but not the JSON") {
  const TempFolder folder;
  folder.write("lot/a.csv", trace_csv(0.254));
  const Outcome outcome = inspect(folder, {"--report-unit", "uin", "--parameters", "Ra", "--out", folder / "out"});
  CHECK_THAT(outcome.out, Contains("Ra [µin]"));
  CHECK_THAT(inspect(folder, {"--report-unit", "uin", "--limit", "Ra<=32uin", "--out", folder / "limit"}).out,
             Contains("Ra ≤ 32 µin"));
  const std::string table = read_text(folder / "out/results.csv");
  CHECK(split(split(table, '\n')[0], ',')[4] == "Ra [µin]");
  CHECK(parse_number(split(split(table, '\n')[1], ',')[4]).value() == Approx(10).epsilon(1e-3));
  CHECK_THAT(read_text(folder / "out/report.html"), Contains("z (µin)") && !Contains("z (µm)"));
  CHECK(Json::parse(read_text(folder / "out/results.json"))["results"][0]["parameters"]["Ra"] ==
        Approx(0.254).epsilon(1e-3));
}

TEST_CASE("A group's mean has Student's interval, and a limit within it is flagged") {
  const TempFolder folder;
  for (int i = 0; i < 3; ++i) folder.write(fmt::format("lot/A_{}.csv", i), trace_csv(0.5 + 0.1 * i));
  const Json group =
      Json::parse(inspect(folder, {"--fields", "{part}_*", "--group-by", "part", "--json"}).out).at("groups").at(0);
  const double half = 4.302653 * 0.1 / std::sqrt(3.0);
  CHECK(group.at("intervals").at("Ra").at("high") == Approx(0.6 + half).epsilon(1e-3));
  CHECK(group["intervals"]["Ra"].at("low") == Approx(0.6 - half).epsilon(1e-3));
  CHECK_FALSE(group["intervals"].contains("Rt"));
  CHECK(group.at("limits").at(0).at("within_interval") == true);
}

TEST_CASE("The help explains the common flags, and names the others") {
  const std::string help = run_asperity({"analyze", "--help"}).out;
  CHECK_THAT(help, Contains("Evaluation:") && Contains("Long cut-off") && Contains("--wolf-pruning,") &&
                       !Contains("prominence"));
  CHECK_THAT(run_asperity({"analyze", "--help-all"}).out, Contains("prominence"));
  CHECK_THAT(run_asperity({"analyze", "a", "--wolf-prunin", "1"}).err, Contains("did you mean '--wolf-pruning'"));
}

TEST_CASE("A program runs a batch, reads its results, and can cancel it") {
  const TempFolder folder;
  for (int i = 1; i <= 3; ++i) folder.write(fmt::format("lot/{}.csv", i), trace_csv(0.3 * i));
  BatchOptions options{.recipe = {{{"lambda_s", {"none"}}, {"lambda_c", {"0.08mm"}}, {"limit", {"Ra<=0.8um"}}}}};
  const BatchResult result = asperity::analyze({folder / "lot"}, options);
  CHECK(result.outcome().passed == false);
  CHECK(result.at(1).parameters.at("Ra") == Approx(0.6).epsilon(1e-3));
  CHECK(result.at(1).passed == true);
  CHECK_THAT(result.report().bytes(ReportFormat::pdf), StartsWith("%PDF"));
  CHECK(result.report().bytes(ReportFormat::json) == inspect(folder, {"--json"}).out);

  options.progress = [](std::size_t /*done*/, std::size_t /*all*/) { throw Cancelled(); };
  CHECK_THROWS_AS(asperity::analyze({folder / "lot"}, options), Cancelled);
}

TEST_CASE("An error names its setting, and each face words that its own way") {
  try {
    scan_options({{"lambda_c", {"-1mm"}}});
    FAIL("no error");
  } catch (const UsageError& error) {
    CHECK(error.setting() == "lambda_c");
    CHECK_THAT(error.what(), StartsWith("`lambda_c` is"));
    CHECK_THAT(error.worded([](std::string_view /*key*/) { return "The cut-off"; }), StartsWith("The cut-off is"));
  }
  CHECK_THAT(run_asperity({"analyze", "a", "--lambda-c", "-1mm"}).err, Contains("--lambda-c is"));
  CHECK_THROWS_WITH(scan_options({{"lamda_c", {"1mm"}}}), Contains("did you mean `lambda_c`"));
}

TEST_CASE("A program fits a table in memory") {
  DataTable table{{"f [mm]", "coolant", "Ra [µm]"}};
  for (const double feed : {0.1, 0.15, 0.3}) {
    table.rows.push_back({feed, "dry", 0.5 + 4 * feed});
    table.rows.push_back({feed, "wet", 0.3 + 4 * feed});
  }
  const Fit fitted = fit({.table = table, .responses = {"Ra"}, .factors = {"f", "coolant"}});
  CHECK(fitted.model.predict("f=0.2,coolant=wet").values.at(0).value == Approx(1.1));
}
