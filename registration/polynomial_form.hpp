#pragma once

#include <array>
#include <span>

#include "registration/sampling.hpp"

namespace asperity::registration {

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

  /// The second derivatives there: by x, by x and y, and by y.
  std::array<double, 3> curvatures() const {
    return {2 * coefficients_[3] * squared(per_half_width_), coefficients_[4] * per_half_width_ * per_half_height_,
            2 * coefficients_[5] * squared(per_half_height_)};
  }
  std::span<double> coefficients() { return std::span(coefficients_).first(size_); }

  void add(std::span<const double> steps, double factor = 1);
  /// `z_um` is the plane's height at x = y = 0.
  void add_plane(double z_um, double slope_x, double slope_y);
  /// Terms above `degree` are dropped, and new ones are 0.
  Polynomial with_degree(int degree) const;
  /// Robustly fitted to the heights of `points`.
  Polynomial fitted(std::span<const Point> points) const;
  /// Likewise in one pass, with a weight for each point.
  Polynomial fitted(std::span<const Point> points, std::span<const double> weights) const;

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

}  // namespace asperity::registration
