#include "report/surface_figures.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "report/detail.hpp"

namespace asperity::report {
namespace {

struct LateralUnit {
  std::string name;
  double size_um;
};

LateralUnit unit_for(double length_um) {
  return length_um >= um_per_mm ? LateralUnit{"mm", um_per_mm} : LateralUnit{"µm", 1};
}

/// The measured heights, descending. Of a large map an even sample stands in, with the true extremes at its ends.
std::vector<double> descending_sample(const Surface& surface) {
  constexpr std::size_t most = 100'000;
  const auto heights = surface.heights();
  std::vector<double> sample;
  for (std::size_t i = 0; i < std::min(most, heights.size()); ++i) {
    // Steps by the golden ratio cannot fall in step with the rows or with a periodic texture.
    const double place = std::fmod(static_cast<double>(i) * std::numbers::phi, 1) * static_cast<double>(heights.size());
    const double z = heights[heights.size() <= most ? i : static_cast<std::size_t>(place)];
    if (!std::isnan(z)) sample.push_back(z);
  }
  std::ranges::sort(sample, std::greater{});
  if (heights.size() > most && !sample.empty()) {
    const HeightStatistics all = height_statistics(heights);
    sample.front() = all.max_um;
    sample.back() = all.min_um;
  }
  return sample;
}

Series abbott_series(const NamedSurface& source) {
  Series curve{.label = source.label, .colour = source.colour, .mark = source.mark};
  const std::vector<double> heights = descending_sample(source.surface);
  constexpr int steps = 160;
  for (int step = 0; step <= steps && !heights.empty(); ++step) {
    const double ratio = (1 - std::cos(pi * step / steps)) / 2;  // dense at the steep ends
    curve.x.push_back(100 * ratio);
    curve.y.push_back(
        heights[std::min(heights.size() - 1, static_cast<std::size_t>(ratio * static_cast<double>(heights.size())))]);
  }
  return curve;
}

}  // namespace

Range height_range(const std::vector<const Surface*>& surfaces) {
  std::optional<Range> range;
  for (const Surface* surface : surfaces) {
    const std::vector<double> heights = descending_sample(*surface);
    if (heights.empty()) continue;
    const std::size_t spikes = heights.size() / 500;
    const Range own{heights[heights.size() - 1 - spikes], heights[spikes]};
    range = range ? Range{std::min(range->low, own.low), std::max(range->high, own.high)} : own;
  }
  return range.value_or(Range{});
}

ColourMap height_map(std::string title, const Surface& map, std::optional<Range> range, bool diverging) {
  const Surface reduced = shrunk(map, full_map_side);
  Grid grid = reduced.grid();
  LateralUnit unit = unit_for(std::max(grid.x_um(grid.nx) - grid.x0_um, grid.y_um(grid.ny) - grid.y0_um));
  if (!grid.has_spacing()) {
    unit = {"points", 1};
    grid = {grid.nx, grid.ny, static_cast<double>(map.grid().nx) / static_cast<double>(grid.nx),
            static_cast<double>(map.grid().ny) / static_cast<double>(grid.ny)};
  }
  for (double* length : {&grid.dx_um, &grid.dy_um, &grid.x0_um, &grid.y0_um}) *length /= unit.size_um;
  if (!range) range = height_range({&map});
  const double reach = std::max(std::abs(range->low), std::abs(range->high));
  return {.title = std::move(title),
          .x = {"x (" + unit.name + ")"},
          .y = {"y (" + unit.name + ")"},
          .value_label = "z (µm)",
          .values = Surface(grid, {reduced.heights().begin(), reduced.heights().end()}),
          .range = diverging ? Range{-reach, reach} : range,
          .diverging = diverging,
          .true_aspect = true,
          .shaded = !diverging};
}

Chart profile_chart(std::string title, const std::vector<NamedSurface>& profiles) {
  double longest_um = 0;
  for (const NamedSurface& profile : profiles) {
    const Grid& grid = profile.surface.grid();
    longest_um = std::max(longest_um, grid.x_um(grid.nx) - grid.x0_um);
  }
  const LateralUnit unit = longest_um > 0 ? unit_for(longest_um) : LateralUnit{"points", 1};
  Chart chart{.title = std::move(title), .x = {"Position (" + unit.name + ")"}, .y = {"z (µm)"}, .wide = true};
  for (const NamedSurface& profile : profiles) {
    const Grid& grid = profile.surface.grid();
    Series series{.label = profile.label, .colour = profile.colour, .mark = profile.mark};
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      series.x.push_back(longest_um > 0 ? grid.x_um(ix) / unit.size_um : static_cast<double>(ix));
      series.y.push_back(profile.surface(ix));
    }
    thin(series, full_profile_points);
    chart.series.push_back(std::move(series));
  }
  return chart;
}

Chart abbott_chart(std::string title, const std::vector<NamedSurface>& surfaces) {
  Chart chart{.title = std::move(title), .x = {"Material ratio (%)", Range{0, 100}}, .y = {"z (µm)"}};
  for (const NamedSurface& surface : surfaces) chart.series.push_back(abbott_series(surface));
  return chart;
}

Chart abbott_chart(std::string title, const Surface& surface, const CoreConstruction& core) {
  const bool profile = surface.grid().is_profile();
  const auto height = [&](const char* name, double um) {
    return (profile ? "R" : "S") + (name + (" " + format_number(um, 3))) + " µm";
  };
  const auto ratio = [&](const char* name, double pct) {
    return (profile ? "Mr" : "Smr") + (name + (" " + format_number(pct, 3))) + " %";
  };
  const double top = core.top_um;
  const double bottom = core.bottom_um;
  Chart chart = abbott_chart(std::move(title), {{"", surface}});
  chart.series.insert(
      chart.series.begin(),
      {{height("pk", core.peak_um), {0, 0, core.mr1_pct}, {top, top + core.peak_um, top}, Colour::orange, Mark::area},
       {height("k", top - bottom), {0, 100}, {top, bottom}, Colour::black, Mark::dashed},
       {height("vk", core.valley_um),
        {core.mr2_pct, 100, 100},
        {bottom, bottom - core.valley_um, bottom},
        Colour::green,
        Mark::area},
       {"", {0, 100, unmeasured, 0, 100}, {top, top, unmeasured, bottom, bottom}, Colour::grey}});
  chart.series.push_back({"", {core.mr1_pct, core.mr2_pct}, {top, bottom}, Colour::black, Mark::points});
  chart.labels = {{core.mr1_pct, top, ratio("1", core.mr1_pct)},
                  {core.mr2_pct, bottom, ratio("2", core.mr2_pct), Colour::black, true}};
  return chart;
}

}  // namespace asperity::report
