#include "params/material_ratio.hpp"

#include <algorithm>
#include <cmath>

#include "asperity/parameters.hpp"
#include "core/buffer.hpp"
#include "core/height_sums.hpp"
#include "core/statistics.hpp"

namespace asperity {
namespace {

std::size_t count_at_or_above(std::span<const double> descending, double height) {
  return static_cast<std::size_t>(std::ranges::partition_point(descending, [&](double z) { return z >= height; }) -
                                  descending.begin());
}

/// The first of the flattest windows of `width` steps. A sine has two, and rounding must not choose between them.
std::size_t flattest_window(std::span<const double> descending, std::size_t width) {
  const auto fall = [&](std::size_t start) { return descending[start] - descending[start + width]; };
  const std::size_t starts = descending.size() - width;
  double least = fall(0);
  for (std::size_t start = 1; start < starts; ++start) least = std::min(least, fall(start));
  const double tied = least + 1e-7 * least;
  std::size_t start = 0;
  while (fall(start) > tied) ++start;
  while (start + 1 < starts && fall(start + 1) < fall(start) - 1e-12 * least) ++start;
  return start;
}

}  // namespace

MaterialRatioCurve::MaterialRatioCurve(std::span<const double> heights_um, double reference_um)
    : heights_(large_vector<double>(heights_um.size())) {
  heights_.assign(heights_um.begin(), heights_um.end());
  if (kernels::extent(heights_).count < static_cast<double>(size())) {
    std::erase_if(heights_, [](double z) { return std::isnan(z); });
  }
  for (double& z : heights_) z -= reference_um;
  sort_descending(heights_);
}

double MaterialRatioCurve::height_at(double ratio) const {
  const auto count = static_cast<double>(size());
  const double position = std::clamp(ratio * count - 0.5, 0.0, count - 1);
  const auto above = static_cast<std::size_t>(position);
  const double fall = heights_[above] - heights_[std::min(above + 1, size() - 1)];
  return heights_[above] - (position - static_cast<double>(above)) * fall;
}

double MaterialRatioCurve::ratio_at(double height_um) const {
  // A level that is a quantised height, or the lowest one, must include those points in spite of rounding.
  const double slack = 1e-12 * (heights_.front() - heights_.back());
  return static_cast<double>(count_at_or_above(heights_, height_um - slack)) / static_cast<double>(size());
}

double MaterialRatioCurve::material_above(double height_um) const {
  return extent_of(heights().first(count_at_or_above(heights_, height_um)), height_um).sum /
         static_cast<double>(size());
}

double MaterialRatioCurve::void_below(double height_um) const {
  return -extent_of(heights().subspan(count_at_or_above(heights_, height_um)), height_um).sum /
         static_cast<double>(size());
}

Core MaterialRatioCurve::core(bool secant) const {
  const auto count = static_cast<double>(size());
  const auto width = static_cast<std::size_t>(std::lround(0.4 * count));
  const std::size_t start = flattest_window(heights_, width);

  const double half = static_cast<double>(width) / 2;
  const double reference = heights_[start];
  double sum = 0;
  double moment = 0;
  for (std::size_t i = 0; i <= width; ++i) {
    sum += heights_[start + i] - reference;
    moment += (static_cast<double>(i) - half) * (heights_[start + i] - reference);
  }
  const double points = 2 * half + 1;
  const double chord = heights_[start + width] - reference;
  const double slope = width == 0 ? 0 : secant ? chord / (2 * half) : moment / (points * (points * points - 1) / 12);
  const double fall = -count * slope;
  const double middle_ratio = (static_cast<double>(start) + half + 0.5) / count;

  Core core{.top_um = reference + (secant ? chord / 2 : sum / points) + fall * middle_ratio};
  core.bottom_um = core.top_um - fall;
  core.peak_area_um = material_above(core.top_um);
  core.valley_area_um = void_below(core.bottom_um);
  core.peak_ratio = core.top_um < heights_.front() ? ratio_at(core.top_um) : 0;
  core.valley_ratio = ratio_at(core.bottom_um);
  if (core.peak_ratio > 0) core.reduced_peak_um = 2 * core.peak_area_um / core.peak_ratio;
  if (core.valley_ratio < 1) core.reduced_valley_um = 2 * core.valley_area_um / (1 - core.valley_ratio);
  core.window_start = static_cast<double>(start) / count;
  constexpr double near_the_end = 0.005;
  core.s_shaped = core.window_start > near_the_end && static_cast<double>(start + width + 1) / count < 1 - near_the_end;
  return core;
}

AbbottCurve material_ratio_curve(const Surface& surface, std::size_t points) {
  if (points < 2) throw UsageError("A material ratio curve needs at least 2 points.");
  const kernels::Extent extent = extent_of(surface.heights());
  if (extent.count < 3) throw Error("A material ratio curve needs at least 3 measured points.");
  const MaterialRatioCurve curve(surface.heights(), surface.grid().is_profile() ? 0 : extent.sum / extent.count);
  const Core core = curve.core();
  AbbottCurve result{std::vector<double>(points), std::vector<double>(points), core.top_um, core.bottom_um};
  for (std::size_t i = 0; i < points; ++i) {
    result.ratio_pct[i] = 100 * static_cast<double>(i) / static_cast<double>(points - 1);
    result.height_um[i] = curve.height_at(result.ratio_pct[i] / 100);
  }
  return result;
}

}  // namespace asperity
