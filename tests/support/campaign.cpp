#include "tests/support/campaign.hpp"

#include <fmt/format.h>

#include <cmath>

#include "asperity/evaluate.hpp"
#include "asperity/io.hpp"
#include "asperity/simulate.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "io/files.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity::test {
namespace {

std::string process_text(const CuttingCondition& condition, const std::string& tool_keys) {
  return fmt::format(R"(# The cut of a synthetic campaign. runs.csv says where each scan differs from it.
[tool]
type = "ball"
diameter_mm = 10
flutes = 2
{}
[cut]
cutting_speed_m_min = {}
feed_per_tooth_mm = {}
stepover_mm = {}
depth_mm = {}
lead_deg = 15
)",
                     tool_keys, condition.speed_m_min, condition.feed_mm, condition.stepover_mm, condition.depth_mm);
}

Surface scanned(const Process& process, double force_n, const CampaignDesign& design, std::size_t run) {
  Random random(design.seed, run);
  Grid place = design.grid;
  place.x0_um = random.uniform(0, 1000);
  place.y0_um = random.uniform(0, 1000);
  PitNoise noise = noise_at(force_n);
  noise.rms_um *= 1 + design.scatter * random.normal();
  const Surface cut = simulate(process, {.grid = place}).surface + pit_noise(place, noise, 1000 * design.seed + run);
  const double tilt_x = random.uniform(-2e-3, 2e-3);
  const double tilt_y = random.uniform(-2e-3, 2e-3);
  Surface scan(design.grid);
  for (std::size_t iy = 0; iy < place.ny; ++iy) {
    for (std::size_t ix = 0; ix < place.nx; ++ix) {
      const double height = cut(ix, iy) + tilt_x * design.grid.x_um(ix) + tilt_y * design.grid.y_um(iy);
      scan(ix, iy) = std::round(256 * height) / 256;  // as coarse as an instrument, which also keeps the files small
    }
  }
  return scan;
}

}  // namespace

std::vector<CuttingCondition> denkena_matrix() {
  std::vector<CuttingCondition> conditions(1);
  for (const double speed : {10.0, 25.0, 60.0, 80.0}) conditions.push_back({.speed_m_min = speed});
  for (const double feed : {0.02, 0.045, 0.095, 0.12}) conditions.push_back({.feed_mm = feed});
  for (const double stepover : {0.1, 0.3, 0.7, 0.9}) conditions.push_back({.stepover_mm = stepover});
  for (const double depth : {0.2, 0.4, 0.8, 1.0}) conditions.push_back({.depth_mm = depth});
  return conditions;
}

double made_up_force_n(const CuttingCondition& condition) {
  return 150 * std::pow(condition.feed_mm / 0.07, 0.6) * std::pow(condition.depth_mm / 0.6, 0.7) *
         std::pow(condition.stepover_mm / 0.5, 0.35) * std::pow(condition.speed_m_min / 40, -0.1);
}

PitNoise noise_at(double force_n) {
  return {.rms_um = std::hypot(0.15, 0.002 * force_n),
          .length_um = 40 * std::pow(force_n / 150, 0.2),
          .width_um = 14,
          .skewness = -0.7,
          .instrument_um = 0.02};
}

void write_campaign(const std::filesystem::path& folder, const CampaignDesign& design) {
  const std::size_t runs = design.conditions.size() * design.repeats;
  std::vector<Process> processes;
  std::string table = "scan,cutting_speed_m_min,feed_per_tooth_mm,stepover_mm,depth_mm,force_n\n";
  const auto name = [](std::size_t run) { return fmt::format("scans/synthetic-{:02}.tif", run + 1); };
  Random random(design.seed, runs);
  for (std::size_t run = 0; run < runs; ++run) {
    const CuttingCondition& one = design.conditions[run / design.repeats];
    io::write_file(folder / "base.toml", process_text(one, design.tool_keys + "\n"));
    processes.push_back(read_process(folder / "base.toml"));
    table += fmt::format("{},{},{},{},{},{:.1f}\n", name(run), one.speed_m_min, one.feed_mm, one.stepover_mm,
                         one.depth_mm, made_up_force_n(one) * (1 + design.scatter * random.normal()));
  }
  io::write_file(folder / "base.toml", process_text(design.conditions[0], ""));
  io::write_file(folder / "runs.csv", table);
  std::filesystem::create_directories(folder / "scans");
  parallel_for(runs, 1, [&](std::size_t run, std::size_t /*end*/) {
    const double force_n = made_up_force_n(design.conditions[run / design.repeats]);
    write_scan(folder / name(run), {.surface = scanned(processes[run], force_n, design, run),
                                    .metadata = {{"Comment", "Synthetic: no part was cut or measured"}}});
  });
}

Surface turned_trace(double feed_um, double speed_m_min, std::uint64_t seed) {
  const Grid grid{.nx = 4800, .dx_um = 1};
  const Surface grooves = sampled(grid, [&](double x, double /*y*/) {
    return 0.85 * (800 - std::sqrt(800 * 800 - squared(std::remainder(x - 17, feed_um))));
  });
  return grooves + pit_noise(grid, {0.4 * std::pow(speed_m_min / 180, -0.7), 14, 14}, seed);
}

GaugeReading turned_reading(double feed_um, double speed_m_min, std::uint64_t seed, std::size_t traces) {
  const EvaluationOptions gauge{.lambda_s_um = 2.5, .lambda_c_um = 800, .parameters = {{"Ra", "Rz"}}};
  GaugeReading mean;
  for (std::size_t trace = 0; trace < traces; ++trace) {
    const Parameters read = evaluate(turned_trace(feed_um, speed_m_min, 1000 * seed + trace), gauge).parameters;
    mean = {mean.ra_um + read.at("Ra") / real(traces), mean.rz_um + read.at("Rz") / real(traces)};
  }
  return mean;
}

}  // namespace asperity::test
