#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/height_sums.hpp"
#include "core/normal_equations.hpp"
#include "core/units.hpp"
#include "filters/form_fits.hpp"

namespace asperity {
namespace {

/// The first and last index of the measured points along an axis.
struct Span {
  std::size_t first;
  std::size_t last;
};

/// Chebyshev polynomials over the measured span of an axis. They keep the normal equations well conditioned, and as
/// T_a·T_b = (T_(a+b) + T_|a-b|) / 2, the whole matrix follows from one sum for each degree.
class Basis {
 public:
  Basis(std::size_t points, const Span& span, std::size_t degree)
      : half_width_(std::max(0.5, static_cast<double>(span.last - span.first) / 2)),
        values_(2 * degree + 1, std::vector<double>(points, 1.0)) {
    const double middle = static_cast<double>(span.first + span.last) / 2;
    for (std::size_t n = 1; n < values_.size(); ++n) {
      for (std::size_t i = 0; i < points; ++i) {
        values_[n][i] = n == 1 ? (static_cast<double>(i) - middle) / half_width_
                               : 2 * values_[1][i] * values_[n - 1][i] - values_[n - 2][i];
      }
    }
  }

  const std::vector<double>& operator[](std::size_t degree) const { return values_[degree]; }
  std::size_t size() const { return values_.size(); }
  double half_width() const { return half_width_; }

 private:
  double half_width_;
  std::vector<std::vector<double>> values_;
};

/// T_x(x)·T_y(y)
struct Term {
  std::size_t x;
  std::size_t y;
};

/// The sums of T_a(x)·T_b(y) (as `count`) and of z·T_a(x)·T_b(y) over the measured points.
struct Moments {
  std::vector<std::vector<kernels::CountedSum>> sums;

  Moments& operator+=(const Moments& other) {
    for (std::size_t a = 0; a < sums.size(); ++a) {
      for (std::size_t b = 0; b < sums[a].size(); ++b) sums[a][b] += other.sums[a][b];
    }
    return *this;
  }
};

class PolynomialFit {
 public:
  PolynomialFit(const Grid& grid, const Span& x, const Span& y, std::size_t degree)
      : degree_(degree), x_(grid.nx, x, degree), y_(grid.ny, y, grid.is_profile() ? 0 : degree) {
    for (std::size_t total = 0; total <= degree; ++total) {
      for (std::size_t b = 0; b <= (grid.is_profile() ? 0 : total); ++b) terms_.push_back({total - b, b});
    }
  }

  const Basis& x() const { return x_; }
  const Basis& y() const { return y_; }

  /// Fits z - reference.
  NormalEquations::Solution solve(const Surface& surface, double reference) const {
    return equations(moments(surface, reference)).solve_with_rank();
  }

  void subtract(const NormalEquations::Solution& solution, double reference, Surface& surface) const {
    parallel_for(surface.grid().ny, lines_per_block(surface.grid().nx), [&](std::size_t begin, std::size_t end) {
      for (std::size_t iy = begin; iy < end; ++iy) {
        std::vector<double> factors(degree_ + 1);
        for (std::size_t k = 0; k < terms_.size(); ++k)
          factors[terms_[k].x] += solution.unknowns[k] * y_[terms_[k].y][iy];
        const std::span<double> row = surface.row(iy);
        for (double& z : row) z = (z - reference) - factors[0];
        for (std::size_t a = 1; a <= degree_; ++a) {
          for (std::size_t ix = 0; ix < row.size(); ++ix) row[ix] -= factors[a] * x_[a][ix];
        }
      }
    });
  }

 private:
  Moments moments(const Surface& surface, double reference) const {
    const Moments zero{std::vector(x_.size(), std::vector<kernels::CountedSum>(y_.size()))};
    const Grid& grid = surface.grid();
    return parallel_sum(grid.ny, lines_per_block(grid.nx), zero, [&](std::size_t begin, std::size_t end) {
      Moments block = zero;
      for (std::size_t iy = begin; iy < end; ++iy) {
        for (std::size_t a = 0; a < x_.size(); ++a) {
          const kernels::CountedSum row = kernels::weighted_sum(surface.row(iy), x_[a].data(), reference);
          for (std::size_t b = 0; b < y_.size(); ++b) block.sums[a][b] += {row.count * y_[b][iy], row.sum * y_[b][iy]};
        }
      }
      return block;
    });
  }

