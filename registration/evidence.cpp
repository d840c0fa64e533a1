#include "registration/evidence.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace asperity::registration {

double Tiles::squared_sums(std::span<const Point> points, std::span<const double> values) const {
  const double cosine = std::cos(yaw_rad);
  const double sine = std::sin(yaw_rad);
  std::map<std::pair<double, double>, double> sums;
  auto current = sums.end();
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double x = points[i].x_um - points[0].x_um;
    const double y = points[i].y_um - points[0].y_um;
    const std::pair tile{std::round((cosine * x + sine * y) / length_um),
                         std::round((cosine * y - sine * x) / width_um)};
    if (current == sums.end() || current->first != tile) current = sums.try_emplace(tile).first;
    current->second += values[i];
  }
  double tiled = 0;
  for (const auto& entry : sums) tiled += squared(entry.second);
  return tiled;
}

double Tiles::inflation(std::span<const Point> points, std::span<const double> values) const {
  double independent = 0;
  for (const double value : values) independent += squared(value);
  const double tiled = squared_sums(points, values);
  return tiled > independent ? tiled / independent : 1;
}

Evidence weigh(Points shape, std::span<const double> residuals, const Polynomial& form, const Tiles& tiles) {
  const Polynomial zero = form.with_degree(-1).with_degree(form.degree());
  const std::vector<double> ones(shape.size(), 1);
  const auto level = [&](Points& points) {
    const Polynomial trend = zero.fitted(points, ones);
    for (Point& point : points) point.z_um -= trend(point.x_um, point.y_um);
  };
  const double limit = 6 * robust_sigma(residuals);
  Points scan = shape;
  for (std::size_t i = 0; i < scan.size(); ++i) scan[i].z_um += std::clamp(residuals[i], -limit, limit);
  level(shape);
  level(scan);

  double shape_squares = 0;
  double scan_squares = 0;
  double products = 0;
  for (std::size_t i = 0; i < scan.size(); ++i) {
    shape_squares += squared(shape[i].z_um);
    scan_squares += squared(scan[i].z_um);
    products += shape[i].z_um * scan[i].z_um;
  }
  if (shape_squares == 0 || scan_squares == 0) return {};
  const double gain = products / shape_squares;
  std::vector<double> scores;
  double variance = 1e-12 * shape_squares * scan_squares / real(scan.size());
  for (std::size_t i = 0; i < scan.size(); ++i) {
    scores.push_back(shape[i].z_um * (scan[i].z_um - gain * shape[i].z_um));
    variance += squared(scores.back());
  }
  return {gain, products / std::sqrt(variance * tiles.inflation(scan, scores)), gain * products / scan_squares};
}

bool follows_second(std::span<const Point> points, std::span<const double> first_residuals,
                    std::span<const double> second_residuals, const Tiles& tiles) {
  // With d the difference of the fits, the first residual is d plus noise if the second fit is the truth.
  const double limit = 6 * robust_sigma(second_residuals);
  std::vector<double> scores(points.size());
  double squares = 0;
  double leftover = 0;
  double variance = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double difference = first_residuals[i] - second_residuals[i];
    if (std::isnan(difference)) continue;
    scores[i] = difference * std::clamp(second_residuals[i], -limit, limit);
    squares += squared(difference);
    leftover += scores[i];
    variance += squared(scores[i]);
  }
  const double error = std::sqrt(variance * tiles.inflation(points, scores));
  const double lead_over_tie = squares / 2 + leftover;
  return lead_over_tie > 0.3 * squares && lead_over_tie > 5 * error;
}

}  // namespace asperity::registration
