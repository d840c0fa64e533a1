// The stochastic model's accuracy on synthetic campaigns over Denkena's process matrix.
//   bench_calibrate [SEED]        a clean campaign, by both methods
//   bench_calibrate --folder DIR  one that bench/campaign.py wrote, and 100 small campaigns drawn from its scans
//   bench_calibrate --samples DIR writes samples/campaign
// It exits with 1 if the default model misses a target.
#include <fmt/format.h>

#include <algorithm>
#include <string>

#include "core/random.hpp"
#include "core/statistics.hpp"
#include "core/warnings.hpp"
#include "io/files.hpp"
#include "tests/support/campaign.hpp"
#include "tests/support/paths.hpp"
#include "workflows/calibrate/tables.hpp"

namespace asperity {
namespace {

using calibrating::Study;
using calibrating::ValidatedCondition;

constexpr std::size_t ra = 0;
constexpr std::size_t rz = 1;

/// The most that Ra and Rz may miss by, along the feed and across it.
using Targets = std::array<std::array<double, 2>, 2>;

CalibrationOptions options_for(const std::filesystem::path& folder, const char* lambda_s) {
  return {.runs = folder / "runs.csv",
          .process = folder / "base.toml",
          .recipe = {{{"lambda_s", {lambda_s}}, {"lambda_c", {"0.8mm"}}}},
          .with_pictures = false};
}

bool meets(Study study, const CalibrationOptions& options, const Targets& targets_pct) {
  conclude(study, options);
  fmt::print("{}", summary_of(study));
  bool met = study.outcome().failed == 0;
  for (const calibrating::Run& run : study.campaign.runs) {
    if (!run.ok()) fmt::print("{}\n", run.error);
  }
  Statistics covered;
  for (const std::size_t symbol : {ra, rz}) {
    for (std::size_t direction = 0; direction < 2; ++direction) {
      met &= study.validation.mean_error_pct(&ValidatedCondition::combined, symbol, direction) <=
             targets_pct[direction][symbol];
    }
    for (const ValidatedCondition& one : study.validation.conditions) {
      const std::optional<PredictionInterval>& interval = one.intervals[symbol];
      if (interval)
        covered.add(interval->low <= one.measured[symbol] && one.measured[symbol] <= interval->high ? 100 : 0);
    }
  }
  fmt::print("The intervals hold {:.1f} % of {} values of Ra and Rz.\n\n", covered.mean, covered.n);
  return met;
}

bool measure_clean(std::uint64_t seed) {
  const test::TempFolder folder;
  const Grid grid{.nx = 400, .ny = 480, .dx_um = 2930.0 / 400, .dy_um = 2930.0 / 480};
  test::write_campaign(folder.path(), {.conditions = test::denkena_matrix(), .grid = grid, .seed = seed});
  CalibrationOptions options = options_for(folder.path(), "25um");
  constexpr Targets of_paper{{{5.5, 6.7}, {5.5, 6.7}}};
  const bool met = meets(calibrating::gather(options), options, of_paper);
  options.method = ModelMethod::denkena;
  meets(calibrating::gather(options), options, of_paper);
  return met;
}

/// The scans are compared only once.
bool measure_small_campaigns(const Study& whole, const CalibrationOptions& options, std::size_t count) {
  std::vector<std::string> labels;
  for (const calibrating::ComparedScan& scan : whole.scans) add_warning(labels, whole.run_of(scan).label);
  Statistics losses;
  for (std::size_t campaign = 0; campaign < count; ++campaign) {
    Random random(campaign);
    for (std::size_t i = labels.size(); i > 1; --i) std::swap(labels[i - 1], labels[random.index(i)]);
    const std::span chosen = std::span(labels).first(std::min(3 + campaign % 3, labels.size()));
    Study study = whole;
    study.symbols.resize(2);
    for (calibrating::Run& run : study.campaign.runs) {
      if (std::ranges::count(chosen, run.label) == 0) run.error = "not drawn";
    }
    for (calibrating::ComparedScan& scan : study.scans) {
      scan.settings.parameters.parameters = study.symbols;
      for (auto& measured : scan.measured) {
        if (measured) measured->resize(2);
      }
    }
    conclude(study, options);
    double loss = -INFINITY;
    for (const std::size_t symbol : {ra, rz}) {
      loss = std::max(loss, study.validation.mean_error_pct(&ValidatedCondition::combined, symbol) -
                                study.validation.mean_error_pct(&ValidatedCondition::kinematic, symbol));
    }
    losses.add(loss);
  }
  fmt::print(
      "In {} campaigns of 3 to 5 conditions the error of Ra or Rz is at worst {:+.1f} points from that of "
      "kinematics.\n",
      count, losses.max);
  return losses.max <= 2;
}

bool measure_realistic(const std::filesystem::path& folder, std::size_t small_campaigns) {
  const CalibrationOptions options = options_for(folder, "none");
  const Study study = calibrating::gather(options);
  const bool met = meets(study, options, {{{10, 10}, {5, 5}}});
  return (small_campaigns == 0 || measure_small_campaigns(study, options, small_campaigns)) && met;
}

void write_samples(const std::filesystem::path& folder) {
  test::write_campaign(folder, {.conditions = {{40, 0.10, 0.2, 0.6},
                                               {40, 0.06, 0.2, 0.3},
                                               {40, 0.08, 0.15, 0.6},
                                               {40, 0.12, 0.25, 0.4},
                                               {40, 0.12, 0.2, 1.0},
                                               {40, 0.10, 0.25, 0.9}},
                                .grid = {.nx = 200, .ny = 240, .dx_um = 7, .dy_um = 5}});
  std::string table = "feed_per_rev_mm,cutting_speed_m_min,Ra,Rz,note\n";
  Random random(1);
  for (const double feed_um : {50, 100, 150, 200}) {
    for (const double speed_m_min : {100, 180, 280}) {
      const double cut = 1 + 0.04 * random.normal();
      for (int repeat = 0; repeat < 2; ++repeat) {
        const test::GaugeReading read = test::turned_reading(feed_um, speed_m_min, random.index(1000000));
        table += fmt::format("{},{},{:.2f},{:.1f},synthetic\n", feed_um / 1000, speed_m_min, cut * read.ra_um,
                             cut * read.rz_um);
      }
    }
  }
  io::write_file(folder / "readings.csv", table);
}

}  // namespace
}  // namespace asperity

int main(int count, char** arguments) {
  try {
    const std::string mode = count > 1 ? arguments[1] : "1";
    if (count == 3 && mode == "--samples") {
      asperity::write_samples(arguments[2]);
      return 0;
    }
    if (count > 2 && mode == "--folder")
      return asperity::measure_realistic(arguments[2], count > 3 ? std::stoul(arguments[3]) : 100) ? 0 : 1;
    return asperity::measure_clean(std::stoul(mode)) ? 0 : 1;
  } catch (const std::exception& error) {
    std::puts(error.what());
    return 2;
  }
}
