#include "report/scale.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/units.hpp"

namespace asperity::report {
namespace {

std::vector<Tick> linear_ticks(const Range& range, double most) {
  const double smallest = (range.high - range.low) / std::max(most, 2.5);
  const double decade = std::pow(10, std::floor(std::log10(smallest)));
  const double ratio = smallest / decade;
  const double step = decade * (ratio <= 1 ? 1 : ratio <= 2 ? 2 : ratio <= 5 ? 5 : 10);
  if (!std::isnormal(step)) return {};
  const int decimals = std::max(0, static_cast<int>(-std::floor(std::log10(step) + 1e-9)));
  const double largest = std::max(std::abs(range.low), std::abs(range.high));
  const bool needs_exponent = largest < 1e-4 || largest >= 1e7;
  const int digits = static_cast<int>(std::log10(largest / step)) + 2;

  std::vector<Tick> ticks;
  const double first = std::ceil(range.low / step - 1e-9);
  for (int i = 0; (first + i) * step <= range.high + 1e-9 * step; ++i) {
    const double value = (first + i) * step + 0.0;
    ticks.push_back(
        {value, needs_exponent ? fmt::format("{:.{}g}", value, digits) : fmt::format("{:.{}f}", value, decimals)});
  }
  return ticks;
}

std::vector<Tick> logarithmic_ticks(const Range& range, double most) {
  const double decades = std::log10(range.high) - std::log10(range.low);
  if (decades < 1) return linear_ticks(range, most);
  const int stride = static_cast<int>(std::ceil(decades / std::max(most, 2.0)));
  const auto multiples = decades * 3 <= most + 1 ? std::vector{1.0, 2.0, 5.0} : std::vector{1.0};
  std::vector<Tick> ticks;
  for (int power = static_cast<int>(std::floor(std::log10(range.low))); power <= std::log10(range.high);
       power += stride) {
    for (const double multiple : multiples) {
      const double value = multiple * std::pow(10, power);
      if (value >= range.low * (1 - 1e-9) && value <= range.high * (1 + 1e-9))
        ticks.push_back({value, format_number(value)});
    }
  }
  return ticks;
}

}  // namespace

void Extent::include(double value, bool logarithmic) {
  if (!std::isfinite(value) || (logarithmic && value <= 0)) return;
  low = std::min(low, value);
  high = std::max(high, value);
}

Scale::Scale(const Axis& axis, const Extent& data, double margin)
    : logarithmic_(axis.logarithmic), categories_(axis.categories) {
  double low = warped(data.low);
  double high = warped(data.high);
  if (axis.range && std::isfinite(warped(axis.range->high) - warped(axis.range->low))) {
    low = warped(std::min(axis.range->low, axis.range->high));
    high = warped(std::max(axis.range->low, axis.range->high));
    margin = 0;
  } else if (!categories_.empty()) {
    low = -0.5;
    high = static_cast<double>(categories_.size()) - 0.5;
    margin = 0;
  }
  if (!std::isfinite(high - low)) low = high = 0;
  const bool constant = high - low <= 1e-11 * std::abs(high);
  const double room = !constant ? margin * (high - low) : high == 0 ? 1 : 0.1 * std::abs(high);
  range_ = logarithmic_ ? Range{std::pow(10, low - room), std::pow(10, high + room)} : Range{low - room, high + room};
}

double Scale::warped(double value) const { return !logarithmic_ ? value : value > 0 ? std::log10(value) : unmeasured; }

double Scale::share(double value) const {
  return (warped(value) - warped(range_.low)) / (warped(range_.high) - warped(range_.low));
}

std::vector<Tick> Scale::ticks(double most) const {
  if (categories_.empty()) return logarithmic_ ? logarithmic_ticks(range_, most) : linear_ticks(range_, most);
  const auto stride =
      static_cast<std::size_t>(std::ceil(static_cast<double>(categories_.size()) / std::max(2 * most, 1.0)));
  std::vector<Tick> ticks;
  for (std::size_t i = 0; i < categories_.size(); i += stride)
    ticks.push_back({static_cast<double>(i), categories_[i]});
  return ticks;
}

}  // namespace asperity::report
