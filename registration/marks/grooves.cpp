#include "registration/marks/grooves.hpp"

#include <algorithm>
#include <complex>
#include <numeric>
#include <utility>

#include "core/units.hpp"

namespace asperity::registration {
namespace {

using Complex = std::complex<double>;

constexpr double least_gain_per_term = 10;  // in χ²

// Moves each pass to where the scan's phase near it says, however far that has wandered.
void follow_phase(MarkPattern& pattern, std::span<const Point> points, std::size_t reach) {
  std::vector<double> heights;
  heights.reserve(points.size());
  for (const Point& point : points)
    heights.push_back(point.z_um - pattern.form(point.x_um, point.y_um) - pattern.waviness(point));
  const double centre = sampled_median(heights);
  for (double& z : heights) z -= centre;
  const double limit = 6 * robust_sigma(heights);
  std::vector<Complex> waves(pattern.passes.size());
  Complex own;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const MarkPattern::Cut cut = pattern.cut(pattern.place(points[i]));
    const Complex turn = std::polar(1.0, 2 * pi * cut.across_um / pattern.pitch_um);
    waves[cut.pass] += std::clamp(heights[i], -limit, limit) * turn;
    own += cut.z_um * turn;
  }
  double phase = 0;
  for (std::size_t j = 0; j < waves.size(); ++j) {
    Complex sum;
    for (std::size_t k = j - std::min(j, reach); k < std::min(waves.size(), j + reach + 1); ++k) {
      sum += waves[k] * (real(reach + 1) - std::abs(real(k) - real(j)));
    }
    if (std::abs(sum) > 0) phase += std::remainder(std::arg(sum * std::conj(own)) - phase, 2 * pi);
    pattern.passes[j].centre_um += phase / (2 * pi) * pattern.pitch_um;
  }
}

// A drifting pitch may have moved the outer passes into the scan, or far out of it.
MarkFit fit_drifting(MarkPattern start, const Freedom& freedom, std::span<const Point> points) {
  MarkFit fit;
  for (int round = 0; round < 2; ++round) {
    if (!start.cover(points) && round > 0) break;
    std::vector<double> counts(start.passes.size());
    for (const Point& point : points) ++counts[start.nearest_pass(start.place(point).v_um)];
    smooth_centres(start, freedom.drift_degree, counts);
    if (!(start.pitch_um > 0) || !std::ranges::is_sorted(start.passes, {}, &MarkPattern::Pass::centre_um)) return {};
    fit = fit_pattern(start, freedom, points, 8);
    start = fit.pattern;
  }
  return fit;
}

}  // namespace

MarkFit with_drift(const MarkFit& fit, std::span<const Point> points, int highest_degree) {
  const auto grooves = static_cast<int>(fit.passes_above(0));
  highest_degree = std::min(highest_degree, grooves / 3 - 1);
  if (highest_degree < 1) return fit;
  MarkPattern followed = fit.pattern;
  follow_phase(followed, points, 1 + static_cast<std::size_t>(grooves) / 50);
  // Each degree starts both from the scan's phase and from another fit.
  const auto fit_degree = [&](int degree, const MarkFit& other) {
    Freedom freedom = fit.freedom;
    freedom.drift_degree = degree;
    freedom.background = false;
    MarkFit first = fit_drifting(other.pattern, freedom, points);
    MarkFit second = fit_drifting(followed, freedom, points);
    return first.variance <= second.variance ? first : second;
  };
  const MarkFit freest = fit_degree(highest_degree, fit);
  if (!std::isfinite(freest.variance)) return fit;
  // However many points there are, a term must remove a noticeable share of the variance.
  const double count = std::min(real(points.size()) * freest.variance / freest.noise, 2000.0);
  const double least = 1e-7 * squared(relief_um(fit.pattern));
  const auto cost = [&](double variance, int degree) {
    return count * std::log(variance + least) + least_gain_per_term * degree;
  };
  const auto cost_of = [&](const MarkFit& candidate) {
    return cost(candidate.variance, candidate.freedom.drift_degree);
  };

  MarkFit best = cost_of(freest) < cost_of(fit) ? freest : fit;
  for (const int degree : {1, 2, 3, 4, 6, 8}) {
    if (degree >= highest_degree || cost(freest.variance, degree) >= cost_of(best)) break;
    MarkFit lower = fit_degree(degree, freest);
    if (cost_of(lower) < cost_of(best)) best = std::move(lower);
  }
  best.freedom.background = fit.freedom.background;
  return best;
}

MarkFit with_nominal_pitch(MarkFit fit, std::span<const Point> points) {
  MarkPattern& pattern = fit.pattern;
  // The middle of the two widest passes is their cusp, which stays where it is.
  std::vector<std::size_t> widest(pattern.passes.size());
  std::iota(widest.begin(), widest.end(), 0);
  std::ranges::sort(widest, std::greater(), [&](std::size_t pass) { return fit.pass_points[pass]; });
  const auto centre = [&](std::size_t rank) {
    return pattern.passes[widest[rank]].centre_um + pattern.passes[widest[rank]].aside_um;
  };
  const double cusp = (centre(0) + centre(1)) / 2;
  const double share = pattern.marks->nominal_pitch_um / pattern.pitch_um;
  pattern.pitch_um *= share;
  pattern.depth /= share;
  pattern.scatter.aside_um = 0;
  pattern.lay_passes(points, cusp + pattern.pitch_um / 2);
  fit.freedom.pitch = false;
  return fit_pattern(std::move(pattern), fit.freedom, points, 5);
}

MarkFit followed_outwards(MarkFit start, std::span<const Point> points, double start_radius_um) {
  Points near;
  for (double radius = start_radius_um; near.size() < points.size(); radius *= 1.6) {
    MarkPattern& pattern = start.pattern;
    near.clear();
    std::ranges::copy_if(points, std::back_inserter(near), [&](const Point& point) {
      return norm(point.x_um - pattern.origin.x_um, point.y_um - pattern.origin.y_um) <= radius;
    });
    if (near.size() < std::min<std::size_t>(100, points.size())) continue;
    if (!pattern.marks->ring) pattern.lay_passes(near, pattern.passes[pattern.nearest_pass(0)].centre_um);
    start = fit_pattern(pattern, start.freedom, sample_points(near, 8000), 6);
  }
  return start;
}

}  // namespace asperity::registration
