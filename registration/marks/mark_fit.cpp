#include "registration/marks/mark_fit.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/normal_equations.hpp"
#include "core/parallel.hpp"

namespace asperity::registration {
namespace {

// How each pass moves with each unknown of their positions: a shift, the pitch, and Chebyshev polynomials that vanish
// at the outer passes, so that the pitch stays the mean distance. The spare passes continue in a straight line.
class CentreBasis {
 public:
  CentreBasis(std::size_t passes, int drift_degree)
      : size_(2 + static_cast<std::size_t>(drift_degree)), values_(passes * size_) {
    for (std::size_t pass = 0; pass < passes; ++pass) {
      const double from_middle = real(pass) - real(passes - 1) / 2;
      values_[pass * size_] = 1;
      values_[pass * size_ + 1] = from_middle;
      if (pass == 0 || pass + 1 == passes) continue;
      for (std::size_t order = 2; order < size_; ++order) {
        const double t = std::clamp(2 * from_middle / std::max(1.0, real(passes) - 3), -1.0, 1.0);
        values_[pass * size_ + order] = std::cos(real(order) * std::acos(t)) - (order % 2 == 0 ? 1 : t);
      }
    }
    for (std::size_t order = 2; order < size_; ++order) {
      values_[order] = -values_[2 * size_ + order];
      values_[(passes - 1) * size_ + order] = -values_[(passes - 3) * size_ + order];
    }
  }

  std::size_t size() const { return size_; }
  std::span<const double> operator[](std::size_t pass) const { return {&values_[pass * size_], size_}; }
  double sum(std::size_t pass, std::span<const double> factors) const {
    return std::inner_product((*this)[pass].begin(), (*this)[pass].end(), factors.begin(), 0.0);
  }

 private:
  std::size_t size_;
  std::vector<double> values_;
};

// The first column of each group of unknowns. What is not free keeps an empty column, but for the passes' own.
struct Columns {
  Columns(const MarkPattern& texture, const Freedom& freedom, std::size_t centre_terms)
      : yaw(texture.form.size()),
        centres(yaw + 1),
        curvature(centres + centre_terms),
        bowl(curvature + 1),
        revolution(bowl + 1),
        heights(revolution + 1),
        shifts(heights + texture.flutes.size()),
        offsets(shifts + texture.flutes.size()),
        phases(offsets + (freedom.offsets ? texture.passes.size() : 0)),
        size(phases + (freedom.feed_marks ? texture.passes.size() : 0)) {}

  std::size_t yaw, centres, curvature, bowl, revolution, heights, shifts, offsets, phases, size;
};

struct Sums {
  NormalEquations equations;
  std::vector<double> pass_points;
  std::vector<double> flute_points;

  Sums& operator+=(const Sums& other) {
    equations += other.equations;
    std::ranges::transform(pass_points, other.pass_points, pass_points.begin(), std::plus());
    std::ranges::transform(flute_points, other.flute_points, flute_points.begin(), std::plus());
    return *this;
  }
};

double robust_cost(std::span<const double> residuals, double scale) {
  // The logarithm of a product, since one logarithm per point would cost as much as the texture itself.
  double cost = 0;
  for (std::size_t begin = 0; begin < residuals.size(); begin += 8) {
    double product = 1;
    for (std::size_t i = begin; i < std::min(begin + 8, residuals.size()); ++i)
      product *= 1 + squared(residuals[i] / scale);
    cost += std::log(product);
  }
  return cost;
}

class Problem {
 public:
  Problem(const MarkPattern& start, const Freedom& freedom)
      : freedom_(freedom),
        basis_(start.passes.size(), freedom.drift_degree),
        columns_(start, freedom, basis_.size()),
        deepest_(static_cast<std::size_t>(std::ranges::min_element(start.flutes, {}, &MarkPattern::Flute::height_um) -
                                          start.flutes.begin())) {}

  Sums linearise(const MarkPattern& texture, std::span<const Point> points, double sigma, double scale) const {
    const Sums zero{NormalEquations(columns_.size), std::vector<double>(texture.passes.size()),
                    std::vector<double>(texture.flutes.size())};
    const std::size_t block = std::max<std::size_t>(4096, points.size() / 16 + 1);
    Sums total = parallel_sum(points.size(), block, zero, [&](std::size_t begin, std::size_t end) {
      Sums sums = zero;
      std::vector<NormalEquations::Term> row(texture.form.size() + basis_.size() + 8);
      for (const Point& point : points.subspan(begin, end - begin)) add_point(sums, texture, point, scale, row.data());
      return sums;
    });
    restrain(total, texture, sigma);
    return total;
  }

