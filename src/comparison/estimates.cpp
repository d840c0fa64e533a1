#include "comparison/estimates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <complex>
#include <numeric>

#include "core/units.hpp"
#include "machining/cutting/raster.hpp"
#include "machining/process/keys.hpp"
#include "registration/marks/vibration.hpp"

namespace asperity::comparing {
namespace {

using namespace registration;

constexpr double least_points_per_pass = 10;
/// Of a pitch. Backlash and a machine's scatter are about this large, and two or three passes cannot show them.
constexpr double usual_side_step = 0.015;

double deepest_um(const MarkPattern& pattern) {
  return std::ranges::min(pattern.flutes, {}, &MarkPattern::Flute::height_um).height_um;
}
double deepest_um(const Marks& marks) {
  return std::ranges::min(marks.passes[0].flutes, {}, &Marks::Flute::height_um).height_um;
}

// The index in the pattern of the flute that cuts `later` places after the first.
std::size_t flute_index(const MarkPattern& pattern, std::size_t first, std::size_t later) {
  const std::size_t count = pattern.flutes.size();
  return (pattern.sense_u > 0 ? first + later : first + count - later) % count;
}

double mark_of(const MarkPattern& pattern, std::size_t pass, std::size_t flute) {
  return pattern.passes[pass].phase_um + pattern.flutes[flute].shift_um +
         pattern.marks_of(pass).flutes[flute].place * pattern.revolution_um;
}

// How much shorter than the deepest a flute must be to miss the middle of a pass.
double least_shortfall_um(const MarkPattern& pattern, std::size_t flute) {
  double shortfall = 0;
  for (int i = 0; i < 256; ++i) {
    double surface = std::numeric_limits<double>::infinity();
    for (std::size_t k = 0; k < pattern.flutes.size(); ++k) {
      if (k != flute) surface = std::min(surface, pattern.flutes[k].height_um + pattern.mark(0, k, i / 256.0, 0).z_um);
    }
    shortfall = std::max(shortfall, surface - deepest_um(pattern) - pattern.mark(0, flute, i / 256.0, 0).z_um);
  }
  return shortfall;
}

void set(Estimate& estimate, double value, double uncertainty) {
  estimate.value = value;
  estimate.uncertainty = uncertainty;
  estimate.reason.clear();
}

void set_flutes(Identified& identified, const MarkFit& fit, std::size_t first, double inflation,
                double inclination_rad) {
  const MarkPattern& pattern = fit.pattern;
  const std::size_t count = pattern.flutes.size();
  const double points = std::accumulate(fit.flute_points.begin(), fit.flute_points.end(), 0.0);
  std::complex<double> once_per_turn;
  double variance = 0;
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t index = flute_index(pattern, first, k);
    if (fit.flute_points[index] < 0.03 * points / real(count)) {
      const double shortfall = least_shortfall_um(pattern, index);
      identified.flute_error_um[k].at_most = -shortfall;
      identified.flute_error_um[k].reason =
          fmt::format("it leaves no mark, so it is at least {} µm short", format_number(shortfall, 3));
      identified.flute_shift_um[k].reason = "it leaves no mark";
      variance = std::numeric_limits<double>::infinity();
      continue;
    }
    const double error = deepest_um(pattern) - pattern.flutes[index].height_um;
    const double uncertainty = inflation * fit.deviations.flute_height_um[index];
    set(identified.flute_error_um[k], error, uncertainty);
    identified.flute_shift_um[k].reason = "the marks are too faint to show it, or evenly spaced";
    if (pattern.scatter.flute_shift_um > 0) {
      set(identified.flute_shift_um[k], pattern.sense_u * pattern.flutes[index].shift_um,
          inflation * fit.deviations.flute_shift_um[index]);
    }
    once_per_turn += error * std::polar(1.0, 2 * pi * real(k) / real(count));
    variance += squared(uncertainty);
  }
  const double lever = std::sin(inclination_rad) * (count == 2 ? 2 : real(count) / 2);
  if (count == 1) {
    identified.runout_um.reason = "a single flute shows none";
  } else if (std::isinf(variance)) {
    identified.runout_um.reason = "not every flute leaves a mark";
  } else if (inclination_rad < radians(1)) {
    identified.runout_um.reason = "it does not change the height of an upright tool";
  } else {
    set(identified.runout_um, std::abs(once_per_turn) / lever, std::sqrt(variance) / lever);
  }
}

// Flutes that look alike leave the phase open by whole teeth.
double phase_period_deg(const Identified& identified) {
  const bool differ = std::ranges::any_of(identified.flute_error_um, [](const Estimate& error) {
    return !error.value || -*error.value > std::max(15 * error.uncertainty.value_or(0), 0.005);
  });
  return differ ? 360 : 360 / real(identified.flute_error_um.size());
}

// The length on a tilted part of 1 µm in the scan.
double stretch(const Polynomial& form, double along_x, double along_y) {
  return std::hypot(1, along_x * form.slope_x() + along_y * form.slope_y());
}

std::string reason_of(NoFeed cause) {
  constexpr std::array reasons{"", "the scan follows no pass for three feed marks",
                               "the points are too far apart to resolve the feed marks",
                               "its marks do not stand out of the scan's roughness and noise"};
  return reasons.at(static_cast<std::size_t>(cause));
}

// An oblique trace stretches the marks and leaves their depth, so that they seem blunter than the tool makes them.
// Every angle fits at which they are no sharper than that, and their pitch is still the process's.
void allow_for_angle(Estimate& pitch, double depth, double depth_deviation) {
  if (!pitch.value || !pitch.nominal) return;
  constexpr double usual_radius_error = 0.02;
  const double sharpness = std::clamp(depth - 2 * depth_deviation - usual_radius_error, 0.0, 1.0);
  const double shortest = std::max(*pitch.value * std::sqrt(sharpness), *pitch.nominal * (1 - pitch_tolerance));
  pitch.uncertainty = std::hypot(pitch.uncertainty.value_or(0), std::max(0.0, *pitch.value - shortest) / 2);
}

void set_pitch(Estimate& pitch, const MarkFit& fit, std::span<const Point> points) {
  const MarkPattern& pattern = fit.pattern;
  pitch.reason = fit.freedom.yaw && pattern.form.is_profile()
                     ? "an oblique trace cannot tell it from its own direction, so the nominal one is assumed"
                     : "the scan does not cross enough passes";
  if (!fit.freedom.pitch || (!pattern.marks->ring && !fit.shows_pitch())) return;
  // A scratch along the grooves is one error, however long it is.
  std::vector<double> residuals = pattern.residuals(points);
  const double sigma = robust_sigma(residuals);
  for (double& residual : residuals) residual = std::clamp(residual, -3 * sigma, 3 * sigma);
  const Tiles strips{pattern.yaw_rad(), 4 * Bounds(pattern, points).length_um() + 1, pattern.pitch_um / 4};
  const double inflation = std::sqrt(std::max(1.0, squared(sigma) * strips.inflation(points, residuals) / fit.noise));
  const double passes =
      std::accumulate(fit.pass_points.begin(), fit.pass_points.end(), 0.0) / std::ranges::max(fit.pass_points);
  // The arcs of a flat end hardly show where the middle of a pass is, and the fit's mean slopes overrate that.
  const double unseen =
      usual_side_step * pattern.pitch_um * std::max((3 - passes) / 1.2, pattern.marks->has_steps ? 0.4 : 0.0);
  const double uncertainty = std::hypot(inflation * fit.deviations.pitch_um, unseen);
  if (uncertainty < pitch_tolerance / 2 * pattern.pitch_um)
    set(pitch, pattern.pitch_um * stretch(pattern.form, -pattern.sine, pattern.cosine), uncertainty);
}

void set_passes(Identified& identified, const MarkFit& fit, const MarkPattern::Place& origin, std::size_t first,
                double inflation) {
  const MarkPattern& pattern = fit.pattern;
  const bool is_turning = pattern.revolution_um == 0;
  for (std::size_t j = 0; j < pattern.passes.size(); ++j) {
    if (fit.pass_points[j] < (is_turning ? 1 : least_points_per_pass)) continue;
    const MarkPattern::Pass& own = pattern.passes[j];
    const Estimate even{.nominal = 0, .reason = "the scan shows none"};
    IdentifiedPass pass{pattern.sense_v * (own.centre_um + own.aside_um - origin.v_um),
                        even,
                        {.reason = is_turning ? "turning has none" : "its marks are too faint"},
                        even};
    if (pattern.has_feed_marks && inflation * fit.deviations.phase_um[j] < pattern.feed_um() / 10) {
      const double to_degrees = 360 / pattern.revolution_um;
      set(pass.phase_deg,
          std::remainder(pattern.sense_u * (mark_of(pattern, j, first) - origin.u_um) * to_degrees,
                         phase_period_deg(identified)),
          inflation * fit.deviations.phase_um[j] * to_degrees);
    }
    if (pattern.scatter.offset_um > 0) set(pass.offset_um, own.offset_um, fit.deviations.offset_um[j]);
    if (pattern.scatter.aside_um > 0) set(pass.aside_um, pattern.sense_v * own.aside_um, fit.deviations.aside_um[j]);
    identified.passes.push_back(pass);
  }
  std::ranges::sort(identified.passes, {}, &IdentifiedPass::position_um);
}

}  // namespace

