#include <sys/resource.h>
#include <unistd.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>

#include "core/units.hpp"
#include "io/files.hpp"
#include "io/scan_files.hpp"
#include "io/zip.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity::io {
namespace {

using Catch::Contains;
using nlohmann::json;

json expectations() { return json::parse(test::read_text(test::shared_path("formats/expected.json"))); }

std::filesystem::path path_of(const json& entry) {
  return test::shared_path("formats/" + entry["file"].get<std::string>());
}

std::string assumed(const json& entry, const char* axis) {
  return entry.value("assume", json::object()).value(axis, "");
}

ReadOptions options_for(const json& entry) {
  return {.xy_unit_um = length_unit_um(assumed(entry, "x")), .z_unit_um = length_unit_um(assumed(entry, "z"))};
}

Scan shared_scan(const std::string& name) { return read_scan(test::shared_path("formats/" + name)); }

bool is_gridded(const json& entry) {
  return entry["file"] == "areal/x3p_point_cloud.x3p" || entry["file"] == "areal/x3p_absolute_y_axis.x3p";
}

void check_info(const json& info, const json& entry) {
  CHECK(info["format"] == entry["format"]);
  CHECK(info["nx"] == entry["nx"]);
  CHECK(info["ny"] == entry["ny"]);
  CHECK(info["unmeasured"] == entry["n_unmeasured"]);
  for (const char* key : {"dx_um", "dy_um"}) {
    REQUIRE(info[key].is_null() == entry[key].is_null());
    if (entry[key].is_null()) continue;
    CHECK(info[key].get<double>() == Approx(entry[key].get<double>()).epsilon(entry["dx_rel_tol"].get<double>()));
  }
  for (const char* key : {"z_min_um", "z_max_um", "z_mean_um", "z_std_um"}) {
    CHECK(std::abs(info[key].get<double>() - entry[key].get<double>()) <= entry["z_tol_um"].get<double>());
  }
}

TEST_CASE("Every instrument file gives its expected values or a refusal", "[shared]") {
  if (test::skip_without_shared()) return;
  for (const json& entry : expectations()) {
    if (is_gridded(entry)) continue;
    std::vector<std::string> arguments{"info", "--json", path_of(entry).string()};
    if (!assumed(entry, "x").empty()) arguments.insert(arguments.end(), {"--xy-unit", assumed(entry, "x")});
    if (!assumed(entry, "z").empty()) arguments.insert(arguments.end(), {"--z-unit", assumed(entry, "z")});
    const test::Outcome outcome = test::run_asperity(arguments);
    CAPTURE(entry["file"], outcome.err);
    CHECK(outcome.exit_code == (entry["expect"] == "read" ? 0 : 3));
    if (outcome.exit_code != 0) {
      CHECK(std::count(outcome.err.begin(), outcome.err.end(), '\n') == 1);
      CHECK_THAT(outcome.err, !Contains("no known"));
      continue;
    }
    check_info(json::parse(outcome.out), entry);
    const Scan scan = read_scan(path_of(entry), options_for(entry));
    for (const json& sample : entry["samples"]) {
      const std::size_t stored_row = sample["iy"];
      const double z =
          scan.surface(sample["ix"], scan.rows_flipped ? scan.surface.grid().ny - 1 - stored_row : stored_row);
      CHECK(std::abs(z - sample["z_um"].get<double>()) <= entry["z_tol_um"].get<double>());
    }
    if (entry.contains("assume")) CHECK_THROWS_WITH(read_scan(path_of(entry)), Contains("`z_unit`"));
  }
}

TEST_CASE("The two X3P files with listed positions are put on their grids", "[shared]") {
  if (test::skip_without_shared()) return;
  const Surface cloud = shared_scan("areal/x3p_point_cloud.x3p").surface;
  CHECK(cloud.grid().size() == 16);
  CHECK(cloud.grid().dy_um == Approx(1));
  const Surface listed = shared_scan("areal/x3p_absolute_y_axis.x3p").surface;
  CHECK(listed.grid().dy_um == Approx(2e6));
  CHECK(listed.grid().size() == 16);
  CHECK(std::isnan(listed(3, 1)));
}

TEST_CASE("One surface in two formats lies the same way up", "[shared]") {
  if (test::skip_without_shared()) return;
  CHECK(test::largest_difference(shared_scan("areal/opd_wyko_float.opd").surface,
                                 shared_scan("areal/gwy_with_mask.gwy").surface) < 1e-6);
}

TEST_CASE("A VK4 file reads as the VK6 around it does", "[shared]") {
  if (test::skip_without_shared()) return;
  const std::string vk6 = read_file(test::shared_path("formats/areal/vk6_keyence_laser_pit.vk6"));
  const ZipArchive archive(std::string_view(vk6).substr(vk6.find("PK\x03\x04")), {});
  const Scan vk4 = decode_scan(archive.read("Vk4File"), "a.vk4");
  CHECK(vk4.format == "vk4");
  CHECK(test::largest_difference(vk4.surface, decode_scan(vk6, "a.vk6").surface) == 0);
}

TEST_CASE("The instrument's filter and results come with the trace", "[shared]") {
  if (test::skip_without_shared()) return;
  const Scan mitutoyo = shared_scan("profile/mitutoyo_sj_roughness.xlsx");
  REQUIRE(mitutoyo.filtered);
  CHECK(mitutoyo.filtered->lambda_c_um == 2500);
  CHECK(mitutoyo.filtered->lambda_s_um == 8);
  CHECK(mitutoyo.instrument_results.at(0).name == "Ra");
  CHECK(mitutoyo.instrument_results.at(0).value == 3.308);
  CHECK(mitutoyo.instrument_results.at(6).name == "Rku");
  CHECK(!shared_scan("profile/surfcom_specimen.tx1").filtered);
  const Scan surfcom = shared_scan("profile/surfcom_specimen.tx2");
  REQUIRE(surfcom.filtered);
  CHECK(surfcom.filtered->lambda_c_um == 2500);
  CHECK(surfcom.filtered->lambda_s_um == 25);
  CHECK(shared_scan("profile/dektak_scan.csv").instrument_results.at(1).value == 0.01143);
}

/// Counts from the address space in use, which holds a stack for each core and a sanitizer's shadow.
class MemoryCap {
 public:
  explicit MemoryCap(rlim_t bytes) {
    rlim_t pages = 0;
    std::ifstream("/proc/self/statm") >> pages;
    getrlimit(RLIMIT_AS, &usual_);
    const rlimit capped{std::min(usual_.rlim_cur, pages * static_cast<rlim_t>(getpagesize()) + bytes), usual_.rlim_max};
    REQUIRE(setrlimit(RLIMIT_AS, &capped) == 0);
  }
  ~MemoryCap() { setrlimit(RLIMIT_AS, &usual_); }
  MemoryCap(const MemoryCap&) = delete;
  MemoryCap& operator=(const MemoryCap&) = delete;

