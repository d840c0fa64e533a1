#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <vector>

#include "core/angles.hpp"
#include "core/height_sums.hpp"
#include "core/normal_equations.hpp"
#include "core/random.hpp"
#include "core/units.hpp"
#include "core/vector.hpp"
#include "filters/form_fits.hpp"
#include "filters/names.hpp"

// Circles, spheres and cylinders by Gauss-Newton on the true distances. The unknowns are a point on the surface, its
// normal and the curvature, not centre and radius: a flat part is then simply curvature 0, where a centre would run
// off to infinity.
namespace asperity {
namespace {

/// Turns `a` towards `b`, both being perpendicular unit vectors.
void turn(Vector& a, Vector& b, double angle) {
  const Vector turned = a * std::cos(angle) + b * std::sin(angle);
  b = b * std::cos(angle) - a * std::sin(angle);
  a = turned;
}

constexpr std::size_t unknowns = 5;

/// A circle is a sphere through points at y = 0.
struct Round {
  bool is_cylinder = false;
  Vector origin;
  Vector along{0, 1, 0};  ///< a cylinder's axis
  Vector across{1, 0, 0};
  Vector normal{0, 0, 1};
  double curvature = 0;  ///< positive if convex

  struct Distance {
    double value;
    double normal_z;                           ///< of the form at that point
    std::array<double, unknowns> derivatives;  ///< by the steps of moved()
  };

  Distance distance(const Vector& point) const {
    const Vector offset = point - origin;
    const double u = dot(offset, along);
    const double v = dot(offset, across);
    const double w = dot(offset, normal);
    const double k = curvature;
    const double curved_u = is_cylinder ? 0 : u;
    const double half_square = (curved_u * curved_u + v * v + w * w) / 2;
    const double f = w + k * half_square;  // equals d + k·d²/2
    const double root = std::sqrt(std::max(1e-12, 1 + 2 * k * f));
    const double d = 2 * f / (1 + root);
    const double per_f = 1 / root;
    return {d,
            (normal.z * (1 + k * w) + k * (v * across.z + curved_u * along.z)) * per_f,
            {-(1 + k * w) * per_f, v * per_f, (half_square - d * d / 2) * per_f,
             (is_cylinder ? u * (1 + k * w) : u) * per_f, is_cylinder ? -k * u * v * per_f : 0}};
  }

  Round moved(const std::vector<double>& step, double share) const {
    Round result = *this;
    result.origin = origin + normal * (share * step[0]);
    turn(result.normal, result.across, share * step[1]);
    result.curvature += share * step[2];
    turn(result.normal, result.along, share * step[3]);
    turn(result.along, result.across, share * step[4]);
    return result;
  }
};

struct Misfit {
  NormalEquations equations{unknowns};
  double squares = 0;
  double count = 0;

  Misfit& operator+=(const Misfit& other) {
    equations += other.equations;
    squares += other.squares;
    count += other.count;
    return *this;
  }
};

/// The measured points about their middle, in units of half their diagonal.
class Cloud {
 public:
  explicit Cloud(const Surface& surface) : surface_(surface) {
    Vector sum;
    kernels::Extent x;
    kernels::Extent y;
    for_each(0, size(), [&](std::size_t /*index*/, const Vector& point) {
      sum = sum + point;
      count_ += 1;
      x = {.min = std::min(x.min, point.x), .max = std::max(x.max, point.x)};
      y = {.min = std::min(y.min, point.y), .max = std::max(y.max, point.y)};
    });
    middle_ = sum * (1 / count_);
    unit_um_ = std::hypot(x.max - x.min, y.max - y.min) / 2;
  }

  std::size_t size() const { return surface_.grid().size(); }
  double unit_um() const { return unit_um_; }
  Point in_um(const Vector& point) const {
    const Vector result = middle_ + point * unit_um_;
    return {result.x, result.y, result.z};
  }

  /// Calls `visit(index, point)` for the measured points of an index range.
  template <class Visit>
  void for_each(std::size_t begin, std::size_t end, const Visit& visit) const {
    for_each(surface_, begin, end, visit);
  }