Identified unidentified(const Process& process, const std::string& reason) {
  Identified identified{.feed_um = {.nominal = process.cut.feed_um, .reason = reason},
                        .stepover_um = {.nominal = process.cut.stepover_um, .reason = reason},
                        .runout_um = {.nominal = process.tool.runout_um, .reason = reason},
                        .depth_ratio = {.nominal = 1, .reason = reason},
                        .wear_um = {.nominal = process.tool.flank_wear_um, .reason = reason},
                        .back_cut_um = {.reason = "only an upright mill with a dished end has one"}};
  if (process.is_turning()) identified.stepover_um = identified.runout_um = {.reason = "turning has none"};
  return identified;
}

std::size_t first_flute(const MarkPattern& pattern, const Marks& nominal) {
  std::vector<double> costs;
  for (std::size_t first = 0; first < pattern.flutes.size(); ++first) {
    double cost = 1e-6 * pattern.flutes[first].height_um;
    for (std::size_t k = 0; k < pattern.flutes.size(); ++k) {
      cost -= (nominal.passes[0].flutes[k].height_um - deepest_um(nominal)) *
              pattern.flutes[flute_index(pattern, first, k)].height_um;
    }
    costs.push_back(cost);
  }
  return static_cast<std::size_t>(std::ranges::min_element(costs) - costs.begin());
}

