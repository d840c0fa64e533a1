// Known heights in the forms in which people and programs save them.
#include <fmt/format.h>

#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <random>

#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/encoding.hpp"
#include "io/memory_table.hpp"
#include "io/scan_files.hpp"
#include "io/zip.hpp"
#include "models/empirical/experiment.hpp"
#include "tests/support/surfaces.hpp"
#include "tests/support/written.hpp"

namespace asperity::io {
namespace {

using Catch::Contains;
using Sheet = std::vector<Cells>;

std::string with_all(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != npos; at += to.size()) text.replace(at, from.size(), to);
  return text;
}

/// A scan in nanometres, with whatever the seed puts around it.
class UntidyFile {
 public:
  explicit UntidyFile(unsigned seed) : random_(seed) {
    layout_ = pick("layout", {"z", "xz", "xyz", "matrix"});
    const bool is_map = layout_ == "xyz" || layout_ == "matrix";
    truth = test::white_noise({.nx = is_map ? 9 + random_() % 8 : 60 + random_() % 40,
                               .ny = is_map ? 17 + random_() % 6 : 1,
                               .dx_um = 2.5,
                               .dy_um = is_map ? 4.0 : 0},
                              0.3, seed);
    for (double& z : truth.heights()) z = std::round(z * 1e5) / 1e5;
    fill_block();
    add_results();
    add_header();
    write();
  }

  Surface truth;
  ReadOptions options;
  std::string bytes;
  std::vector<std::string> forms;

 private:
  std::string pick(std::string_view what, std::initializer_list<const char*> choices) {
    std::string choice = choices.begin()[random_() % choices.size()];
    if (!choice.empty()) forms.push_back(fmt::format("{}: {}", what, choice));
    return choice;
  }
  bool has_positions() const { return layout_.starts_with('x'); }
  void put_above(const Sheet& rows) { sheet_.insert(sheet_.begin(), rows.begin(), rows.end()); }

  void fill_block() {
    const Grid grid = truth.grid();
    unit_place_ = pick("unit", {"flag", "title", "cells", "heading", "unit row", "factor", "footer"});
    const std::string gap = pick("gap", {"", "", "NaN", "OVER", "-9999", "empty", "several"});
    const bool in_cells = unit_place_ == "cells";
    for (std::size_t row = 0; row < grid.ny; ++row) {
      const std::size_t iy = layout_ == "matrix" ? grid.ny - 1 - row : row;
      for (std::size_t ix = 0; ix < grid.nx; ++ix) {
        if (layout_ != "matrix" || ix == 0) sheet_.emplace_back();
        if (has_positions()) sheet_.back().push_back(fmt::format("{:.1f}{}", grid.x_um(ix), in_cells ? " µm" : ""));
        if (layout_ == "xyz") sheet_.back().push_back(fmt::format("{:.1f}{}", grid.y_um(iy), in_cells ? " µm" : ""));
        std::string cell = fmt::format("{:.2f}{}", truth(ix, iy) * 1000, in_cells ? " nm" : "");
        const bool fits = !(gap == "empty" && layout_ == "z") && !(gap == "-9999" && in_cells);
        if (!gap.empty() && fits && (row * grid.nx + ix) % 13 == 7) {
          cell = gap == "empty"     ? ""
                 : gap == "several" ? (ix % 2 == 0 ? "n/a" : "***")
                 : gap == "-9999"   ? "-99999"
                                    : gap;
          truth(ix, iy) = unmeasured;
          needs_separator_ = needs_separator_ || cell.empty();
        }
        sheet_.back().push_back(cell);
      }
    }
  }