  MarkPattern stepped(MarkPattern texture, std::span<const double> step, double factor) const {
    texture.form.add(step, factor);
    texture.set_yaw(texture.yaw_rad() + factor * step[columns_.yaw]);
    texture.pitch_um += factor * step[columns_.centres + 1];
    texture.lay_curvature += factor * step[columns_.curvature];
    texture.bowl += factor * step[columns_.bowl];
    texture.revolution_um += factor * step[columns_.revolution];
    for (std::size_t k = 0; k < texture.flutes.size(); ++k) {
      texture.flutes[k].height_um += factor * step[columns_.heights + k];
      texture.flutes[k].shift_um += factor * step[columns_.shifts + k];
    }
    for (std::size_t j = 0; j < texture.passes.size(); ++j) {
      texture.passes[j].centre_um += factor * basis_.sum(j, step.subspan(columns_.centres));
      if (freedom_.offsets) texture.passes[j].offset_um += factor * step[columns_.offsets + j];
      if (freedom_.feed_marks) texture.passes[j].phase_um += factor * step[columns_.phases + j];
    }
    return texture;
  }

  Deviations deviations(const NormalEquations& equations, double variance) const {
    std::vector<double> all = equations.variances();
    for (double& value : all) value = std::isinf(value) ? value : std::sqrt(value * variance);
    const auto part = [&](std::size_t begin, std::size_t end) {
      return std::vector(all.data() + begin, all.data() + end);
    };
    Deviations result{all[columns_.centres + 1], all[columns_.revolution], part(columns_.heights, columns_.shifts),
                      part(columns_.offsets, columns_.phases), part(columns_.phases, columns_.size)};
    result.flute_height_um[deepest_] = 0;
    return result;
  }

 private:
  void add_point(Sums& sums, const MarkPattern& texture, const Point& point, double scale,
                 NormalEquations::Term* const row) const {
    const Polynomial::Terms terms = texture.form.terms(point.x_um, point.y_um);
    const MarkPattern::Cut cut = texture.cut(texture.place(point));
    const auto [u, v] = texture.straight_place(point);
    const double k = texture.lay_curvature;
    const double radius = k == 0 ? 1 : std::sqrt(squared(k * u) + squared(1 - k * v)) + 1e-12;

    NormalEquations::Term* next = row;
    for (std::size_t i = 0; i < texture.form.size(); ++i) *next++ = {i, terms[i]};
    if (freedom_.yaw) *next++ = {columns_.yaw, cut.per_u * v - cut.per_v * u / radius};
    for (std::size_t i = 0; i < basis_.size(); ++i) {
      if (i == 0 ? freedom_.shift : freedom_.pitch) *next++ = {columns_.centres + i, -cut.per_v * basis_[cut.pass][i]};
    }
    if (freedom_.lay_curvature) *next++ = {columns_.curvature, -cut.per_v * u * u / (radius * (radius + 1 - k * v))};
    if (freedom_.bowl) *next++ = {columns_.bowl, squared(cut.across_um)};
    if (freedom_.feed_marks) {
      *next++ = {columns_.revolution, -cut.per_u * cut.turns};
      if (cut.flute != deepest_) *next++ = {columns_.heights + cut.flute, 1};
      if (cut.flute != deepest_ && freedom_.flute_shifts) *next++ = {columns_.shifts + cut.flute, -cut.per_u};
    }
    if (freedom_.offsets) *next++ = {columns_.offsets + cut.pass, 1};
    if (freedom_.feed_marks) *next++ = {columns_.phases + cut.pass, -cut.per_u};

    const double residual = point.z_um - texture.form.sum(terms) - cut.z_um;
    sums.equations.add({row, next}, residual, robust_weight(residual, scale));
    ++sums.pass_points[cut.pass];
    ++sums.flute_points[cut.flute];
  }

