#include "workflows/selftest/selftest.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "asperity/evaluate.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "io/scan_files.hpp"
#include "workflows/shared/evaluation_report.hpp"

namespace asperity {
namespace {

using Checks = std::vector<SelfCheck>;
using Height = std::function<double(double x_um, double y_um)>;

const double root_two = std::sqrt(2.0);

struct Expected {
  std::string symbol;
  double value;
  double tolerance = 1e-4;  ///< of the value; absolute where that is 0
};

Surface sampled(const Grid& grid, const Height& height) {
  Surface surface(grid);
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) surface(ix, iy) = height(grid.x_um(ix), grid.y_um(iy));
  }
  return surface;
}

double wave(double position_um, double wavelength_um) { return std::sin(2 * pi * position_um / wavelength_um); }

/// Φ⁻¹ by bisection, which shares no code with the parameters under test.
double normal_quantile(double ratio) {
  double u = 0;
  for (int halving = 0; halving < 45; ++halving)
    u += std::ldexp(std::erfc(-u / root_two) / 2 < ratio ? 4 : -4, -halving);
  return u;
}

EvaluationOptions unfiltered(FormShape form = FormShape::mean) {
  return {.form = {form}, .lambda_s_um = 0, .lambda_c_um = 0, .along_lines = false};
}

void add(Checks& checks, const std::string& surface, const Expected& expected, const std::string& unit,
         const std::function<double()>& find) {
  SelfCheck check{surface, expected.symbol, unit, expected.value,
                  expected.tolerance * (expected.value == 0 ? 1 : std::abs(expected.value))};
  try {
    check.found = find();
  } catch (const std::exception& error) {
    check.reason = error.what();
  }
  checks.push_back(std::move(check));
}

void add_parameters(Checks& checks, const std::string& name, const Surface& surface, EvaluationOptions options,
                    const std::vector<Expected>& list) {
  for (const Expected& expected : list) options.parameters.parameters.push_back(expected.symbol);
  std::optional<Evaluation> evaluation;
  for (const Expected& expected : list) {
    const ParameterDefinition definition = parameter_definition(expected.symbol);
    add(checks, name, expected, definition.unit, [&] {
      if (!evaluation) evaluation = evaluate(surface, options);
      return evaluation->parameters.at(definition.symbol);
    });
  }
}

