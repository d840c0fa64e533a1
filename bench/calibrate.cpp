// The stochastic model's accuracy on a synthetic campaign over Denkena's process matrix.
//   bench_calibrate [SEED]        prints the errors, and exits with 1 if the default model misses a target
//   bench_calibrate --samples DIR writes the small campaign of samples/campaign
#include "workflows/calibrate/calibrate.hpp"

#include <fmt/format.h>

#include <string>

#include "bench/timing.hpp"
#include "tests/support/campaign.hpp"
#include "tests/support/paths.hpp"

namespace asperity {
namespace {

constexpr Roughness targets_pct{5.5, 6.7, 15};

/// Returns whether both directions meet the targets.
bool print_errors(const char* name, const Validation& validation, Roughness ValidatedCondition::*prediction) {
  bool met = true;
  for (const std::optional<std::size_t> direction : {std::optional<std::size_t>(0), {1}, {}}) {
    const Roughness errors = validation.mean_error_pct(prediction, direction);
    fmt::print("{:<18}{:<10}{:>8.1f}{:>8.1f}{:>8.1f}\n", name,
               direction ? models::direction_names[*direction] : "overall", errors[0], errors[1], errors[2]);
    for (std::size_t index = 0; index < errors.size(); ++index) met = met && errors[index] <= targets_pct[index];
  }
  return met;
}

int measure(std::uint64_t seed) {
  const test::TempFolder folder;
  const Grid grid{.nx = 400, .ny = 480, .dx_um = 2930.0 / 400, .dy_um = 2930.0 / 480};
  test::write_campaign(folder.path(), {.conditions = test::denkena_matrix(), .repeats = 2, .grid = grid, .seed = seed});
  CalibrateOptions options{.table = folder / "runs.csv", .process = folder / "base.toml"};
  options.evaluation.lambda_s_um = 25;
  options.evaluation.lambda_c_um = 800;

  Calibration correlated;
  const double seconds = bench::best_seconds(1, [&] { correlated = calibrate(options); });
  options.method = models::Method::denkena;
  const Calibration paper = calibrate(options);

  fmt::print("{} of {} scans of {} x {} points, {} conditions, each left out in turn; {:.1f} s\n\n",
             correlated.scans.size(), correlated.campaign.runs.size(), grid.nx, grid.ny, correlated.conditions,
             seconds);
  for (const Run& run : correlated.campaign.runs) {
    if (!run.ok()) fmt::print("{}: {}\n", run.scan, run.error);
  }
  fmt::print("{:<28}{:>8}{:>8}{:>8}\n", "mean error in %", "Ra", "Rz", "Rdq");
  print_errors("kinematics alone", correlated.validation, &ValidatedCondition::kinematic);
  print_errors("denkena", paper.validation, &ValidatedCondition::combined);
  const bool met = print_errors("correlated", correlated.validation, &ValidatedCondition::combined);
  fmt::print("{:<28}{:>8.1f}{:>8.1f}{:>8.1f}\n", "target", targets_pct[0], targets_pct[1], targets_pct[2]);
  return met && correlated.scans.size() == correlated.campaign.runs.size() ? 0 : 1;
}

void write_samples(const std::string& folder) {
  test::write_campaign(folder, {.conditions = {{40, 0.10, 0.2, 0.6},
                                               {40, 0.06, 0.2, 0.3},
                                               {40, 0.08, 0.15, 0.6},
                                               {40, 0.12, 0.25, 0.4},
                                               {40, 0.12, 0.2, 1.0},
                                               {40, 0.10, 0.25, 0.9}},
                                .grid = {.nx = 200, .ny = 240, .dx_um = 7, .dy_um = 5}});
}

}  // namespace
}  // namespace asperity

int main(int count, char** arguments) {
  try {
    if (count == 3 && std::string(arguments[1]) == "--samples") {
      asperity::write_samples(arguments[2]);
      return 0;
    }
    return asperity::measure(count > 1 ? std::stoul(arguments[1]) : 1);
  } catch (const std::exception& error) {
    std::puts(error.what());
    return 2;
  }
}
