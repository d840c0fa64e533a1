#include <algorithm>
#include <cmath>
#include <vector>

#include "core/buffer.hpp"
#include "core/height_sums.hpp"
#include "core/units.hpp"
#include "filters/columns.hpp"
#include "filters/mean_line.hpp"

namespace asperity {
namespace {

/// ISO 16610-22: the line w that minimises Σ weight·(z - w)² + stretch·Σ (Δw)² + bend·Σ (Δ²w)².
/// Its pentadiagonal equations have a condition number near (λc/Δx)⁴ / 100, which costs all digits on finely sampled
/// traces. Dynamic programming over height and slope (a Riccati recursion) finds the same minimum without that loss.
class Spline {
 public:
  Spline(const FilterOptions& options, double spacing_um) : cutoff_(options.cutoff_um / spacing_um) {
    const double a = 1 / (2 * std::sin(pi / std::max(2.0, cutoff_)));
    stretch_ = options.tension * a * a;
    bend_ = (1 - options.tension) * a * a * a * a;
  }

  void operator()(std::span<double> z) {
    while (!z.empty() && std::isnan(z.front())) z = z.subspan(1);
    while (!z.empty() && std::isnan(z.back())) z = z.first(z.size() - 1);
    if (z.size() < 2) return;
    set_weights(z);
    // Tension would flatten a tilt near the ends, so the spline is fitted about the least-squares line.
    const Line tilt = fit_line(z);
    for (std::size_t i = 0; i < z.size(); ++i) z[i] -= tilt.at(i);
    smooth(z);
    for (std::size_t i = 0; i < z.size(); ++i) z[i] += tilt.at(i);
  }

 private:
  struct Line {
    double start;
    double slope;
    double at(std::size_t i) const { return start + slope * static_cast<double>(i); }
  };

  /// The least cost of the rest of the line, given the height h here and the step s to the next point:
  /// hh·h² + 2·hs·h·s + ss·s² - 2·(pull_h·h + pull_s·s) + a constant.
  struct Cost {
    double hh = 0;
    double hs = 0;
    double ss = 0;
    double pull_h = 0;
    double pull_s = 0;
  };

  /// The points beside a short gap stand in for it. Otherwise scattered holes would lengthen the cut-off.
  void set_weights(std::span<const double> z) {
    weights_.assign(z.size(), 0);
    weights_[0] = 1;
    for (std::size_t i = 1, last = 0; i < z.size(); ++i) {
      if (std::isnan(z[i])) continue;
      const auto gap = static_cast<double>(i - last - 1);
      const double share = gap <= cutoff_ / 9.999 ? gap / 2 : 0;
      weights_[last] += share;
      weights_[i] = 1 + share;
      last = i;
    }
  }

  Line fit_line(std::span<const double> z) const {
    const double middle = static_cast<double>(z.size() - 1) / 2;
    double total = 0;
    double sum_x = 0;
    double sum_xx = 0;
    double sum_z = 0;
    double sum_xz = 0;
    for (std::size_t i = 0; i < z.size(); ++i) {
      if (std::isnan(z[i])) continue;
      const double x = static_cast<double>(i) - middle;
      total += weights_[i];
      sum_x += weights_[i] * x;
      sum_xx += weights_[i] * x * x;
      sum_z += weights_[i] * z[i];
      sum_xz += weights_[i] * x * z[i];
    }
    const double slope = (total * sum_xz - sum_x * sum_z) / (total * sum_xx - sum_x * sum_x);
    return {(sum_z - slope * sum_x) / total - slope * middle, slope};
  }

  void smooth(std::span<double> z) {
    const std::size_t last = z.size() - 1;
    costs_.resize(z.size());
    costs_[last] = {.hh = weights_[last], .pull_h = weights_[last] * z[last]};
    for (std::size_t i = last; i-- > 0;) {
      Cost next = costs_[i + 1];
      if (i + 1 < last) {  // with the best following step
        const double inverse = 1 / (bend_ + next.ss);
        const double kept = bend_ * inverse;
        next = {next.hh - next.hs * next.hs * inverse, next.hs * kept, next.ss * kept,
                next.pull_h - next.hs * next.pull_s * inverse, next.pull_s * kept};
      }
      costs_[i] = {next.hh + weights_[i], next.hh + next.hs, next.hh + 2 * next.hs + next.ss + stretch_,
                   next.pull_h + (std::isnan(z[i]) ? 0 : weights_[i] * z[i]), next.pull_h + next.pull_s};
    }
    const Cost& all = costs_[0];
    const double determinant = all.hh * all.ss - all.hs * all.hs;
    double height = (all.pull_h * all.ss - all.pull_s * all.hs) / determinant;
    double step = (all.pull_s * all.hh - all.pull_h * all.hs) / determinant;
    z[0] = height;
    for (std::size_t i = 1; i <= last; ++i) {
      height += step;
      if (!std::isnan(z[i])) z[i] = height;
      const Cost& rest = costs_[i];
      if (i < last) step += (rest.pull_s - rest.hs * height - rest.ss * step) / (bend_ + rest.ss);
    }
  }

  double cutoff_;  ///< in points
  double stretch_;
  double bend_;
  std::vector<double> weights_;
  std::vector<Cost> costs_;
};

}  // namespace

void spline_mean_line(const Grid& grid, std::span<const double> z, const FilterOptions& options,
                      std::span<double> mean) {
  const auto along_x = [&](std::span<double> heights) {
    parallel_for(grid.ny, lines_per_block(grid.nx), [&](std::size_t begin, std::size_t end) {
      Spline spline(options, grid.dx_um);
      for (std::size_t iy = begin; iy < end; ++iy) spline(heights.subspan(iy * grid.nx, grid.nx));
    });
  };
  const auto along_y = [&](std::span<double> heights) {
    filter_columns(grid, heights, [&] { return Spline(options, grid.dy_um); });
  };
  std::ranges::copy(z, mean.begin());
  along_x(mean);
  if (!filters_both_axes(grid, options)) return;
  along_y(mean);
  if (extent_of(z).count == static_cast<double>(z.size())) return;

  // With gaps the order of the axes matters. The mean of both orders does not depend on how the part lay.
  Buffer other(z.size());
  std::ranges::copy(z, other.values().begin());
  along_y(other.values());
  along_x(other.values());
  for (std::size_t i = 0; i < z.size(); ++i) mean[i] = (mean[i] + other[i]) / 2;
}

}  // namespace asperity
