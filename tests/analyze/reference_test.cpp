#include <catch2/catch.hpp>
#include <functional>

#include "asperity/io.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "fixtures.hpp"
#include "tests/support/surfaces.hpp"

// Third-party results and closed forms, through the command line.
using namespace asperity;
using namespace asperity::test;

namespace {

Arguments flags_for(const Json& settings) {
  const auto length = [&](const char* key, const char* unit) {
    return settings[key].is_null() ? "none" : settings[key].dump() + unit;
  };
  Arguments flags{"--form",     settings["form"],           "--lambda-s", length("lambda_s_um", "um"),
                  "--lambda-c", length("lambda_c_mm", "mm")};
  const std::string standard = settings["standard"];
  if (standard == "ISO 4287" || standard == "ISO 13565-2") flags = flags + Arguments{"--standard", "iso4287"};
  if (settings["filter"] == "gaussian") flags = flags + Arguments{"--filter", "gaussian"};
  if (settings["filter"] == "double_gaussian") flags = flags + Arguments{"--filter", "double-gaussian"};
  if (settings.contains("trim_mm")) flags = flags + Arguments{"--trim", length("trim_mm", "mm")};
  if (settings.contains("section_mm")) flags = flags + Arguments{"--section-length", length("section_mm", "mm")};
  if (!settings["sections"].is_null()) flags = flags + Arguments{"--sections", settings["sections"].dump()};
  return flags;
}

std::string symbol_for(const std::string& name) {
  if (name.starts_with("Rmr_")) return fmt::format("Rmr({}%Rt)", name.substr(4, 2));
  if (name.starts_with("Rcm")) return fmt::format("Rcm({}%)", name.substr(3));
  return name == "Rz1max" ? "Rmax" : name;
}

void check_profile(const Json& expected, const std::string& saved) {
  const Surface reference = read_scan(shared_path("standards/" + expected["file"].get<std::string>())).surface;
  const Surface ours = read_scan(saved).surface;
  REQUIRE(ours.grid().nx == reference.grid().nx);
  if (expected.contains("max_abs_um")) {
    CHECK(largest_difference(ours, reference) <= expected["max_abs_um"].get<double>());
  } else {
    const auto difference = height_statistics(
        (Surface(reference.grid(), {ours.heights().begin(), ours.heights().end()}) - reference).heights());
    CHECK(std::hypot(difference.mean_um, difference.std_um) <= expected["max_rms_um"].get<double>());
  }
}

using Values = std::vector<std::pair<std::string, double>>;

/// The profile as it is, and extruded to a map for the symbols that start with S or V.
void check_closed_form(const std::function<double(double)>& height, const Values& values) {
  const TempFolder folder;
  for (const std::size_t ny : {1U, 3U}) {
    write_scan(folder / fmt::format("{}.x3p", ny), {sampled({.nx = 40'000, .ny = ny, .dx_um = 0.025, .dy_um = 1},
                                                            [&](double x, double) { return height(x); })});
  }
  Arguments symbols;
  for (const auto& value : values) symbols.push_back(value.first);
  const Analysis analysis = analyze({folder.path().string(), "--form", "mean", "--lambda-s", "none", "--lambda-c",
                                     "none", "--parameters", joined(symbols, ",")});
  for (const auto& [symbol, value] : values) {
    CAPTURE(symbol);
    CHECK(analysis.value(symbol[0] == 'S' || symbol[0] == 'V' ? 1 : 0, symbol) ==
          Approx(value).epsilon(1.5e-3).margin(value == 0 ? 1e-3 : 0));
  }
}

}  // namespace

TEST_CASE("Every reference case holds", "[shared]") {
  if (skip_without_shared()) return;
  const Json cases = Json::parse(read_text(shared_path("standards/expected.json")));
  REQUIRE(cases.size() >= 18);
  for (const Json& reference : cases) {
    const TempFolder folder;
    Arguments symbols;
    for (const auto& item : reference["expected"].items()) symbols.push_back(symbol_for(item.key()));
    Arguments arguments = flags_for(reference["settings"]) +
                          Arguments{shared_path("standards/" + reference["file"].get<std::string>()).string(),
                                    "--parameters", joined(symbols, ",")};
    if (reference.contains("expected_profile"))
      arguments = arguments + Arguments{"--surfaces", "x3p", "--tables-only", "--out", folder / "out"};
    const Analysis analysis = analyze(arguments);
    CAPTURE(reference["id"], analysis[0]["error"]);
    for (const auto& item : reference["expected"].items()) {
      const Json special = reference["tolerance_overrides"].value(item.key(), Json::object());
      const double expected = item.value();
      const double tolerance =
          std::max(special.value("abs", 0.0),
                   special.value("rel", reference["rel_tolerance"].get<double>()) * std::abs(expected));
      CAPTURE(item.key());
      CHECK(analysis.value(0, symbol_for(item.key())) == Approx(expected).epsilon(0).margin(tolerance));
    }
    if (reference.contains("expected_profile"))
      check_profile(reference["expected_profile"],
                    folder / ("out/" + analysis[0]["outputs"].back().get<std::string>()));
  }
}

TEST_CASE("Every instrument file gets a correct row or a reason", "[shared]") {
  if (skip_without_shared()) return;
  const Analysis automatic = analyze({shared_path("formats").string(), "--xy-unit", "mm", "--z-unit", "um"});
  CHECK(automatic.exit_code == 3);
  const Analysis raw =
      analyze({shared_path("formats").string(), "--xy-unit", "mm", "--z-unit", "um", "--form", "mean", "--lambda-c",
               "none", "--prefiltered", "no", "--along-lines", "no", "--parameters", "Pq,Sq"});
  std::size_t compared = 0;
  for (const Json& expected : Json::parse(read_text(shared_path("formats/expected.json")))) {
    for (std::size_t i = 0; i < raw.size(); ++i) {
      if (!raw[i]["file"].get<std::string>().ends_with("/" + expected["file"].get<std::string>())) continue;
      CAPTURE(expected["file"], automatic[i]["error"]);
      ++compared;
      if (expected["expect"] == "refuse") {
        CHECK((automatic[i]["error"].is_string() || expected["format"] == "x3p"));  // irregular X3P files are gridded
        continue;
      }
      CHECK(automatic[i]["status"] == "ok");
      if (raw[i]["status"] != "ok" || expected.value("assume", Json::object()).value("z", "um") != "um") continue;
      CHECK(raw.value(i, expected["ny"] == 1 ? "Pq" : "Sq") ==
            Approx(expected["z_std_um"].get<double>()).margin(expected["z_tol_um"]));
    }
  }
  CHECK(compared >= 50);
}

TEST_CASE("An instrument's roughness profile reproduces what the instrument printed", "[shared]") {
  if (skip_without_shared()) return;
  const Analysis analysis = analyze({shared_path("formats/profile/mitutoyo_sj_roughness.xlsx").string()});
  CHECK(analysis[0]["settings"]["prefiltered"] == true);
  CHECK(analysis[0]["settings"]["sections"] == 4);
  std::size_t compared = 0;
  for (const Json& printed : analysis[0]["instrument_results"]) {
    if (printed["name"] == "RSm")
      CHECK(printed["ours"].get<double>() == Approx(printed["value"].get<double>()).margin(0.05));
    if (printed["name"] != "Ra" && printed["name"] != "Rq" && printed["name"] != "Rz" && printed["name"] != "Rc")
      continue;
    CHECK(printed["ours"].get<double>() == Approx(printed["value"].get<double>()).margin(0.001));
    ++compared;
  }
  CHECK(compared == 4);
}

TEST_CASE("TalyProfile's conventions give the Rc that it printed", "[shared]") {
  if (skip_without_shared()) return;
  for (const auto& [name, printed_um] : {std::pair{"ws8-4", 0.800}, {"ed_rod", 0.248}}) {
    const Analysis analysis = analyze({shared_path(fmt::format("standards/profiles/talyprofile_{}.csv", name)).string(),
                                       "--lambda-c", "0.8mm", "--lambda-s", "none", "--standard", "iso4287",
                                       "--sections", "5", "--conventions", "talyprofile"});
    CHECK(analysis.value(0, "Rc") == Approx(printed_um).epsilon(0.01));
  }
}

TEST_CASE("The closed forms hold") {
  check_closed_form([](double x) { return sine(x, 200); }, {{"Ra", 0.636620},
                                                            {"Rq", 0.707107},
                                                            {"Rsk", 0},
                                                            {"Rku", 1.5},
                                                            {"Rp", 1},
                                                            {"Rv", 1},
                                                            {"Rz", 2},
                                                            {"Rt", 2},
                                                            {"Rc", 2},
                                                            {"RSm", 200},
                                                            {"Rdq", std::sqrt(2) * pi / 200},
                                                            {"Rk", 1.774703},
                                                            {"Rpk", 0},
                                                            {"Rvk", 0.443917},
                                                            {"Mr1", 0},
                                                            {"Mr2", 73.069},
                                                            {"Sxp", 0.996917},
                                                            {"Vmp", 0.003258},
                                                            {"Vmc", 0.831054},
                                                            {"Vvc", 0.929020},
                                                            {"Vvv", 0.025294}});
  check_closed_form(
      [](double x) { return std::asin(sine(x, 200)) * 2 / pi; },
      {{"Ra", 0.5},  {"Rq", 0.577350}, {"Rsk", 0},    {"Rku", 1.8},  {"Rp", 1},     {"Rv", 1},    {"Rz", 2},
       {"Rt", 2},    {"Rc", 2},        {"RSm", 200},  {"Rdq", 0.02}, {"Rk", 2},     {"Rpk", 0},   {"Rvk", 0},
       {"Mr2", 100}, {"Sxp", 0.95},    {"Vmp", 0.01}, {"Vmc", 0.63}, {"Vvc", 0.77}, {"Vvv", 0.04}});
  const auto from_centre = [](double x) { return std::fmod(x + 100, 200) - 100; };
  check_closed_form([&](double x) { return std::pow(from_centre(x) / 100, 2); }, {{"Ra", 0.256600},
                                                                                  {"Rq", 0.298142},
                                                                                  {"Rsk", 0.638877},
                                                                                  {"Rku", 15.0 / 7},
                                                                                  {"Rp", 2.0 / 3},
                                                                                  {"Rv", 1.0 / 3},
                                                                                  {"Rz", 1},
                                                                                  {"Rt", 1},
                                                                                  {"Rc", 1},
                                                                                  {"RSm", 200},
                                                                                  {"Rdq", 4 / (std::sqrt(3) * 200)},
                                                                                  {"Rk", 0.4},
                                                                                  {"Rpk", 0.576229},
                                                                                  {"Rvk", 0},
                                                                                  {"Mr1", 38.899},
                                                                                  {"Mr2", 100},
                                                                                  {"Sxp", 0.700625},
                                                                                  {"Vmp", 0.009333},
                                                                                  {"Vmc", 0.289333},
                                                                                  {"Vvc", 0.480667},
                                                                                  {"Vvv", 0.005333}});
  check_closed_form(
      [&](double x) { return -std::sqrt(800 * 800 - std::pow(from_centre(x), 2)); },
      {{"Ra", 1.608794},  {"Rq", 1.869671},  {"Rsk", 0.641463}, {"Rku", 2.147075}, {"Rp", 4.18636},   {"Rv", 2.08824},
       {"Rz", 6.274605},  {"Rt", 6.274605},  {"Rc", 6.274605},  {"RSm", 200},      {"Rdq", 0.072510}, {"Rk", 2.501253},
       {"Rpk", 3.619506}, {"Rvk", 0},        {"Mr1", 38.929},   {"Mr2", 100},      {"Sxp", 4.399605}, {"Vmp", 0.058735},
       {"Vmc", 1.812809}, {"Vvc", 3.015772}, {"Vvv", 0.033340}});
  const auto normal_quantile = [](double x) {
    double u = 0;
    for (int newton = 0; newton < 14; ++newton)
      u -= (std::erfc(-u / std::sqrt(2)) / 2 - (x + 0.0125) / 1000) * std::sqrt(2 * pi) * std::exp(u * u / 2);
    return u;
  };
  check_closed_form(normal_quantile, {{"Ra", 0.797885},
                                      {"Rq", 1},
                                      {"Rsk", 0},
                                      {"Rku", 3},
                                      {"Rk", 2.573956},
                                      {"Rpk", 0.94503},
                                      {"Rvk", 0.94503},
                                      {"Mr1", 9.905},
                                      {"Mr2", 90.095},
                                      {"Sxp", 1.959964},
                                      {"Vmp", 0.047343},
                                      {"Vmc", 0.905916},
                                      {"Vvc", 1.217257},
                                      {"Vvv", 0.111638}});
}

TEST_CASE("The Gaussian passes 50.0 % at the cut-off in x and in y") {
  const TempFolder folder;
  const Grid grid{.nx = 400, .ny = 200, .dx_um = 0.8, .dy_um = 1.6};
  write_scan(folder / "x.x3p", {sampled(grid, [](double x, double) { return sine(x, 80); })});
  write_scan(folder / "y.x3p", {sampled(grid, [](double, double y) { return sine(y, 80); })});
  const Analysis analysis =
      analyze({folder.path().string(), "--form", "none", "--lambda-s", "none", "--lambda-c", "80um", "--trim", "80um"});
  for (const std::size_t i : {0U, 1U}) CHECK(analysis.value(i, "Sq") * std::sqrt(2) == Approx(0.5).margin(1e-5));
}
