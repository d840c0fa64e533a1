#include <sys/resource.h>

#include <catch2/catch.hpp>
#include <filesystem>

#include "core/text.hpp"
#include "fixtures.hpp"
#include "workflows/analyze/analyze.hpp"
#include "workflows/shared/scan_loop.hpp"

using namespace asperity;
using namespace asperity::test;
using Catch::Contains;
using Catch::EndsWith;
namespace fs = std::filesystem;

namespace {

/// Scans with Ra 0.1, 0.2 … in `scans`.
void write_scans(const TempFolder& folder, int count) {
  for (int i = 1; i <= count; ++i) folder.write(fmt::format("scans/p{}.csv", i), trace_csv(0.1 * i));
}

Outcome run_into(const TempFolder& folder, const std::string& out, const Arguments& more = {}) {
  return run_asperity(Arguments{"analyze", folder / "scans", "--out", folder / out} + plain_filter + more);
}

void check_same_tables(const TempFolder& folder, const std::string& first, const std::string& second) {
  for (const std::string name : {"/results.json", "/results.csv", "/recipe.toml"}) {
    CHECK(read_text(folder / (first + name)) == read_text(folder / (second + name)));
  }
}

std::size_t occurrences(const std::string& text, const std::string& part) {
  std::size_t count = 0;
  for (std::size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

}  // namespace

TEST_CASE("Bad files get a sentence each, and the rest of the folder is processed in order") {
  const TempFolder folder;
  folder.write("scans/a/p10.csv", trace_csv(0.3));
  folder.write("scans/a/p2.csv", trace_csv(0.2));
  folder.write("scans/b_cut.sdf", "aISO-1.0\nManufacID = x\nNumPoints = 4\n");
  folder.write("scans/c_empty.x3p", "");
  folder.write("scans/d_notes.pdf", "%PDF-1.4\nnothing");
  folder.write("scans/e_unknown.sur", std::string(900, '\x93'));
  folder.write("scans/f/p2.csv", trace_csv(0.4));
  const Analysis analysis =
      analyze(Arguments{folder / "scans", folder / "missing.csv", folder / "scans/a/../a/p2.csv"} + plain_filter);
  CHECK(analysis.exit_code == 3);
  const Arguments expected{"ok", "ok", "failed", "failed", "skipped", "failed", "ok", "failed"};
  REQUIRE(analysis.size() == expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i) {
    CAPTURE(analysis[i].dump());
    CHECK(analysis[i]["status"] == expected[i]);
    for (const char* key : {"file", "error", "settings", "parameters", "warnings", "verdict"})
      CHECK(analysis[i].contains(key));
    if (expected[i] == "ok") continue;
    const std::string error = analysis[i]["error"];
    CHECK_THAT(error, Contains(analysis[i]["file"].get<std::string>()) && EndsWith(".") && !Contains("\n"));
  }
  CHECK(analysis.value(0, "Ra") == Approx(0.2).epsilon(1e-3));
  CHECK(analysis.value(1, "Ra") == Approx(0.3).epsilon(1e-3));
  CHECK(analysis.value(6, "Ra") == Approx(0.4).epsilon(1e-3));
}

TEST_CASE("A file that is no scan is skipped in a folder, but fails when it is named") {
  const TempFolder folder;
  const std::string note = folder.write("scans/notes.pdf", "%PDF-1.4\nnothing");
  CHECK(test::analyze({folder / "scans"}).exit_code == 3);
  write_scans(folder, 1);
  CHECK(test::analyze({folder / "scans"}).exit_code == 0);
  CHECK(test::analyze({note})[0]["status"] == "failed");
}

TEST_CASE("The terminal says what was chosen and why, and a progress bar shows only there") {
  const TempFolder folder;
  write_scans(folder, 3);
  std::ostringstream out;
  std::ostringstream err;
  cli::Console terminal{out, err, true};
  const Arguments arguments{"analyze", folder / "scans", "--out", folder / "out"};
  CHECK(cli::run(arguments, terminal) == cli::ExitCode::done);
  CHECK_THAT(out.str(),
             Contains("λc 0.08 mm: ISO 4288 for a periodic profile with a period of 16 µm") && Contains("3 evaluated"));
  CHECK_THAT(err.str(), Contains("1 of 3 files"));
  CHECK(run_asperity(arguments).err.empty());
}

TEST_CASE("Names stay text in the table and the report") {
  const TempFolder folder;
  folder.write("scans/=1+1_<b onclick=x>.csv", trace_csv(0.2));
  REQUIRE(run_into(folder, "out", {"--fields", "{lot}_*", "--operator", "<script>@x"}).exit_code == 0);
  CHECK_THAT(read_text(folder / "out/results.csv"), Contains(",'=1+1,"));
  const std::string page = read_text(folder / "out/report.html");
  CHECK_THAT(page, !Contains("<b onclick") && !Contains("<script>@x"));
  const std::string sha256 = Json::parse(read_text(folder / "out/results.json"))["results"][0]["sha256"];
  for (const std::string& part : Arguments{"Abbott", "Mean line", "Points measured", "Operator", sha256})
    CHECK_THAT(page, Contains(part));
}

TEST_CASE("Results are never read back as scans") {
  const TempFolder folder;
  write_scans(folder, 2);
  const std::string out = GENERATE("scans/out", "scans");
  const Arguments extras{"--surfaces", "csv", "--spectra", "--plots", "svg"};
  REQUIRE(run_into(folder, out, extras).exit_code == 0);
  const std::string first = read_text(folder / (out + "/results.json"));
  REQUIRE(run_into(folder, out, extras).exit_code == 0);
  CHECK(read_text(folder / (out + "/results.json")) == first);
  CHECK(test::analyze({folder.path().string()}).size() == 2);
}

TEST_CASE("A scan is never replaced by a result") {
  const TempFolder folder;
  const std::string scan = folder.write("scans/results.csv", trace_csv(0.2));
  CHECK(run_into(folder, "scans").exit_code == 2);
  CHECK(read_text(scan) == trace_csv(0.2));
}

TEST_CASE("Equal names keep their own surfaces and spectra") {
  const TempFolder folder;
  folder.write("scans/a/p.csv", trace_csv(0.2));
  folder.write("scans/b/p.csv", trace_csv(0.5));
  const Analysis analysis =
      analyze(Arguments{folder / "scans", "--out", folder / "out", "--surfaces", "x3p", "--spectra"} + plain_filter);
  for (const std::size_t i : {0U, 1U}) {
    const Arguments outputs = analysis[i]["outputs"];
    REQUIRE(outputs.size() == 4);
    const Analysis saved = test::analyze({folder / ("out/" + outputs[1])});
    CHECK(saved[0]["settings"]["prefiltered"] == true);
    CHECK(saved.value(0, "Ra") == Approx(i == 0 ? 0.2 : 0.5).epsilon(1e-3));

    const std::string spectrum = read_text(folder / ("out/" + outputs[2]));
    double variance_um2 = 0;
    const auto rows = split(trimmed(spectrum), '\n');
    for (std::size_t row = 1; row < rows.size(); ++row)
      variance_um2 += *parse_number(split(rows[row], ',')[3]) * *parse_number(split(rows[1], ',')[1]);
    CHECK(std::sqrt(variance_um2) == Approx(analysis.value(i, "Rq")).epsilon(0.01));
  }
}

TEST_CASE("A repeated run evaluates only what has changed") {
  const TempFolder folder;
  write_scans(folder, 4);
  CHECK_THAT(run_into(folder, "out").out, !Contains("Unchanged"));
  CHECK_THAT(run_into(folder, "out").out, Contains("earlier run: 4."));
  CHECK_THAT(run_into(folder, "out", {"--recompute"}).out, !Contains("Unchanged"));

  // The same size and date, but other heights.
  const auto date = fs::last_write_time(folder / "scans/p1.csv");
  folder.write("scans/p1.csv", trace_csv(0.9));
  fs::last_write_time(folder / "scans/p1.csv", date);
  folder.write("scans/p0.csv", trace_csv(0.7));
  fs::remove(folder / "scans/p4.csv");
  CHECK_THAT(run_into(folder, "out").out, Contains("earlier run: 2."));
  run_into(folder, "fresh");
  check_same_tables(folder, "out", "fresh");
  CHECK(occurrences(read_text(folder / "out/report.html"), "Abbott") ==
        occurrences(read_text(folder / "fresh/report.html"), "Abbott"));
  CHECK(std::distance(fs::directory_iterator(folder / "out/.asperity-cache"), {}) == 4);

  CHECK_THAT(run_into(folder, "out", {"--sections", "3"}).out, !Contains("Unchanged"));
}

TEST_CASE("Results without pages, and damaged ones, are made again") {
  const TempFolder folder;
  write_scans(folder, 3);
  run_into(folder, "out", {"--tables-only"});
  CHECK_THAT(run_into(folder, "out").out, !Contains("Unchanged"));
  const std::string before = read_text(folder / "out/results.json");
  const fs::path entry = fs::directory_iterator(folder / "out/.asperity-cache")->path();
  std::string bytes = read_text(entry);
  bytes[bytes.find("\"Ra\":0") + 5] = '7';
  folder.write(fs::relative(entry, folder.path()).string(), bytes);
  CHECK_THAT(run_into(folder, "out").out, Contains("earlier run: 2."));
  CHECK(read_text(folder / "out/results.json") == before);
}

TEST_CASE("A batch that is stopped half-way resumes to the same results") {
  const TempFolder folder;
  write_scans(folder, 6);
  BatchOptions options{
      .recipe = {{{"lambda_s", {"none"}}, {"lambda_c", {"0.08mm"}}}}, .out = folder / "out", .with_pages = true};
  options.progress = [](std::size_t done, std::size_t /*all*/) {
    if (done >= 3) throw std::logic_error("stopped");
  };
  CHECK_THROWS(asperity::analyze({folder / "scans"}, options));
  CHECK_FALSE(fs::exists(folder / "out/results.json"));
  CHECK_THAT(run_into(folder, "out").out, Contains("Unchanged since"));
  run_into(folder, "whole", {"--jobs", "1"});
  check_same_tables(folder, "out", "whole");
}

TEST_CASE("Merged shards equal a single run") {
  const TempFolder folder;
  write_scans(folder, 7);
  folder.write("scans/p8.x3p", "");
  const Arguments settings{"--fields", "{kind}?", "--group-by", "kind", "--limit", "Ra<=0.65um 16%", "--spectra"};
  CHECK(run_into(folder, "whole", settings).exit_code == 3);
  const int count = GENERATE(3, 9);
  Arguments merge{"merge", "--out", folder / "merged"};
  for (int i = count; i >= 1; --i) {
    run_into(folder, fmt::format("s{}", i), settings + Arguments{"--shard", fmt::format("{}/{}", i, count)});
    merge.push_back(folder / fmt::format("s{}", i));
  }
  CHECK(run_asperity(merge).exit_code == 3);
  check_same_tables(folder, "merged", "whole");
  CHECK(read_text(folder / "merged/groups.csv") == read_text(folder / "whole/groups.csv"));
  CHECK(read_text(folder / "merged/report.html").size() == read_text(folder / "whole/report.html").size());
  CHECK(std::distance(fs::directory_iterator(folder / "merged/spectra"), {}) == 14);
}

TEST_CASE("Shards that do not make a whole are refused") {
  const TempFolder folder;
  write_scans(folder, 4);
  const auto refusal = [&](const Arguments& names) {
    Arguments arguments{"merge", "--out", folder / "merged"};
    for (const std::string& name : names) arguments.push_back(folder / name);
    const Outcome outcome = run_asperity(arguments);
    CHECK(outcome.exit_code == 3);
    CHECK_FALSE(fs::exists(folder / "merged"));
    return outcome.err;
  };
  run_into(folder, "one", {"--shard", "1/2"});
  run_into(folder, "other", {"--shard", "2/2", "--form", "poly2"});
  run_into(folder, "third", {"--shard", "2/3"});
  folder.write("scans/p0.csv", trace_csv(1));
  run_into(folder, "later", {"--shard", "2/2"});
  folder.write("foreign/results.json", R"({"schema": 1, "version": "0.1.0", "terms": []})");
  folder.write("newer/results.json", R"({"schema": 2})");
  CHECK_THAT(refusal({"one"}), Contains("Shard 2 of 2 is missing"));
  CHECK_THAT(refusal({"one", "one"}), Contains("both shard 1"));
  CHECK_THAT(refusal({"one", "other"}), Contains("settings differ"));
  CHECK_THAT(refusal({"one", "third"}), Contains("different numbers"));
  CHECK_THAT(refusal({"one", "later"}), Contains("different files"));
  CHECK_THAT(refusal({"one", "scans"}), Contains("no results.json"));
  CHECK_THAT(refusal({"foreign"}), Contains("not a result of"));
  CHECK_THAT(refusal({"newer"}), Contains("newer"));
  for (const char* shard : {"0/2", "3/2", "1", "a/b"}) CHECK(run_into(folder, "x", {"--shard", shard}).exit_code == 2);
}

TEST_CASE("The frozen result still opens") {
  const TempFolder folder;
  folder.write("old/results.json", read_text(source_path("tests/frozen/analyze_results_v1.json")));
  CHECK(run_asperity({"merge", folder / "old", "--out", folder / "new"}).exit_code == 1);
  CHECK_THAT(read_text(folder / "new/results.csv"), Contains("Ra [µm]") && Contains("A_1.csv,ok,,fail"));
}

TEST_CASE("A watched file is taken once it has stood still") {
  using namespace std::chrono_literals;
  const TempFolder folder;
  batch::Watch watch(2s);
  const auto look = [&](std::chrono::seconds time) {
    return watch.settled(batch::list_inputs({folder.path()}, {}), batch::Watch::Clock::time_point(time));
  };
  CHECK_FALSE(look(0s));
  folder.write("a.csv", "x_um,z_um\n0,1\n");
  CHECK_FALSE(look(1s));
  folder.write("a.csv", trace_csv(1));
  CHECK_FALSE(look(3s));
  CHECK_FALSE(look(4s));
  CHECK(look(5s)->size() == 1);
  CHECK_FALSE(look(6s)->front().unchanged);  // offered again, since it has not been handled
  watch.handled();
  folder.write("b.csv", trace_csv(2));
  CHECK_FALSE(look(7s));
  const auto both = look(9s).value();
  CHECK(both.at(0).unchanged);
  CHECK_FALSE(both.at(1).unchanged);
  watch.handled();
  folder.write("a.csv", "x_um,z_um\n0,1\n");
  CHECK_FALSE(look(10s));  // no verdict without a.csv while it is saved anew
  folder.write("c.csv", trace_csv(3));
  look(11s);
  folder.write("a.csv", "x_um,z_um\n0,1\n1,2\n");
  const auto all = look(13s).value();
  REQUIRE(all.size() == 3);
  CHECK(all[0].in_writing);
}

TEST_CASE("A scan is not merged twice under two spellings of its path") {
  const TempFolder folder;
  folder.write("scans/a.csv", trace_csv(1));
  std::filesystem::create_directory_symlink(folder / "scans", folder / "link");
  run_asperity({"analyze", folder / "scans", "--tables-only", "--out", folder / "one"});
  run_asperity({"analyze", folder / "link", "--tables-only", "--out", folder / "two"});
  CHECK_THAT(run_asperity({"merge", folder / "one", folder / "two", "--json"}).err, Contains("merge each scan once"));
}

TEST_CASE("A disk that fills up during a batch leaves the earlier results") {
  const TempFolder folder;
  folder.write("scans/a.csv", trace_csv(1));
  const auto run = [&](const char* form) {
    return run_asperity(
        {"analyze", folder / "scans", "--form", form, "--surfaces", "csv", "--tables-only", "--out", folder / "out"});
  };
  REQUIRE(run("line").exit_code == 0);
  const std::string before = read_text(folder / "out/results.json");
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit small{20'000, usual.rlim_max};
  setrlimit(RLIMIT_FSIZE, &small);
  const std::string message = run("mean").err;
  setrlimit(RLIMIT_FSIZE, &usual);
  CHECK_THAT(message, Contains("nothing was changed"));
  CHECK(read_text(folder / "out/results.json") == before);
}

TEST_CASE("Maps that do not fit side by side run alone, to the same results") {
  constexpr std::uint64_t gib = 1 << 30;
  CHECK(runs_alone(8192 * 8192, 8 * gib, 2));
  CHECK_FALSE(runs_alone(1024 * 1024, 8 * gib, 16));
  const TempFolder folder;
  std::string map = "x_um,y_um,z_um\n";
  for (int i = 0; i < 200 * 110; ++i) map += fmt::format("{},{},{:.6f}\n", i % 200, i / 200 * 2, sine(i, 7.3));
  folder.write("a.csv", map);
  folder.write("b.csv", trace_csv(1));
  CHECK(test::analyze({folder.path().string(), "--memory", "0.0001"}).document ==
        test::analyze({folder.path().string()}).document);
}