  void add_results() {
    const std::string where = pick("results", {"", "", "above", "labelled above", "below", "labelled below", "right",
                                               "left", "means below", "size"});
    const Sheet table{{"Sa", "Sq", "Sz"}, {"240.5", "301.25", "1822.5"}, {}};
    const Sheet list{{"Sa", "240.5"}, {"Sq", "301.25"}, {"Sz", "1822.5"}};
    if (where == "above") above_ = table;
    if (where == "labelled above") above_ = list;
    if (where == "below") sheet_.insert(sheet_.end(), {{}, table[0], table[1]});
    if (where == "labelled below") sheet_.insert(sheet_.end(), list.begin(), list.end());
    if (where == "means below") sheet_.insert(sheet_.end(), {{}, Cells(sheet_[0].size(), "11.5")});
    const Grid& grid = truth.grid();
    if (where == "size")
      above_ = {grid.ny > 1 ? Cells{std::to_string(grid.nx), std::to_string(grid.ny)} : Cells{std::to_string(grid.nx)}};
    for (std::size_t row = 0; row < sheet_.size() && (where == "right" || where == "left"); ++row) {
      Cells side = row < list.size() ? list[row] : Cells(where == "left" ? 2 : 0);
      if (side.empty()) continue;
      side.emplace(where == "left" ? side.end() : side.begin());
      sheet_[row].insert(where == "left" ? sheet_[row].begin() : sheet_[row].end(), side.begin(), side.end());
      needs_separator_ = true;
    }
    indent_ = where == "left" ? 3 : 0;
  }

  void add_header() {
    const auto headings = [&](const char* x, const char* y, const char* z) {
      Cells row(indent_);
      if (has_positions()) row.emplace_back(x);
      if (layout_ == "xyz") row.emplace_back(y);
      row.emplace_back(z);
      return row;
    };
    const bool has_headings = unit_place_ == "heading" || unit_place_ == "unit row";
    if (has_headings && !pick("remark", {"", "below the headings"}).empty())
      put_above({{"Cut-off 0.8 mm", "speed 0.5 mm/s"}});
    if (unit_place_ == "unit row" && layout_ != "matrix") {
      put_above({headings("X", "Y", "Z"), headings("µm", "µm", "nm")});
    } else if (has_headings) {
      put_above({headings("x [µm]", "y [µm]", "Height [nm]")});
    }
    put_above(above_);
    if (unit_place_ == "flag") options.z_unit_um = 1e-3;
    if (unit_place_ == "title") put_above({{pick("title", {"Z unit: nm", "# Heights in nm", "Unit = nm"})}});
    if (unit_place_ == "factor") put_above({{pick("factor", {"Scale: 1 nm/count", "conversion factor (-> m)=1e-9"})}});
    if (unit_place_ == "footer") sheet_.push_back({"Z unit: nm"});
    if (has_positions() && !has_headings && unit_place_ != "cells") options.xy_unit_um = 1;
    const std::string spacing = has_positions() ? "" : pick("spacing", {"flag", "title", "cells", "rows"});
    if (spacing == "flag") std::tie(options.dx_um, options.dy_um) = std::pair(2.5, 4.0);
    if (spacing == "title") put_above({{"Pixel size: 2.5 x 4 µm"}});
    if (spacing == "cells") put_above({{"dx", "2.5", "µm"}, {"dy [mm]", "0.004"}});
    if (spacing == "rows") put_above({{"dx [µm]", "dy [µm]"}, {"2.5", "4"}, {}});
    if (!pick("title", {"", "with numbers"}).empty()) put_above({{"Part 4711", "side 2"}, {"Date", "2024-05-01"}});
  }

  void write() {
    std::string separator = pick("separator", {",", ";", "\t", " "});
    if (separator == " " && needs_separator_) separator = "\t";
    const bool commas = separator != "," && !pick("decimals", {"", "comma"}).empty();
    const std::string saved = pick("saved", {"", "padded", "padded", "packed"});
    std::size_t width = 0;
    for (const Cells& row : sheet_) width = std::max(width, row.size());
    for (Cells row : sheet_) {
      if (saved == "padded" && separator != " ") row.resize(width);
      const std::string line = commas ? with_all(joined(row, separator), ".", ",") : joined(row, separator);
      bytes += (saved == "packed" && layout_ != "z" && !line.empty() ? '"' + line + '"' : line) + '\n';
    }
    const std::string encoding = pick("encoding", {"", "Windows", "GBK", "Shift-JIS"});
    if (encoding == "Windows") bytes = to_latin1(with_all(bytes, "\n", "\r\n"));
    if (encoding == "GBK" || encoding == "Shift-JIS")
      bytes = with_all(bytes, "µ", encoding == "GBK" ? "\xA6\xCC" : "\x83\xCA");
  }

