#include "filters/regression.hpp"

#include <algorithm>
#include <cmath>

#include "core/buffer.hpp"
#include "core/height_sums.hpp"
#include "filters/columns.hpp"

namespace asperity {
namespace {

void set_weights(std::span<const double> z, std::span<const double> weights, std::vector<double>& input) {
  input.resize(z.size());
  if (weights.empty()) {
    for (std::size_t i = 0; i < z.size(); ++i) input[i] = std::isnan(z[i]) ? 0 : 1;
  } else {
    for (std::size_t i = 0; i < z.size(); ++i) input[i] = std::isnan(z[i]) ? 0 : weights[i];
  }
}

void multiply_by_heights(std::span<const double> z, double reference, std::vector<double>& input) {
  for (std::size_t i = 0; i < z.size(); ++i) input[i] *= (std::isnan(z[i]) ? reference : z[i]) - reference;
}

/// Adds the reference back. 0 × z carries the unmeasured points over.
void restore(const double* fitted, std::span<const double> z, double reference, double* mean) {
  for (std::size_t i = 0; i < z.size(); ++i) mean[i] = fitted[i] + reference + 0 * z[i];
}

/// Fits the map in panels of columns, so that the moments along x need memory for one panel only.
/// They are kept in planes: those of the weights for each power of u, then those of the weighted heights.
class ArealRegression {
 public:
  ArealRegression(const Grid& grid, const GaussianKernel& along_y, std::size_t degree, std::size_t panel_width)
      : grid_(grid),
        degree_(degree),
        terms_(areal_terms(degree)),
        along_y_(along_y, 2 * degree, grid.ny, 0, grid.ny),
        panel_width_(panel_width),
        stride_(grid.ny + 8),
        planes_(plane_count() * panel_width * stride_) {}

  void convolve_rows(const Convolver& along_x, std::size_t width, std::span<const double> z,
                     std::span<const double> weights, double reference) {
    parallel_for(grid_.ny, 4 * lines_per_bundle, [&](std::size_t begin, std::size_t end) {
      Convolver::Line line;
      std::vector<double> input;
      const std::size_t stride = width + 8;
      Buffer bundles(plane_count() * lines_per_bundle * stride);
      for (std::size_t first = begin; first < end; first += lines_per_bundle) {
        const std::size_t rows = std::min(lines_per_bundle, end - first);
        for (std::size_t row = 0; row < rows; ++row) {
          const auto out = [&](std::size_t plane) {
            return bundles.values().subspan((plane * lines_per_bundle + row) * stride, width);
          };
          const std::size_t at = (first + row) * grid_.nx;
          set_weights(z.subspan(at, grid_.nx), weights.empty() ? weights : weights.subspan(at, grid_.nx), input);
          along_x.load(input, line);
          for (std::size_t power = 0; power <= 2 * degree_; ++power) along_x.moment(power, line, out(power));
          multiply_by_heights(z.subspan(at, grid_.nx), reference, input);
          along_x.load(input, line);
          for (std::size_t power = 0; power <= degree_; ++power) along_x.moment(power, line, out(height_plane(power)));
        }
        for (std::size_t plane = 0; plane < plane_count(); ++plane) {
          copy_transposed(&bundles[plane * lines_per_bundle * stride], stride, rows, width,
                          &planes_[plane * panel_width_ * stride_ + first], stride_);
        }
      }
    });
  }

  /// Writes `width` columns of a map that start at `fitted`.
  void solve_columns(std::size_t width, double* fitted) const {
    parallel_for(width, 2 * lines_per_bundle, [&](std::size_t begin, std::size_t end) {
      Equations equations = lay_out_equations();
      Convolver::Line line;
      Buffer bundle(lines_per_bundle * stride_);
      for (std::size_t first = begin; first < end; first += lines_per_bundle) {
        const std::size_t columns = std::min(lines_per_bundle, end - first);
        for (std::size_t column = 0; column < columns; ++column) {
          for (std::size_t plane = 0; plane < plane_count(); ++plane) {
            along_y_.load(planes_.values().subspan((plane * panel_width_ + first + column) * stride_, grid_.ny), line);
            std::vector<std::vector<double>>& moments = equations.moments[plane];
            for (std::size_t power = 0; power < moments.size(); ++power) along_y_.moment(power, line, moments[power]);
          }
          kernels::solve_first_unknown(equations.matrix, equations.right,
                                       bundle.values().subspan(column * stride_, grid_.ny));
        }
        copy_transposed(&bundle[0], stride_, columns, grid_.ny, fitted + first, grid_.nx);
      }
    });
  }

 private:
  /// The normal equations of one column. `matrix` and `right` point into `moments[plane][power of v]`.
  struct Equations {
    std::vector<std::vector<std::vector<double>>> moments;
    std::vector<const double*> matrix;
    std::vector<const double*> right;
  };

  std::size_t height_plane(std::size_t power) const { return 2 * degree_ + 1 + power; }
  std::size_t plane_count() const { return height_plane(degree_) + 1; }

  Equations lay_out_equations() const {
    Equations equations;
    equations.moments.resize(plane_count());
    const auto moment = [&](std::size_t plane, std::size_t power) {
      std::vector<std::vector<double>>& moments = equations.moments[plane];
      while (moments.size() <= power) moments.emplace_back(grid_.ny);
      return moments[power].data();
    };
    for (const Monomial& row : terms_) {
      for (const Monomial& column : terms_) equations.matrix.push_back(moment(row.x + column.x, row.y + column.y));
      equations.right.push_back(moment(height_plane(row.x), row.y));
    }
    return equations;
  }

