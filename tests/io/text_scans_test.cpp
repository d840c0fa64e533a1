#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <locale>

#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "io/encoding.hpp"
#include "io/read_settings.hpp"
#include "io/scan_files.hpp"
#include "io/table/table.hpp"
#include "tests/support/surfaces.hpp"
#include "tests/support/written.hpp"

namespace asperity::io {
namespace {

using Catch::Contains;

const ReadOptions in_um{.xy_unit_um = 1, .z_unit_um = 1};

Scan scan_of(const std::string& text, const ReadOptions& options = {}) {
  return decode_scan(text, "scan.txt", options);
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

std::string utf16(const std::string& text, bool big_endian) {
  std::string bytes;
  for (const char letter : to_latin1(text)) bytes += big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
  return bytes;
}

/// Heights with four decimals, and gaps in the first row, the first column and the last point.
Surface clean_surface(std::size_t ny) {
  Surface surface = test::white_noise({.nx = 12, .ny = ny, .dx_um = 0.25, .dy_um = ny > 1 ? 1.5 : 0}, 2, 5);
  for (double& z : surface.heights()) z = std::round(z * 1e4) / 1e4;
  surface(0) = surface(5) = surface.heights().back() = unmeasured;
  if (ny > 1) surface(3, ny - 1) = unmeasured;
  return surface;
}

/// With | between cells and ? for a gap.
std::string cells_text(const Surface& surface, bool as_matrix) {
  const Grid& grid = surface.grid();
  std::string text;
  for (std::size_t row = 0; row < grid.ny; ++row) {
    const std::size_t iy = as_matrix ? grid.ny - 1 - row : row;
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      if (!as_matrix)
        text += fmt::format("{}|", grid.x_um(ix)) + (grid.ny > 1 ? fmt::format("{}|", grid.y_um(iy)) : "");
      text += std::isnan(surface(ix, iy)) ? "?" : fmt::format("{}", surface(ix, iy));
      text += as_matrix && ix + 1 < grid.nx ? '|' : '\n';
    }
  }
  return text;
}

void check_same(const Scan& scan, const Surface& expected, double tolerance_um = 1e-12) {
  CHECK(test::largest_difference(scan.surface, expected) <= tolerance_um);
  CHECK(scan.surface.grid().dx_um == Approx(expected.grid().dx_um));
  CHECK(scan.surface.grid().dy_um == Approx(expected.grid().dy_um));
}

using Forms = std::vector<std::pair<const char*, std::string>>;

Forms forms_of(const std::string& head, const std::string& body) {
  const std::string bare = replaced(head + body, "?", "NaN");
  const std::string clean = replaced(bare, "|", ",");
  const std::string german = replaced(replaced(bare, ".", ","), "|", ";");
  const auto missing_as = [&](const char* word) { return replaced(replaced(head + body, "?", word), "|", ","); };
  const std::string quoted = '"' + replaced(replaced(replaced(bare, ".", ","), "|", "\",\""), "\n", "\"\n\"");
  return {{"clean", clean},
          {"BOM", "\xEF\xBB\xBF" + clean},
          {"UTF-16LE", "\xFF\xFE" + utf16(clean, false)},
          {"UTF-16BE", "\xFE\xFF" + utf16(clean, true)},
          {"UTF-16 without BOM", utf16(clean, false)},
          {"Windows-1252", to_latin1(clean)},
          {"Greek mu", replaced(clean, "µ", "μ")},
          {"u", replaced(clean, "µ", "u")},
          {"twice encoded µ", replaced(clean, "µ", "Âµ")},
          {"micron", replaced(clean, "µm", "Microns")},
          {"semicolons", replaced(bare, "|", ";")},
          {"tabs", replaced(bare, "|", "\t")},
          {"blanks", replaced(bare, "|", " ")},
          {"aligned", "  " + replaced(replaced(bare, "|", "    "), "\n", " \n  ")},
          {"comma and blank", replaced(bare, "|", ", ")},
          {"separator at the end", replaced(clean, "\n", ",\n")},
          {"decimal commas", german},
          {"decimal commas and tabs", replaced(german, ";", "\t")},
          {"decimal commas and blanks", replaced(german, ";", " ")},
          {"quoted decimal commas", quoted.substr(0, quoted.size() - 1)},
          {"CR LF", replaced(clean, "\n", "\r\n")},
          {"CR", replaced(clean, "\n", "\r")},
          {"CR CR LF", replaced(clean, "\n", "\r\r\n")},
          {"no last line end", clean.substr(0, clean.size() - 1)},
          {"titles", "Part 4711, side A\nPoints,12\n2024-05-01\n\n" + clean},
          {"titles in German", "sep=;\nMessung vom 01.05.2024;;\nTemperatur;20,5;\n;;\n" + german},
          {"footers", clean + "\nRa,1.23\nEnd of data\n"},
          {"empty rows", "\n\n" + replaced(clean, "\n", "\n\n")},
          {"rows of separators", replaced(german, "\n", "\n;;\n")},
          {"typographic minus", replaced(clean, "-", "−")},
          {"sign apart", replaced(replaced(bare, "-", "- "), "|", "\t")},
          {"decimal commas between commas with a blank", replaced(german, ";", ", ")},
          {"TeX", replaced(clean, "µ", "\\mu")},
          {"remarks below the headings",
           replaced(replaced(head + (head.empty() ? "" : "|Sample A\n[DATA]\n") + body, "?", "NaN"), "|", ",")},
          {"a marker in a title", "Invalid value: 77\n" + missing_as("77")},
          {"999.999", missing_as("999.999")},
          {"blanks for gaps", missing_as("")},
          {"n/a", missing_as("n/a")},
          {"#NV", missing_as("#NV")},
          {"stars", missing_as("***")},
          {"Windows NaN", missing_as("-1.#IND")},
          {"-9999", missing_as("-9999")}};
}

TEST_CASE("Every form of text gives the clean file's result") {
  const auto [head, ny, as_matrix] =
      GENERATE(table<std::string, std::size_t, bool>({{"x [µm]|z [µm]\n", 1, false},
                                                      {"X|Z\nµm|µm\n", 1, false},
                                                      {"Distance (µm)|Height (µm)\n", 1, false},
                                                      {"", 1, false},
                                                      {"x_µm|y_µm|z_µm\n", 7, false},
                                                      {"X|Y|Z\n[µm]|[µm]|[µm]\n", 7, false},
                                                      {"", 7, false},
                                                      {"", 7, true}}));
  const Surface expected = clean_surface(ny);
  const ReadOptions options = as_matrix      ? ReadOptions{.z_unit_um = 1, .dx_um = 0.25, .dy_um = 1.5}
                              : head.empty() ? in_um
                                             : ReadOptions{};
  for (const auto& form : forms_of(head, cells_text(expected, as_matrix))) {
    CAPTURE(form.first, head, ny, as_matrix);
    Scan scan;
    CHECK_NOTHROW(scan = scan_of(form.second, options));
    check_same(scan, expected);
  }
}

TEST_CASE("A scan in a workbook gives the clean file's result") {
  const Surface expected = clean_surface(1);
  report::Table sheet{.title = "Trace", .columns = {{"x", "in"}, {"z", "µin"}}};
  for (std::size_t ix = 0; ix < 12; ++ix)
    sheet.rows.push_back({expected.grid().x_um(ix) / 25400, expected(ix) / 0.0254});
  check_same(decode_scan(test::xlsx_of({sheet}), "a.XLSX"), expected);
}

TEST_CASE("Inches and microinches are converted") {
  const Scan scan = scan_of("x (inch)\tz (uin)\n0\t10\n0.001\t-20\n0.002\t5\n");
  check_same(scan, Surface({.nx = 3, .dx_um = 25.4}, {0.254, -0.508, 0.127}));
}

TEST_CASE("Origin's way to write µ is no unit in brackets") {
  CHECK(scan_of("Position\tHeight\nmm\t\\g(m)m\n0.000\t1.500\n0.001\t2.500\n").surface(1) == 2.5);
}

TEST_CASE("A German locale changes neither reading nor writing") {
  struct German : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    char do_thousands_sep() const override { return '.'; }
    std::string do_grouping() const override { return "\3"; }
  };
  const Scan scan{.surface = clean_surface(7)};
  const std::string csv = encode_scan(scan, "a.csv").bytes;
  const std::string x3p = encode_scan(scan, "a.x3p").bytes;
  const std::locale before = std::locale::global(std::locale(std::locale::classic(), new German));
  CHECK(encode_scan(scan, "a.csv").bytes == csv);
  CHECK(encode_scan(scan, "a.x3p").bytes == x3p);
  check_same(scan_of(csv), scan.surface);
  std::locale::global(before);
}

TEST_CASE("Rounded, descending and left-out x give the even grid") {
  Surface expected = test::white_noise({.nx = 400, .dx_um = 0.15625}, 1, 3);
  const auto [form, descending, left_out] = GENERATE(table<const char*, bool, bool>({{"{:.1f} {}\n", false, false},
                                                                                     {"{:.2f} {}\n", true, false},
                                                                                     {"{:.3g} {}\n", false, false},
                                                                                     {"{:.3f} {}\n", true, true}}));
  std::string text;
  for (std::size_t i = 0; i < 400; ++i) {
    const std::size_t ix = descending ? 399 - i : i;
    if (left_out && ix % 90 > 84) expected(ix) = unmeasured;
    if (!std::isnan(expected(ix))) text += fmt::format(fmt::runtime(form), expected.grid().x_um(ix), expected(ix));
  }
  CAPTURE(form);
  const Scan scan = scan_of(text, in_um);
  CHECK(test::largest_difference(scan.surface, expected) == 0);
  CHECK(scan.surface.grid().dx_um == Approx(0.15625).epsilon(1e-4));
}

TEST_CASE("Uneven x is interpolated, with a warning, and a long step stays a gap") {
  Random random(1);
  std::string text;
  for (int i = 0; i < 500; ++i) {
    const double x = i + random.uniform(-0.3, 0.3);
    if (i < 200 || i > 220) text += fmt::format("{},{}\n", x, std::sin(x / 4));
  }
  const Scan scan = scan_of(text, in_um);
  const Surface error =
      scan.surface - test::sampled(scan.surface.grid(), [](double x, double) { return std::sin(x / 4); });
  CHECK(height_statistics(error.heights()).std_um < 1e-3);
  CHECK(std::isnan(scan.surface(210)));
  CHECK_THAT(scan.warnings.at(0), Contains("uneven"));
}

TEST_CASE("Points of a grid may come in any order, or not at all") {
  const Surface expected = clean_surface(7);
  const std::string body = cells_text(expected, false);
  std::vector<std::string> rows;
  for (const std::string_view row : split(body, '\n')) {
    if (!row.empty() && !row.ends_with('?')) rows.push_back(replaced(std::string(row), "|", " "));
  }
  std::reverse(rows.begin(), rows.end());
  check_same(scan_of(joined(rows, "\n"), in_um), expected);
  Random random(2);
  for (std::string& row : rows) std::swap(row, rows[random.index(rows.size())]);
  check_same(scan_of("x y z\n" + joined(rows, "\n"), in_um), expected);
  check_same(scan_of("y,x,z\n" + replaced(cells_text(transposed(expected), false), "|", ","), in_um), expected);
}

TEST_CASE("A matrix may have its positions in the first row and column") {
  const Surface expected({.nx = 3, .ny = 3, .dx_um = 0.5, .dy_um = 2}, {5, 1, 7, 3, unmeasured, 4, 8, 2, 6});
  for (const std::string corner : {"", "y\\x", "0"}) {
    CAPTURE(corner);
    check_same(scan_of(corner + ",0,0.5,1\n0,5,1,7\n2,3,,4\n4,8,2,6\n", in_um), expected);
  }
}

TEST_CASE("A row of empty cells in a matrix with gaps keeps its place") {
  const Scan scan = scan_of("1.5,9,3,4\n,,,\n5,,2,8\n", in_um);
  CHECK(scan.surface.grid().ny == 3);
  CHECK(std::isnan(scan.surface(0, 1)));
  CHECK_THAT(scan.warnings.at(0), Contains("`spacing`"));
}

TEST_CASE("A point cloud is gridded, and its hole stays open") {
  const auto height = [](double x, double y) { return std::sin(x / 6) + 0.02 * y; };
  Random random(4);
  std::string text;
  for (int i = 0; i < 4000; ++i) {
    const double x = random.uniform(0, 80);
    const double y = random.uniform(0, 50);
    if (std::hypot(x - 20, y - 30) > 8) text += fmt::format("{} {} {}\n", x, y, height(x, y));
  }
  const Scan scan = scan_of(text, in_um);
  const Grid& grid = scan.surface.grid();
  const HeightStatistics error = height_statistics((scan.surface - test::sampled(grid, height)).heights());
  CHECK(grid.dx_um == Approx(1).epsilon(0.15));
  CHECK(error.std_um < 1e-3);
  CHECK(static_cast<double>(error.measured) > 0.9 * static_cast<double>(grid.size()));
  CHECK(std::isnan(scan.surface(static_cast<std::size_t>(20 / grid.dx_um), static_cast<std::size_t>(30 / grid.dy_um))));
  CHECK(std::ssize(scan.cloud) == std::count(text.begin(), text.end(), '\n'));
}

TEST_CASE("What is ambiguous names the flag that settles it") {
  CHECK_THROWS_WITH(scan_of("0,1.5\n1,2.5\n"), Contains("`xy_unit` and `z_unit`"));
  CHECK_THROWS_WITH(scan_of("x [mm],z\n0,1.5\n1,2.5\n"), Contains("`z_unit`") && !Contains("`xy_unit`"));
  CHECK_THROWS_WITH(scan_of("0\t1,234\n1\t2,345\n", in_um), Contains("`decimal`"));
  const std::string narrow = replaced(cells_text(test::white_noise({.nx = 3, .ny = 40}, 1, 1), true), "|", " ");
  CHECK_THROWS_WITH(scan_of(narrow, in_um), Contains("`layout`"));
  CHECK(scan_of(narrow, {.z_unit_um = 1, .layout = TextLayout::matrix}).surface.grid().ny == 40);

  const std::string two = "x [mm],P [um],R [um]\n0,5.5,1\n1,6.5,-1\n2,7.5,2\n3,5,1\n";
  CHECK_THROWS_WITH(scan_of(two), Contains("`columns`"));
  CHECK(scan_of(two, {.columns = {"1", "R"}}).surface(1) == -1);
  CHECK(std::isnan(scan_of("0 1.5\n1 77\n2 3\n", {.xy_unit_um = 1, .z_unit_um = 1, .missing_value = 77}).surface(1)));
}

TEST_CASE("Positions and column numbers never pass for heights") {
  CHECK_THROWS_WITH(scan_of("x,z\n0,\n0.5,\n1,\n1.5,\n2,\n", in_um), Contains("no measured point"));
  CHECK_THROWS_WITH(scan_of("x;z\n0;1 au\n0.5;2 au\n1;1 au\n", in_um), Contains("'1 au'"));
  CHECK_THROWS_WITH(scan_of("0\n0.5\n1\n1.5\n2\n", in_um), Contains("`layout` z"));
  CHECK(scan_of("0,1,2,3,4\n1.5,9,3,4,1\n5,1,2,8,0\n", in_um).surface.grid().ny == 2);
}

TEST_CASE("Titles above a single column are neither its heading nor a height") {
  const std::string title = GENERATE("Cutoff: 0.8 mm", "Traverse length 4.8 mm", "# Tip = 2 um", "Points:\n9");
  const Scan scan = scan_of("Z unit: nm\n" + title + "\n500\n-250\n0\n1\n5\n2\n7\n3\n4\n");
  CHECK(scan.surface.grid().nx == 9);
  CHECK(scan.surface(0) == 0.5);
  CHECK(scan_of("Einheit;nm\n500.5\n-250\n0\n1\n5\n2\n7\n3\n4\n", in_um).surface(1) == -0.25);
}

TEST_CASE("A flag that the file contradicts gets a warning") {
  const std::string text = "x [mm],z [um]\n0,1.5\n1,2.5\n";
  CHECK_THAT(scan_of(text, {.z_unit_um = 1e-3}).warnings.at(0), Contains("`z_unit`"));
  CHECK_THAT(scan_of(text, {.dx_um = 2}).warnings.at(0), Contains("`spacing`"));
  CHECK(scan_of(text, {.xy_unit_um = 1000, .z_unit_um = 1, .dx_um = 1000}).warnings.empty());
}

TEST_CASE("A stated unit prevails over the flag, wherever it is stated") {
  const std::string head =
      GENERATE("Position\tHeight\nmm\tnm\nStage\tSample A\n", "x (mm)\tz [nm] raw\n", "x [mm]\tz [nm]\nTrace 1\n",
               "Y_Unit_Label\tnm\t\nX_Unit_Label\tmm\t\n***End_of_Header***\nX_Value\tHeight\tComment\n",
               "Z unit: nm\nx [mm]\tProfile Lc=0.8 mm\n");
  CAPTURE(head);
  const Surface expected = test::white_noise({.nx = 20, .dx_um = 500}, 0.1, 4);
  std::string bare;
  std::string with_units;
  for (std::size_t i = 0; i < 20; ++i) {
    bare += fmt::format("{}\t{}\n", expected.grid().x_um(i) / 1000, expected(i) * 1000);
    with_units += fmt::format("{} mm {} nm\n", expected.grid().x_um(i) / 1000, expected(i) * 1000);
  }
  check_same(scan_of(head + bare, in_um), expected);
  check_same(scan_of(with_units, in_um), expected);
}

TEST_CASE("The corner of a matrix gives its axes and units") {
  const std::string rest = ",0,0.5,1\n0,5,1,7\n2,3,9,4\n4,8,2,6\n";
  const Surface plain({.nx = 3, .ny = 3, .dx_um = 0.5, .dy_um = 2}, {5, 1, 7, 3, 9, 4, 8, 2, 6});
  check_same(scan_of("x\\y" + rest, in_um), transposed(plain));
  CHECK(scan_of("y/x [mm]" + rest, in_um).surface.grid().dx_um == 500);
  CHECK(scan_of("z [nm]" + rest, in_um).surface(0, 0) == 0.005);
}

TEST_CASE("The row numbers of pandas and R are no positions") {
  const ReadOptions options{.xy_unit_um = 1000, .z_unit_um = 1, .dx_um = 0.5, .dy_um = 0.8};
  const auto [text, nx, ny] = GENERATE(table<std::string, std::size_t, std::size_t>(
      {{",z_um\n0,1.5\n1,-2\n2,7\n3,4\n", 4, 1},
       {",0,1,2,3\n0,1.5,-2,7,4\n1,3,9,1,0\n2,6,2,8,5\n", 4, 3},
       {"\"\",\"V1\",\"V2\",\"V3\",\"V4\"\n\"1\",1.5,-2,7,4\n\"2\",3,9,1,0\n", 4, 2},
       {"row,col,z [um]\n0,0,1.5\n0,1,2\n0,2,7\n1,0,3\n1,1,9\n1,2,4\n", 3, 2}}));
  CAPTURE(text);
  const Grid grid = scan_of(text, options).surface.grid();
  CHECK(std::tuple(grid.nx, grid.ny, grid.dx_um, grid.dy_um) == std::tuple(nx, ny, 0.5, ny > 1 ? 0.8 : 0));
}

TEST_CASE("Numbering by pandas changes no height and mirrors nothing") {
  const ReadOptions options{.xy_unit_um = 1, .z_unit_um = 1, .dx_um = 0.5};
  const auto [numbered, bare] = GENERATE(table<std::string, std::string>(
      {{",0,1,2,3\n0,1.5,-2,7,4\n1,3,9,1,0\n2,6,2,8,5\n", "1.5,-2,7,4\n3,9,1,0\n6,2,8,5\n"},
       {"0\n250.5\n251.0\n249.2\n250.1\n", "250.5\n251.0\n249.2\n250.1\n"},
       {",0\n0,1.5\n1,-2.0\n2,7.0\n3,4.0\n", "1.5\n-2.0\n7.0\n4.0\n"},
       {"0,1\n0.0,1.5\n0.5,-2.0\n1.0,7.0\n", "0.0,1.5\n0.5,-2.0\n1.0,7.0\n"}}));
  CAPTURE(numbered);
  check_same(scan_of(numbered, options), scan_of(bare, options).surface);
  CHECK(scan_of("0,1\n0.5,1.5\n1.0,-2.0\n1.5,7.0\n", options).surface.grid().nx == 4);
  CHECK(scan_of("0\n0.5\n-1.5\n2.0\n0.1\n", options).surface.grid().nx == 5);
}

TEST_CASE("A blank between a whole number and hundreds separates them") {
  const double step_um = GENERATE(1.0, 0.5);
  const Surface expected = test::sampled({.nx = 60, .dx_um = step_um},
                                         [](double x, double) { return 250.25 + std::floor(9 * std::sin(x)); });
  check_same(scan_of(replaced(replaced(cells_text(expected, false), ".", ","), "|", " "), in_um), expected);
}

TEST_CASE("Dashes at the start are unmeasured points, not units") {
  CHECK(scan_of("z [um]\n-\n-\n1.5\n-2.25\n7.125\n").surface.grid().nx == 5);
  CHECK(scan_of("-,-,-,-\n-,-,-,1.5\n1.5,-2,7,4\n3,9,1,0\nErr,2,8,5\n", in_um).surface.grid().ny == 5);
}

TEST_CASE("What follows the heights in their column is no height") {
  std::string column = "z [um]\n";
  for (int i = 0; i < 30; ++i) column += fmt::format("{:.2f}\n", std::sin(i));
  for (const char* more : {"Ra\n1.27\nRz\n8.5\n", "Sum\n55.2\n"}) {
    CHECK(scan_of(column + more).surface.grid().nx == 30);
    CHECK_THAT(scan_of(column + more).warnings.at(0), Contains("footer"));
  }
  CHECK_THROWS_WITH(scan_of(column + "z [nm]\n312\n618\n"), Contains("line 32") && Contains("second table"));
  const Scan with_mean = scan_of(column + "\n0.04\n");
  CHECK(with_mean.surface.grid().nx == 30);
  CHECK_THAT(with_mean.warnings.at(0), Contains("line 33") && Contains("footer"));
  const std::string block = "1.5 9 3 4\n5 1 2 8\n7 2 2 1\n";
  CHECK_THROWS_WITH(scan_of("# Height\n" + block + "\n# Intensity\n" + block, in_um), Contains("line 7"));
  // Found by fuzzing: the last line passes for data and for a comment.
  CHECK(parse_table("Scan\n\ns\nss  1     12\nn2kLjc\n\n%gth,3.5 55\n", "t.txt").rows() > 0);
}

TEST_CASE("Text that would be misread is refused") {
  CHECK_THROWS_WITH(scan_of("0 + 0.3\n0.5 - 0.6\n1 + 0.9\n1.5 - 1.1\n", in_um), Contains("sign"));
  CHECK_THROWS_WITH(scan_of("1.5 9 3\n5 1 2\n", {.z_unit_um = 1, .layout = TextLayout::z}), Contains("`columns`"));
  CHECK_THAT(scan_of("Z scale: 0.25\nx [um],z [nm]\n0,1.5\n1,2\n").warnings.at(0), Contains("Z scale"));
}

TEST_CASE("Points along an oblique line are a profile") {
  std::string text = "x [um],y [mm],z [um]\n";
  const Surface expected = test::white_noise({.nx = 40, .dx_um = 0.5}, 1, 2);
  for (std::size_t i = 0; i < 40; ++i)
    text += fmt::format("{:.1f},{:.4f},{}\n", 7 - 0.3 * static_cast<double>(i), 0.0004 * static_cast<double>(i),
                        expected(i));
  check_same(scan_of(text), expected);
}

TEST_CASE("Damaged text is refused with its place") {
  CHECK_THROWS_WITH(scan_of("about 0.5,1.5\n1,2.5\n2,3\n", in_um), Contains("line 1"));
  CHECK_THROWS_WITH(scan_of("0,1.5\n1,2..5\n2,3\n", in_um), Contains("line 2"));
  CHECK_THROWS_WITH(scan_of("0,1.5\n1,2.5\n2,3e", in_um), Contains("line 3"));
  CHECK_THROWS_WITH(scan_of("0,1.5\n,2.5\n2,3\n", in_um), Contains("line 2"));
  CHECK_THROWS_WITH(scan_of("1.5 9 3 4\n5 1 2 8\n7 2 2 1\n3 1", in_um), Contains("line 4"));
  CHECK_THROWS_WITH(scan_of("0,1.5\n1,2\n2,3\n0,4\n1,5\n2,1\n", in_um), Contains("not one profile"));
}

TEST_CASE("Spacings and crops take commas as separators and as decimal marks") {
  const auto set = [](const char* name, const char* text, ReadOptions options = {}) {
    set_read_option(options, name, text);
    return options;
  };
  for (const char* text : {"0.5um,0.8um", "0,5um,0,8 µm", "500nm;0,0008mm", "0.5,0.8um"}) {
    CHECK(set("spacing", text).dx_um == 0.5);
    CHECK(set("spacing", text).dy_um.value_or(0) == Approx(0.8));
  }
  CHECK(set("z_unit", "250nm").z_unit_um == 0.25);
  CHECK(set("spacing", "0,5um").dy_um == 0.5);
  CHECK_THROWS_WITH(set("spacing", "1,5um"), Contains("one length or two"));
  CHECK(set("spacing", "1,2", {.xy_unit_um = 1000}).dy_um == 2000);
  CHECK_THROWS_AS(set("spacing", "0.5"), UsageError);
  CHECK(set("crop", "0,2mm").crop.value_or(Region{}).x_max_um == 2000);
  CHECK(set("crop", "0,5mm,1,5mm").crop.value_or(Region{}).x_min_um == 500);
  CHECK(set("crop", "0,1mm,0,2mm").crop.value_or(Region{}).y_max_um == 2000);
  CHECK_THROWS_AS(set("crop", "2mm,1mm"), UsageError);
}

}  // namespace
}  // namespace asperity::io
