#include "tests/support/slow_numerics.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "core/surface_ops.hpp"
#include "core/units.hpp"

namespace asperity::test {
namespace {

using Matrix = std::vector<std::vector<long double>>;

/// Gauss-Jordan on a positive definite matrix whose last column is the right-hand side, and then the solution.
void eliminate(Matrix& rows) {
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const long double pivot = rows[k][k];
    for (long double& cell : rows[k]) cell /= pivot;
    for (std::size_t other = 0; other < rows.size(); ++other) {
      const long double factor = other == k ? 0 : rows[other][k];
      for (std::size_t column = 0; column <= rows.size() && factor != 0; ++column)
        rows[other][column] -= factor * rows[k][column];
    }
  }
}

long columns_of(const Surface& surface) { return static_cast<long>(surface.grid().nx); }
long rows_of(const Surface& surface) { return static_cast<long>(surface.grid().ny); }

double height_at(const Surface& surface, long ix, long iy) {
  if (ix < 0 || iy < 0 || ix >= columns_of(surface) || iy >= rows_of(surface)) return unmeasured;
  return surface(static_cast<std::size_t>(ix), static_cast<std::size_t>(iy));
}

Surface at_measured_points(const Surface& surface, const std::function<double(long, long)>& compute) {
  Surface result = surface;
  for (std::size_t i = 0; i < surface.grid().size(); ++i) {
    const auto index = static_cast<long>(i);
    if (!std::isnan(result.heights()[i]))
      result.heights()[i] = compute(index % columns_of(surface), index / columns_of(surface));
  }
  return result;
}

long reflected(long index, long count) {
  while (index < 0 || index >= count) index = index < 0 ? -1 - index : 2 * count - 1 - index;
  return index;
}

struct Regression {
  double width_um;  ///< α or γ times the cut-off
  double reach_um;
  int degree;
  bool mirror;

  std::vector<double> terms(double u, double v, bool profile) const {
    if (degree == 0) return {1};
    if (degree == 1) return profile ? std::vector<double>{1, u} : std::vector<double>{1, u, v, u * v};
    return profile ? std::vector<double>{1, u, u * u} : std::vector<double>{1, u, v, u * u, u * v, v * v};
  }

  Surface operator()(const Surface& surface, const Surface& weights) const {
    const Grid& grid = surface.grid();
    const auto reach_x = static_cast<long>(reach_um / grid.dx_um + 1e-9);
    const long reach_y = grid.is_profile() ? 0 : static_cast<long>(reach_um / grid.dy_um + 1e-9);
    const std::size_t size = terms(0, 0, grid.is_profile()).size();
    return at_measured_points(surface, [&](long ix, long iy) {
      std::vector<double> sums(size * (size + 1));
      for (long ky = -reach_y; ky <= reach_y; ++ky) {
        for (long kx = -reach_x; kx <= reach_x; ++kx) {
          const long x = mirror ? reflected(ix + kx, columns_of(surface)) : ix + kx;
          const long y = mirror ? reflected(iy + ky, rows_of(surface)) : iy + ky;
          if (std::isnan(height_at(surface, x, y))) continue;
          const double u = static_cast<double>(kx) * grid.dx_um / width_um;
          const double v = static_cast<double>(ky) * grid.dy_um / width_um;
          const double weight = std::exp(-pi * (u * u + v * v)) * height_at(weights, x, y);
          const std::vector<double> t = terms(u, v, grid.is_profile());
          for (std::size_t row = 0; row < size; ++row) {
            for (std::size_t column = 0; column < size; ++column)
              sums[row * (size + 1) + column] += weight * t[row] * t[column];
            sums[row * (size + 1) + size] += weight * t[row] * height_at(surface, x, y);
          }
        }
      }
      Matrix rows;
      for (const double* row = sums.data(); rows.size() < size; row += size + 1) rows.emplace_back(row, row + size + 1);
      eliminate(rows);
      return static_cast<double>(rows[0].back());
    });
  }
};

}  // namespace

Surface slow_gaussian(const Surface& surface, double cutoff_um, int degree, bool mirror) {
  return Regression{std::sqrt(std::log(2) / pi) * cutoff_um, cutoff_um, degree, mirror}(surface,
                                                                                        Surface(surface.grid(), 1));
}

