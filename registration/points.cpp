#include "registration/points.hpp"

#include <algorithm>
#include <cstdint>
#include <map>
#include <utility>

#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/surface_ops.hpp"
#include "registration/least_squares.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t points_for_median = 4000;
constexpr std::size_t points_for_form = 6000;

// Calls `take` with one random index from each of `most` equal stretches of [0, count).
template <class Take>
void for_spread_indices(std::size_t count, std::size_t most, const Take& take) {
  if (count <= most) {
    for (std::size_t i = 0; i < count; ++i) take(i);
    return;
  }
  Random random(1);
  for (std::size_t i = 0; i < most; ++i) {
    const std::size_t begin = i * count / most;
    take(begin + random.index((i + 1) * count / most - begin));
  }
}

template <class Transform>
double median_of(std::span<const double> values, const Transform& transform) {
  std::vector<double> kept;
  for_spread_indices(values.size(), points_for_median, [&](std::size_t i) {
    if (!std::isnan(values[i])) kept.push_back(transform(values[i]));
  });
  if (kept.empty()) return 0;
  const auto half = kept.begin() + static_cast<std::ptrdiff_t>(kept.size() / 2);
  std::nth_element(kept.begin(), half, kept.end());
  return *half;
}

Polynomial fitted_with(Polynomial form, std::span<const Point> points, std::span<const double> weights) {
  SparseLeastSquares equations(form.size());
  std::vector<Term> row(form.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Polynomial::Terms terms = form.terms(points[i].x_um, points[i].y_um);
    for (std::size_t k = 0; k < row.size(); ++k) row[k] = {k, terms[k]};
    equations.add(row, points[i].z_um - form.sum(terms), weights[i]);
  }
  form.add(equations.solve());
  return form;
}

}  // namespace

Points sample_points(const Surface& surface, std::size_t most) {
  const Grid& grid = surface.grid();
  const std::span<const double> heights = surface.heights();
  const auto measured = std::ranges::count_if(heights, [](double z) { return !std::isnan(z); });
  if (measured == 0) return {};
  Points points;
  points.reserve(std::min(most + most / 8, static_cast<std::size_t>(measured)));
  const std::size_t draws = most * (heights.size() + 1) / static_cast<std::size_t>(measured);
  for_spread_indices(heights.size(), draws, [&](std::size_t i) {
    if (std::isnan(heights[i])) return;
    points.push_back({grid.x_um(i % grid.nx), grid.is_profile() ? 0 : grid.y_um(i / grid.nx), heights[i]});
  });
  return points;
}

Points sample_points(std::span<const Point> points, std::size_t most) {
  Points kept;
  for_spread_indices(points.size(), most, [&](std::size_t i) { kept.push_back(points[i]); });
  return kept;
}

Surface block_means(const Surface& surface, double cell_um) {
  const Grid& fine = surface.grid();
  const auto block = [&](double spacing, std::size_t count) {
    return count < 4 ? 1 : std::max<std::size_t>(1, index_within(cell_um / spacing + 0.01, count / 2));
  };
  const std::size_t bx = block(fine.dx_um, fine.nx);
  const std::size_t by = block(fine.dy_um, fine.ny);
  Surface means(Grid{fine.nx / bx, fine.ny / by, fine.dx_um * real(bx), fine.dy_um * real(by),
                     fine.x0_um + fine.dx_um * real(bx - 1) / 2, fine.y0_um + fine.dy_um * real(by - 1) / 2});
  parallel_for(means.grid().ny, 16, [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy) {
      for (std::size_t ix = 0; ix < means.grid().nx; ++ix) {
        double sum = 0;
        double count = 0;
        for (std::size_t row = iy * by; row < (iy + 1) * by; ++row) {
          for (const double z : surface.row(row).subspan(ix * bx, bx)) {
            if (std::isnan(z)) continue;
            sum += z;
            ++count;
          }
        }
        if (count > 0) means(ix, iy) = sum / count;
      }
    }
  });
  return means;
}

Surface central_window(const Surface& surface, double side_um) {
  const Grid& grid = surface.grid();
  const auto kept = [&](double spacing, std::size_t count) {
    return count == 1 ? 1 : index_within(std::max(3.0, side_um / spacing), count) + 1;
  };
  const std::size_t nx = kept(grid.dx_um, grid.nx);
  const std::size_t ny = kept(grid.dy_um, grid.ny);
  return window(surface, (grid.nx - nx) / 2, (grid.ny - ny) / 2, nx, ny);
}

double sampled_median(std::span<const double> values) {
  return median_of(values, [](double value) { return value; });
}

double robust_sigma(std::span<const double> residuals) {
  return 1.4826 * median_of(residuals, [](double value) { return std::abs(value); });
}

double clipped_variance(std::span<const double> residuals, double least_limit) {
  const double limit = squared(std::max(5 * robust_sigma(residuals), least_limit));
  double sum = 0;
  double count = 0;
  for (const double residual : residuals) {
    if (std::isnan(residual)) continue;
    sum += std::min(squared(residual), limit);
    ++count;
  }
  return count > 0 ? sum / count : 0;
}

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
  Polynomial form = fitted_with(*this, sample, weights);
  for (int pass = 0; pass < 2; ++pass) {
    std::vector<double> residuals;
    for (const Point& point : sample) residuals.push_back(point.z_um - form(point.x_um, point.y_um));
    const double scale = 4 * robust_sigma(residuals);
    if (scale == 0) break;
    for (std::size_t i = 0; i < sample.size(); ++i) weights[i] = robust_weight(residuals[i], scale);
    form = fitted_with(form, sample, weights);
  }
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

double Tiles::inflation(std::span<const Point> points, std::span<const double> values) const {
  const double cosine = std::cos(yaw_rad);
  const double sine = std::sin(yaw_rad);
  std::map<std::pair<double, double>, double> sums;
  auto current = sums.end();
  double independent = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double x = points[i].x_um - points[0].x_um;
    const double y = points[i].y_um - points[0].y_um;
    const std::pair tile{std::round((cosine * x + sine * y) / length_um),
                         std::round((cosine * y - sine * x) / width_um)};
    if (current == sums.end() || current->first != tile) current = sums.try_emplace(tile).first;
    current->second += values[i];
    independent += squared(values[i]);
  }
  double tiled = 0;
  for (const auto& entry : sums) tiled += squared(entry.second);
  return tiled > independent ? tiled / independent : 1;
}

Evidence weigh(Points shape, std::span<const double> residuals, const Polynomial& form, const Tiles& tiles) {
  const Polynomial zero = form.with_degree(-1).with_degree(form.degree());
  const std::vector<double> ones(shape.size(), 1);
  const auto level = [&](Points& points) {
    const Polynomial trend = fitted_with(zero, points, ones);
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

}  // namespace asperity::registration