  // Keeps a pass with a handful of points from leaping, and leaves any trend in the offsets to the form.
  void restrain(Sums& sums, const MarkPattern& texture, double sigma) const {
    const std::size_t count = texture.passes.size();
    if (freedom_.shift) sums.equations.damp(columns_.centres, squared(4 * sigma / texture.pitch_um));
    for (std::size_t j = 0; j < count && freedom_.feed_marks; ++j) {
      sums.equations.damp(columns_.phases + j,
                          squared(4 * real(texture.flutes.size()) * sigma / texture.revolution_um));
    }
    if (!freedom_.offsets) return;
    const double total = std::accumulate(sums.pass_points.begin(), sums.pass_points.end(), 0.0);
    std::vector<NormalEquations::Term> row(count);
    for (int order = 0; order <= texture.form.degree(); ++order) {
      double trend = 0;
      for (std::size_t j = 0; j < count; ++j) {
        row[j] = {columns_.offsets + j, sums.pass_points[j] / total * std::pow(2 * basis_[j][1] / real(count), order)};
        trend += row[j].value * texture.passes[j].offset_um;
      }
      sums.equations.add(row, -trend, 1e3 * total);
    }
    for (std::size_t j = 0; j < count; ++j) {
      const NormalEquations::Term own{columns_.offsets + j, 1};
      sums.equations.add({&own, 1}, -texture.passes[j].offset_um, sums.pass_points[j] < 5 ? 1 : 0);
    }
  }

  Freedom freedom_;
  CentreBasis basis_;
  Columns columns_;
  std::size_t deepest_;
};

bool is_plausible(const MarkPattern& texture, const MarkPattern& before) {
  const auto is_near = [](double value, double old) { return std::abs(value - old) <= 0.2 * old; };
  return is_near(texture.pitch_um, before.pitch_um) && is_near(texture.revolution_um, before.revolution_um) &&
         std::ranges::is_sorted(texture.passes, {}, &MarkPattern::Pass::centre_um);
}

}  // namespace

MarkFit fit_texture(MarkPattern start, const Freedom& freedom, std::span<const Point> points, int most_steps) {
  const Problem problem(start, freedom);
  // Without noise, the robust weights must not give up on a pass that is merely misplaced.
  const double relief = std::max(start.marks->groove_depth_um, start.marks->mark_depth_um);
  MarkFit fit{std::move(start), freedom};
  std::vector<double> residuals = fit.texture.residuals(points);
  for (int count = 1;; ++count) {
    const double sigma = std::max(robust_sigma(residuals), 1e-4 * relief);
    const double scale = std::max(3 * sigma, 0.02 * relief);
    Sums sums = problem.linearise(fit.texture, points, sigma, scale);
    const std::vector<double> step = sums.equations.solve();
    const double cost = robust_cost(residuals, scale);
    double gained = 0;
    for (double factor = 1; factor > 0.05 && gained <= 0; factor /= 3) {
      MarkPattern trial = problem.stepped(fit.texture, step, factor);
      if (!is_plausible(trial, fit.texture)) continue;
      std::vector<double> after = trial.residuals(points);
      gained = (cost - robust_cost(after, scale)) * squared(scale / sigma);
      if (gained <= 0) continue;
      fit.texture = std::move(trial);
      residuals = std::move(after);
    }
    fit.settled = gained < 1 + 1e-4 * real(points.size());
    if (!fit.settled && count < most_steps) continue;
    fit.variance = clipped_variance(residuals, relief / 6);
    fit.deviations = problem.deviations(sums.equations, fit.variance);
    fit.pass_points = std::move(sums.pass_points);
    fit.flute_points = std::move(sums.flute_points);
    return fit;
  }
}

void smooth_centres(MarkPattern& texture, int degree, std::span<const double> weights) {
  const CentreBasis basis(texture.passes.size(), degree);
  NormalEquations equations(basis.size());
  std::vector<NormalEquations::Term> row(basis.size());
  const double least = 1e-4 * std::ranges::max(weights) + 1e-30;
  for (std::size_t j = 0; j < texture.passes.size(); ++j) {
    for (std::size_t i = 0; i < row.size(); ++i) row[i] = {i, basis[j][i]};
    equations.add(row, texture.passes[j].centre_um, weights[j] + least);
  }
  const std::vector<double> factors = equations.solve();
  for (std::size_t j = 0; j < texture.passes.size(); ++j) texture.passes[j].centre_um = basis.sum(j, factors);
  texture.pitch_um = factors[1];
}

Evidence weigh(const MarkPattern& texture, std::span<const Point> points) {
  Points shape(points.begin(), points.end());
  std::vector<double> residuals;
  for (Point& point : shape) {
    const MarkPattern::Cut cut = texture.cut(texture.place(point));
    residuals.push_back(point.z_um - texture.form(point.x_um, point.y_um) - cut.shape_um -
                        texture.passes[cut.pass].offset_um);
    point.z_um = cut.shape_um;
  }
  const double centre = sampled_median(residuals);
  for (double& residual : residuals) residual -= centre;
  return weigh(std::move(shape), residuals, texture.form, tiles_of(texture, points));
}

}  // namespace asperity::registration
