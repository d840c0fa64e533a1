#include "comparison/estimates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <complex>
#include <numeric>

#include "comparison/verdict.hpp"
#include "core/units.hpp"

namespace asperity::registration {
namespace {

constexpr double least_points_per_pass = 10;

double deepest_um(const MarkPattern& texture) {
  return std::ranges::min(texture.flutes, {}, &MarkPattern::Flute::height_um).height_um;
}
double deepest_um(const Marks& marks) {
  return std::ranges::min(marks.passes[0].flutes, {}, &Marks::Flute::height_um).height_um;
}

// The index in the texture of the flute that cuts `later` places after the first.
std::size_t flute_index(const MarkPattern& texture, std::size_t first, std::size_t later) {
  const std::size_t count = texture.flutes.size();
  return (texture.sense_u > 0 ? first + later : first + count - later) % count;
}

// The order that agrees best with the process, and among equals the one that starts with the deepest flute.
std::size_t first_flute(const MarkPattern& texture, const Marks& nominal) {
  std::vector<double> costs;
  for (std::size_t first = 0; first < texture.flutes.size(); ++first) {
    double cost = 1e-6 * texture.flutes[first].height_um;
    for (std::size_t k = 0; k < texture.flutes.size(); ++k) {
      cost -= (nominal.passes[0].flutes[k].height_um - deepest_um(nominal)) *
              texture.flutes[flute_index(texture, first, k)].height_um;
    }
    costs.push_back(cost);
  }
  return static_cast<std::size_t>(std::ranges::min_element(costs) - costs.begin());
}

double mark_of(const MarkPattern& texture, std::size_t pass, std::size_t flute) {
  return texture.passes[pass].phase_um + texture.flutes[flute].shift_um +
         texture.marks_of(pass).flutes[flute].place * texture.revolution_um;
}

// How much shorter than the deepest a flute must be to miss the middle of a pass.
double least_shortfall_um(const MarkPattern& texture, std::size_t flute) {
  double shortfall = 0;
  for (int i = 0; i < 256; ++i) {
    double surface = std::numeric_limits<double>::infinity();
    for (std::size_t k = 0; k < texture.flutes.size(); ++k) {
      if (k != flute) surface = std::min(surface, texture.flutes[k].height_um + texture.mark(0, k, i / 256.0, 0).z_um);
    }
    shortfall = std::max(shortfall, surface - deepest_um(texture) - texture.mark(0, flute, i / 256.0, 0).z_um);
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
  const MarkPattern& texture = fit.texture;
  const std::size_t count = texture.flutes.size();
  const double points = std::accumulate(fit.flute_points.begin(), fit.flute_points.end(), 0.0);
  std::complex<double> once_per_turn;
  double variance = 0;
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t index = flute_index(texture, first, k);
    if (fit.flute_points[index] < 0.03 * points / real(count)) {
      const double shortfall = least_shortfall_um(texture, index);
      identified.flute_error_um[k].at_most = -shortfall;
      identified.flute_error_um[k].reason =
          fmt::format("it leaves no mark, so it is at least {} µm short", format_number(shortfall, 3));
      variance = std::numeric_limits<double>::infinity();
      continue;
    }
    const double error = deepest_um(texture) - texture.flutes[index].height_um;
    const double uncertainty = inflation * fit.deviations.flute_height_um[index];
    set(identified.flute_error_um[k], error, uncertainty);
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

}  // namespace

Identified unidentified(const Kinematics& kinematics, const std::string& reason) {
  Identified identified;
  if (kinematics.is_turning()) {
    identified.feed_um = {.nominal = kinematics.pitch_um, .reason = reason};
    identified.stepover_um.reason = identified.runout_um.reason = "turning has none";
    return identified;
  }
  identified.feed_um = {.nominal = kinematics.feed_um, .reason = reason};
  identified.stepover_um = {.nominal = kinematics.pitch_um, .reason = reason};
  identified.runout_um = {.nominal = kinematics.runout_um, .reason = reason};
  return identified;
}

void normalise(MarkFit& fit, const Marks& nominal) {
  MarkPattern& texture = fit.texture;
  if (texture.has_feed_marks) {
    const double lift = deepest_um(nominal) - deepest_um(texture);
    for (MarkPattern::Flute& flute : texture.flutes) flute.height_um += lift;
    texture.form.add_plane(-lift, 0, 0);
  }
  const std::size_t pass = texture.nearest_pass(0);
  const double u = texture.has_feed_marks ? mark_of(texture, pass, first_flute(texture, nominal)) : 0;
  const double v = texture.passes[pass].centre_um;
  texture.origin.x_um += texture.cosine * u - texture.sine * v;
  texture.origin.y_um += texture.sine * u + texture.cosine * v;
  texture.lay_curvature /= 1 - texture.lay_curvature * v;
  for (MarkPattern::Pass& other : texture.passes) other = {other.centre_um - v, other.offset_um, other.phase_um - u};
}

Identified estimates(const PatternFit& finding, const Kinematics& kinematics, const Marks& nominal,
                     std::span<const Point> points) {
  const MarkFit& fit = finding.fit;
  const MarkPattern& texture = fit.texture;
  // Roughness is correlated, so the fit has fewer independent points than it counted.
  const double slow = std::sqrt(tiles_of(texture, points).inflation(points, texture.residuals(points)));
  const auto inflation = [&](double noise) { return std::sqrt(std::max(1.0, noise / (fit.variance + 1e-30))); };
  const double fast = inflation(finding.feed_noise);

  Identified identified = unidentified(kinematics, finding.why_no_feed);
  identified.drift_degree = fit.freedom.drift_degree;
  Estimate& pitch = kinematics.is_turning() ? identified.feed_um : identified.stepover_um;
  pitch.reason = fit.freedom.yaw && texture.form.is_profile()
                     ? "an oblique trace cannot tell it from its own direction, so the nominal one is assumed"
                     : "the scan does not cross enough grooves";
  if (fit.freedom.pitch && slow * fit.deviations.pitch_um < pitch_tolerance / 3 * texture.pitch_um) {
    set(pitch, texture.pitch_um * stretch(texture.form, -texture.sine, texture.cosine), slow * fit.deviations.pitch_um);
  }
  for (std::size_t k = 0; k < kinematics.flutes && !kinematics.is_turning(); ++k) {
    identified.flute_error_um.push_back({.nominal = deepest_um(nominal) - nominal.passes[0].flutes[k].height_um,
                                         .reason = "the feed is not identified"});
  }
  const std::size_t first = first_flute(texture, nominal);
  if (texture.has_feed_marks) {
    const double per_tooth = stretch(texture.form, texture.cosine, texture.sine) / real(kinematics.flutes);
    set(identified.feed_um, texture.revolution_um * per_tooth, fast * fit.deviations.revolution_um * per_tooth);
    set_flutes(identified, fit, first, inflation(finding.flute_noise), kinematics.inclination_rad);
  }

  for (std::size_t j = 0; j < texture.passes.size(); ++j) {
    if (fit.pass_points[j] < (kinematics.is_turning() ? 1 : least_points_per_pass)) continue;
    IdentifiedPass pass{texture.sense_v * texture.passes[j].centre_um,
                        {.nominal = 0, .reason = "it is not fitted"},
                        {.reason = kinematics.is_turning() ? "turning has none" : "its marks are too faint"}};

    const double to_degrees = texture.has_feed_marks ? 360 / texture.revolution_um : 0;
    if (texture.has_feed_marks && fast * fit.deviations.phase_um[j] < kinematics.feed_um / 10) {
      const double period = phase_period_deg(identified);
      set(pass.phase_deg, std::remainder(texture.sense_u * mark_of(texture, j, first) * to_degrees, period),
          fast * fit.deviations.phase_um[j] * to_degrees);
    }
    // Under deep marks, a pass at a wrong phase has a wrong offset too.
    if (fit.freedom.offsets && fit.freedom.flute_shifts && !pass.phase_deg.value) {
      pass.offset_um.reason = pass.phase_deg.reason = "too little of the pass is in the scan";
    } else if (fit.freedom.offsets) {
      set(pass.offset_um, texture.passes[j].offset_um, slow * fit.deviations.offset_um[j]);
    }
    identified.passes.push_back(pass);
  }
  std::ranges::sort(identified.passes, {}, &IdentifiedPass::position_um);
  return identified;
}

}  // namespace asperity::registration
