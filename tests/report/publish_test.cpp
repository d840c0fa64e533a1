#include <catch2/catch.hpp>
#include <nlohmann/json.hpp>

#include "asperity/error.hpp"
#include "cli/output.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity::cli {
namespace {
namespace fs = std::filesystem;
using Catch::Contains;

test::Outcome published(const OutputFlags& flags, double ra_um, const std::vector<std::string>& arguments = {}) {
  const report::Table table{"Results", {{"Ra", "µm"}}, {{ra_um}}};
  const report::Chart chart{.title = "../Profile"};
  const auto report = [&] { return report::Document{"Report", {{"a/b.x3p", {table, chart, chart}}}}; };
  std::ostringstream out;
  std::ostringstream err;
  Console console{out, err, false, arguments};
  hand_over(to_report({{{"Ra", ra_um}, {"file", "\xFF"}}, "summary\n", report, {{"results", table}}}), flags, console);
  return {0, out.str(), err.str()};
}

}  // namespace

TEST_CASE("--json alone prints one document and writes nothing") {
  const test::TempFolder folder;
  const auto document = nlohmann::json::parse(published({.json = true, .default_folder = folder / "out"}, 0.5).out);
  CHECK(document["schema"] == 1);
  CHECK(document["Ra"] == 0.5);
  CHECK(fs::is_empty(folder.path()));
  CHECK_THROWS_AS(published({.json = true, .options = {.pdf = true}}, 0.5), UsageError);
}

TEST_CASE("a folder gets every format, and a later run says what it left of them") {
  const test::TempFolder folder;
  CHECK(published({.options = {.out = folder.path(), .pdf = true, .xlsx = true, .plots = "svg"}}, 0.5).err.empty());
  for (const char* name : {"results.json", "results.csv", "results.xlsx", "report.html", "report.pdf",
                           "plots/a-b-x3p-profile.svg", "plots/a-b-x3p-profile-2.svg"}) {
    CHECK(fs::file_size(folder / name) > 0);
  }
  CHECK_THAT(published({.options = {.out = folder.path()}}, 0.25).err, Contains("and 3 more of an earlier run"));
  CHECK(test::read_text(folder / "results.csv") == "Ra [µm]\n0.25\n");
}

TEST_CASE("a file named on the command line is never replaced by a result") {
  const test::TempFolder folder;
  const std::string input = folder.write("results.csv", "mine");
  CHECK_THROWS_WITH(published({.options = {.out = folder.path()}}, 0.5, {"fit", input}), Contains("would be replaced"));
  CHECK(test::read_text(input) == "mine");
  CHECK_FALSE(fs::exists(folder / "report.html"));
}

TEST_CASE("a file that is no result of ours is never replaced, and then the product is not written either") {
  const test::TempFolder folder;
  const std::string mine = folder.write("results.json", "mine");
  const std::string model = folder.write("model.json", "old");
  std::ostringstream out;
  Console console{out, out};
  const auto publish_to = [&](const fs::path& where, const fs::path& product) {
    hand_over(to_report({.product = io::OutputFile{product, "new"}}), {.options = {.out = where}}, console);
  };
  CHECK_THROWS_WITH(publish_to(folder.path(), model), Contains("no result of an earlier run"));
  CHECK_THROWS_WITH(publish_to(folder / "new", folder / "new/../new/results.json"), Contains("`output` names"));
  CHECK_THROWS_WITH(publish_to(folder / "map.x3p", model), Contains("looks like a file"));
  CHECK(test::read_text(mine) + test::read_text(model) == "mineold");
  publish_to(folder / "new", model);
  CHECK(test::read_text(model) == "new");
}

TEST_CASE("wrong usage ends with code 2, and asking for help with 0") {
  CHECK(test::run_asperity({}).exit_code == 2);
  CHECK(test::run_asperity({"--verison"}).exit_code == 2);
  CHECK_THAT(test::run_asperity({"--verison"}).err, Contains("did you mean '--version'"));
  CHECK(test::run_asperity({"--help"}).exit_code == 0);
}

}  // namespace asperity::cli
