// What the common tests of the specimens cannot show: side files, stated settings, variants and refusals by name.
#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <random>

#include "core/surface_ops.hpp"
#include "io/bytes.hpp"
#include "io/dates.hpp"
#include "io/notes.hpp"
#include "io/reader.hpp"
#include "io/scan_files.hpp"
#include "io/stated.hpp"
#include "io/zip.hpp"
#include "tests/io/specimens.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity::io {
namespace {

using Catch::Contains;
using namespace std::literals;

const ReadOptions in_um{.xy_unit_um = 1, .z_unit_um = 1};

std::string bytes_of(std::string_view name) {
  static const auto specimens = test::all_specimens();
  return std::ranges::find(specimens, name, &test::Specimen::name)->bytes;
}

std::string changed(std::string text, std::string_view from, std::string_view to) {
  return text.replace(text.find(from), from.size(), to);
}

TEST_CASE("Dates are understood as instruments write them, and never guessed") {
  const auto [text, expected] = GENERATE(table<const char*, const char*>({
      {"Fri Mar 10 16:35:59 2023", "2023-03-10 16:35:59"},
      {"2021-Jun-30 12:40:00 (Mitteleuropäische Sommerzeit)", "2021-06-30 12:40:00"},
      {"21 November 2000", "2000-11-21 00:00:00"},
      {"08.04.2025 18:18:57", "2025-04-08 18:18:57"},
      {"2/13/2021 11:39:13 PM", "2021-02-13 23:39:13"},
      {"13/2/2021 12:05 AM", "2021-02-13 00:05:00"},
      {"2020:01:02 03:04:05", "2020-01-02 03:04:05"},
      {"2007-04-30T13:58:02.6+02:00", "2007-04-30 13:58:02"},
      {"2/11/2021", ""},
      {"2023-02-29", ""},
      {"01.02.03", ""},
      {"0-00-00 00:00:00", ""},
  }));
  CAPTURE(text);
  CHECK((date_in(text) ? date_in(text)->text() : "") == expected);
}

TEST_CASE("Instruments' names for standards and filters become the recipe's") {
  for (const char* name : {"ISO 1997", "ISO '97", "JIS2001", "JIS'01/'13"}) CHECK(standard_named(name) == "iso4287");
  CHECK(standard_named("JIS'94") == "jis1994");
  CHECK(standard_named("ANSI") == "asme");
  CHECK(standard_named("JIS1982").empty());
  CHECK(filter_named("Gausiano") == "gaussian");
  CHECK(filter_named("2CR75") == "2rc");
  CHECK(filter_named("2RC phase corrected").empty());
}

TEST_CASE("Writers keep the date, the probe, the rotation, the settings and the share of filled points") {
  const std::string name = GENERATE("a.x3p", "a.sdf", "a.sur", "a.gsf", "a.tif", "a.csv", "a.smd");
  CAPTURE(name);
  const Scan scan{.surface = test::white_noise({.nx = 90, .dx_um = 0.5}, 1, 1),
                  .metadata = {{"Date", "8.4.2025"}, {"Time", "18:18:57"}, {"Probe type", "non-contacting"}},
                  .stated = {0, 800, 8000, 5, "2rc", "asme", "mitutoyo", 256, true},
                  .rotation = {{0, -1, 0, 1, 0, 0, 0, 0, 1}},
                  .filled_pct = 1.5};
  const std::string bytes = encode_scan(scan, name).bytes;
  const Scan back = decode_scan(bytes, name);
  CHECK(back.stated == scan.stated);
  CHECK(back.rotation == scan.rotation);
  CHECK(back.filled_pct == 1.5);
  CHECK_THAT(back.warnings.back(), Contains("1.5 %") && Contains("filled"));
  // Other programs see only the formats' own fields.
  if (name == "a.x3p") {
    CHECK_THAT(ZipArchive(bytes, {}).read("main.xml"), Contains("<Date>2025-04-08T18:18:57</Date>") &&
                                                           Contains("<Type>NonContacting</Type>") &&
                                                           Contains("<r12>-1</r12>"));
  }
  if (name == "a.sdf") CHECK(bytes.substr(18, 24) == "080420251818080420251818");
  if (name == "a.sur") CHECK(Bytes(bytes).at<std::int16_t>(316) == 2025);
}

TEST_CASE("The notes of a stored scan open whole") {
  const Scan scan = read_scan(test::source_path("tests/frozen/scan_notes_v1.sdf"));
  CHECK(scan.stated == StatedSettings{0, 800, 8000, 5, "2rc", "asme", "mitutoyo", 256, true});
  CHECK(scan.rotation == std::array<double, 9>{0, -1, 0, 1, 0, 0, 0, 0, 1});
  CHECK(scan.filled_pct == 1.5);
  CHECK(scan.surface.grid().x0_um == 12);
  CHECK(metadata_value(scan, "Operator") == "Jürgen");
}

TEST_CASE("A date keeps its time zone in X3P, and one that is unclear is named") {
  const auto written = [](const std::string& date, const char* name) {
    return encode_scan({.surface = test::Pattern{}.surface(), .metadata = {{"Date", date}}}, name);
  };
  CHECK_THAT(written("2007-04-30T13:58:02.6+02:00", "a.x3p").bytes, Contains("<Date>2007-04-30T13:58:02.6+02:00<"));
  CHECK_THAT(written("2/11/2021", "a.x3p").warnings.at(0), Contains("not clear"));
  CHECK(written("", "a.sdf").bytes.substr(18, 12) == "010119700000");
}

TEST_CASE("A Surfcom's TX3 belongs to its trace and states the settings") {
  const test::TempFolder folder;
  const std::string settings = folder.write(
      "a.TX3",
      "Comment 1\tgauss ASME\nDate\t2025/04/08\nOutput unit\tmm,um\nStandard\tISO'97\nCutoff wavelength\t2.5mm\n"
      "Measurement range\t+/-128.0um\nCutoff type\t2RC\nLs cutoff ratio\t100\nLs cutoff wavelength\t25.0um\n");
  CHECK_THROWS_WITH(read_scan(settings), Contains("no trace"));
  const Scan scan = read_scan(folder.write("a.TX1", bytes_of("a.tx1")));
  CHECK(scan.stated == StatedSettings{25, 2500, {}, {}, "2rc", "iso4287", "", 256});
  CHECK_FALSE(scan.filtered);
  CHECK(metadata_value(scan, "Date") == "2025-04-08");
  CHECK(std::ranges::count(scan.side_files, std::filesystem::path(settings)) == 1);
  CHECK_THROWS_AS(read_scan(settings), NotAScan);
  CHECK_FALSE(read_scan(folder.write("alone.tx1", bytes_of("a.tx1"))).side_files.empty());
}

TEST_CASE("An SJ-301's RES file says that the trace is filtered, and in which unit") {
  const test::TempFolder folder;
  const std::string trace = folder.write("a.csv", bytes_of("CARD.CSV"));
  const std::string results = folder.write(
      "a.res", "\"shaft\"\r\n\"2024/05/01 12:00\"\r\n\"JIS1994\"\r\n\"profile=R\"\r\n\"Ra\",50.0,\"uin\"\r\n");
  const Scan scan = read_scan(trace, {.dx_um = 0.5});
  CHECK(scan.filtered);
  CHECK(scan.stated.standard == "jis1994");
  CHECK(scan.surface(0) == Approx(25 * 0.0254));
  CHECK(scan.instrument_results.at(0).value == Approx(1.27));
  CHECK_THROWS_AS(read_scan(results), NotAScan);
  CHECK_THROWS_WITH(decode_scan("7\n1\n2\n", trace), Contains("truncated"));
}

TEST_CASE("A file of several scans is never judged by its first alone") {
  const std::string cag = test::archive_of({{"m/index",
                                             "<Path>A1</Path><OriginalFileName>C:\\left.vk4</OriginalFileName>"
                                             "<Path>B2</Path><OriginalFileName>C:\\right.zon</OriginalFileName>"},
                                            {"m/B2/data", bytes_of("KPK1.zon")},
                                            {"m/A1/data", bytes_of("a.vk4")}});
  CHECK_THROWS_WITH(decode_scan(cag, "a.cag"), Contains("2 scans (right.zon, left.vk4)") && Contains("`sheet`"));
  CHECK(decode_scan(cag, "a.cag", {.sheet = "Left"}).surface.grid().dy_um == Approx(0.75));
  CHECK(decode_scan(cag, "a.cag", {.sheet = "1"}).surface.grid().dy_um == Approx(0.5));
}

TEST_CASE("A Wyko export without its first lines is read with a warning") {
  const std::string text = "Wavelength,7,4,200\nRaw,3,24,\n,2,3,\n4,5,6,\n";
  const Scan scan = decode_scan(text, "a.asc", {.dx_um = 1});
  CHECK((scan.surface.grid().nx == 2 && scan.surface.grid().ny == 3));
  CHECK(std::isnan(scan.surface(0, 0)));
  CHECK(scan.surface(1, 2) == Approx(1.2));
  CHECK_THAT(scan.warnings.at(0), Contains("waves of 200 nm"));
}

TEST_CASE("SPIP's void points follow its heights") {
  const std::string text =
      "# x-pixels = 3\n# y-pixels = 1\n# x-length = 3\n# z-unit = um\n# voidpixels = 1\n# Start of Data:\n4 5 6\n";
  for (const char* flags : {"1 0 1\n", "0 1 0\n"})
    CHECK(std::isnan(decode_scan(text + "# Void\n" + flags, "a.asc").surface(1)));
  CHECK_THAT(decode_scan(text, "a.asc").warnings.at(0), Contains("void points"));
}

TEST_CASE("An array of two columns or rows is x and z") {
  for (const bool in_rows : {false, true}) {
    const std::string header =
        fmt::format("{{'descr': '|u1', 'fortran_order': False, 'shape': ({}), }}", in_rows ? "2, 4" : "4, 2");
    const std::string bytes = "\x93NUMPY\1\0"s + static_cast<char>(header.size()) + '\0' + header +
                              (in_rows ? "\2\4\6\10\7\1\5\3" : "\2\7\4\1\6\5\10\3");
    const Scan scan = decode_scan(bytes, "a.npy", in_um);
    CHECK(scan.surface.grid() == Grid{.nx = 4, .dx_um = 2, .x0_um = 2});
    CHECK(scan.surface(2) == 5);
  }
}

TEST_CASE("The underside of a body is never mixed with its top") {
  const Surface top = test::Pattern{}.surface();
  const auto body = [](const Surface& upper, const Surface& lower) {
    std::vector<test::Facet> facets = test::facets_of(upper);
    for (const test::Facet& facet : test::facets_of(lower)) facets.push_back({facet[2], facet[1], facet[0]});
    return test::stl_of(facets);
  };
  const Scan on_base = decode_scan(body(top, Surface(top.grid(), 0.0)), "a.stl", in_um);
  CHECK(test::largest_difference(on_base.surface, top) == 0);
  CHECK_THAT(on_base.warnings.at(0), Contains("flat base"));
  CHECK_THROWS_WITH(decode_scan(body(top + top, top), "a.stl", in_um), Contains("several heights"));
  const Grid corners{2, 2, 10, 20};
  CHECK_THROWS_AS(decode_scan(body(Surface(corners, 5.0), Surface(corners, 0.0)), "box.stl"), NotAScan);
}

TEST_CASE("A format without units is never read without them") {
  for (const char* name : {"a.npy", "a.ply", "a.stl", "tencor.txt", "tencor_map.txt", "CARD.CSV"})
    CHECK_THROWS_WITH(decode_scan(bytes_of(name), name), Contains("`z_unit`"));
  CHECK_THAT(decode_scan(bytes_of("npl.txt"), "npl.txt").warnings.at(0), Contains("µm"));
}

TEST_CASE("A sound file that cannot be read is named, and is neither skipped nor called truncated") {
  const std::string binary(64, '\1');
  for (const auto& [name, bytes] : test::Members{{"a.poir", test::archive_of({{"a.oir", binary}})},
                                                 {"a.qep", test::archive_of({{"a", binary}})},
                                                 {"a.cag", test::archive_of({{"a", binary}})},
                                                 {"a.mnt", "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1" + binary},
                                                 {"a.pcd", binary},
                                                 {"a", "MATLAB 5.0" + binary},
                                                 {"a.nc", "CDF\1" + binary},
                                                 {"a.xls", changed(bytes_of("a.xls"), "DATA", "Runs")},
                                                 {"a.tmd", bytes_of("a.tmd") + binary},
                                                 {"a.prf", bytes_of("binary.prf") + binary},
                                                 {"a.opdx", changed(bytes_of("stylus.opdx"), "MatrixE", "MatrixX")},
                                                 {"a.npy", changed(bytes_of("a.npy"), "<f4", "<c8")},
                                                 {"a.asc", changed(bytes_of("wyko.asc"), "Format 0", "Format 7")}}) {
    CAPTURE(name);
    CHECK_THROWS_WITH(decode_scan(bytes, name, in_um), (Contains("export") || Contains("save")) &&
                                                           !Contains("truncated") && !Contains("damaged") &&
                                                           !Contains("not a scan"));
  }
}

TEST_CASE("Text that states its size is refused if a line of it is missing") {
  for (const test::Specimen& specimen : test::text_specimens()) {
    const auto names = {"triplets.asc", "zygo.xyz", "tencor.txt", "spip.asc",    "a.pr",
                        "a.sig",        "text.ply", "text.stl",   "japanese.csv"};
    if (std::ranges::find(names, specimen.name) == names.end()) continue;
    CAPTURE(specimen.name);
    const std::size_t cut = specimen.bytes.rfind('\n', specimen.bytes.size() - 4) + 1;
    const std::size_t earlier = specimen.bytes.rfind('\n', cut - 2) + 1;
    CHECK_THROWS_WITH(decode_scan(specimen.bytes.substr(0, earlier), specimen.name, specimen.options),
                      Contains("truncated"));
  }
}

/// Changes, drops or repeats a few bytes.
void spoil(std::string& bytes, std::mt19937& random) {
  constexpr std::string_view telling = "\0\xFF\x7F\n\t ,.-e09\"#=:"sv;
  for (auto changes = 1 + random() % 3; changes > 0 && !bytes.empty(); --changes) {
    const std::size_t at = random() % bytes.size();
    const auto kind = random() % 4;
    if (kind < 2) bytes[at] = kind == 0 ? telling[random() % telling.size()] : static_cast<char>(random());
    if (kind == 2) bytes.erase(at, 1 + random() % 20);
    if (kind == 3) bytes.insert(at, bytes.substr(random() % bytes.size(), 12));
  }
}

TEST_CASE("A spoilt specimen is read or refused, and nothing else") {
  std::mt19937 random(17);
  for (test::Specimen specimen : test::all_specimens()) {
    if (test::needs_helper(specimen)) continue;
    specimen.options.limits.max_points = 1 << 16;
    for (int trial = 0; trial < 300; ++trial) {
      test::Members members = specimen.members;
      std::string bytes = specimen.bytes;
      spoil(members.empty() ? bytes : members[random() % members.size()].second, random);
      if (!members.empty()) bytes = specimen.before_archive + test::archive_of(members);
      try {
        decode_scan(bytes, specimen.name, specimen.options);
      } catch (const Error& error) {
        if (std::string_view(error.what()).find("memory") != std::string_view::npos) FAIL_CHECK(error.what());
      } catch (const std::exception& error) {
        FAIL_CHECK(specimen.name << ", trial " << trial << ": " << error.what());
      }
    }
  }
}

TEST_CASE("Several markers do not hide each other") {
  std::vector<double> values{0.5, -99.9999, 0.51, -99.9997, 0.49, -9999, 32767, 0.52};
  std::vector<std::string> warnings;
  remove_markers(values, 1, {}, warnings);
  CHECK(std::ranges::count_if(values, [](double z) { return std::isnan(z); }) == 4);
  std::vector<double> heights{99.9997, 60, 80, 20};
  remove_markers(heights, 1, {}, warnings);
  CHECK(heights[0] == 99.9997);
}

TEST_CASE("Real files of the newer formats give the values that were decoded separately", "[shared]") {
  if (test::skip_without_shared()) return;
  const Scan zon = read_scan(test::shared_path("formats/areal/zon_keyence_vr.zon"));
  CHECK((zon.surface.grid().nx == 1024 && zon.surface.grid().ny == 769));
  CHECK(zon.surface.grid().dx_um == Approx(23.631129));
  CHECK(height_statistics(zon.surface.heights()).min_um == Approx(-2429.4));
  CHECK(height_statistics(zon.surface.heights()).measured == 1024 * 767);
  CHECK(metadata_value(zon, "Date") == "2025-12-18 12:47:39");
  // The file's own settings name 75 µm between the traces.
  const Scan dektak = read_scan(test::shared_path("formats/areal/opdx_dektak_stylus_map.opdx"));
  CHECK(dektak.surface.grid().dx_um == 75);
  CHECK(dektak.surface.grid().dy_um == Approx(0.9996667774));
  // Its date is written 2/11/2021.
  CHECK(metadata_value(read_scan(test::shared_path("formats/profile/dektak_trace.opdx")), "Date") == "2021-11-02");
  const Scan tencor = read_scan(test::shared_path("formats/profile/tencor_trace.txt"), {.z_unit_um = 1e-4});
  CHECK(tencor.surface.grid().nx == 3696);
  CHECK(tencor.surface(0) == Approx(-5.56922));
  const Scan nist = read_scan(test::shared_path("machining/scans/milled_npl_profile.xml"));
  CHECK(nist.surface.grid() == Grid{.nx = 22401, .dx_um = 0.25});
  CHECK(nist.surface(0) == 0.42305964324366);
  CHECK(nist.instrument_results.at(0).name == "Pa");
  CHECK(read_scan(test::shared_path("formats/profile/surfcom_specimen.tx1")).stated ==
        StatedSettings{25, 2500, {}, {}, "gaussian", "iso4287", "", 256});
  CHECK(read_scan(test::shared_path("formats/profile/mitutoyo_sj_roughness.xlsx")).stated ==
        StatedSettings{8, 2500, {}, 4, "gaussian", "iso4287", "mitutoyo"});
}

}  // namespace
}  // namespace asperity::io
