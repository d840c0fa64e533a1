#include <catch2/catch.hpp>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "core/parallel.hpp"
#include "core/surface_ops.hpp"
#include "io/bytes.hpp"
#include "io/checksum.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "tests/io/specimens.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"
#include "tests/support/shell.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity::io {
namespace {

using Catch::Contains;
using namespace std::string_literals;

Scan read(const test::Specimen& specimen) { return decode_scan(specimen.bytes, specimen.name, specimen.options); }

test::Specimen specimen_called(std::string_view name) {
  static const auto specimens = test::all_specimens();
  return *std::find_if(specimens.begin(), specimens.end(), [&](const auto& one) { return one.name == name; });
}

Scan described_scan(bool is_map, bool has_holes) {
  Grid grid = test::uneven_grid;
  if (!is_map) grid = {.nx = 90, .dx_um = 0.3, .x0_um = 12};
  return {.surface = test::with_holes(test::white_noise(grid, 2, 1), has_holes ? 0.1 : 0, 2),
          .metadata = {{"Operator", "Jürgen <&> 田中"},
                       {"a=b", "=1+1, \"x\"; 5 %\n*/ second line"},
                       {"Date", "2024-05-01 12:00"}},
          .filtered = InstrumentFilter{2.5, 800},
          .instrument_results = {{"Ra", 0.412, "µm"}, {"Rsk", -0.2, ""}}};
}

TEST_CASE("Every reader gets axes, spacings, units, large counts and gaps right") {
  std::set<std::string> covered{"xlsx", "mitutoyo_txt", "unread"};
  for (const test::Specimen& specimen : test::all_specimens()) {
    CAPTURE(specimen.name);
    Scan scan;
    CHECK_NOTHROW(scan = read(specimen));
    const Grid& grid = specimen.expected.grid();
    CHECK(scan.format == specimen.format);
    CHECK(scan.surface.grid().dx_um == Approx(grid.dx_um).epsilon(1e-6));
    CHECK(scan.surface.grid().dy_um == Approx(grid.dy_um).epsilon(1e-6));
    const double rounding = specimen.format == "zygo_dat" ? 1e-7 * specimen.expected(0) : 1e-4;  // its scale is a float
    CHECK(test::largest_difference(scan.surface, specimen.expected) < rounding);
    CHECK(scan.surface(0, grid.ny - 1) - scan.surface(0) ==
          Approx(specimen.expected(0, grid.ny - 1) - specimen.expected(0)).margin(1e-4));
    covered.insert(scan.format);
  }
  for (const Format& format : formats()) CHECK(covered.contains(std::string(format.name)));
}

TEST_CASE("Flags never override what a file states, and its name does not decide its format") {
  for (const test::Specimen& specimen : test::all_specimens()) {
    // These state no unit, or are known by too little to overrule the flags.
    if (specimen.options.z_unit_um || specimen.format == "surfcom_tx" || specimen.format == "npl_txt") continue;
    CAPTURE(specimen.name);
    const Scan scan = decode_scan(specimen.bytes, "Prüfung.DAT", {.xy_unit_um = 7, .z_unit_um = 9, .dx_um = 11});
    CHECK(scan.surface.grid() == read(specimen).surface.grid());
    CHECK(test::largest_difference(scan.surface, read(specimen).surface) == 0);
  }
}

TEST_CASE("A binary file cut at any byte is refused in one sentence or read correctly") {
  for (const test::Specimen& specimen : test::binary_specimens()) {
    const Surface whole = read(specimen).surface;
    std::vector<std::size_t> misread;
    const std::size_t step = test::needs_helper(specimen) ? 97 : 1;  // each reading of it starts a process
    for (std::size_t size = 0; size < specimen.bytes.size(); size += step) {
      try {
        const Scan cut = decode_scan(specimen.bytes.substr(0, size), specimen.name, specimen.options);
        // AL3D cut to just the size of unpadded rows cannot be told from a whole file, so it gets a warning.
        if (specimen.format == "al3d" && !cut.warnings.empty()) continue;
        if (test::largest_difference(cut.surface, whole) != 0 || cut.surface.grid() != whole.grid())
          misread.push_back(size);
      } catch (const NotAScan&) {
        misread.push_back(size);
      } catch (const Error& error) {
        const std::string_view message = error.what();
        if (!message.starts_with(specimen.name) || message.find(". ") != std::string_view::npos)
          misread.push_back(size);
      }
    }
    CAPTURE(specimen.name);
    CAPTURE(misread);
    CHECK(misread.empty());
  }
}

TEST_CASE("Every reader keeps to the limit on points") {
  for (test::Specimen specimen : test::all_specimens()) {
    CAPTURE(specimen.name);
    specimen.options.limits.max_points = specimen.expected.grid().size() - 1;
    CHECK_THROWS_WITH(read(specimen), Contains("`max_points`"));
  }
}

TEST_CASE("Sizes that lie are refused before anything is allocated") {
  // 16000² points are within the limit, but would take 2 GB.
  const auto [name, at] = GENERATE(table<const char*, std::size_t>({{"a.sur", 108},
                                                                    {"packed.sur", 108},
                                                                    {"a.nms", 1368},
                                                                    {"a.vk4", 300},
                                                                    {"a.tmd", 33},
                                                                    {"bISO-2.0.sdf", 42},
                                                                    {"a.zmg", 85},
                                                                    {"a.os3d", 46},
                                                                    {"a.frt", 24}}));
  test::Specimen specimen = specimen_called(name);
  store(specimen.bytes, at, 16000);
  store(specimen.bytes, at + 4, 16000);
  if (specimen.format == "sur") store(specimen.bytes, at + 8, 16000 * 16000);
  CHECK_THROWS_WITH(read(specimen), Contains("wrong size") || Contains("contradict"));
}

TEST_CASE("Bad checksums, bombs and deep nesting are refused") {
  const std::string x3p = encode_scan(described_scan(true, false), "a.x3p").bytes;
  std::string flipped = x3p;
  flipped[flipped.size() / 2] ^= 1;
  CHECK_THROWS_WITH(decode_scan(flipped, "a.x3p"), Contains("checksum"));
  const ZipArchive archive(x3p, {});
  std::string data = archive.read("data.bin");
  data[9] ^= 1;
  CHECK_THROWS_WITH(
      decode_scan(test::archive_of({{"main.xml", archive.read("main.xml")}, {"bindata/data.bin", data}}), "a.x3p"),
      Contains("MD5"));
  test::Specimen sur = specimen_called("packed.sur");
  sur.bytes.back() ^= 1;
  CHECK_THROWS_WITH(read(sur), Contains("checksum"));

  const std::string bomb = zipped({{"main.xml", std::string(1 << 22, ' ')}}, true);
  CHECK_THROWS_WITH(decode_scan(bomb, "a.x3p", {.limits = {.max_unpacked_bytes = 1 << 21}}),
                    Contains("`max_unpacked`"));
  CHECK_THROWS_WITH(decode_scan(bomb, "a.x3p", {.limits = {.max_unpacked_bytes = 1 << 23}}),
                    Contains("times its size"));

  std::string xml;
  std::string gwy;
  std::string opdx;
  const auto sized = [](const std::string& content) {
    std::string size(4, '\0');
    store(size, 0, static_cast<std::uint32_t>(content.size()));
    return size + content;
  };
  for (int level = 0; level < 70; ++level) {
    xml.insert(0, "<a>").append("</a>");
    gwy = "a\0oT\0"s + sized(gwy);
    opdx = sized("a") + "F\4" + sized(opdx);
  }
  for (const std::string& bytes :
       {test::archive_of({{"main.xml", xml}}), "GWYPT\0"s + sized(gwy), "VCA DATA\1\0\0\x55"s + opdx}) {
    CHECK_THROWS_WITH(decode_scan(bytes, "a"), Contains("`max_nesting`"));
    CHECK_THROWS_WITH(decode_scan(bytes, "a", {.limits = {.max_nesting = 80}}), !Contains("--max-nesting"));
  }
}

TEST_CASE("What is plainly no scan is told from a scan that fails") {
  const auto outcome = [](const std::string& name, const std::string& bytes) -> std::string {
    const test::TempFolder folder;
    try {
      return read_scan(folder.write(name, bytes)).format;
    } catch (const NotAScan&) {
      return "skipped";
    } catch (const Error& error) {
      return error.what();
    }
  };
  const std::string prose = "These scans were taken on 3 May 2024, with the 20x lens.\nAsk in room 12.\n";
  const std::string picture = "\x89PNG\r\n\x1A\n\0\0"s;
  for (const auto& [name, bytes] :
       test::Members{{"README", prose},
                     {"notes.txt", prose},
                     {"README.md", ""},
                     {"photo", picture},
                     {"a.json", "[1,2]"},
                     {"._a.x3p", "\0\5"s},
                     {"a.docx", "PK\3\4"},
                     {"RUNS.csv", "scan,feed,lead,rpm\na.x3p,0.1,15,900\nb.x3p,0.2,10,800\n"},
                     {"runs.csv", "scan,feed_per_tooth_mm\na.x3p,0.1\nb.x3p,0.2\n"},
                     {"force.csv", "t [s],F [N]\n0,1.5\n1,2.5\n"}}) {
    CAPTURE(name);
    CHECK(outcome(name, bytes) == "skipped");
  }
  CHECK_THAT(outcome("a.x3p", ""), Contains("is empty"));
  CHECK_THAT(outcome("a.txt", "\n"), Contains("is empty"));
  for (const std::string& bytes : {prose, picture, "\1\2\3\4"s})
    CHECK_THAT(outcome("a.sur", bytes), Contains("no known scan format"));
  CHECK(outcome("renamed.png", specimen_called("a.opd").bytes) == "opd");
}

TEST_CASE("Counts that stand for no height become gaps where they lie far from the others") {
  std::vector<std::string> warnings;
  std::vector<double> near{0, 40, 90, 10};
  std::vector<double> far{0, 4040, 4090, 4010};
  handle_zero_counts(near, {}, warnings);
  CHECK((near[0] == 0 && warnings.empty()));
  handle_zero_counts(far, {}, warnings);
  CHECK((std::isnan(far[0]) && warnings.size() == 1));
  const std::string sdf = "aISO-1.0\nNumPoints = 4\nXscale = 1e-6\nZscale = 1e-9\nDataType = 5\n*\n5 -32768 9 -3\n*\n";
  CHECK(std::isnan(decode_scan(sdf, "a.sdf").surface(1)));
}

TEST_CASE("DATX files can be read by several threads at once") {
  const test::Specimen specimen = specimen_called("a.datx");
  std::vector<double> errors(40, 1);
  parallel_for(errors.size(), 1, [&](std::size_t i, std::size_t) {
    errors[i] = test::largest_difference(read(specimen).surface, specimen.expected);
  });
  CHECK(*std::max_element(errors.begin(), errors.end()) < 1e-9);
}

TEST_CASE("Every format that we write reads back the same") {
  const std::string ending = GENERATE(".x3p", ".sdf", ".sur", ".PRO", ".gsf", ".tif", ".csv", ".smd");
  const bool is_map = GENERATE(false, true);
  const bool has_holes = GENERATE(false, true);
  CAPTURE(ending, is_map, has_holes);
  const Scan scan = described_scan(is_map, has_holes);
  if (ending == ".smd" && (is_map || has_holes)) {
    CHECK_THROWS_WITH(encode_scan(scan, "a.smd"), Contains("write X3P"));
    return;
  }
  const std::string bytes = encode_scan(scan, "a" + ending).bytes;
  const Scan back = decode_scan(bytes, "a" + ending);
  CHECK(test::largest_difference(back.surface, scan.surface) < (ending == ".gsf" || ending == ".tif" ? 1e-6 : 1e-8));
  CHECK(back.surface.grid() == scan.surface.grid());
  CHECK(back.metadata == scan.metadata);
  REQUIRE(back.filtered);
  CHECK(back.filtered->lambda_c_um == 800);
  REQUIRE(back.instrument_results.size() == 2);
  CHECK(back.instrument_results[1].value == -0.2);
  CAPTURE(back.warnings);
  CHECK(back.warnings.empty());
  CHECK(encode_scan(scan, "a" + ending).bytes == bytes);
}

TEST_CASE("Long, flat, distant and uncalibrated scans survive writing") {
  const std::string name = GENERATE("a.x3p", "a.sdf", "a.sur", "a.tif", "a.csv");
  const Grid grid = test::uneven_grid;
  for (const Surface& surface :
       {test::with_holes(test::white_noise({.nx = 66000, .dx_um = 0.5}, 1, 1), 0.01, 1), Surface(grid, 0.0),
        test::with_holes(Surface(grid, 106'000.0) + test::white_noise(grid, 0.1, 1), 0.1, 1),
        test::white_noise({.nx = 9, .ny = 6}, 1, 1)}) {
    CAPTURE(name, surface.grid().nx, surface(0));
    const Scan back = decode_scan(encode_scan({.surface = surface}, name).bytes, name);
    CHECK(test::largest_difference(back.surface, surface) < 1e-4);
    CHECK(back.surface.grid().dy_um == Approx(surface.grid().dy_um));
  }
  CHECK_THAT(
      encode_scan({.surface = Surface(grid, 106'000.0) + test::white_noise(grid, 0.1, 1)}, "a.gsf").warnings.at(0),
      Contains("rounds"));
}

TEST_CASE("Gwyddion opens our files with the same heights") {
  const std::string name = GENERATE("a.x3p", "a.sdf", "a.sur", "a.gsf");
  const bool has_holes = GENERATE(false, true);
  CAPTURE(name, has_holes);
  const test::TempFolder folder;
  Scan scan = described_scan(true, has_holes);
  write_scan(folder / name, scan);
  test::output_of("HOME=" + folder.path().string() + " gwyddion --convert-to-gwy=" + folder / "a.gwy " + folder / name);
  Scan seen = read_scan(folder / "a.gwy");
  // Gwyddion shows the first stored row at the top even where the format puts it at y = 0.
  if (name != "a.gsf") flip_rows(seen);
  // It knows no gaps in SUR, whoever wrote the file.
  if (name == "a.sur") seen.surface = test::with_holes(seen.surface, has_holes ? 0.1 : 0, 2);
  CHECK(test::largest_difference(seen.surface, scan.surface) < 1e-6);
  CHECK(seen.surface.grid().dx_um == Approx(0.8));
  CHECK(seen.surface.grid().dy_um == Approx(1.3));
}

TEST_CASE("convert writes what info then describes, and spares its input") {
  const test::TempFolder folder;
  const std::string text = "0\t1\n0,5\t\n1\t4\n1,5\t2\n";
  const std::string input = folder.write("Maß 測定.CSV", text);
  const auto convert = [&](const std::string& output) {
    return test::run_asperity({"convert", input, output, "--xy-unit", "mm", "--z-unit", "µin", "--crop", "0,1mm"});
  };
  REQUIRE(convert(folder / "neu/ä.X3P").exit_code == 0);
  const auto info = nlohmann::json::parse(test::run_asperity({"info", folder / "neu/ä.X3P", "--json"}).out);
  CHECK(info["nx"] == 3);
  CHECK(info["unmeasured"] == 1);
  CHECK(info.at("dy_um").is_null());
  CHECK(info["z_max_um"].get<double>() == Approx(4 * 0.0254));
  CHECK_THAT(test::run_asperity({"info", folder / "neu/ä.X3P"}).out, Contains("every 0.5 mm"));

  std::filesystem::create_symlink(input, folder / "link.csv");
  for (const std::string& output : {input, folder / "link.csv", folder / "none/../Maß 測定.CSV", folder / "a.stl"}) {
    CHECK(convert(output).exit_code == 2);
  }
  CHECK(read_file(input) == text);
  CHECK(test::run_asperity({"info", folder / "absent.x3p"}).exit_code == 3);
  CHECK(test::run_asperity({"info", input, "--z-unit", "furlong"}).exit_code == 2);
}

TEST_CASE("Checksums match the published test vectors") {
  CHECK(md5("abc") == "900150983cd24fb0d6963f7d28e17f72");
  CHECK(sha256("abc") == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
}

TEST_CASE("The estimate of a file's points is within a small factor") {
  const test::TempFolder folder;
  const Scan scan = described_scan(true, false);
  for (const char* name : {"a.x3p", "a.sur", "a.gsf", "a.csv"}) {
    write_scan(folder / name, scan);
    CHECK(estimate_points(folder / name) >= scan.surface.grid().size());
    CHECK(estimate_points(folder / name) < 10 * scan.surface.grid().size());
  }
}

}  // namespace
}  // namespace asperity::io
