#include "registration/marks/grooves.hpp"

#include <algorithm>
#include <complex>
#include <numeric>
#include <utility>

#include "core/units.hpp"
#include "registration/thresholds.hpp"

namespace asperity::registration {
namespace {

using Complex = std::complex<double>;

constexpr double least_gain_per_term = 10;  // in χ²

void refit_form(MarkPattern& texture, std::span<const Point> points) {
  Points rest = sample_points(points, 6000);
  for (Point& point : rest) point.z_um -= texture.cut(texture.place(point)).z_um;
  texture.form = texture.form.fitted(rest);
}

std::vector<double> level_heights(const Polynomial& form, std::span<const Point> points) {
  std::vector<double> heights;
  for (const Point& point : points) heights.push_back(point.z_um - form(point.x_um, point.y_um));
  const double centre = sampled_median(heights);
  for (double& z : heights) z -= centre;
  const double limit = 6 * robust_sigma(heights);
  for (double& z : heights) z = std::clamp(z, -limit, limit);
  return heights;
}

// Moves each pass to where the scan's phase near it says, however far that has wandered.
void follow_phase(MarkPattern& texture, std::span<const Point> points, std::size_t reach) {
  const std::vector<double> heights = level_heights(texture.form, points);
  std::vector<Complex> waves(texture.passes.size());
  Complex own;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const MarkPattern::Place place = texture.place(points[i]);
    const MarkPattern::Cut cut = texture.cut(place);
    const Complex turn = std::polar(1.0, 2 * pi * cut.across_um / texture.pitch_um);
    waves[cut.pass] += heights[i] * turn;
    own += cut.z_um * turn;
  }
  double phase = 0;
  for (std::size_t j = 0; j < waves.size(); ++j) {
    Complex sum;
    for (std::size_t k = j - std::min(j, reach); k < std::min(waves.size(), j + reach + 1); ++k) {
      sum += waves[k] * (real(reach + 1) - std::abs(real(k) - real(j)));
    }
    if (std::abs(sum) > 0) phase += std::remainder(std::arg(sum * std::conj(own)) - phase, 2 * pi);
    texture.passes[j].centre_um += phase / (2 * pi) * texture.pitch_um;
  }
}

double independent_points(const MarkFit& fit, std::span<const Point> points) {
  return real(points.size()) / tiles_of(fit.texture, points).inflation(points, fit.texture.residuals(points));
}

MarkFit with_form(const MarkFit& fit, int degree, bool offsets, std::span<const Point> points) {
  MarkPattern texture = fit.texture;
  texture.form = texture.form.with_degree(degree);
  texture.bowl = 0;
  refit_form(texture, points);
  Freedom freedom = fit.freedom;
  freedom.offsets = offsets;
  return fit_texture(std::move(texture), freedom, points, 8);
}

// A few passes at random heights lie on some parabola by chance. The reverse holds too: a cylinder along the feed looks
// exactly like a plane with such heights and another stepover, and then only the nominal one can decide.
bool offsets_explain(const MarkFit& flat, const MarkFit& curved, std::span<const Point> points) {
  const MarkFit first = with_form(flat, flat.texture.form.degree(), true, points);
  const MarkFit second = with_form(curved, curved.texture.form.degree(), true, points);
  const auto error = [](const MarkPattern& texture) {
    return std::abs(texture.pitch_um / texture.marks->nominal_pitch_um - 1);
  };
  return second.variance >= form_gain * first.variance && error(first.texture) < error(second.texture) + 0.015;
}

// A drifting pitch may have moved the outer passes into the scan, or far out of it.
MarkFit fit_drifting(MarkPattern start, const Freedom& freedom, std::span<const Point> points) {
  MarkFit fit;
  for (int round = 0; round < 2; ++round) {
    if (!start.cover(points) && round > 0) break;
    std::vector<double> counts(start.passes.size());
    for (const Point& point : points) ++counts[start.nearest_pass(start.place(point).v_um)];
    smooth_centres(start, freedom.drift_degree, counts);
    if (!(start.pitch_um > 0) || !std::ranges::is_sorted(start.passes, {}, &MarkPattern::Pass::centre_um)) {
      return {.variance = std::numeric_limits<double>::infinity()};
    }
    fit = fit_texture(start, freedom, points, 8);
    start = fit.texture;
  }
  return fit;
}

}  // namespace

MarkPattern with_grooves(MarkPattern texture, std::span<const Point> points, int form_degree) {
  constexpr std::size_t bins = 64;
  // Over a few grooves a curved form would take part of them.
  const bool is_narrow = Bounds(texture, points).width_um() < 2.5 * texture.pitch_um;
  texture.form = texture.form.with_degree(is_narrow ? 1 : form_degree).fitted(points);
  const std::vector<double> heights = level_heights(texture.form, points);
  std::array<double, bins> sums{};
  std::array<double, bins> counts{};
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::size_t bin = index_within(fraction(texture.place(points[i]).v_um / texture.pitch_um) * bins, bins);
    sums[bin] += heights[i];
    ++counts[bin];
  }
  const auto groove = [&](double pitches) {
    return texture.marks->passes[0].mean(0, texture.sense_v * pitches * texture.pitch_um).z_um;
  };
  const auto correlation = [&](std::size_t shift) {
    double products = 0;
    double sum = 0;
    double squares = 0;
    for (std::size_t bin = 0; bin < bins; ++bin) {
      const double across = fraction((real(bin) + 0.5 - real(shift)) / bins);
      const double z = std::min(groove(across), groove(across - 1));
      products += sums[bin] * z;
      sum += counts[bin] * z;
      squares += counts[bin] * z * z;
    }
    const double mean = sum / real(points.size());
    return (products - mean * std::accumulate(sums.begin(), sums.end(), 0.0)) / std::sqrt(squares - mean * sum + 1e-30);
  };
  std::array<double, bins> correlations{};
  for (std::size_t shift = 0; shift < bins; ++shift) correlations[shift] = correlation(shift);
  const auto best = static_cast<double>(std::ranges::max_element(correlations) - correlations.begin());
  texture.lay_passes(points, best / bins * texture.pitch_um);
  texture.form = texture.form.with_degree(form_degree);
  refit_form(texture, points);
  return texture;
}

