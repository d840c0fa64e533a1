#include "params/spatial.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <vector>

#include "core/angles.hpp"
#include "core/parallel.hpp"
#include "params/spectrum.hpp"

namespace asperity {
namespace {

/// The autocorrelation of a map along a ray from lag 0. Distances are µm.
class Ray {
 public:
  Ray(const Surface& correlation, double angle) : correlation_(correlation) {
    const Grid& grid = correlation.grid();
    angle -= pi * std::floor(angle / pi);
    x_per_um_ = std::cos(angle) / grid.dx_um;
    y_per_um_ = std::max(0.0, std::sin(angle)) / grid.dy_um;
    middle_ = static_cast<double>(grid.nx - 1) / 2;
    length_ = 1 / std::max(std::abs(x_per_um_) / middle_, y_per_um_ / static_cast<double>(grid.ny - 1));
  }

  /// To the edge of the lags.
  double length() const { return length_; }
  /// The distance from one row or column to the next.
  double step() const { return 1 / std::max(std::abs(x_per_um_), y_per_um_); }

  // Not interpolate_linear(), whose checks would take most of the time of a million samples.
  double at(double distance) const {
    const double x = std::max(0.0, middle_ + distance * x_per_um_);
    const double y = distance * y_per_um_;
    const std::size_t ix =
        std::min(static_cast<std::size_t>(static_cast<std::ptrdiff_t>(x)), correlation_.grid().nx - 2);
    const std::size_t iy =
        std::min(static_cast<std::size_t>(static_cast<std::ptrdiff_t>(y)), correlation_.grid().ny - 2);
    const auto along_x = [&](std::size_t row) {
      return correlation_(ix, row) +
             (x - static_cast<double>(ix)) * (correlation_(ix + 1, row) - correlation_(ix, row));
    };
    const double lower = along_x(iy);
    return lower + (y - static_cast<double>(iy)) * (along_x(iy + 1) - lower);
  }

 private:
  const Surface& correlation_;
  double x_per_um_;
  double y_per_um_;
  double middle_;
  double length_;
};

struct Decay {
  double distance = 0;  ///< if not `found`, as far as there were lags
  bool found = false;
};

Decay decay_along(const Ray& ray, double threshold) {
  Decay decay;
  double before = 1;
  for (int k = 1; decay.distance < ray.length(); ++k) {
    // Finely near the origin, where a chord would cut the corner of the interpolation.
    const double distance = std::min(ray.length(), ray.step() * (k <= 64 ? k / 8.0 : k - 56));
    const double value = ray.at(distance);
    if (std::isnan(value)) break;
    if (value <= threshold)
      return {decay.distance + (distance - decay.distance) * (before - threshold) / (before - value), true};
    decay.distance = distance;
    before = value;
  }
  return decay;
}

/// By the projection-slice theorem this is the power spectrum summed along the perpendicular ray. The round Hann
/// window treats all directions alike, which a window over the rectangular map would not.
double windowed_integral(const Ray& ray, double radius) {
  const int steps = std::max(32, static_cast<int>(radius / ray.step() + 0.999));
  const double turn = 2 * std::cos(pi / steps);
  double cosine = turn / 2;
  double last_cosine = 1;
  double sum = 1;
  for (int k = 1; k < steps; ++k) {
    const double value = ray.at(radius * k / steps);
    if (!std::isnan(value)) sum += value * (1 + cosine);
    const double next = turn * cosine - last_cosine;
    last_cosine = cosine;
    cosine = next;
  }
  return sum / steps;
}

constexpr std::size_t directions = 720;
constexpr double angle_step = pi / directions;

template <class Result>
std::vector<Result> in_all_directions(const std::function<Result(double)>& measure) {
  std::vector<Result> results(directions);
  parallel_for(directions, 30, [&](std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) results[k] = measure(static_cast<double>(k) * angle_step);
  });
  return results;
}

/// The angle of the highest score, searched ever more finely around the best of the `scores` of all directions.
double best_angle(const std::vector<double>& scores, const std::function<double(double)>& score) {
  const auto first = std::ranges::max_element(scores);
  double best = static_cast<double>(first - scores.begin()) * angle_step;
  double highest = *first;
  for (const double step : {angle_step / 5, angle_step / 25, angle_step / 125}) {
    const double middle = best;
    for (int k = -4; k <= 4; ++k) {
      const double value = score(middle + k * step);
      if (value > highest) {
        highest = value;
        best = middle + k * step;
      }
    }
  }
  return best;
}

Value lay_direction(const Surface& correlation) {
  const Grid& grid = correlation.grid();
  if (grid.nx < 5 || grid.ny < 3) return Value::none("the map has fewer than 4 rows or columns");
  const double radius = std::min(-grid.x0_um, grid.y_um(grid.ny - 1));
  const auto integral = [&](double angle) { return windowed_integral(Ray(correlation, angle), radius); };
  const std::vector<double> integrals = in_all_directions<double>(integral);
  if (std::ranges::max(integrals) == std::ranges::min(integrals)) return Value::none("too few points were measured");
  return axis_degrees(best_angle(integrals, integral), 0.01);
}

std::string never_decays(double threshold, std::string_view where) {
  return fmt::format("the autocorrelation does not fall to {} {}", threshold, where);
}

}  // namespace

