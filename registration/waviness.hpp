#pragma once

#include <array>
#include <memory>
#include <vector>

#include "registration/random_effects.hpp"
#include "registration/sampling.hpp"

namespace asperity::registration {

/// Long waves over a grid's area: a cubic spline whose coefficients are correlated as in a Gaussian process.
class Waviness {
 public:
  Waviness() = default;
  /// Zero everywhere. Its correlation length is at least `length_um`, and waves four times as long are easy for it.
  /// A large map gets longer ones, by `most_spans_of_map` between knots each way.
  Waviness(const Grid& grid, double length_um, double most_spans_of_map = usual_spans);
  /// This keeps the spline at about a hundred coefficients.
  static constexpr double usual_spans = 7;

  double knot_spacing_um() const { return spacing_um_; }
  /// From the shortest correlation length to the longest.
  std::span<const Correlation> correlations() const { return *correlations_; }

  /// Calls `take(index, weight)` for the coefficients that count at a point, in rising order.
  template <class Take>
  void for_terms(const Point& point, const Take& take) const {
    const Span along_x = x_.span(point.x_um);
    if (y_.knots == 1) {
      for (std::size_t i = 0; i < 4; ++i) take(along_x.first + i, along_x.weights[i]);
      return;
    }
    const Span along_y = y_.span(point.y_um);
    for (std::size_t k = 0; k < 4; ++k) {
      const std::size_t row = (along_y.first + k) * x_.knots + along_x.first;
      for (std::size_t i = 0; i < 4; ++i) take(row + i, along_x.weights[i] * along_y.weights[k]);
    }
  }
  double operator()(const Point& point) const {
    double sum = 0;
    if (!coefficients.empty()) for_terms(point, [&](std::size_t i, double weight) { sum += weight * coefficients[i]; });
    return sum;
  }

  /// Gives it its coefficients, if it has none.
  void wake() { coefficients.resize(x_.knots * y_.knots); }

  std::vector<double> coefficients;  ///< empty for a surface without waviness

 private:
  struct Span {
    std::size_t first;
    std::array<double, 4> weights;
  };
  struct Axis {
    double start_um = 0;
    double per_um = 0;
    std::size_t knots = 1;

    Span span(double position_um) const {
      const double position = (position_um - start_um) * per_um;
      const std::size_t first = index_within(position, knots - 3);
      const double t = position - real(first);
      const double s = 1 - t;
      return {first, {s * s * s / 6, 2.0 / 3 - t * t * (1 - t / 2), 2.0 / 3 - s * s * (1 - s / 2), t * t * t / 6}};
    }
  };

  Axis x_;
  Axis y_;
  double spacing_um_ = 0;
  std::shared_ptr<const std::vector<Correlation>> correlations_;
};

/// Straight lines fitted over `width_um` around each point, along both axes. Nothing of a texture with that period
/// remains. It takes the same time for any width, and keeps the gaps.
Surface smoothed(Surface surface, double width_um);

/// Without what is longer than about twice `period_um`, and with spikes cut down: what a search for marks looks at.
Surface short_waves(Surface surface, double period_um);

}  // namespace asperity::registration