Surface slow_robust(const Surface& surface, double cutoff_um, int passes) {
  const Regression regression{0.7309134 * cutoff_um, 2 * cutoff_um, 2, false};
  Surface mean = regression(surface, Surface(surface.grid(), 1));
  for (int pass = 1; pass < passes; ++pass) {
    Surface weights = surface - mean;
    std::vector<double> sizes;
    for (const double r : weights.heights()) {
      if (!std::isnan(r)) sizes.push_back(std::abs(r));
    }
    std::ranges::sort(sizes);
    const double c = 4.4478 * (sizes[sizes.size() / 2] + sizes[(sizes.size() - 1) / 2]) / 2;
    for (double& r : weights.heights()) r = std::abs(r) < c ? std::pow(1 - r * r / (c * c), 2) : 0;
    mean = regression(surface, weights);
  }
  return mean;
}

Surface slow_spline(const Surface& profile, double cutoff_um, double tension) {
  const std::size_t n = profile.grid().nx;
  const double a = 1 / (2 * std::sin(pi * profile.grid().dx_um / cutoff_um));
  Matrix rows(n, std::vector<long double>(n + 1));
  const auto add_differences = [&](const std::vector<double>& stencil, double factor) {
    for (std::size_t first = 0; first + stencil.size() <= n; ++first) {
      for (std::size_t i = 0; i < stencil.size(); ++i) {
        for (std::size_t j = 0; j < stencil.size(); ++j) rows[first + i][first + j] += factor * stencil[i] * stencil[j];
      }
    }
  };
  add_differences({1}, 1);
  add_differences({-1, 1}, tension * a * a);
  add_differences({1, -2, 1}, (1 - tension) * std::pow(a, 4));
  for (std::size_t i = 0; i < n; ++i) rows[i][n] = profile(i);
  eliminate(rows);
  return at_measured_points(profile,
                            [&](long i, long) { return static_cast<double>(rows[static_cast<std::size_t>(i)][n]); });
}

Surface slow_rolling_ball(const Surface& surface, double radius_um, double sign) {
  return at_measured_points(surface, [&](long ix, long iy) {
    double centre = -HUGE_VAL;
    for (long y = 0; y < rows_of(surface); ++y) {
      for (long x = 0; x < columns_of(surface); ++x) {
        const double u = static_cast<double>(x - ix) * surface.grid().dx_um;
        const double v = static_cast<double>(y - iy) * surface.grid().dy_um;
        const double rest = radius_um * radius_um - u * u - v * v;
        if (rest >= 0) centre = std::fmax(centre, sign * height_at(surface, x, y) + std::sqrt(rest));
      }
    }
    return sign * (centre - radius_um);
  });
}

double slow_covariance(const Surface& surface, long lag_x, long lag_y) {
  const double mean = height_statistics(surface.heights()).mean_um;
  const Surface products = at_measured_points(surface, [&](long ix, long iy) {
    return (height_at(surface, ix, iy) - mean) * (height_at(surface, ix + lag_x, iy + lag_y) - mean);
  });
  return height_statistics(products.heights()).mean_um;
}

std::vector<double> slow_peak_heights(const Surface& map, double prominence_um) {
  const auto reaches_higher_ground = [&](long ix, long iy) {
    const double peak = height_at(map, ix, iy);
    std::vector<bool> seen(map.grid().size());
    std::vector<std::pair<long, long>> open{{ix, iy}};
    for (std::size_t next = 0; next < open.size(); ++next) {
      for (long k = 0; k < 9; ++k) {
        const long x = open[next].first + k % 3 - 1;
        const long y = open[next].second + k / 3 - 1;
        if (height_at(map, x, y) > peak) return true;
        const auto index = static_cast<std::size_t>(y * columns_of(map) + x);
        if (!(height_at(map, x, y) > peak - prominence_um) || seen[index]) continue;
        seen[index] = true;
        open.emplace_back(x, y);
      }
    }
    return false;
  };
  std::vector<double> heights;
  for (long iy = 1; iy + 1 < rows_of(map); ++iy) {
    for (long ix = 1; ix + 1 < columns_of(map); ++ix) {
      if (!reaches_higher_ground(ix, iy)) heights.push_back(height_at(map, ix, iy));
    }
  }
  std::ranges::sort(heights, std::greater{});
  return heights;
}

}  // namespace asperity::test