void seat_flutes(MarkPattern& pattern, const Marks& nominal) {
  if (!pattern.has_feed_marks) return;
  const double lift = deepest_um(nominal) - deepest_um(pattern);
  for (MarkPattern::Flute& flute : pattern.flutes) flute.height_um += lift;
  pattern.form.add_plane(-lift, 0, 0);
}

MarkPattern::Place frame_origin(const MarkFit& fit, const Marks& nominal) {
  const MarkPattern& pattern = fit.pattern;
  // The passes of a ring overlap, and the nearest one may have left nothing.
  const std::size_t pass = nominal.ring ? fit.widest_pass() : pattern.nearest_pass(0);
  return {pattern.has_feed_marks ? mark_of(pattern, pass, first_flute(pattern, nominal)) : 0,
          pattern.passes[pass].centre_um + pattern.passes[pass].aside_um};
}

Identified estimates(const PatternSearch& search, const PatternFit& found, const Process& process,
                     const Marks& nominal) {
  const MarkFit& fit = found.fit;
  const MarkPattern& pattern = fit.pattern;
  // The fit allows for the roughness at the wavelength of the grooves, and the feed marks have their own.
  const auto inflation = [&](double noise) { return std::sqrt(noise / fit.noise); };

  Identified identified = unidentified(process, reason_of(found.no_feed));
  identified.drift_degree = fit.freedom.drift_degree;
  Estimate& pitch = process.is_turning() ? identified.feed_um : identified.stepover_um;
  set_pitch(pitch, fit, search.points());
  if (search.is_open_trace()) allow_for_angle(pitch, pattern.depth, fit.deviations.depth);
  for (std::size_t k = 0; k < pattern.flutes.size() && !process.is_turning(); ++k) {
    identified.flute_error_um.push_back({.nominal = deepest_um(nominal) - nominal.passes[0].flutes[k].height_um,
                                         .reason = "the feed is not identified"});
    identified.flute_shift_um.push_back({.nominal = 0, .reason = "the feed is not identified"});
  }
  const std::size_t first = first_flute(pattern, nominal);
  if (pattern.has_feed_marks) {
    const double per_tooth = stretch(pattern.form, pattern.cosine, pattern.sine) / real(pattern.flutes.size());
    set(identified.feed_um, pattern.revolution_um * per_tooth,
        inflation(found.feed_noise) * fit.deviations.revolution_um * per_tooth);
    // A wave of nearly the feed's length may be the marks themselves, where the fit has lost them.
    for (const MarkPattern::Vibration& wave : pattern.vibrations) {
      const double length_um = 2 * pi / std::abs(wave.per_u);
      if (is_within_tolerance(length_um, pattern.feed_um()))
        identified.feed_um.uncertainty =
            std::hypot(identified.feed_um.uncertainty.value_or(0), length_um - pattern.feed_um());
    }
    // A trace that shows no groove over its length can have left the pass's direction only where passes are wide.
    if (search.is_open_trace() && !fit.freedom.shift &&
        (nominal.groove_depth_um == 0 || Bounds(pattern, search.sample()).length_um() < 4 * pattern.pitch_um)) {
      allow_for_angle(identified.feed_um, pattern.feed_depth, 0);
    }
    set_flutes(identified, fit, first, inflation(found.flute_noise),
               std::acos(machining::tool_axis(process.cut.lead_deg, process.cut.tilt_deg).z));
  }
  if (nominal.ring) {
    identified.back_cut_um = {.nominal = 2 * nominal.ring->radius_um * nominal.ring->bow,
                              .reason = "the back of the cutter leaves no marks"};
    if (pattern.back)
      set(identified.back_cut_um, pattern.back->height_um, inflation(found.feed_noise) * fit.deviations.back_um);
  }
  set_passes(identified, fit, frame_origin(fit, nominal), first, inflation(found.feed_noise));
  return identified;
}

