#include "io/positions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/buffer.hpp"
#include "core/statistics.hpp"
#include "core/units.hpp"
#include "io/gridding.hpp"
#include "io/reader.hpp"

namespace asperity::io {
namespace {

using Values = std::vector<double>;
constexpr double close_fit = 0.01;  // of a step

/// Positions that lie on nodes of an even grid, not necessarily on all.
struct Axis {
  double origin = 0;
  double step = 0;
  Values nodes;  ///< the number of each position's node

  double count() const { return nodes.back() + 1; }
  std::size_t node(std::size_t index) const { return static_cast<std::size_t>(nodes[index]); }
};

/// The power of ten to which rising positions were rounded, judged where their digits are scarcest.
double rounding_of(std::span<const double> positions) {
  const std::size_t count = std::min<std::size_t>(positions.size(), 20);
  const auto far =
      std::abs(positions.front()) > std::abs(positions.back()) ? positions.first(count) : positions.last(count);
  const double largest = std::max(std::abs(positions.front()), std::abs(positions.back()));
  double quantum = std::pow(10.0, std::floor(std::log10(largest)));
  for (int digits = 1; digits < 10; ++digits, quantum /= 10) {
    const auto is_multiple = [&](double x) { return std::abs(x / quantum - std::round(x / quantum)) < 1e-5; };
    if (std::all_of(far.begin(), far.end(), is_multiple)) return quantum;
  }
  return 0x1p-23 * largest;  // all digits are there, but perhaps those of a float
}

bool fits(const Axis& axis, std::span<const double> positions, double tolerance) {
  for (std::size_t i = 0; i < positions.size(); ++i) {
    if (!(std::abs(axis.origin + axis.nodes[i] * axis.step - positions[i]) <= tolerance)) return false;
  }
  return axis.step > 0;
}

/// The line through the ends where that fits closely, and else the best line, if rounding explains the rest.
std::optional<Axis> axis_on(Values nodes, std::span<const double> positions, double slack) {
  Axis axis{positions.front(), (positions.back() - positions.front()) / nodes.back(), std::move(nodes)};
  if (fits(axis, positions, close_fit * axis.step)) return axis;
  const auto count = static_cast<double>(positions.size());
  const double mean_node = std::accumulate(axis.nodes.begin(), axis.nodes.end(), 0.0) / count;
  const double mean = std::accumulate(positions.begin(), positions.end(), 0.0) / count;
  double covariance = 0;
  double variance = 0;
  for (std::size_t i = 0; i < positions.size(); ++i) {
    covariance += (axis.nodes[i] - mean_node) * (positions[i] - mean);
    variance += (axis.nodes[i] - mean_node) * (axis.nodes[i] - mean_node);
  }
  axis.step = covariance / variance;
  axis.origin = mean - mean_node * axis.step;
  const double tolerance = std::max(slack * axis.step, (0.52 + 1 / count) * rounding_of(positions));
  return fits(axis, positions, tolerance) ? std::optional(std::move(axis)) : std::nullopt;
}

Values counting(std::size_t count) {
  Values nodes(count);
  std::iota(nodes.begin(), nodes.end(), 0.0);
  return nodes;
}

Values steps_of(std::span<const double> positions) {
  Values steps(positions.size() - 1);
  for (std::size_t i = 0; i < steps.size(); ++i) steps[i] = positions[i + 1] - positions[i];
  return steps;
}

double median_step(std::span<const double> positions) {
  Values steps = steps_of(positions);
  return ranked(steps, (steps.size() - 1) / 2);  // the lower of two, since the other may be a gap
}

/// The mean of the steps that are no gaps, which rounding does not bias as it does the median.
double usual_step(std::span<const double> positions, double longest) {
  double sum = 0;
  double count = 0;
  for (const double step : steps_of(positions)) {
    sum += step <= longest ? step : 0;
    count += step <= longest ? 1 : 0;
  }
  return sum / count;
}

/// For two or more rising positions. `slack` is the share of a step by which one may miss its node.
std::optional<Axis> even_axis(std::span<const double> positions, double slack = close_fit) {
  if (auto axis = axis_on(counting(positions.size()), positions, slack)) return axis;
  const double step = usual_step(positions, 1.6 * median_step(positions));
  Values nodes{0};
  for (const double gap : steps_of(positions)) {
    const double skipped = std::round(gap / step);
    if (!(skipped >= 1)) return std::nullopt;
    nodes.push_back(nodes.back() + skipped);
  }
  if (nodes.back() > 20 * static_cast<double>(positions.size())) return std::nullopt;
  return axis_on(std::move(nodes), positions, slack);
}

/// The cubic through four neighbours where they are well spread, since straight lines would cut off the peaks.
double interpolated(const Values& x, const Values& z, std::size_t left, double at) {
  const double width = x[left + 1] - x[left];
  const double share = (at - x[left]) / width;
  if (share < 1e-6 || share > 1 - 1e-6) return z[share < 0.5 ? left : left + 1];
  const double straight = z[left] + share * (z[left + 1] - z[left]);
  if (left == 0 || left + 2 >= x.size() || std::min(x[left] - x[left - 1], x[left + 2] - x[left + 1]) < width / 4) {
    return straight;
  }
  double cubic = 0;
  for (std::size_t i = left - 1; i <= left + 2; ++i) {
    double term = z[i];
    for (std::size_t j = left - 1; j <= left + 2; ++j) term *= i == j ? 1 : (at - x[j]) / (x[i] - x[j]);
    cubic += term;
  }
  return std::isnan(cubic) ? straight : cubic;
}

Scan resampled(const Values& x, const Values& z, double unit_um, const ReadLimits& limits) {
  const double longest = 4 * median_step(x);
  const double length = x.back() - x.front();
  const double steps = std::round(length / usual_step(x, longest));
  if (!(steps <= 20 * static_cast<double>(x.size()))) {
    throw Refusal("has x values that are far too uneven for a profile; check them, or choose others with `columns`");
  }
  Grid grid = checked_grid(steps + 1, 1, limits);
  grid.dx_um = length / steps * unit_um;
  grid.x0_um = x.front() * unit_um;
  Scan scan{.surface = Surface(grid)};
  std::size_t left = 0;
  for (std::size_t ix = 0; ix < grid.nx; ++ix) {
    const double at = x.front() + length * static_cast<double>(ix) / steps;
    while (left + 2 < x.size() && x[left + 1] <= at) ++left;
    const bool in_gap = x[left + 1] - x[left] > longest && std::min(at - x[left], x[left + 1] - at) > 1e-6 * longest;
    if (!in_gap) scan.surface(ix) = interpolated(x, z, left, at);
  }
  scan.warnings.push_back(fmt::format("The x values are uneven, so the heights were interpolated to a spacing of {}.",
                                      format_length(grid.dx_um)));
  return scan;
}

void warn_of_absent_points(Scan& scan, std::size_t listed) {
  const std::size_t nodes = scan.surface.grid().size();
  if (listed >= nodes) return;
  scan.warnings.push_back(fmt::format("The file leaves out {} of the {} points of its grid; they count as unmeasured.",
                                      nodes - listed, nodes));
}

/// The lines of a grid along one axis, and which positions belong to each.
struct Lines {
  Values upper_bounds;
  Axis axis;