  Grid grid_;
  std::size_t degree_;
  std::vector<Monomial> terms_;
  Convolver along_y_;
  std::size_t panel_width_;
  std::size_t stride_;
  Buffer planes_;
};

/// A panel's rows are convolved with a margin of the kernel's reach, so a long kernel wants wide panels.
/// Those of a large map take at most half of it.
std::size_t panel_width(const Grid& grid, double reach) {
  constexpr std::size_t small_map = std::size_t{1} << 20U;
  const double widest = static_cast<double>(grid.nx) / (grid.size() <= small_map ? 1 : 2);
  const double panels = std::ceil(static_cast<double>(grid.nx) / std::min(widest, std::max(512.0, 8 * reach)));
  return static_cast<std::size_t>(std::ceil(static_cast<double>(grid.nx) / panels));
}

}  // namespace

LineRegression::LineRegression(const GaussianKernel& kernel, std::size_t degree, std::size_t points)
    : degree_(degree), convolver_(kernel, 2 * degree, points, 0, points) {
  if (kernel.mirror || degree > 1) return;
  // outer[j][k] sums the taps of power j from u = k outwards: what is lost to an end k - 1 points away.
  const std::size_t reach = convolver_.reach();
  std::array<std::vector<double>, 3> outer;
  outer.fill(std::vector<double>(reach + 2));
  for (std::size_t power = 0; power <= 2 * degree; ++power) {
    for (std::size_t k = reach; k > 0; --k) outer[power][k] = outer[power][k + 1] + convolver_.taps(power)[reach + k];
  }
  for (std::size_t i = 0; i < points; ++i) {
    const std::size_t left = std::min(i, reach) + 1;
    const std::size_t right = std::min(points - 1 - i, reach) + 1;
    if (left > reach && right > reach) continue;
    const double m0 = 1 - outer[0][left] - outer[0][right];
    const double m1 = outer[1][left] - outer[1][right];
    const double m2 = (outer[2][1] - outer[2][left]) + (outer[2][1] - outer[2][right]);
    const double determinant = m0 * m2 - m1 * m1;
    ends_.push_back(determinant > 0 ? EndFactors{i, m2 / determinant, -m1 / determinant} : EndFactors{i, 1 / m0, 0});
  }
}

void LineRegression::fit_complete(std::span<const double> z, std::span<double> mean, Workspace& work) const {
  convolver_.load(z, work.line);
  convolver_.moment(0, work.line, mean);
  if (ends_.empty()) return;
  std::vector<double>& first = work.height_moments[1];
  first.resize(z.size());
  if (degree_ == 1) convolver_.moment(1, work.line, first, true);
  for (const EndFactors& end : ends_) {
    mean[end.position] = end.zeroth * mean[end.position] + end.first * first[end.position];
  }
}

void LineRegression::fit(std::span<const double> z, std::span<const double> weights, std::span<double> mean,
                         Workspace& work) const {
  if (degree_ < 2 && weights.empty() && kernels::extent(z).count == static_cast<double>(z.size())) {
    return fit_complete(z, mean, work);
  }
  const auto take_moments = [&](std::span<std::vector<double>> moments) {
    convolver_.load(work.input, work.line);
    for (std::size_t power = 0; power < moments.size(); ++power) {
      moments[power].resize(z.size());
      convolver_.moment(power, work.line, moments[power]);
    }
  };
  const double reference = first_measured(z);
  const std::size_t terms = degree_ + 1;
  set_weights(z, weights, work.input);
  take_moments(std::span(work.weight_moments).first(2 * degree_ + 1));
  multiply_by_heights(z, reference, work.input);
  take_moments(std::span(work.height_moments).first(terms));

  std::array<const double*, 9> matrix{};
  std::array<const double*, 3> right{};
  for (std::size_t row = 0; row < terms; ++row) {
    for (std::size_t column = 0; column < terms; ++column) {
      matrix[row * terms + column] = work.weight_moments[row + column].data();
    }
    right[row] = work.height_moments[row].data();
  }
  kernels::solve_first_unknown(matrix, std::span(right).first(terms), work.input);
  restore(work.input.data(), z, reference, mean.data());
}

std::vector<Monomial> areal_terms(std::size_t degree) {
  if (degree == 0) return {{0, 0}};
  if (degree == 1) return {{0, 0}, {1, 0}, {0, 1}, {1, 1}};
  return {{0, 0}, {1, 0}, {0, 1}, {1, 1}, {2, 0}, {0, 2}};
}

void fit_areal_regression(const Grid& grid, const GaussianKernel& along_x, const GaussianKernel& along_y,
                          std::size_t degree, std::span<const double> z, std::span<const double> weights,
                          std::span<double> mean) {
  const double reference = first_measured(z);
  const std::size_t widest = panel_width(grid, along_x.reach);
  ArealRegression regression(grid, along_y, degree, widest);
  for (std::size_t first = 0; first < grid.nx; first += widest) {
    const std::size_t width = std::min(widest, grid.nx - first);
    regression.convolve_rows(Convolver(along_x, 2 * degree, grid.nx, first, width), width, z, weights, reference);
    regression.solve_columns(width, &mean[first]);
  }
  parallel_for(z.size(), points_per_block, [&](std::size_t begin, std::size_t end) {
    restore(&mean[begin], z.subspan(begin, end - begin), reference, &mean[begin]);
  });
}

}  // namespace asperity