std::vector<Vibration> vibrations_of(const MarkFit& fit, const Process& process) {
  const MarkPattern& pattern = fit.pattern;
  const std::optional<double> rpm = machining::spindle_rpm(process);
  const std::optional<double> speed = machining::cutting_speed_m_min(process);
  std::vector<Vibration> waves;
  for (const MarkPattern::Vibration& own : pattern.vibrations) {
    // In cycles per µm. A lathe feeds across its grooves.
    const double along = (process.is_turning() ? own.per_v : own.per_u) / (2 * pi);
    const double across = (process.is_turning() ? -own.per_u : own.per_v) / (2 * pi);
    Vibration wave{amplitude_um(own, fit.pass_points), 1 / norm(along, across),
                   std::remainder(degrees(std::atan2(across, along)), 180)};
    if (process.is_turning() && std::abs(across) * real(pattern.passes.size()) * pattern.pitch_um > 1) {
      // The tool runs along a groove at the cutting speed, and the next groove only samples the wave again.
      wave.wavelength_um = 1 / std::abs(across);
      wave.direction_deg = 90;
      if (speed) wave.frequency_hz = *speed * 1e6 / 60 * std::abs(across);
    } else if (rpm) {
      wave.frequency_hz =
          *rpm / 60 * (process.is_turning() ? pattern.pitch_um : pattern.revolution_um) * std::abs(along);
    }
    waves.push_back(wave);
  }
  std::ranges::stable_sort(waves, std::greater(), &Vibration::amplitude_um);
  return waves;
}

}  // namespace asperity::comparing