  std::size_t node_of(double position) const {
    const auto line = std::lower_bound(upper_bounds.begin(), upper_bounds.end(), position);
    return axis.node(static_cast<std::size_t>(line - upper_bounds.begin()));
  }
};

/// Positions read from a stage's encoder scatter a little about their line.
std::optional<Lines> lines_of(Values positions) {
  constexpr double scatter = 0.05;  // of a step, to either side
  std::sort(positions.begin(), positions.end());
  positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
  if (positions.size() < 2) return std::nullopt;
  if (auto axis = even_axis(positions, scatter)) return Lines{std::move(positions), std::move(*axis)};
  const Values steps = steps_of(positions);
  const double between_lines = *std::max_element(steps.begin(), steps.end()) / 4;
  Values centres;
  Values upper_bounds;
  double widest = 0;
  for (std::size_t first = 0, i = 0; i < positions.size(); ++i) {
    if (i < steps.size() && steps[i] < between_lines) continue;
    centres.push_back((positions[first] + positions[i]) / 2);
    upper_bounds.push_back(positions[i]);
    widest = std::max(widest, positions[i] - positions[first]);
    first = i + 1;
  }
  auto axis = centres.size() > 1 ? even_axis(centres, scatter) : std::nullopt;
  if (!axis || widest > 2 * scatter * axis->step) return std::nullopt;
  return Lines{std::move(upper_bounds), std::move(*axis)};
}

/// How many points pass before `slow` changes, if all later lines repeat the first; otherwise 0.
std::size_t line_length(const Series& fast, const Series& slow) {
  const std::size_t count = fast.size();
  std::size_t length = 1;
  while (length < count && slow[length] == slow[0]) ++length;
  if (length < 2 || count % length != 0) return 0;
  for (std::size_t start = length; start < count; start += length) {
    for (std::size_t i = 0; i < length; ++i) {
      if (fast[start + i] != fast[i] || slow[start + i] != slow[start]) return 0;
    }
  }
  return length;
}

/// Every `stride`-th of the first `count` × `stride` values.
Values thinned(const Series& series, std::size_t count, std::size_t stride) {
  Values values(count);
  for (std::size_t i = 0; i < count; ++i) values[i] = series[i * stride];
  return values;
}

/// The usual trace, in one pass: every x lies close to the rising line through the ends.
std::optional<Scan> plain_profile(const Series& x, const Series& z, const ReadLimits& limits) {
  const std::size_t count = x.size();
  const double step = (x[count - 1] - x[0]) / static_cast<double>(count - 1);
  if (!(step > 0)) return std::nullopt;
  Values heights(count);
  double node = 0;
  for (std::size_t i = 0; i < count; ++i, ++node) {
    if (!(std::abs(x[0] + node * step - x[i]) <= close_fit * step)) return std::nullopt;
    heights[i] = z[i] * z.unit_um;
  }
  Grid grid = checked_grid(node, 1, limits);
  grid.dx_um = step * x.unit_um;
  grid.x0_um = x[0] * x.unit_um;
  return Scan{.surface = Surface(grid, std::move(heights))};
}

/// The distances from the first point in µm, if all points lie along one straight line.
std::optional<Values> distances_on_line(const Series& x, const Series& y) {
  const std::size_t last = x.size() - 1;
  const auto offset = [&](std::size_t i) { return std::pair((x[i] - x[0]) * x.unit_um, (y[i] - y[0]) * y.unit_um); };
  const auto [width, height] = offset(last);
  const double length = std::hypot(width, height);
  Values distances;
  for (std::size_t i = 0; i <= last; ++i) {
    const auto [right, up] = offset(i);
    if (!(std::abs(up * width - right * height) / length <= 0.5 * length / static_cast<double>(last)))
      return std::nullopt;
    distances.push_back((right * width + up * height) / length);
  }
  return distances;
}

bool is_constant(const Series& series) {
  for (std::size_t i = 1; i < series.size(); ++i) {
    if (series[i] != series[0]) return false;
  }
  return true;
}

}  // namespace

Values Series::copy() const { return thinned(*this, size(), 1); }

bool is_even(const Series& series) {
  if (series.size() < 3) return false;
  const bool rises = series[1] > series[0];
  for (std::size_t i = 1; i < series.size(); ++i) {
    if (!(rises ? series[i] > series[i - 1] : series[i] < series[i - 1])) return false;
  }
  Values positions = series.copy();
  if (!rises) std::reverse(positions.begin(), positions.end());
  return axis_on(counting(positions.size()), positions, close_fit).has_value();
}

Scan profile_from(const Series& x, const Series& z, const ReadLimits& limits) {
  if (x.size() < 2) throw Refusal("has only one point; export the whole scan");
  if (auto scan = plain_profile(x, z, limits)) return std::move(*scan);
  std::vector<std::size_t> order(x.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  if (x[0] > x[x.size() - 1]) std::reverse(order.begin(), order.end());
  const auto before = [&](std::size_t a, std::size_t b) { return x[a] < x[b]; };
  const bool in_order = std::is_sorted(order.begin(), order.end(), before);
  if (!in_order) std::stable_sort(order.begin(), order.end(), before);
  Values positions(order.size());
  Values heights(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    positions[i] = x[order[i]];
    heights[i] = z[order[i]] * z.unit_um;
  }
  const bool repeats = std::adjacent_find(positions.begin(), positions.end()) != positions.end();
  const auto axis = in_order || !repeats ? even_axis(positions) : std::nullopt;
  if (!axis && (repeats || !in_order)) {
    throw Refusal(
        "has x values that repeat or turn back, so it is not one profile; keep one trace per file, or choose "
        "other columns with `columns` or `layout`");
  }
  if (!axis) return resampled(positions, heights, x.unit_um, limits);
  Grid grid = checked_grid(axis->count(), 1, limits);
  grid.dx_um = axis->step * x.unit_um;
  grid.x0_um = axis->origin * x.unit_um;
  Scan scan{.surface = Surface(grid)};
  for (std::size_t i = 0; i < heights.size(); ++i) scan.surface(axis->node(i)) = heights[i];
  warn_of_absent_points(scan, heights.size());
  return scan;
}

std::optional<Scan> lattice_from(const Series& x, const Series& y, const Series& z, const ReadLimits& limits) {
  if (is_constant(y)) return profile_from(x, z, limits);
  if (is_constant(x)) return profile_from(y, z, limits);
  // Most files list whole rows or columns one after another, which spares sorting all positions.
  const std::size_t count = z.size();
  const std::size_t row = line_length(x, y);
  const std::size_t column = row > 0 ? 0 : line_length(y, x);
  const Values xs = row > 0 ? thinned(x, row, 1) : column > 0 ? thinned(x, count / column, column) : x.copy();
  const Values ys = row > 0 ? thinned(y, count / row, row) : column > 0 ? thinned(y, column, 1) : y.copy();
  const auto x_lines = lines_of(xs);
  const auto y_lines = x_lines ? lines_of(ys) : std::nullopt;
  if (!y_lines) return std::nullopt;
  const double nx = x_lines->axis.count();
  const double ny = y_lines->axis.count();
  // Scattered points with rounded positions also lie on a grid, but fill little of it.
  if (nx * ny > 3 * static_cast<double>(count)) return std::nullopt;

  Grid grid = checked_grid(nx, ny, limits);
  grid.dx_um = x_lines->axis.step * x.unit_um;
  grid.dy_um = y_lines->axis.step * y.unit_um;
  grid.x0_um = x_lines->axis.origin * x.unit_um;
  grid.y0_um = y_lines->axis.origin * y.unit_um;
  std::vector<std::size_t> ix(xs.size());
  std::vector<std::size_t> iy(ys.size());
  std::transform(xs.begin(), xs.end(), ix.begin(), [&](double at) { return x_lines->node_of(at); });
  std::transform(ys.begin(), ys.end(), iy.begin(), [&](double at) { return y_lines->node_of(at); });
  Scan scan{.surface = Surface(grid, large_vector(grid.size(), unmeasured)), .rows_flipped = iy.front() > iy.back()};
  std::vector<char> taken(grid.size());
  const std::size_t length = std::max<std::size_t>({row, column, 1});
  for (std::size_t line = 0, i = 0; i < count; ++line) {
    for (std::size_t along = 0; along < length; ++along, ++i) {
      const std::size_t node = iy[column > 0 ? along : line] * grid.nx + ix[row > 0 ? along : line];
      if (std::exchange(taken[node], 1) != 0) return std::nullopt;
      scan.surface.heights()[node] = z[i] * z.unit_um;
    }
  }
  warn_of_absent_points(scan, count);
  return scan;
}

Scan surface_from(const Series& x, const Series& y, const Series& z, const ReadOptions& options) {
  if (auto scan = lattice_from(x, y, z, options.limits)) return std::move(*scan);
  if (x.unit_um == 0 || y.unit_um == 0) throw Refusal("does not state the unit of x and y; give it with `xy_unit`");
  if (const auto distances = distances_on_line(x, y)) {
    Scan trace = profile_from({*distances}, z, options.limits);
    trace.warnings.emplace_back("The points lie on one oblique line, so they were read as a profile along it.");
    return trace;
  }
  Scan scan;
  for (std::size_t i = 0; i < z.size(); ++i) {
    const Point point{x[i] * x.unit_um, y[i] * y.unit_um, z[i] * z.unit_um};
    if (std::abs(point.x_um) + std::abs(point.y_um) + std::abs(point.z_um) < 1e12) scan.cloud.push_back(point);
  }
  try {
    const Grid grid = grid_for(scan.cloud, options.limits.max_points);
    scan.surface = gridded(scan.cloud, grid);
    scan.warnings.push_back(
        fmt::format("The {} points lie on no grid, so heights were interpolated at a spacing of {}.", scan.cloud.size(),
                    format_length(grid.dx_um)));
  } catch (const Error& error) {
    std::string_view reason = error.what();
    throw Refusal(fmt::format("cannot be gridded: t{}", reason.substr(1, reason.size() - 2)));
  }
  return scan;
}

}  // namespace asperity::io