  std::mt19937 random_;
  std::string layout_;
  std::string unit_place_;
  Sheet sheet_;
  Sheet above_;
  std::size_t indent_ = 0;
  bool needs_separator_ = false;
};

TEST_CASE("Any mixture of forms gives the clean file's result") {
  for (unsigned seed = 0; seed < 1000; ++seed) {
    const UntidyFile file(seed);
    const std::string forms = joined(file.forms, " | ");
    CAPTURE(seed, forms);
    Surface read;
    CHECK_NOTHROW(read = decode_scan(file.bytes, "scan.txt", file.options).surface);
    const Grid& grid = file.truth.grid();
    REQUIRE(std::pair(read.grid().nx, read.grid().ny) == std::pair(grid.nx, grid.ny));
    CHECK((read.grid().dx_um == Approx(grid.dx_um) && read.grid().dy_um == Approx(grid.dy_um)));
    CHECK(test::largest_difference(read, file.truth) < 1e-12);
  }
}

std::string wavy_rows(const char* form, int count = 60) {
  std::string text;
  for (int i = 0; i < count; ++i) text += fmt::format(fmt::runtime(form), 0.5 * i, 0.1 * std::sin(i));
  return text;
}

std::string fate_of(const char* name, const std::string& bytes) {
  try {
    decode_scan(bytes, name);
    return "read";
  } catch (const NotAScan&) {
    return "skipped";
  } catch (const Error& error) {
    return std::string_view(error.what()).find("truncated") == npos ? "failed" : "called truncated";
  }
}

TEST_CASE("A file that may hold a scan is never skipped") {
  using namespace std::string_literals;
  report::Table words{.title = "A", .columns = {{"Point"}}};
  for (int i = 0; i < 60; ++i) words.rows.push_back({fmt::format("x={} z={}", i, i % 7)});
  for (const auto& [name, bytes] : std::vector<std::pair<const char*, std::string>>{
           {"a.txt", "Index,Raw,Level,Rough\n" + wavy_rows("{0},{1},{1},{1}\n")},
           {"a.txt", "t [s],U [V]\n" + wavy_rows("{},{}\n")},
           {"a.txt", wavy_rows("position is {} and the height there is {:.3f} as measured\n")},
           {"a.xml", "<trace>" + wavy_rows("<point><x>{}</x><height>{:.3f}</height></point>")},
           {"a.json", "{\"z\": [" + wavy_rows("{1:.3f}, ")},
           {"a.log", wavy_rows("{} {}\n")},
           {".a.csv", wavy_rows("{},{}\n")},
           {"a.csv", "scan,pos,value\n" + wavy_rows("left,{},{}\n")},
           {"a.zip", zipped({{"a.x3p", "…"}}, true)},
           {"a.ods", zipped({{"content.xml", "…"}}, true)},
           {"a.xlsx", test::xlsx_of({words})},
           {"a.png", "\x89PNG\r\n\x1A\n\0\0\0\rIHDR\0\0\0\1\0\0\0\1\x10\0\0\0\0"s},
           {"a.raw", "\1\2\3\4\5"}}) {
    CAPTURE(name, bytes.substr(0, 60));
    CHECK(fate_of(name, bytes) == "failed");
  }
}

TEST_CASE("Settings, lists of scans and our own results are skipped") {
  CHECK(fate_of("a.xml", "<lens power='20'/>") == "skipped");
  CHECK(fate_of("results.json", "{\"schema\": 1, \"z\": [" + wavy_rows("{1}, ")) == "skipped");
  CHECK(fate_of("runs.csv", "scan,feed\n" + wavy_rows("a{}.x3p,{}\n")) == "skipped");
  CHECK(fate_of("results.csv", "file,status,error,verdict,Ra [µm]\n" + wavy_rows("a{}.x3p,ok,,pass,{}\n")) ==
        "skipped");
  CHECK(fate_of("results.csv", "file;status;error;verdict\na.x3p;failed;It is empty.;\n") == "skipped");
  CHECK(fate_of("groups.csv", "lot,verdict,parameter,unit,n,mean\n" + wavy_rows("A,pass,Ra,µm,{},{}\n")) == "skipped");
}

TEST_CASE("What is left out or not applied is named") {
  const auto warnings = [](const std::string& text) {
    return joined(decode_scan(text, "a.txt", {.xy_unit_um = 1, .z_unit_um = 1, .dx_um = 0.5}).warnings, " ");
  };
  const std::string column = wavy_rows("{1:.4f}\n");
  const std::string matrix = wavy_rows("{1:.3f},0.2,-0.1,0.4,0.1,0.3\n", 16);
  CHECK(warnings(column).empty());
  CHECK(warnings("Points: 60\nOperator: M\nCut-off 0.8 mm\n" + column).empty());
  CHECK(warnings(matrix).empty());
  CHECK_THAT(warnings("2.5000\n" + column), Contains("line 1") && Contains("'2.5000'"));
  CHECK_THAT(warnings("Spacing [um]\n0.0500\n" + column), Contains("line 2") && Contains("0.05 µm"));
  CHECK_THAT(warnings("Ra\n0.0640\n" + column), Contains("like a result"));
  CHECK_THAT(warnings("C1,C2,C3,C4,C5,C6,C7,C8,Mean\n" + wavy_rows("{1:.3f},2,-1,4,1,3,0,5,1.75\n")),
             Contains("'1.75'"));
  CHECK_THAT(warnings("Points: 80\n" + column), Contains("80") && Contains("60"));
  CHECK_THAT(warnings("60,0.5\n" + wavy_rows("{},{:.3f}\n")), Contains("'60,0.5'"));
  CHECK_THAT(warnings("6,16,5,5,,\n" + matrix), Contains("'6,16,5,5,,'"));
  CHECK_THAT(warnings(matrix + "\n0.1,0.2,-0.1,0.4,0.1,0.3\n"), Contains("line 18"));
  CHECK_THAT(warnings("0.1,0.2,0.3,0.1,0.5,0.2,,Sa,0.64\n" + matrix), Contains("'Sa 0.64'"));
  for (const std::string title : {"Height factor: 0.25", "data unit=rad", "Z resolution in nm"})
    CHECK_THAT(warnings(std::string(title).append("\n").append(matrix)), Contains(title) && Contains("not applied"));
}

TEST_CASE("A round part keeps the rows and columns that it barely fills") {
  const Grid grid{.nx = 21, .ny = 17, .dx_um = 1, .dy_um = 1};
  Surface disc = test::white_noise(grid, 1, 3);
  std::string text;
  for (std::size_t iy = grid.ny; iy-- > 0;) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      if (std::hypot((grid.x_um(ix) - 10) / 10.2, (grid.y_um(iy) - 8) / 8.2) > 1) disc(ix, iy) = unmeasured;
      text += (std::isnan(disc(ix, iy)) ? "" : fmt::format("{}", disc(ix, iy))) + (ix + 1 < grid.nx ? "," : "\n");
    }
  }
  const Scan scan = decode_scan(text, "a.csv", {.z_unit_um = 1, .dx_um = 1});
  CHECK(test::largest_difference(scan.surface, disc) == 0);
  CHECK(scan.warnings.empty());
}

