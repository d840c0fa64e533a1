#include "filters/coarse_regression.hpp"

#include <cmath>
#include <map>
#include <numeric>

#include "core/arithmetic.hpp"
#include "core/height_sums.hpp"
#include "core/units.hpp"
#include "filters/columns.hpp"

namespace asperity {
namespace {

constexpr std::size_t order = CoarseAxis::order;
static_assert(order == kernels::share_rows);
using Nodes = std::array<double, order>;

double node_angle(std::size_t k) { return pi * (real(k) + 0.5) / order; }

/// Each point stands for one spacing, so the block reaches from -0.5 to `length` - 0.5.
double node_position(std::size_t k, std::size_t length) {
  return real(length) * (1 - std::cos(node_angle(k))) / 2 - 0.5;
}

std::vector<double> lagrange_shares(std::size_t length) {
  Nodes nodes;
  for (std::size_t k = 0; k < order; ++k) nodes[k] = node_position(k, length);
  const auto product = [&](double x, std::size_t k) {
    double value = 1;
    for (std::size_t other = 0; other < order; ++other) value *= other == k ? 1 : x - nodes[other];
    return value;
  };
  std::vector<double> shares(order * length + kernels::share_padding);
  for (std::size_t k = 0; k < order; ++k) {
    const double scale = 1 / product(nodes[k], k);
    for (std::size_t i = 0; i < length; ++i) shares[k * length + i] = scale * product(real(i), k);
  }
  return shares;
}

/// The last two coefficients of the Chebyshev series through a block's nodes, which bound those that it lacks,
/// and what the kernel's own error makes of the block's rise.
double chebyshev_tail(const double* values, std::size_t stride) {
  constexpr double decay = 0.1;  // from one coefficient to the next, for a wave of the cut-off's length
  constexpr double kernel_error = 3e-7;
  static const std::array<Nodes, 2> last_two = [] {
    std::array<Nodes, 2> polynomials{};
    for (std::size_t k = 0; k < order; ++k) {
      polynomials[0][k] = 2 * decay * std::cos((order - 2) * node_angle(k)) / order;
      polynomials[1][k] = 2 * std::cos((order - 1) * node_angle(k)) / order;
    }
    return polynomials;
  }();
  double tail = 0;
  for (const Nodes& polynomial : last_two) {
    double coefficient = 0;
    for (std::size_t k = 0; k < order; ++k) coefficient += polynomial[k] * values[k * stride];
    tail += std::abs(coefficient);
  }
  tail += kernel_error * std::abs(values[(order - 1) * stride] - values[0]);
  return std::isnan(tail) ? HUGE_VAL : tail;
}

}  // namespace

CoarseAxis::CoarseAxis(const GaussianKernel& kernel, std::size_t max_power, std::size_t points)
    : points_(points),
      block_length_(static_cast<std::size_t>(std::min(kernel.sigma, real(points)))),
      blocks_((points + block_length_ - 1) / block_length_),
      shares_{lagrange_shares(block_length_), lagrange_shares(length(blocks_ - 1))},
      taps_(max_power + 1) {
  std::vector<double> positions;
  for (std::size_t block = 0; block < blocks_; ++block) {
    for (std::size_t k = 0; k < order; ++k)
      positions.push_back(real(first_point(block)) + node_position(k, length(block)));
  }
  // Whole blocks, since a kernel that ended within one would not be smooth there.
  const std::size_t reach = index_within(kernel.reach / real(block_length_), blocks_) + 1;
  band_ = order * std::min(2 * reach + 1, blocks_);
  const double unit = std::min(kernel.sigma, real(points) / 2);
  const double total = std::min(std::sqrt(2 * pi) * kernel.sigma, real(points));
  for (std::vector<double>& taps : taps_) taps.resize(nodes() * band_);
  for (std::size_t from = 0; from < nodes(); ++from) {
    const std::size_t first = std::min(order * (from / order - std::min(from / order, reach)), nodes() - band_);
    first_in_band_.push_back(first);
    const std::array images{positions[from], -1 - positions[from], 2 * real(points) - 1 - positions[from]};
    for (std::size_t k = 0; k < band_; ++k) {
      for (const double source : std::span(images).first(kernel.mirror ? images.size() : 1)) {
        const double distance = source - positions[first + k];
        double tap = std::exp(-squared(distance / kernel.sigma) / 2) / total;
        for (std::vector<double>& taps : taps_) {
          taps[from * band_ + k] += tap;
          tap *= distance / unit;
        }
      }
    }
  }
}

void CoarseAxis::moment(std::size_t power, const double* values, double* out) const {
  std::fill_n(out, nodes(), 0.0);
  for (std::size_t block = 0; block < blocks_; ++block) {
    const double* const taps = &taps_[power][block * order * band_];
    double* const band = out + first_in_band_[block * order];
    Nodes own;
    std::copy_n(values + block * order, order, own.begin());
    for (std::size_t i = 0; i < band_; ++i) {
      double sum = 0;
      for (std::size_t k = 0; k < order; ++k) sum += own[k] * taps[k * band_ + i];
      band[i] += sum;
    }
  }
}

bool CoarseRegression::suits(const GaussianKernel& kernel, std::size_t points) {
  constexpr double least_block = 4 * CoarseAxis::order;
  constexpr double smooth_reach = 5.3;  // standard deviations; a kernel that is cut off sooner has a step
  const bool mirrors_twice = kernel.mirror && kernel.reach > real(points);
  return !mirrors_twice && kernel.reach >= smooth_reach * kernel.sigma &&
         std::min(kernel.sigma, real(points)) >= least_block;
}

CoarseRegression::CoarseRegression(const Grid& grid, const GaussianKernel& along_x, const GaussianKernel& along_y,
                                   std::size_t degree)
    : grid_(grid), terms_(areal_terms(degree)), x_(along_x, 2 * degree, grid.nx) {
  if (grid.is_profile()) {
    std::erase_if(terms_, [](const Monomial& term) { return term.y > 0; });
  } else {
    y_.emplace(along_y, 2 * degree, grid.ny);
  }
  if (y_ || degree > 1) return;
  const Plane weights = gathered(std::vector<double>(grid.nx), {}, 0)[0];
  std::vector<Plane> m(2 * degree + 1, Plane(x_.nodes()));
  for (std::size_t power = 0; power < m.size(); ++power) x_.moment(power, weights.data(), m[power].data());
  of_complete_line_.assign(degree + 1, Plane(x_.nodes()));
  for (std::size_t i = 0; i < x_.nodes(); ++i) {
    const double determinant = degree == 0 ? m[0][i] : m[0][i] * m[2][i] - squared(m[1][i]);
    of_complete_line_[0][i] = (degree == 0 ? 1 : m[2][i]) / determinant;
    if (degree == 1) of_complete_line_[1][i] = -m[1][i] / determinant;
  }
}

CoarseRegression::Plane CoarseRegression::solved_for_complete_line(const Plane& heights) const {
  Plane fitted(x_.nodes());
  Plane moment(x_.nodes());
  for (std::size_t power = 0; power < of_complete_line_.size(); ++power) {
    x_.moment(power, heights.data(), moment.data());
    for (std::size_t i = 0; i < fitted.size(); ++i) fitted[i] += of_complete_line_[power][i] * moment[i];
  }
  return fitted;
}

/// The weights and the weighted heights, each shared out among the nodes of its block.
std::array<CoarseRegression::Plane, 2> CoarseRegression::gathered(std::span<const double> z,
                                                                  std::span<const double> weights,
                                                                  double reference) const {
  const std::size_t width = x_.nodes();
  std::array<Plane, 2> sums{Plane(width * node_rows()), Plane(width * node_rows())};
  const auto gather_row = [&](std::size_t iy, std::array<Plane, 2>& row) {
    for (std::size_t block = 0; block < x_.blocks(); ++block) {
      const std::size_t at = iy * grid_.nx + x_.first_point(block);
      kernels::share_out(z.subspan(at, x_.length(block)), weights.empty() ? nullptr : &weights[at], reference,
                         x_.shares(block), &row[0][block * order], &row[1][block * order]);
    }
  };
  if (!y_) {
    gather_row(0, sums);
    return sums;
  }
  parallel_for(y_->blocks(), 1, [&](std::size_t block, std::size_t /*end*/) {
    std::array<Plane, 2> row{Plane(width), Plane(width)};
    for (std::size_t iy = 0; iy < y_->length(block); ++iy) {
      gather_row(y_->first_point(block) + iy, row);
      for (std::size_t part = 0; part < sums.size(); ++part) {
        for (std::size_t k = 0; k < order; ++k) {
          double* const sum = &sums[part][(block * order + k) * width];
          const double share = y_->shares(block)[k * y_->length(block) + iy];
          for (std::size_t i = 0; i < width; ++i) sum[i] += share * row[part][i];
        }
      }
    }
  });
  return sums;
}

CoarseRegression::Plane CoarseRegression::solved(const std::array<Plane, 2>& sums) const {
  const std::size_t width = x_.nodes();
  const std::size_t height = node_rows();
  // Each is transposed, so that the columns are lines in their turn.
  std::map<std::array<std::size_t, 2>, Plane> along_x;
  std::map<std::array<std::size_t, 3>, Plane> moments;
  const auto lines = [](const CoarseAxis& axis, std::size_t power, const Plane& values) {
    constexpr std::size_t lines_a_task = 32;
    Plane out(values.size());
    parallel_for(values.size() / axis.nodes(), lines_a_task, [&](std::size_t begin, std::size_t end) {
      for (std::size_t line = begin; line < end; ++line)
        axis.moment(power, &values[line * axis.nodes()], &out[line * axis.nodes()]);
    });
    return out;
  };
  const auto moment = [&](std::size_t part, std::size_t x, std::size_t y) -> const double* {
    Plane& rows = along_x[{part, x}];
    if (rows.empty()) {
      rows.resize(width * height);
      copy_transposed(lines(x_, x, sums[part]).data(), width, height, width, rows.data(), height);
    }
    if (!y_) return rows.data();
    Plane& both = moments[{part, x, y}];
    if (both.empty()) both = lines(*y_, y, rows);
    return both.data();
  };
  std::vector<const double*> matrix;
  std::vector<const double*> right;
  for (const Monomial& row : terms_) {
    for (const Monomial& column : terms_) matrix.push_back(moment(0, row.x + column.x, row.y + column.y));
    right.push_back(moment(1, row.x, row.y));
  }
  Plane columns(width * height);
  kernels::solve_first_unknown(matrix, right, columns);
  Plane fitted(columns.size());
  copy_transposed(columns.data(), height, width, height, fitted.data(), width);
  return fitted;
}

/// Over the blocks that hold a measured point.
double CoarseRegression::interpolation_error(const Plane& fitted, const Plane& weights) const {
  const std::size_t width = x_.nodes();
  const std::size_t rows = y_ ? order : 1;
  double worst = 0;
  for (std::size_t top = 0; top < node_rows(); top += rows) {
    for (std::size_t left = 0; left < width; left += order) {
      const std::size_t corner = top * width + left;
      bool is_empty = true;
      double error = 0;
      for (std::size_t k = 0; k < rows; ++k) {
        is_empty = is_empty && weights[corner + k * width] == 0;
        error = std::max(error, chebyshev_tail(&fitted[corner + k * width], 1));
        if (y_) error = std::max(error, chebyshev_tail(&fitted[corner + k], width));
      }
      if (!is_empty) worst = std::max(worst, error);
    }
  }
  return worst;
}

/// Interpolates the fit at each measured point, and returns the mean size of the residuals.
double CoarseRegression::spread(const Plane& fitted, std::span<const double> z, std::span<double> mean) const {
  const std::size_t width = x_.nodes();
  const auto spread_row = [&](std::size_t iy, const double* nodes, kernels::CountedSum& sizes) {
    for (std::size_t block = 0; block < x_.blocks(); ++block) {
      const std::size_t at = iy * grid_.nx + x_.first_point(block);
      sizes += kernels::interpolate_nodes(z.subspan(at, x_.length(block)), x_.shares(block), nodes + block * order,
                                          &mean[at]);
    }
  };
  kernels::CountedSum residuals;
  if (!y_) spread_row(0, fitted.data(), residuals);
  if (y_) {
    residuals = parallel_sum(y_->blocks(), 1, residuals, [&](std::size_t block, std::size_t /*end*/) {
      kernels::CountedSum sizes;
      Plane row(width);
      for (std::size_t iy = 0; iy < y_->length(block); ++iy) {
        std::ranges::fill(row, 0);
        for (std::size_t k = 0; k < order; ++k) {
          const double share = y_->shares(block)[k * y_->length(block) + iy];
          for (std::size_t i = 0; i < width; ++i) row[i] += share * fitted[(block * order + k) * width + i];
        }
        spread_row(y_->first_point(block) + iy, row.data(), sizes);
      }
      return sizes;
    });
  }
  return residuals.sum / residuals.count;
}

bool CoarseRegression::fit(std::span<const double> z, std::span<const double> weights, std::span<double> mean) const {
  constexpr double tolerance = 1e-4;
  const double reference = first_measured(z);
  const std::array<Plane, 2> sums = gathered(z, weights, reference);
  const bool is_complete_line = !of_complete_line_.empty() && weights.empty() &&
                                std::accumulate(sums[0].begin(), sums[0].end(), 0.5) > real(z.size());
  Plane fitted = is_complete_line ? solved_for_complete_line(sums[1]) : solved(sums);
  const double error = interpolation_error(fitted, sums[0]);
  for (double& value : fitted) value += reference;
  return error < tolerance * spread(fitted, z, mean);
}

}  // namespace asperity