MarkPattern with_grooves_from_marks(MarkPattern texture, std::span<const Point> points, int form_degree) {
  texture.form = texture.form.with_degree(form_degree).fitted(points);
  const std::vector<double> heights = level_heights(texture.form, points);
  const Bounds bounds(texture, points);
  const double step = texture.pitch_um / 8;
  std::vector<Complex> waves(static_cast<std::size_t>(bounds.width_um() / step) + 1);
  std::vector<double> counts(waves.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto [u, v] = texture.place(points[i]);
    const std::size_t row = index_within((v - bounds.low.v_um) / step, waves.size());
    waves[row] += heights[i] * std::polar(1.0, 2 * pi * u / texture.revolution_um);
    ++counts[row];
  }
  // The marks' phase changes where two passes meet, and hardly at all in the middle of one.
  std::vector<double> changes(waves.size());
  double mean = 0;
  for (std::size_t row = 1; row < waves.size(); ++row) {
    if (counts[row] == 0 || counts[row - 1] == 0) continue;
    changes[row] = std::abs(waves[row] / counts[row] - waves[row - 1] / counts[row - 1]);
    mean += changes[row] * counts[row] / real(points.size());
  }
  Complex best;
  const double nominal = texture.pitch_um;
  for (int trial = -100; trial <= 100; ++trial) {
    const double pitch = nominal * (1 + pitch_tolerance * trial / 100);
    Complex sum;
    for (std::size_t row = 1; row < waves.size(); ++row) {
      sum -=
          counts[row] * (changes[row] - mean) * std::polar(1.0, 2 * pi * (bounds.low.v_um + real(row) * step) / pitch);
    }
    if (std::abs(sum) <= std::abs(best)) continue;
    best = sum;
    texture.pitch_um = pitch;
  }
  texture.lay_passes(points, std::arg(best) / (2 * pi) * texture.pitch_um);
  refit_form(texture, points);
  return texture;
}

MarkFit with_drift(const MarkFit& fit, std::span<const Point> points, int highest_degree) {
  const auto grooves = std::ranges::count_if(fit.pass_points, [](double count) { return count > 0; });
  MarkPattern followed = fit.texture;
  follow_phase(followed, points, 1 + static_cast<std::size_t>(grooves) / 50);

  // Each degree starts both from the scan's phase and from the fit before it.
  std::vector<MarkFit> fits{fit};
  for (const int degree : {1, 2, 3, 4, 6, 8, 11}) {
    if (degree > highest_degree || 2 * (degree + 1) > grooves) break;
    Freedom freedom = fit.freedom;
    freedom.drift_degree = degree;
    MarkFit best = fit_drifting(fits.back().texture, freedom, points);
    MarkFit other = fit_drifting(followed, freedom, points);
    if (other.variance < best.variance) best = std::move(other);
    if (std::isfinite(best.variance)) fits.push_back(std::move(best));
  }
  // However many points there are, a term must remove a noticeable share of the variance.
  const double count = std::min(independent_points(fits.back(), points), 2000.0);
  const double least = 1e-7 * squared(fit.texture.marks->groove_depth_um);
  return std::ranges::min(fits, {}, [&](const MarkFit& candidate) {
    return count * std::log(candidate.variance + least) + least_gain_per_term * candidate.freedom.drift_degree;
  });
}

MarkFit with_arcs(MarkFit start, std::span<const Point> points, double start_radius_um) {
  start.freedom.lay_curvature = true;
  Points near;
  for (double radius = start_radius_um; near.size() < points.size(); radius *= 1.5) {
    MarkPattern& texture = start.texture;
    near.clear();
    std::ranges::copy_if(points, std::back_inserter(near), [&](const Point& point) {
      return std::hypot(point.x_um - texture.origin.x_um, point.y_um - texture.origin.y_um) <= radius;
    });
    if (near.size() < 100) continue;
    const Points sample = sample_points(near, 12000);
    texture.lay_passes(near, texture.passes[texture.nearest_pass(0)].centre_um);
    start = fit_texture(texture, start.freedom, sample, 10);
  }
  return start;
}

MarkFit with_needed_form(const MarkFit& fit, std::span<const Point> points, bool try_offsets) {
  const double least = 1e-6 * squared(fit.texture.marks->groove_depth_um);
  const bool has_many_passes = Bounds(fit.texture, points).width_um() > 5 * fit.texture.pitch_um;
  MarkFit best = with_form(fit, 1, false, points);
  for (const int degree : {2, 4}) {
    if (best.texture.form.degree() < degree / 2) break;
    MarkFit curved = with_form(fit, degree, false, points);
    if (curved.variance + least >= form_gain * best.variance) continue;
    const bool is_plain = has_many_passes && degree == 2 && curved.variance < 0.2 * best.variance;
    if (try_offsets && !is_plain && offsets_explain(best, curved, points)) continue;
    best = std::move(curved);
  }
  return best;
}

}  // namespace asperity::registration