 private:
  rlimit usual_{};
};

TEST_CASE("An instrument file cut anywhere is refused or read correctly", "[shared]") {
  if (test::skip_without_shared()) return;
  for (const json& entry : expectations()) {
    // Text that states no size is a shorter scan when cut at the end of a line.
    const std::string format = entry["format"];
    if (entry["expect"] != "read" || format == "xz" || format == "xyz" || format == "hfm" || format == "gwy_txt")
      continue;
    const std::string bytes = read_file(path_of(entry));
    const Scan whole = decode_scan(bytes, path_of(entry), options_for(entry));
    const MemoryCap cap(rlim_t{1} << 30U);
    std::vector<std::size_t> cuts{1, 7, 30, 100, 500, bytes.size() - 40};
    for (std::size_t i = 1; i <= 20; ++i) cuts.push_back(bytes.size() * i / 21);
    for (const std::size_t size : cuts) {
      CAPTURE(entry["file"], size);
      try {
        const Scan cut = decode_scan(bytes.substr(0, size), path_of(entry), options_for(entry));
        CHECK(cut.surface.grid() == whole.surface.grid());
        CHECK(test::largest_difference(cut.surface, whole.surface) == 0);
      } catch (const Error& error) {
        CHECK_THAT(error.what(),
                   Contains(path_of(entry).filename().string()) && !Contains("memory") && !Contains("\n"));
      }
    }
  }
}

}  // namespace
}  // namespace asperity::io
