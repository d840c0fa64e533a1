#include "models/stochastic/parts.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "asperity/filters.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "machining/cutting/contact.hpp"
#include "machining/cutting/kinematics.hpp"
#include "machining/process/values.hpp"
#include "models/stochastic/marks.hpp"

namespace asperity::models {
namespace {

/// From the surface's coordinates to those of machining.
class MachiningFrame {
 public:
  explicit MachiningFrame(const PredictionOptions& pose)
      : shift_{pose.shift_x_um, pose.shift_y_um},
        c_(std::cos(radians(pose.yaw_deg))),
        s_(std::sin(radians(pose.yaw_deg))) {}

  Point turned(double x, double y) const { return {c_ * x + s_ * y, c_ * y - s_ * x}; }
  Point at(const Grid& grid, std::size_t ix, std::size_t iy) const {
    return turned(grid.x_um(ix) - shift_.x_um, grid.y_um(iy) - shift_.y_um);
  }

 private:
  Point shift_;
  double c_;
  double s_;
};

/// Periodic, and linear between the entries.
double shape_at(const Pattern& pattern, double turns, double passes) {
  const auto between = [](double periods, std::size_t count, const auto& value_at) {
    const double position = (periods - std::floor(periods)) * static_cast<double>(count);
    const auto index = static_cast<std::size_t>(position);
    return std::lerp(value_at(index % count), value_at((index + 1) % count), position - std::floor(position));
  };
  return between(passes, pattern.shape.size(), [&](std::size_t row) {
    return between(turns, pattern.shape[row].size(), [&](std::size_t column) { return pattern.shape[row][column]; });
  });
}

void add_pattern(Surface& surface, const Pattern& pattern, double size_um, const Process& process,
                 const MachiningFrame& frame) {
  const Grid& grid = surface.grid();
  const double turn_um = process.cut.feed_um * process.tool.flutes;
  parallel_for(grid.ny, 16, [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy) {
      for (std::size_t ix = 0; ix < grid.nx; ++ix) {
        const Point point = frame.at(grid, ix, iy);
        const double turns = point.x_um / turn_um;
        const double passes = process.is_turning() ? turns : point.y_um / process.cut.stepover_um;
        surface(ix, iy) += size_um * shape_at(pattern, turns, passes);
      }
    }
  });
}

/// A caller that simulated `process` as it is written gets the effect of the model's edge as a recurring shape.
void add_missing_edge(Surface& surface, const StochasticDefinition& model, const Process& process,
                      const MachiningFrame& frame) {
  const std::optional<Process> worn = with_edge(process, model.edge);
  if (!worn) return;
  const MarkCell ideal = simulated_cell(process);
  const MarkCell real = simulated_cell(*worn);
  for (std::size_t part = 0; part < real.size() && !real[part].empty(); ++part) {
    std::vector<double> change = real[part];
    for (std::size_t i = 0; i < change.size(); ++i) change[i] -= ideal[part][i];
    add_pattern(surface, {.shape = as_rows(change, part)}, 1, process, frame);
  }
}

void scale_marks(Surface& surface, double ratio, const Process& process) {
  if (ratio == 1) return;
  // The window of a program also holds the part's shape, which is what is several times longer than the marks.
  const double cutoff_um = 8 * std::max(process.cut.feed_um, process.cut.stepover_um);
  if (process.program && !(cutoff_um > 0)) return;
  const Surface marks = process.program ? high_pass(surface, {.cutoff_um = cutoff_um}).surface : surface;
  for (std::size_t i = 0; i < marks.heights().size(); ++i) surface.heights()[i] += (ratio - 1) * marks.heights()[i];
}

/// `wave` is in radians per µm along the feed and across it.
void add_wave(Surface& surface, double amplitude_um, Point wave, double phase, const MachiningFrame& frame) {
  const Grid& grid = surface.grid();
  const auto angle = [&](const Point& point) { return wave.x_um * point.x_um + wave.y_um * point.y_um; };
  const std::complex<double> step = std::polar(1.0, angle(frame.turned(grid.dx_um, 0)));
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    std::complex<double> value = amplitude_um * std::polar(1.0, phase + angle(frame.at(grid, 0, iy)));
    for (double& height : surface.row(iy)) {
      height += value.real();
      value = {value.real() * step.real() - value.imag() * step.imag(),
               value.real() * step.imag() + value.imag() * step.real()};
    }
  }
}

double wavelength_um(const Wave& wave, std::span<const double> predictors, const Process& process) {
  const std::optional<double> rpm = process_value(process, "spindle_rpm");
  if (!wave.frequency_hz || !rpm) return law_value(wave.wavelength_um, predictors, "wavelength_um");
  const double feed_um_s = process.cut.feed_um * process.tool.flutes * *rpm / 60;
  return feed_um_s / *wave.frequency_hz * std::cos(radians(wave.direction_deg));
}

/// Waves of normally distributed frequencies add up to a Gaussian correlation.
void add_waviness(Surface& surface, const Waviness& waviness, double rms_um, const MachiningFrame& frame,
                  Random& random) {
  constexpr int waves = 24;
  for (int wave = 0; wave < waves; ++wave) {
    const double along = std::sqrt(2.0) * random.normal() / waviness.length_um[0];
    const double across = std::sqrt(2.0) * random.normal() / waviness.length_um[1];
    add_wave(surface, rms_um * std::sqrt(2.0 / waves), {along, across}, 2 * pi * random.uniform(), frame);
  }
}

