// Identifies seeded scans from the time-stepped sweep.
//   bench_identification [COUNT]          Denkena's process; 100 scans by default
//   bench_identification COUNT matrix     stepovers of 0.1 to 0.9 mm and feeds of 0.02 to 0.12 mm
#include <fmt/format.h>

#include <cmath>
#include <string>

#include "asperity/compare.hpp"
#include "bench/timing.hpp"
#include "tests/support/machined_scans.hpp"

using namespace asperity;

namespace {

struct Errors {
  double yaw_deg = 0;
  double feed_pct = 0;
  double residual_pct = 0;
};

// Every combination comes up once in 50 seeds, with and without a flute error.
Process from_matrix(std::uint64_t seed, test::Trial& trial) {
  const double stepover = 100 + 200 * static_cast<double>(seed / 2 % 5);
  const double feed = 20 + 25 * static_cast<double>(seed / 10 % 5);
  trial.actual.cut.feed_um *= feed / 120;
  trial.actual.cut.stepover_um = stepover;
  const double scale = std::max(0.5, stepover / 650) * std::min(1.0, feed / 40);
  trial.staging.grid.dx_um *= scale;
  trial.staging.grid.dy_um *= scale;
  return test::ball_process(feed, stepover);
}

}  // namespace

int main(int count, char** arguments) {
  const std::uint64_t scans = count > 1 ? std::stoull(arguments[1]) : 100;
  const bool matrix = count > 2;
  std::uint64_t passed = 0;
  std::uint64_t without_feed = 0;
  Errors worst;
  double seconds = 0;
  double squared_scores = 0;
  for (std::uint64_t seed = 1; seed <= scans; ++seed) {
    test::Trial trial(seed);
    const Process nominal = matrix ? from_matrix(seed, trial) : test::ball_process();
    const Surface scan = test::milled_scan(trial.actual, trial.staging);
    Comparison result;
    seconds += bench::best_seconds(1, [&] { result = compare(scan, nominal); });

    const Estimate& feed = result.identified.feed_um;
    const double feed_error = feed.value.value_or(trial.actual.cut.feed_um) - trial.actual.cut.feed_um;
    const Errors errors{test::axis_error_deg(result.alignment.yaw_deg, trial.staging.yaw_deg),
                        100 * std::abs(feed_error) / trial.actual.cut.feed_um,
                        100 * std::abs(result.alignment.residual_rms_um.value_or(0) / trial.staging.noise_um - 1)};
    worst = {std::max(worst.yaw_deg, errors.yaw_deg), std::max(worst.feed_pct, errors.feed_pct),
             std::max(worst.residual_pct, errors.residual_pct)};
    squared_scores += std::pow(feed_error / feed.uncertainty.value_or(1), 2);
    without_feed += feed.value ? 0U : 1U;
    if (result.alignment.converged && (feed.value || matrix) && errors.yaw_deg <= 0.05 && errors.feed_pct <= 0.2 &&
        errors.residual_pct <= 5) {
      ++passed;
    } else {
      fmt::print(
          "seed {} (feed {} µm, stepover {} µm): yaw off by {:.3f}°, feed by {:.2f} %, residual by {:.1f} %. {}\n",
          seed, nominal.cut.feed_um, nominal.cut.stepover_um, errors.yaw_deg, errors.feed_pct, errors.residual_pct,
          result.alignment.converged ? "" : result.alignment.diagnosis);
    }
  }
  fmt::print("{} of {} within 0.05° of yaw, 0.2 % of feed and 5 % of the noise; feed not identified in {}\n", passed,
             scans, without_feed);
  fmt::print("worst: yaw {:.4f}°, feed {:.3f} %, residual {:.1f} %\n", worst.yaw_deg, worst.feed_pct,
             worst.residual_pct);
  fmt::print("feed errors over their stated uncertainties: {:.2f} RMS\n",
             std::sqrt(squared_scores / static_cast<double>(scans - without_feed)));
  fmt::print("{:.2f} s per scan\n", seconds / static_cast<double>(scans));
  return 100 * passed >= 99 * scans || matrix ? 0 : 1;
}