TEST_CASE("Means that touch a matrix are no heights, but a sine that starts at its mean is") {
  const Grid grid{.nx = 24, .ny = 16, .dx_um = 1, .dy_um = 1};
  const auto read = [](const Surface& map, bool with_row, bool with_column) {
    std::string text;
    const auto add = [&](std::span<const double> row) {
      for (const double z : row) text += fmt::format("{:.4f},", z);
      if (with_column) text += fmt::format("{:.4f},", height_statistics(row).mean_um);
      text.back() = '\n';
    };
    for (std::size_t iy = 0; iy < map.grid().ny; ++iy) add(map.row(iy));
    std::vector<double> means(map.grid().nx);
    for (std::size_t ix = 0; ix < means.size(); ++ix)
      means[ix] = height_statistics(column_profile(map, ix).heights()).mean_um;
    if (with_row) add(means);
    return decode_scan(text, "a.csv", {.z_unit_um = 1, .dx_um = 1});
  };
  const bool with_row = GENERATE(false, true);
  const bool with_column = GENERATE(false, true);
  const Scan scan = read(test::white_noise(grid, 1, 5), with_row, with_column);
  CHECK(scan.surface.grid() == grid);
  CHECK(scan.warnings.size() == (with_row ? 1U : 0U) + (with_column ? 1U : 0U));
  const Surface sine =
      test::sampled(grid, [](double x, double y) { return std::sin(pi * x / 6) + std::sin(pi * y / 8); });
  CHECK(read(sine, false, false).surface.grid() == grid);
}