Value correlation_length(const Surface& correlation, double threshold) {
  std::size_t last = 0;
  for (std::size_t lag = 1; lag < correlation.grid().nx; ++lag) {
    if (std::isnan(correlation(lag))) continue;
    if (correlation(lag) <= threshold) {
      const double share = (correlation(last) - threshold) / (correlation(last) - correlation(lag));
      return (static_cast<double>(last) + share * static_cast<double>(lag - last)) * correlation.grid().dx_um;
    }
    last = lag;
  }
  Value none = Value::none(never_decays(threshold, "within half the profile"));
  none.at_least = static_cast<double>(last) * correlation.grid().dx_um;
  return none;
}

Value dominant_wavelength(const Surface& surface) {
  const std::optional<double> wavelength_um = dominant_wavelength_um(surface);
  return wavelength_um ? Value(*wavelength_um) : Value::none("the spectrum has no peak");
}

Spatial spatial_parameters(const Surface& correlation, double threshold) {
  if (correlation.grid().nx < 3) {
    const Value none = Value::none("the map has a single column");
    return {none, none, none};
  }
  const auto decay = [&](double angle) { return decay_along(Ray(correlation, angle), threshold); };
  const std::vector<Decay> decays = in_all_directions<Decay>(decay);
  const auto extreme = [&](const auto& score) {
    std::vector<double> scores(decays.size());
    std::ranges::transform(decays, scores.begin(), score);
    return decay(best_angle(scores, [&](double angle) { return score(decay(angle)); }));
  };
  constexpr double endless = std::numeric_limits<double>::infinity();
  const Decay shortest = extreme([](const Decay& d) { return d.found ? -d.distance : -endless; });
  const Decay longest = extreme([](const Decay& d) { return d.found ? d.distance : endless; });

  const Value direction = lay_direction(correlation);
  if (!shortest.found) {
    const Value none = Value::none(never_decays(threshold, "in any direction within half the map"));
    Value length = none;
    length.at_least = std::ranges::min(decays, {}, &Decay::distance).distance;
    return {length, none, direction};
  }
  if (longest.found) return {shortest.distance, shortest.distance / longest.distance, direction};

  double furthest = 0;
  bool cut_short = false;
  for (const Decay& ray : decays) {
    furthest = std::max(furthest, ray.distance);
    cut_short = cut_short || (!ray.found && ray.distance < shortest.distance);
  }
  std::string reason = never_decays(threshold, "in every direction within half the map");
  const double bound = shortest.distance / std::max(furthest, longest.distance);
  if (bound < 0.3) reason += fmt::format(", so the lay is pronounced and Str is below {:.2g}", bound);
  Value aspect = Value::none(reason);
  aspect.at_least = 0;
  aspect.at_most = bound;
  return {shortest.distance, aspect, direction,
          cut_short ? "In some directions the map is too narrow to show whether Sal is shorter there." : ""};
}

}  // namespace asperity