void check_periodic_profiles(Checks& checks) {
  const Grid grid{.nx = 40'000, .dx_um = 0.025};
  const Surface sine = sampled(grid, [](double x, double) { return wave(x, 200); });
  const double curvature = std::pow(2 * pi / 200, 2);
  add_parameters(checks, "Sine, amplitude 1 µm, period 200 µm", sine, unfiltered(),
                 {{"Ra", 2 / pi},
                  {"Rq", 1 / root_two},
                  {"Rsk", 0},
                  {"Rku", 1.5},
                  {"Rp", 1},
                  {"Rv", 1},
                  {"Rz", 2},
                  {"Rt", 2},
                  {"Rmax", 2},
                  {"Rzx", 2},
                  {"Rc", 2},
                  {"RSm", 200},
                  {"RPc", 50},
                  {"Rdq", root_two * pi / 200, 3e-4},

                  {"Rmc(0.5um)", 100.0 / 3, 2e-3},
                  {"Rcm(50%)", -1},
                  {"Rdc(25%;75%)", root_two, 1e-3},
                  {"Rk", 1.774703, 1e-3},
                  {"Rpk", 0},
                  {"Rvk", 0.443917, 2e-3},
                  {"Mr1", 0},
                  {"Mr2", 73.069, 1e-3},
                  {"Rpd", 50},
                  {"Rvd", 50},
                  {"Rmpc", -curvature},
                  {"Rmvc", curvature},
                  {"R5p", 1},
                  {"R5v", 1},
                  {"R10z", 2}});
  add_parameters(checks, "Sine, 200 periods of 5 µm", sampled(grid, [](double x, double) { return wave(x, 5); }),
                 unfiltered(), {{"Ral", 5 * std::acos(0.2) / (2 * pi), 1e-3}});
  const Surface triangle =
      sampled(grid, [](double x, double) { return 1 - std::abs(std::fmod(x + 50, 200) - 100) / 50; });
  add_parameters(checks, "Triangle, amplitude 1 µm, period 200 µm", triangle, unfiltered(),
                 {{"Ra", 0.5},
                  {"Rq", 1 / std::sqrt(3.0)},
                  {"Rsk", 0},
                  {"Rku", 1.8},
                  {"Rz", 2},
                  {"Rc", 2},
                  {"RSm", 200},
                  {"Rdq", 0.02, 1e-3},
                  {"Rk", 2, 1e-3}});
  const Surface scallops = sampled(
      grid, [](double x, double) { return -std::sqrt(800 * 800 - std::pow(std::fmod(x + 100, 200) - 100, 2)); });
  add_parameters(checks, "Marks of a radius of 0.8 mm at a feed of 0.2 mm", scallops, unfiltered(),
                 {{"Ra", 1.608794},
                  {"Rq", 1.869671},
                  {"Rsk", 0.641463},
                  {"Rku", 2.147075},
                  {"Rp", 4.18636},
                  {"Rv", 2.08824},
                  {"Rz", 6.274605},
                  {"RSm", 200},
                  {"Rdq", 0.072510, 1e-3},
                  {"Rk", 2.501253, 1e-3},
                  {"Rpk", 3.619506, 2e-3},
                  {"Rvk", 0},
                  {"Mr1", 38.929, 2e-3},
                  {"Mr2", 100}});
}

void check_distributions(Checks& checks) {
  const Grid grid{.nx = 200, .ny = 100, .dx_um = 1, .dy_um = 2};
  Surface normal(grid);
  for (std::size_t i = 0; i < grid.size(); ++i)
    normal.heights()[i] = normal_quantile((static_cast<double>(i) + 0.5) / static_cast<double>(grid.size()));
  add_parameters(checks, "Normal heights, σ 1 µm", normal, unfiltered(),
                 {{"Sa", std::sqrt(2 / pi)},
                  {"Sq", 1},
                  {"Ssk", 0},
                  {"Sku", 3, 1e-3},
                  {"Sk", 2.573956},
                  {"Spk", 0.94503, 1e-3},
                  {"Svk", 0.94503, 1e-3},
                  {"Smr1", 9.905, 1e-3},
                  {"Smr2", 90.095},
                  {"Sxp", 1.959964},
                  {"Vmp", 0.047343, 1e-3},
                  {"Vmc", 0.905916},
                  {"Vvc", 1.217257},
                  {"Vvv", 0.111638, 1e-3}});
  Surface plateau({.nx = grid.size(), .dx_um = 1});
  std::ranges::transform(normal.heights(), plateau.heights().begin(),
                         [](double u) { return u < 1 ? -0.1 * u : 0.9 - u; });
  add_parameters(checks, "Plateau of σ 0.1 µm over valleys of σ 1 µm", plateau, unfiltered(FormShape::none),
                 {{"Rpq", 0.1, 1e-3}, {"Rvq", 1, 1e-3}, {"Rmq", 84.1345, 1e-3}});
}

void check_maps(Checks& checks) {
  const Grid grid{.nx = 400, .ny = 160, .dx_um = 1, .dy_um = 1.5};
  add_parameters(checks, "Plane at 45°", sampled(grid, [](double x, double y) { return 0.6 * x + 0.8 * y; }),
                 unfiltered(), {{"Sdq", 1}, {"Sdr", 100 * (root_two - 1)}});
  const Surface waves = sampled(grid, [](double x, double y) { return wave(x, 80) + wave(y, 60); });
  const double curvature_per_mm = um_per_mm * (std::pow(2 * pi / 80, 2) + std::pow(2 * pi / 60, 2)) / 2;
  add_parameters(checks, "Sines of 80 µm along x and 60 µm along y", waves, unfiltered(),
                 {{"Sa", 8 / (pi * pi), 3e-3},
                  {"Sq", 1},
                  {"Sku", 2.25},
                  {"Sp", 2},
                  {"Sv", 2},
                  {"Sz", 4},
                  {"Spd", 1e6 / (80 * 60), 0.01},
                  {"Spc", curvature_per_mm, 3e-3},
                  {"S5p", 2},
                  {"S5v", 2},
                  {"S10z", 4}});
  const Surface grooves = sampled(grid, [](double x, double) { return wave(x, 20); });
  add_parameters(checks, "Grooves along y, 20 µm apart", grooves, unfiltered(),
                 {{"Sal", 20 * std::acos(0.2) / (2 * pi), 0.02}, {"Std", 90, 0.005}});
}

void check_filters(Checks& checks) {
  const auto gain = [](const Grid& grid, const Height& height, EvaluationOptions options) {
    options.form = {FormShape::none};
    options.lambda_s_um = 0;
    options.parameters.parameters = {"Pa"};
    options.along_lines = false;
    const Evaluation result = evaluate(sampled(grid, height), options);
    return 100 * height_statistics((result.primary - result.roughness).heights()).std_um /
           height_statistics(result.primary.heights()).std_um;
  };
  for (const double ratio : {0.5, 1.0, 2.0}) {
    const std::string name = fmt::format("Sine of {} λc", ratio);
    const Height sine = [ratio](double x, double) { return wave(x, 800 * ratio); };
    const Grid grid{.nx = 16'000, .dx_um = 1};
    add(checks, name, {"Gain of the Gaussian mean line", 100 * std::exp2(-1 / (ratio * ratio))}, "%",
        [&] { return gain(grid, sine, {.lambda_c_um = 800, .trim_um = 4000}); });
    add(checks, name, {"Gain of the spline mean line", 100 / (1 + std::pow(ratio, -4))}, "%",
        [&] { return gain(grid, sine, {.lambda_c_um = 800, .filter = FilterType::spline, .trim_um = 4000}); });
  }
  const Grid map{.nx = 400, .ny = 250, .dx_um = 0.8, .dy_um = 1.28};
  for (const bool along_x : {true, false}) {
    add(checks, "Sine of L on a map with unequal spacings", {along_x ? "Gain along x" : "Gain along y", 50}, "%", [&] {
      return gain(map, [&](double x, double y) { return wave(along_x ? x : y, 80); },
                  {.lambda_c_um = 80, .trim_um = 80});
    });
  }
  const Grid trace{.nx = 9600, .dx_um = 0.5};
  add_parameters(checks, "Sine of amplitude 1 µm and period λs",
                 sampled(trace, [](double x, double) { return wave(x, 8); }),
                 {.form = {FormShape::none}, .lambda_s_um = 8, .lambda_c_um = 800}, {{"Rq", 0.5 / root_two}});
  const Surface scratched =
      sampled(trace, [](double x, double) { return 0.1 * wave(x, 50) - (std::abs(x - 2400) < 20 ? 20 : 0); });
  add_parameters(checks, "Sine of 0.1 µm with a scratch of 20 µm, robust filter", scratched,
                 {.lambda_s_um = 0, .lambda_c_um = 800, .filter = FilterType::robust}, {{"Rp", 0.1, 0.1}});
  EvaluationOptions stylus = unfiltered();
  stylus.tip_radius_um = 2;
  const Surface groove =
      sampled({.nx = 4001, .dx_um = 0.01, .x0_um = -20}, [](double x, double) { return std::min(std::abs(x), 10.0); });
  add_parameters(checks, "Groove of 90°, 10 µm deep, under a tip of 2 µm", groove, stylus,
                 {{"Pt", 10 - 2 * (root_two - 1)}});
}

void check_forms(Checks& checks) {
  const Grid grid{.nx = 90, .ny = 70, .dx_um = 8, .dy_um = 11, .x0_um = -300, .y0_um = -450};
  const auto check = [&](const std::string& name, Form form, const Height& height) {
    Surface surface = sampled(grid, height);
    for (std::size_t i = 0; i < grid.size(); i += 7) surface.heights()[i] = unmeasured;
    EvaluationOptions options = unfiltered();
    options.form = form;
    add_parameters(checks, name + " with gaps, its form removed", surface, options, {{"Sz", 0, 1e-6}});
  };
  check("Plane", {}, [](double x, double y) { return 70'000 + 0.02 * x - 0.05 * y; });
  check("Saddle", {FormShape::polynomial, 2}, [](double x, double y) { return 1e-4 * x * y + 2e-4 * x * x; });
  check("Sphere", {FormShape::sphere}, [](double x, double y) { return std::sqrt(4e6 - x * x - y * y); });
  check("Cylinder", {FormShape::cylinder},
        [](double x, double y) { return std::sqrt(4e6 - std::pow(0.6 * x + 0.8 * y, 2)); });
}

void check_files(Checks& checks) {
  const Scan scan{
      sampled({.nx = 7, .ny = 5, .dx_um = 0.5, .dy_um = 2}, [](double x, double y) { return x * x - 0.3 * y; })};
  for (const std::string ending : {"x3p", "sdf", "sur", "gsf", "tif", "csv"}) {
    add(checks, "Map written as " + ending + " and read again", {"Largest error in x, y or z", 0, 1e-5}, "µm", [&] {
      const Surface back = io::decode_scan(io::encode_scan(scan, "map." + ending).bytes, "map." + ending).surface;
      const Grid& grid = scan.surface.grid();
      if (back.grid().nx != grid.nx || back.grid().ny != grid.ny) throw Error("the number of points has changed");
      double error_um = std::max(std::abs(back.grid().dx_um - grid.dx_um), std::abs(back.grid().dy_um - grid.dy_um));
      for (std::size_t i = 0; i < grid.size(); ++i) {
        if (std::isnan(back.heights()[i])) throw Error("a point was lost");
        error_um = std::max(error_um, std::abs(back.heights()[i] - scan.surface.heights()[i]));
      }
      return error_um;
    });
  }
}

}  // namespace

bool SelfCheck::passed() const { return found && std::abs(*found - expected) <= tolerance; }

Checks run_selftest() {
  Checks checks;
  for (const auto part :
       {check_periodic_profiles, check_distributions, check_maps, check_filters, check_forms, check_files})
    part(checks);
  return checks;
}

report::Table selftest_table(const Checks& checks) {
  using report::Cell;
  using report::Tone;
  report::Table table{.title = "Checks",
                      .columns = {{"Surface"},
                                  {"Quantity"},
                                  {"Unit"},
                                  {"Expected", "", 7},
                                  {"Found", "", 7},
                                  {"Deviation", "", 2},
                                  {"Tolerance", "", 2},
                                  {"Verdict"}}};
  for (const SelfCheck& check : checks) {
    table.rows.push_back({check.surface, check.quantity, check.unit, check.expected,
                          check.found ? Cell(check.found) : Cell(check.reason),
                          check.found ? Cell(*check.found - check.expected) : Cell(), check.tolerance,
                          verdict_cell(check.passed())});
  }
  return table;
}

}  // namespace asperity