TEST_CASE("Units within cells may change from cell to cell") {
  const Scan scan = decode_scan("950 nm;1,2 µm;7 nm;2 nm\n1,5 µm;800 nm;1 nm;3 nm\n", "a.csv");
  CHECK(scan.surface(0, 0) == Approx(1.5));
  CHECK(scan.surface(1, 0) == Approx(0.8));
  CHECK(scan.surface(1, 1) == Approx(1.2));
  CHECK(parse_table("feed_mm,Ra\n100 µm,1\n0.2,2\n0.3 mm,3\n", "t.csv").value(0, 0) == Approx(0.1));
  CHECK_THROWS_WITH(parse_table("f,Ra\n0.1,1\n100 µm,2\n0.3,3\n", "t.csv").number(1, 0),
                    Contains("line 3") && Contains("unit"));
}

TEST_CASE("A table in memory is read as it is given") {
  const Table table =
      table_of({{"tool", "f [mm]", "Ra"}, {{"a\t\"b\"", 1.234, unmeasured}, {"#2", "0,5"}, {"", 3.0, "much"}}});
  REQUIRE(table.rows() == 3);
  CHECK(table.text(0, 0) == "a \"b\"");
  CHECK(table.columns[1].length_unit_um() == 1000);
  CHECK(table.number(0, 1) == 1.234);
  CHECK(table.number(1, 1) == 0.5);
  CHECK((!table.number(0, 2) && !table.number(1, 2)));
  CHECK_THROWS_WITH(table.number(2, 2), Contains("'much'"));
  CHECK(table_of({{"Ra"}, {{1.5}, {2.0}}}).values == std::vector{1.5, 2.0});
  CHECK(table_of({{"scan"}, {{"1,2"}, {"left, top"}}}, {.known_heading = "scan"}).text(1, 0) == "left, top");
  CHECK(table_of({{"1", "2"}, {{"n", "h"}, {"a", "b"}}}).texts(0) == Cells{"n", "h"});
  CHECK_THROWS_WITH(table_of({{"Ra"}, {}}), Contains("the table"));
  CHECK_THROWS_WITH(table_of({{"Ra"}, {{1.0, 2.0}}}), Contains("more cells"));
}

TEST_CASE("In an experiment, spelling makes no level, and unused columns no refusal") {
  const Table table = parse_table(
      "coolant;f;n;Ra;Rz (a);Rz (b);tool\nDry;0,1 mm;1.200;0,5;1;2;6 mm\ndry;0,2 mm;800;0,9;1;2;ball;;chatter\n"
      "dry;0,3 mm;1.500;1,4;1;2;?\nÖl;0,1 mm;900;0,4;1;2;\nöl;0,2 mm;900;0,7;1;2;\n",
      "t.csv", {.known_heading = "Ra"});
  const Experiment experiment = read_experiment(table, "Ra", {.factors = {"coolant", "f"}});
  CHECK(experiment.factors[0].levels == Cells{"dry", "Öl"});
  CHECK(experiment.factors[1].unit == "mm");
  CHECK(experiment.observations.at(0).factors == std::vector{0.0, 0.1});
  CHECK(experiment.observations.at(4).factors == std::vector{1.0, 0.2});
  CHECK_THAT(experiment.warnings.at(0), Contains("'Dry'") && Contains("one level"));
  const Table stray = parse_table("oil,Ra\na,1\na,2\na,3\nb,1\nb.,2\nb,3\nｂ,４\n", "t.csv", {.known_heading = "Ra"});
  CHECK(stray.number(6, 1) == 4);
  CHECK_THAT(joined(read_experiment(stray, "Ra", {.factors = {"oil"}}).warnings, " "),
             Contains("line 6") && Contains("'b.'"));
  CHECK_THROWS_WITH(read_experiment(table, "Ra", {.factors = {"n"}}), Contains("1.200") && Contains("`decimal`"));
}

}  // namespace
}  // namespace asperity::io