  /// Those of another surface, in this cloud's coordinates.
  template <class Visit>
  void for_each(const Surface& surface, std::size_t begin, std::size_t end, const Visit& visit) const {
    const Grid& grid = surface.grid();
    const double per_um = 1 / unit_um_;
    for (std::size_t i = begin, ix = begin % grid.nx, iy = begin / grid.nx; i < end; ++i) {
      const Vector point{grid.x_um(ix), grid.is_profile() ? 0 : grid.y_um(iy), surface.heights()[i]};
      if (!std::isnan(point.z)) visit(i, (point - middle_) * per_um);
      if (++ix == grid.nx) {
        ix = 0;
        ++iy;
      }
    }
  }

  /// About `wanted` points. They are drawn at random because every n-th point might be a single column.
  std::vector<Vector> sample(double wanted) const {
    Random random(1);
    std::vector<Vector> points;
    const double gap = std::max(0.0, count_ / wanted - 1);
    std::size_t skip = 0;
    for_each(0, size(), [&](std::size_t /*index*/, const Vector& point) {
      if (skip-- > 0) return;
      points.push_back(point);
      skip = static_cast<std::size_t>(random.uniform(0, 2 * gap + 1));
    });
    return points;
  }

 private:
  const Surface& surface_;
  Vector middle_;
  double unit_um_ = 1;
  double count_ = 0;
};

/// `for_each(visit)` passes points to `visit`.
template <class ForEach>
Misfit misfit_of(const Round& round, const ForEach& for_each) {
  std::array<double, unknowns * unknowns> matrix{};
  std::array<double, unknowns> right{};
  double squares = 0;
  double count = 0;
  for_each([&](const Vector& point) {
    const Round::Distance distance = round.distance(point);
    for (std::size_t row = 0; row < unknowns; ++row) {
      for (std::size_t column = row; column < unknowns; ++column) {
        matrix[row * unknowns + column] += distance.derivatives[row] * distance.derivatives[column];
      }
      right[row] -= distance.derivatives[row] * distance.value;
    }
    squares += distance.value * distance.value;
    count += 1;
  });
  Misfit misfit{.squares = squares, .count = count};
  std::ranges::copy(matrix, misfit.equations.matrix.begin());
  std::ranges::copy(right, misfit.equations.right.begin());
  return misfit;
}

/// The Gauss-Newton step. Scaling each unknown keeps the direction of a barely curved cylinder in the solution.
std::vector<double> newton_step(NormalEquations equations) {
  std::array<double, unknowns> scales{};
  const double negligible = 1e-24 * equations.matrix[0];
  for (std::size_t k = 0; k < unknowns; ++k) {
    const double diagonal = equations.matrix[k * unknowns + k];
    scales[k] = diagonal > negligible ? 1 / std::sqrt(diagonal) : 0;
    equations.right[k] *= scales[k];
  }
  for (std::size_t k = 0; k < unknowns * unknowns; ++k)
    equations.matrix[k] *= scales[k / unknowns] * scales[k % unknowns];
  std::vector<double> step = equations.solve_with_rank().unknowns;
  for (std::size_t k = 0; k < unknowns; ++k) step[k] *= scales[k];
  return step;
}

struct Fit {
  Round round;
  double mean_square = 0;
  bool settled = false;
};

Fit refined(Round round, const std::function<Misfit(const Round&)>& misfit_at) {
  constexpr int most_evaluations = 200;
  Misfit misfit = misfit_at(round);
  std::vector<double> step = newton_step(misfit.equations);
  double share = 1;
  for (int evaluation = 0; evaluation < most_evaluations; ++evaluation) {
    double promised = 0;
    for (std::size_t k = 0; k < unknowns; ++k) promised += share * step[k] * misfit.equations.right[k];
    if (promised <= 1e-14 * misfit.squares + 1e-31 * misfit.count) return {round, misfit.squares / misfit.count, true};
    const Round candidate = round.moved(step, share);
    const Misfit next = misfit_at(candidate);
    if (misfit.squares - next.squares >= promised / 4) {
      round = candidate;
      misfit = next;
      step = newton_step(misfit.equations);
      share = std::min(1.0, 2 * share);
    } else {
      share /= 3;
    }
  }
  return {round, misfit.squares / misfit.count, false};
}

Fit best_fit(const Cloud& cloud, bool is_cylinder) {
  const std::vector<Vector> sample = cloud.sample(4000);
  const auto on_sample = [&](const Round& round) {
    return misfit_of(round, [&](const auto& visit) { std::ranges::for_each(sample, visit); });
  };
  const auto on_all = [&](const Round& round) {
    return parallel_sum(cloud.size(), points_per_block, Misfit{}, [&](std::size_t begin, std::size_t end) {
      return misfit_of(round, [&](const auto& visit) {
        cloud.for_each(begin, end, [&](std::size_t /*index*/, const Vector& point) { visit(point); });
      });
    });
  };
  // A cylinder's misfit has several minima over the direction of its axis.
  const int directions = is_cylinder ? 6 : 1;
  std::vector<Fit> starts;
  for (int direction = 0; direction < directions; ++direction) {
    Round flat{is_cylinder};
    turn(flat.along, flat.across, pi * direction / directions);
    starts.push_back(refined(flat, on_sample));
  }
  Fit fit = refined(std::ranges::min(starts, {}, &Fit::mean_square).round, on_all);
  if (fit.round.distance({}).normal_z < 0) {
    fit.round.normal = fit.round.normal * -1;
    fit.round.curvature *= -1;
  }
  return fit;
}

void describe(const Fit& fit, const Cloud& cloud, const std::string& name, double least_normal_z,
              FormRemoval& removal) {
  const Round& round = fit.round;
  const double sag_um = std::abs(round.curvature) / 2 * cloud.unit_um();
  const double scatter_um = std::sqrt(fit.mean_square) * cloud.unit_um();
  FittedForm& form = removal.form;
  if (!fit.settled) removal.warnings.push_back(fmt::format("The fit did not settle: the form may not be a {}.", name));
  if (sag_um <= std::max(least_relief_um, scatter_um / 10)) {
    form.description = name + " without measurable curvature";
    removal.warnings.push_back(fmt::format("The scan is too flat to give the radius of a {}.", name));
    return;
  }
  form.radius_um = cloud.unit_um() / round.curvature;
  form.centre = cloud.in_um(round.origin - round.normal * (1 / round.curvature));
  form.description = fmt::format("{} {} of radius {}", round.curvature > 0 ? "convex" : "concave", name,
                                 format_length(std::abs(*form.radius_um)));
  if (round.is_cylinder) {
    form.axis_deg = axis_degrees(std::atan2(round.along.y, round.along.x), 1e-6);
    form.description += fmt::format(", axis at {:.2f}° to x", *form.axis_deg);
  }
  if (sag_um < 3 * scatter_um) {
    removal.warnings.push_back(
        fmt::format("The {} curves little more than the texture, so its radius is uncertain.", name));
  }
  if (least_normal_z < std::cos(radians(15))) {
    removal.warnings.push_back(
        fmt::format("The {} slopes by up to {:.0f}°, where lengths along the surface appear {:.0f} % too short.", name,
                    degrees(std::acos(least_normal_z)), 100 * (1 - least_normal_z)));
  }
}

}  // namespace

void remove_round_form(FormRemoval& removal, FormShape shape, const Surface* part) {
  const Cloud cloud(part != nullptr ? *part : removal.surface);
  const Fit fit = best_fit(cloud, shape == FormShape::cylinder);
  const std::span<double> heights = removal.surface.heights();
  const kernels::Extent normal_z =
      parallel_sum(cloud.size(), points_per_block, kernels::Extent{}, [&](std::size_t begin, std::size_t end) {
        kernels::Extent block;
        cloud.for_each(removal.surface, begin, end, [&](std::size_t index, const Vector& point) {
          const Round::Distance distance = fit.round.distance(point);
          heights[index] = distance.value * cloud.unit_um();
          block.min = std::min(block.min, distance.normal_z);
        });
        return block;
      });
  describe(fit, cloud, form_name({shape}, false), normal_z.min, removal);
}

}  // namespace asperity
