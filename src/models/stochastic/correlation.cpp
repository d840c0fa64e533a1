#include "models/stochastic/correlation.hpp"

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "core/least_squares.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"

namespace asperity::models {
namespace {

/// The autocorrelation that defines a correlation length in ISO 25178-2.
constexpr double threshold = 0.2;
/// Keeps relative errors finite on a surface without any roughness in one direction.
constexpr double least_variogram = 1e-6;

double lag_where(std::span<const Scale> scales, double level) {
  double low = scales.front().length_um / 100;
  double high = scales.back().length_um * 10;
  for (int round = 0; round < 50; ++round) {
    const double lag = std::sqrt(low * high);
    double sum = 0;
    for (const Scale& scale : scales) sum += scale.share * std::exp(-std::pow(lag / scale.length_um, 2));
    (sum > level ? low : high) = lag;
  }
  return high;
}

std::vector<Scale> normalised(std::vector<Scale> scales) {
  std::erase_if(scales, [](const Scale& scale) { return !(scale.share > 0); });
  double total = 0;
  for (const Scale& scale : scales) total += scale.share;
  for (Scale& scale : scales) scale.share /= total;
  return scales;
}

}  // namespace

std::vector<Scale> fit_scales(const Variogram& variogram) {
  // The shortest length is white noise at the first lag, and the longest is constant over all of them.
  constexpr double lengths_per_octave = 4;
  constexpr double weight_of_total = 30;
  const std::vector<double>& lags = variogram.lags_um;
  const double shortest = 0.45 * lags.front();
  const auto count = static_cast<std::size_t>(lengths_per_octave * std::log2(30 * lags.back() / shortest));

  // Errors count relative to the value, and more at short lags, which are better known and decide the slopes.
  std::vector<double> weights;
  std::vector<double> target;
  for (std::size_t i = 0; i < lags.size(); ++i) {
    const double value = std::clamp(variogram.values[i], least_variogram, 1.0);
    target.push_back(std::pow(lags.front() / lags[i], 0.25));
    weights.push_back(target.back() / value);
  }
  target.push_back(weight_of_total);
  std::vector<Scale> scales(count);
  std::vector<std::vector<double>> columns(count);
  for (std::size_t k = 0; k < count; ++k) {
    scales[k].length_um = shortest * std::exp2(static_cast<double>(k) / lengths_per_octave);
    for (std::size_t i = 0; i < lags.size(); ++i) {
      columns[k].push_back(-weights[i] * std::expm1(-std::pow(lags[i] / scales[k].length_um, 2)));
    }
    columns[k].push_back(weight_of_total);
  }
  const std::vector<double> shares = non_negative_least_squares(columns, target);
  for (std::size_t k = 0; k < count; ++k) scales[k].share = shares[k];
  return normalised(std::move(scales));
}

double correlation_length_um(std::span<const Scale> scales) { return lag_where(scales, threshold); }

std::vector<Scale> exponential_scales(double correlation_length_um) {
  // exp(−r/L) is the integral of exp(−u²)·exp(−(r / 2Lu)²)·2/√π over u > 0, here taken in steps of ln u.
  const double decay_um = correlation_length_um / -std::log(threshold);
  std::vector<Scale> scales;
  for (int step = -18; step <= 2; ++step) {
    const double u = std::exp(0.4 * step);
    scales.push_back({u * std::exp(-u * u), 2 * decay_um * u});
  }
  return normalised(std::move(scales));
}

std::vector<Scale> gaussian_scales(double correlation_length_um) {
  return {{1, correlation_length_um / std::sqrt(-std::log(threshold))}};
}

Correlation combined(std::span<const Scale> along_x, std::span<const Scale> along_y, double obliquity) {
  Correlation correlation;
  double x_begin = 0;
  for (const Scale& x : along_x) {
    double y_begin = 0;
    for (const Scale& y : along_y) {
      const double overlap = std::min(x_begin + x.share, y_begin + y.share) - std::max(x_begin, y_begin);
      if (overlap > 1e-12) {
        correlation.push_back(
            {overlap, std::pow(x.length_um, -2), -obliquity / (x.length_um * y.length_um), std::pow(y.length_um, -2)});
      }
      y_begin += y.share;
    }
    x_begin += x.share;
  }
  return correlation;
}

Correlation turned(Correlation correlation, double angle_deg) {
  const double c = std::cos(radians(angle_deg));
  const double s = std::sin(radians(angle_deg));
  for (Component& one : correlation) {
    one = {one.share, c * c * one.xx - 2 * c * s * one.xy + s * s * one.yy,
           c * s * (one.xx - one.yy) + (c * c - s * s) * one.xy, s * s * one.xx + 2 * c * s * one.xy + c * c * one.yy};
  }
  return correlation;
}

double autocorrelation(const Correlation& correlation, double x_um, double y_um) {
  double sum = 0;
  for (const Component& one : correlation) {
    sum += one.share * std::exp(-(one.xx * x_um * x_um + 2 * one.xy * x_um * y_um + one.yy * y_um * y_um));
  }
  return sum;
}

std::vector<double> octave_lags(double spacing_um, double extent_um) {
  std::vector<double> lags{spacing_um};
  while (2 * lags.back() <= extent_um / 3) lags.push_back(2 * lags.back());
  return lags;
}

double spacing_along(const Grid& grid, double angle_deg) {
  if (grid.is_profile()) return grid.dx_um;
  return 1 / std::hypot(std::cos(radians(angle_deg)) / grid.dx_um, std::sin(radians(angle_deg)) / grid.dy_um);
}

double extent_along(const Grid& grid, double angle_deg) {
  const double width = static_cast<double>(grid.nx) * grid.dx_um;
  if (grid.is_profile()) return width;
  const double height = static_cast<double>(grid.ny) * grid.dy_um;
  return 1 / std::max(std::abs(std::cos(radians(angle_deg))) / width, std::abs(std::sin(radians(angle_deg))) / height);
}

CorrelationGauge::CorrelationGauge(const Surface& surface)
    : surface_(surface), variance_um2_(std::pow(height_statistics(surface.heights()).std_um, 2)) {
  if (!(variance_um2_ > 0)) throw Error("The remainder is flat, so it has no correlation to fit.");
  const std::vector<Scale> along_x = axis_scales(0);
  if (surface.grid().is_profile()) {
    fitted_ = combined(along_x, along_x, 0);
  } else {
    const std::vector<Scale> along_y = axis_scales(90);
    fitted_ = combined(along_x, along_y, obliquity(along_x, along_y, 0));
  }
}

CorrelationGauge::Reading CorrelationGauge::read_near(double x_um, double y_um) const {
  const Grid& grid = surface_.grid();
  long columns = std::lround(x_um / grid.dx_um);
  long rows = grid.is_profile() ? 0 : std::lround(y_um / grid.dy_um);
  if (rows < 0) {
    rows = -rows;
    columns = -columns;
  }
  Reading reading{static_cast<double>(columns) * grid.dx_um, static_cast<double>(rows) * grid.dy_um, NAN};
  const auto reach = static_cast<std::size_t>(std::abs(columns));
  if (reach >= grid.nx || (columns == 0 && rows == 0)) return reading;
  double sum = 0;
  std::size_t pairs = 0;
  for (auto iy = static_cast<std::size_t>(rows); iy < grid.ny; ++iy) {
    const auto from = surface_.row(iy - static_cast<std::size_t>(rows)).subspan(columns < 0 ? reach : 0);
    const auto to = surface_.row(iy).subspan(columns < 0 ? 0 : reach);
    for (std::size_t i = 0; i < grid.nx - reach; ++i) {
      const double difference = to[i] - from[i];
      if (std::isnan(difference)) continue;
      sum += difference * difference;
      ++pairs;
    }
  }
  if (pairs > 0) reading.value = std::max(sum / static_cast<double>(2 * pairs) / variance_um2_, least_variogram);
  return reading;
}

std::vector<Scale> CorrelationGauge::axis_scales(double angle_deg) const {
  const Grid& grid = surface_.grid();
  Variogram measured;
  for (const double lag : octave_lags(spacing_along(grid, angle_deg), extent_along(grid, angle_deg))) {
    const double value = angle_deg == 0 ? read_near(lag, 0).value : read_near(0, lag).value;
    if (std::isnan(value)) continue;
    measured.lags_um.push_back(lag);
    measured.values.push_back(value);
  }
  if (measured.values.empty()) throw Error("The remainder has too few measured points for its correlation.");
  return fit_scales(measured);
}

Variogram CorrelationGauge::variogram(std::span<const double> lags_um, double angle_deg) const {
  const auto fitted = [&](double x, double y) { return std::max(1 - autocorrelation(fitted_, x, y), least_variogram); };
  Variogram result{{lags_um.begin(), lags_um.end()}, {}};
  for (const double lag : lags_um) {
    const double x = lag * std::cos(radians(angle_deg));
    const double y = lag * std::sin(radians(angle_deg));
    const Reading near = read_near(x, y);
    result.values.push_back(fitted(x, y) * (std::isnan(near.value) ? 1 : near.value / fitted(near.x_um, near.y_um)));
  }
  return result;
}

double CorrelationGauge::obliquity(std::span<const Scale> along, std::span<const Scale> across,
                                   double angle_deg) const {
  // The two diagonals differ most where both directions have lost a similar part of their correlation.
  const double c = std::cos(radians(angle_deg));
  const double s = std::sin(radians(angle_deg));
  std::vector<Reading> readings;
  for (const double level : {0.9, 0.7, 0.45, 0.25}) {
    const double u = std::max(lag_where(along, level), spacing_along(surface_.grid(), angle_deg));
    const double v = std::max(lag_where(across, level), spacing_along(surface_.grid(), angle_deg + 90));
    for (const double side : {v, -v}) readings.push_back(read_near(c * u - s * side, s * u + c * side));
  }
  std::erase_if(readings, [](const Reading& reading) { return std::isnan(reading.value); });

  double best = 0;
  double least_error = INFINITY;
  for (int step = 0; step <= 200; ++step) {
    const int signed_step = step % 2 == 0 ? step / 2 : -(step + 1) / 2;  // outwards from 0, which wins a tie
    const double candidate = std::tanh(0.025 * signed_step);
    const Correlation correlation = turned(combined(along, across, candidate), angle_deg);
    double error = 0;
    for (const Reading& reading : readings) {
      const double expected = std::max(1 - autocorrelation(correlation, reading.x_um, reading.y_um), least_variogram);
      error += std::pow(std::log(expected / reading.value), 2);
    }
    if (error < least_error - 1e-9) {
      least_error = error;
      best = candidate;
    }
  }
  return best;
}

}  // namespace asperity::models
