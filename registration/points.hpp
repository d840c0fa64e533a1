#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "asperity/surface.hpp"

// Scattered points, and the robust statistics that all fits share.
namespace asperity::registration {

using Points = std::vector<Point>;

constexpr double real(std::size_t count) { return static_cast<double>(count); }
constexpr double squared(double value) { return value * value; }
/// The whole part of `position`, kept within [0, count).
inline std::size_t index_within(double position, std::size_t count) {
  return position > 0 ? static_cast<std::size_t>(position < real(count - 1) ? position : real(count - 1)) : 0;
}
/// In [0, 1].
inline double fraction(double value) { return value - std::floor(value); }

inline double width_um(const Grid& grid) { return real(grid.nx - 1) * grid.dx_um; }
inline double height_um(const Grid& grid) { return real(grid.ny - 1) * grid.dy_um; }
inline double diagonal_um(const Grid& grid) { return std::hypot(width_um(grid), height_um(grid)); }
/// A profile lies at y = 0.
inline Point middle(const Grid& grid) {
  return {grid.x0_um + width_um(grid) / 2, grid.is_profile() ? 0 : grid.y0_um + height_um(grid) / 2};
}

/// At most about `most` measured points, spread evenly but off any lattice that a periodic texture could alias with.
Points sample_points(const Surface& surface, std::size_t most);
Points sample_points(std::span<const Point> points, std::size_t most);

/// Means over blocks about `cell_um` wide, or over single points where the spacing is wider already.
Surface block_means(const Surface& surface, double cell_um);

/// The block of at most `side_um` each way around the middle.
Surface central_window(const Surface& surface, double side_um);

/// Of the values that are numbers, or of an even sample where they are many; 0 if there are none.
double sampled_median(std::span<const double> values);
/// The standard deviation about 0 that the median of the magnitudes implies.
double robust_sigma(std::span<const double> residuals);
/// The mean square, with spikes cut down to 5 robust standard deviations but to no less than `least_limit`.
double clipped_variance(std::span<const double> residuals, double least_limit);

/// Cauchy's weight. With a `scale` of 3 standard deviations it loses 3 % on normal noise.
inline double robust_weight(double residual, double scale) { return 1 / (1 + squared(residual / scale)); }

/// The form of a part, over a grid's area.
class Polynomial {
 public:
  static constexpr int highest_degree = 4;
  using Terms = std::array<double, 15>;

  Polynomial() = default;
  /// Zero everywhere.
  Polynomial(const Grid& grid, int degree);

  int degree() const { return degree_; }
  bool is_profile() const { return per_half_height_ == 0; }
  std::size_t size() const { return size_; }
  /// The first size() are set: 1, x, y, x², xy …
  Terms terms(double x_um, double y_um) const;
  double operator()(double x_um, double y_um) const { return sum(terms(x_um, y_um)); }
  double sum(const Terms& terms) const {
    double total = 0;
    for (std::size_t i = 0; i < size_; ++i) total += coefficients_[i] * terms[i];
    return total;
  }
  /// In the middle of the area.
  double slope_x() const { return coefficients_[1] * per_half_width_; }
  double slope_y() const { return coefficients_[2] * per_half_height_; }

  void add(std::span<const double> steps, double factor = 1);
  /// `z_um` is the plane's height at x = y = 0.
  void add_plane(double z_um, double slope_x, double slope_y);
  /// Terms above `degree` are dropped, and new ones are 0.
  Polynomial with_degree(int degree) const;
  /// Robustly fitted to the heights of `points`.
  Polynomial fitted(std::span<const Point> points) const;

 private:
  Point middle_;
  double per_half_width_ = 0;
  double per_half_height_ = 0;
  int degree_ = 0;
  std::size_t size_ = 1;
  Terms coefficients_{};
};

Points without(Points points, const Polynomial& form);
Surface without(Surface surface, const Polynomial& form);

/// Without a polynomial form, and with spikes cut down: what a coarse search should look at.
Surface levelled(const Surface& surface, int degree);

/// Rectangles large enough for their errors to count as independent, where those of neighbouring points are not.
struct Tiles {
  double yaw_rad = 0;
  double length_um = 1;  ///< in the direction `yaw_rad`
  double width_um = 1;

  /// How many times the variance of a sum of `values` exceeds that of independent ones; at least 1.
  double inflation(std::span<const Point> points, std::span<const double> values) const;
};

/// Whether a scan contains a simulated shape.
struct Evidence {
  double gain = 0;          ///< the scan's depth of that shape over the simulated one
  double significance = 0;  ///< the gain in standard errors
  double explained = 0;     ///< the share of the scan's variance

  /// Well beyond what a search over many poses finds in noise.
  bool is_present() const { return significance > 6.5; }
  bool has_right_depth() const { return gain > 0.6 && gain < 1.6; }
};

/// `shape` holds simulated heights, and `residuals` the scan minus these. What `form` could explain does not count.
Evidence weigh(Points shape, std::span<const double> residuals, const Polynomial& form, const Tiles& tiles);

}  // namespace asperity::registration