  NormalEquations equations(const Moments& moments) const {
    const auto apart = [](std::size_t a, std::size_t b) { return a > b ? a - b : b - a; };
    NormalEquations result(terms_.size());
    for (std::size_t row = 0; row < terms_.size(); ++row) {
      const Term& p = terms_[row];
      result.right[row] = moments.sums[p.x][p.y].sum;
      for (std::size_t column = row; column < terms_.size(); ++column) {
        const Term& q = terms_[column];
        for (const std::size_t a : {p.x + q.x, apart(p.x, q.x)}) {
          for (const std::size_t b : {p.y + q.y, apart(p.y, q.y)}) {
            result.matrix[row * terms_.size() + column] += moments.sums[a][b].count / 4;
          }
        }
      }
    }
    return result;
  }

  std::size_t degree_;
  Basis x_;
  Basis y_;
  std::vector<Term> terms_;
};

struct MeasuredArea {
  Span x;
  Span y;
};

MeasuredArea measured_area(const Surface& surface) {
  const Grid& grid = surface.grid();
  MeasuredArea area{{grid.nx, 0}, {grid.ny, 0}};
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    std::size_t first = 0;
    while (first < grid.nx && std::isnan(surface(first, iy))) ++first;
    if (first == grid.nx) continue;
    std::size_t last = grid.nx - 1;
    while (std::isnan(surface(last, iy))) --last;
    area = {{std::min(area.x.first, first), std::max(area.x.last, last)}, {std::min(area.y.first, iy), iy}};
  }
  return area;
}

std::string tilt(double slope) {
  return fmt::format("{:.4f}°", std::round(degrees(std::atan(slope)) * 1e4) / 1e4 + 0.0);
}

void describe_plane(const Grid& grid, const PolynomialFit& fit, const std::vector<double>& factors, FittedForm& form) {
  form.slope_x = factors[1] / (fit.x().half_width() * grid.dx_um);
  form.description += " tilted by " + tilt(*form.slope_x);
  if (grid.is_profile()) return;
  form.slope_y = factors[2] / (fit.y().half_width() * grid.dy_um);
  form.description += " along x and " + tilt(*form.slope_y) + " along y";
}

}  // namespace

void remove_polynomial(FormRemoval& removal, std::size_t degree, const Surface* part) {
  const Grid grid = removal.surface.grid();
  const Surface& fitted = part != nullptr ? *part : removal.surface;
  const MeasuredArea area = measured_area(fitted);
  const PolynomialFit fit(grid, area.x, area.y, degree);
  const double reference = first_measured(fitted.heights());
  const NormalEquations::Solution solution = fit.solve(fitted, reference);
  fit.subtract(solution, reference, removal.surface);
  // On a round or ragged field high degrees lose digits, which a fit to the residual wins back.
  if (degree > 2 && part == nullptr) fit.subtract(fit.solve(removal.surface, 0), 0, removal.surface);

  const bool determined = solution.rank == solution.unknowns.size();
  if (!determined) {
    removal.warnings.push_back(fmt::format("The measured points determine only {} of the form's {} terms.",
                                           solution.rank, solution.unknowns.size()));
  }
  if (degree == 0) {
    removal.form.description = "mean height of " + format_length(reference + solution.unknowns[0]);
  } else if (degree == 1) {
    removal.form.description = grid.is_profile() ? "least-squares line" : "least-squares plane";
    if (determined && grid.has_spacing()) describe_plane(grid, fit, solution.unknowns, removal.form);
  } else {
    removal.form.description = fmt::format("least-squares polynomial of degree {}", degree);
  }
}

}  // namespace asperity