/// Beyond this many of its radii a spot is under 1 % of its height.
double reach_um(const Spot& spot) { return std::max(spot.along_um, spot.across_um) * std::pow(4.6, 1 / spot.flatness); }

void add_spot(Surface& surface, const Spot& spot, double scale, Point centre, const MachiningFrame& frame) {
  const Grid& grid = surface.grid();
  const double reach = reach_um(spot);
  const auto column = [&](double x) { return index_within((x - grid.x0_um) / grid.dx_um, grid.nx); };
  const auto row = [&](double y) {
    return grid.is_profile() ? 0 : index_within((y - grid.y0_um) / grid.dy_um, grid.ny);
  };
  for (std::size_t iy = row(centre.y_um - reach); iy <= row(centre.y_um + reach); ++iy) {
    for (std::size_t ix = column(centre.x_um - reach); ix <= column(centre.x_um + reach); ++ix) {
      const Point away = frame.turned(grid.x_um(ix) - centre.x_um, grid.y_um(iy) - centre.y_um);
      const double squares = squared(away.x_um / spot.along_um) + squared(away.y_um / spot.across_um);
      surface(ix, iy) += scale * spot.height_um * std::exp(-std::pow(squares, spot.flatness / 2));
    }
  }
}

/// A typical surface has the expected number of each example, and one of several realisations a Poisson number.
void add_defects(Surface& surface, const DefectLaw& law, double per_mm2, double scale, bool is_typical,
                 const MachiningFrame& frame, Random& random) {
  constexpr double most = 1e7;
  const Grid& grid = surface.grid();
  const auto gap = [&] { return is_typical ? 1 : -std::log(1 - random.uniform()); };
  double until_next = is_typical ? random.uniform() : gap();
  for (const Spot& spot : law.examples) {
    const double reach = reach_um(spot);
    const double width = width_um(grid) + 2 * reach;
    const double height = height_um(grid) + 2 * reach;
    const double expected = per_mm2 * width * height / squared(um_per_mm) / real(law.examples.size());
    if (expected > most) throw Error("The model's defects are too dense for this patch; check per_mm2.");
    for (until_next -= std::max(expected, 0.0); until_next < 0; until_next += gap()) {
      const double x = grid.x0_um - reach + width * random.uniform();
      add_spot(surface, spot, scale, {x, grid.y0_um - reach + height * random.uniform()}, frame);
    }
  }
}

}  // namespace

Surface posed_marks(Process process, const Grid& grid, const PredictionOptions& pose) {
  process.patch.heights = Heights::deviation;
  const MachiningFrame frame(pose);
  std::vector<Point> points;
  points.reserve(grid.size());
  for (std::size_t index = 0; index < grid.size(); ++index)
    points.push_back(frame.at(grid, index % grid.nx, index / grid.nx));
  const std::vector<machining::Cut> cuts = machining::cuts_at(process, points, {.seed = pose.seed});
  Surface surface(grid);
  std::ranges::transform(cuts, surface.heights().begin(), &machining::Cut::height_um);
  return surface;
}

double mark_depth_um(const Process& process, bool of_teeth) {
  const IdealGeometry ideal = machining::ideal_geometry(process);
  return (of_teeth || process.is_turning() ? ideal.feed_cusp_um : ideal.stepover_cusp_um).value_or(0);
}

Surface with_parts(Surface kinematic, const StochasticDefinition& model, std::span<const double> predictors,
                   const Process& process, const PredictionOptions& options, const Draw& draw) {
  Surface& surface = kinematic;
  const MachiningFrame frame(options);
  if (!process.program) add_missing_edge(surface, model, process, frame);
  scale_marks(surface, draw.marks * (model.depth_ratio ? law_value(*model.depth_ratio, predictors, "depth_ratio") : 1),
              process);
  for (const bool of_teeth : {false, true}) {
    const std::optional<Pattern>& pattern = of_teeth ? model.tooth_pattern : model.pass_pattern;
    if (!pattern || process.program || (of_teeth && process.is_turning())) continue;
    const double growth = pattern->growth ? pattern->growth->factor(mark_depth_um(process, of_teeth)) : 1;
    add_pattern(surface, *pattern, draw.marks * growth * law_value(pattern->size_um, predictors, "size_um"), process,
                frame);
  }

  Random random(options.seed, 0xdefec7);
  for (const Wave& wave : model.vibration) {
    const double number = 2 * pi / std::max(wavelength_um(wave, predictors, process), 1e-3);
    const double direction = radians(wave.direction_deg);
    add_wave(surface, draw.remainder * law_value(wave.amplitude_um, predictors, "amplitude_um"),
             {number * std::cos(direction), number * std::sin(direction)}, 2 * pi * random.uniform(), frame);
  }
  if (const std::optional<Waviness>& waviness = model.waviness) {
    add_waviness(surface, *waviness, draw.remainder * law_value(waviness->rms_um, predictors, "rms_um"), frame, random);
  }
  for (const DefectLaw& law : model.defects) {
    add_defects(surface, law, law_value(law.per_mm2, predictors, "per_mm2"), draw.remainder, !options.with_uncertainty,
                frame, random);
  }
  return kinematic;
}

}  // namespace asperity::models
