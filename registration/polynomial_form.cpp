#include "registration/polynomial_form.hpp"

#include <algorithm>

#include "core/normal_equations.hpp"
#include "core/parallel.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t points_for_form = 6000;

}  // namespace

Polynomial::Polynomial(const Grid& grid, int degree)
    : middle_(middle(grid)),
      per_half_width_(2 / width_um(grid)),
      per_half_height_(grid.is_profile() ? 0 : 2 / height_um(grid)),
      degree_(degree),
      size_(static_cast<std::size_t>((degree + 1) * (degree + 2) / 2)) {}

Polynomial::Terms Polynomial::terms(double x_um, double y_um) const {
  const double x = (x_um - middle_.x_um) * per_half_width_;
  const double y = (y_um - middle_.y_um) * per_half_height_;
  Terms terms;
  terms[0] = 1;
  for (std::size_t order = 1, next = 1; next < size_; ++order) {
    const std::size_t previous = next - order;
    for (std::size_t i = 0; i < order; ++i) terms[next++] = terms[previous + i] * x;
    terms[next++] = terms[previous + order - 1] * y;
  }
  return terms;
}

void Polynomial::add(std::span<const double> steps, double factor) {
  for (std::size_t i = 0; i < size_; ++i) coefficients_[i] += factor * steps[i];
}

void Polynomial::add_plane(double z_um, double slope_x, double slope_y) {
  coefficients_[0] += z_um + slope_x * middle_.x_um + slope_y * middle_.y_um;
  coefficients_[1] += slope_x / per_half_width_;
  if (per_half_height_ > 0) coefficients_[2] += slope_y / per_half_height_;
}

Polynomial Polynomial::with_degree(int degree) const {
  Polynomial other = *this;
  other.degree_ = degree;
  other.size_ = static_cast<std::size_t>((degree + 1) * (degree + 2) / 2);
  for (std::size_t i = other.size_; i < other.coefficients_.size(); ++i) other.coefficients_[i] = 0;
  return other;
}

Polynomial Polynomial::fitted(std::span<const Point> points) const {
  const Points sample = sample_points(points, points_for_form);
  std::vector<double> weights(sample.size(), 1);
  Polynomial form = fitted(sample, weights);
  for (int pass = 0; pass < 2; ++pass) {
    std::vector<double> residuals;
    for (const Point& point : sample) residuals.push_back(point.z_um - form(point.x_um, point.y_um));
    const double scale = 4 * robust_sigma(residuals);
    if (scale == 0) break;
    for (std::size_t i = 0; i < sample.size(); ++i) weights[i] = robust_weight(residuals[i], scale);
    form = form.fitted(sample, weights);
  }
  return form;
}

Polynomial Polynomial::fitted(std::span<const Point> points, std::span<const double> weights) const {
  Polynomial form = *this;
  NormalEquations equations(form.size());
  std::vector<NormalEquations::Term> row(form.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Polynomial::Terms terms = form.terms(points[i].x_um, points[i].y_um);
    for (std::size_t k = 0; k < row.size(); ++k) row[k] = {k, terms[k]};
    equations.add(row, points[i].z_um - form.sum(terms), weights[i]);
  }
  form.add(equations.solve());
  return form;
}

Points without(Points points, const Polynomial& form) {
  for (Point& point : points) point.z_um -= form(point.x_um, point.y_um);
  return points;
}

Surface without(Surface surface, const Polynomial& form) {
  const Grid grid = surface.grid();
  parallel_for(grid.ny, 32, [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy) {
      for (std::size_t ix = 0; ix < grid.nx; ++ix) surface(ix, iy) -= form(grid.x_um(ix), grid.y_um(iy));
    }
  });
  return surface;
}

Surface levelled(const Surface& surface, int degree) {
  Surface level = without(surface, Polynomial(surface.grid(), degree).fitted(sample_points(surface, points_for_form)));
  const double limit = 6 * robust_sigma(level.heights());
  for (double& z : level.heights()) z = std::clamp(z, -limit, limit);
  return level;
}

}  // namespace asperity::registration
