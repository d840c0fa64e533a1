#include "machining/process/measured_edge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bitset>
#include <numeric>

#include "core/random.hpp"
#include "core/statistics.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/vector.hpp"
#include "io/files.hpp"
#include "io/table/table.hpp"

namespace asperity {
namespace machining {
namespace {

constexpr std::size_t fewest_points = 8;
/// In shares of the radius: what counts as on the circle while it is looked for, and as part of the corner at all.
constexpr double on_circle = 0.01;
constexpr double near_circle = 0.1;

struct Circle {
  Planar centre;
  double radius = 0;

  double angle_of(Planar point) const { return std::atan2(point.x - centre.x, centre.z - point.z); }
  double excess_of(Planar point) const { return norm(point.x - centre.x, point.z - centre.z) - radius; }
};

struct EdgePoint {
  double arc = 0;
  double deviation = 0;
};

/// Kåsa's algebraic fit, which is exact for three points. Collinear points give NaN.
Circle circle_through(const std::vector<Planar>& points) {
  const auto count = static_cast<double>(points.size());
  Planar mean;
  for (const Planar& point : points) mean = {mean.x + point.x / count, mean.z + point.z / count};
  double xx = 0;
  double xz = 0;
  double zz = 0;
  Planar moment;
  for (const Planar& point : points) {
    const double x = point.x - mean.x;
    const double z = point.z - mean.z;
    xx += x * x;
    xz += x * z;
    zz += z * z;
    moment = {moment.x + x * (x * x + z * z) / 2, moment.z + z * (x * x + z * z) / 2};
  }
  const double determinant = xx * zz - xz * xz;
  const double x = (moment.x * zz - moment.z * xz) / determinant;
  const double z = (moment.z * xx - moment.x * xz) / determinant;
  return {{mean.x + x, mean.z + z}, std::sqrt(x * x + z * z + (xx + zz) / count)};
}

std::vector<Planar> points_on(const Circle& circle, const std::vector<Planar>& points, double tolerance,
                              double widest_rad) {
  std::vector<Planar> found;
  for (const Planar& point : points) {
    if (std::abs(circle.excess_of(point)) < tolerance && std::abs(circle.angle_of(point)) < widest_rad)
      found.push_back(point);
  }
  return found;
}

/// Random sampling. A circle scores by the angle that its points cover, not by their number, because flanks and strays
/// can outnumber the corner many times.
std::optional<Circle> find_corner(const std::vector<Planar>& points, double nominal, double widest_rad) {
  std::vector<Planar> thinned;
  for (std::size_t index = 0; index < points.size(); index += 1 + points.size() / 5000)
    thinned.push_back(points[index]);
  Random random(1);
  std::optional<Circle> best;
  std::size_t best_score = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    std::vector<Planar> sample{thinned[random.index(thinned.size())]};
    for (int draw = 0; draw < 300 && sample.size() < 3; ++draw) {
      const Planar point = thinned[random.index(thinned.size())];
      if (norm(point.x - sample[0].x, point.z - sample[0].z) < 1.5 * nominal) sample.push_back(point);
    }
    const Circle circle = circle_through(sample);
    if (sample.size() < 3 || !(circle.radius > nominal / 1.3 && circle.radius < nominal * 1.3)) continue;
    std::bitset<128> covered;
    for (const Planar& point : points_on(circle, thinned, on_circle * nominal, widest_rad)) {
      covered.set(static_cast<std::size_t>(64 + 63 * circle.angle_of(point) / widest_rad));
    }
    if (covered.count() > best_score) {
      best = circle;
      best_score = covered.count();
    }
  }
  if (best_score < fewest_points) return {};
  for (int round = 0; round < 3 && best; ++round) {
    const std::vector<Planar> near = points_on(*best, points, on_circle * nominal, widest_rad);
    best = near.size() >= fewest_points ? std::optional(circle_through(near)) : std::nullopt;
  }
  return best && best->radius > nominal / 1.3 && best->radius < nominal * 1.3 ? best : std::nullopt;
}

/// Hampel's test against the median of the neighbours, so that a defect of several points stays.
void drop_strays(std::vector<EdgePoint>& edge, double radius) {
  constexpr std::size_t side = 2;
  std::vector<double> distances;
  std::vector<double> steps;
  for (std::size_t index = 0; index < edge.size(); ++index) {
    const std::size_t first = std::min(std::max(index, side) - side, edge.size() - 2 * side - 1);
    std::vector<double> near;
    for (std::size_t other = first; other <= first + 2 * side; ++other) near.push_back(edge[other].deviation);
    distances.push_back(std::abs(edge[index].deviation - median(near)));
    if (index > 0) steps.push_back(std::abs(edge[index].deviation - edge[index - 1].deviation));
  }
  const double limit = std::max(5 * median(steps), 1e-4 * radius);
  std::vector<EdgePoint> kept;
  for (std::size_t index = 0; index < edge.size(); ++index) {
    if (distances[index] <= limit) kept.push_back(edge[index]);
  }
  edge = std::move(kept);
}

/// So many points that unevenly spaced ones are all met closely.
std::size_t fine_count(const std::vector<EdgePoint>& edge) {
  return std::clamp<std::size_t>(16 * edge.size(), 4096, 1U << 18U);
}

Surface resampled(const std::vector<EdgePoint>& edge, std::size_t count) {
  const double spacing = (edge.back().arc - edge.front().arc) / static_cast<double>(count - 1);
  Surface profile({.nx = count, .dx_um = spacing, .x0_um = edge.front().arc});
  std::size_t next = 1;
  for (std::size_t index = 0; index < count; ++index) {
    const double arc = profile.grid().x_um(index);
    while (next + 1 < edge.size() && edge[next].arc <= arc) ++next;
    const double width = edge[next].arc - edge[next - 1].arc;
    profile(index) =
        std::lerp(edge[next - 1].deviation, edge[next].deviation, width > 0 ? (arc - edge[next - 1].arc) / width : 0);
  }
  return profile;
}

std::optional<std::size_t> column_named(const io::Table& table, const std::string& name) {
  for (std::size_t column = 0; column < table.columns.size(); ++column) {
    const std::string heading = lower_case(table.columns[column].name);
    if (heading == name || heading.starts_with(name + '_')) return column;
  }
  return {};
}

Surface deviation_in(const io::Table& table, std::size_t arcs, std::size_t deviations, std::optional<double> unit_um) {
  const auto length = [&](std::size_t row, std::size_t column) {
    const std::optional<double> stated = table.columns[column].length_unit_um();
    if (!stated && !unit_um) throw Error(table.source + " states no unit; head its columns arc_um and deviation_um.");
    const std::optional<double> value = table.number(row, column);
    if (!value || !std::isfinite(*value))
      throw Error(fmt::format("{}: a number is missing; complete or remove the point.", table.place(row)));
    return *value * (stated ? *stated : *unit_um);
  };
  if (table.rows() < 2) throw Error(table.source + " must give the deviation at two places or more.");
  std::vector<EdgePoint> edge;
  edge.reserve(table.rows());
  const double step = (length(table.rows() - 1, arcs) - length(0, arcs)) / static_cast<double>(table.rows() - 1);
  bool is_even = true;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    edge.push_back({length(row, arcs), length(row, deviations)});
    if (row == 0) continue;
    const double gap = edge[row].arc - edge[row - 1].arc;
    if (!(gap > 0 && std::isfinite(step)))
      throw Error(fmt::format("{}: the arc length does not rise; sort the points by it.", table.place(row)));
    is_even = is_even && std::abs(gap - step) < 1e-3 * step;
  }
  return resampled(edge, is_even ? edge.size() : fine_count(edge));
}

/// From two coordinates, or three of which one hardly varies. The second of the two points up the tool. Columns named
/// x, y and z count in that order, and others are then passed over.
std::vector<Planar> outline_in(const io::Table& table, double unit_um) {
  std::vector<std::size_t> chosen;
  for (const char* name : {"x", "y", "z"}) {
    if (const std::optional<std::size_t> column = column_named(table, name)) chosen.push_back(*column);
  }
  if (chosen.size() < 2) {
    chosen.resize(table.columns.size());
    std::iota(chosen.begin(), chosen.end(), 0);
  }
  if (chosen.size() < 2 || chosen.size() > 3 || table.rows() < fewest_points) {
    throw Error(fmt::format("{} must have two or three columns of coordinates, and at least {} points.", table.source,
                            fewest_points));
  }
  for (const std::size_t column : chosen) {
    if (table.columns[column].length_unit_um().value_or(unit_um) != unit_um) {
      throw Error(fmt::format("{} has the heading '{}', which contradicts edge_unit.", table.source,
                              table.columns[column].heading));
    }
  }
  std::vector<std::vector<double>> columns(chosen.size());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    for (std::size_t column = 0; column < columns.size(); ++column) {
      const std::optional<double> value = table.number(row, chosen[column]);
      if (!value)
        throw Error(fmt::format("{}: a coordinate is missing; complete or remove the point.", table.place(row)));
      columns[column].push_back(*value * unit_um);
    }
  }
  if (columns.size() == 3) {
    const auto extent = [](const std::vector<double>& values) {
      const auto [low, high] = std::minmax_element(values.begin(), values.end());
      return *high - *low;
    };
    columns.erase(std::min_element(columns.begin(), columns.end(),
                                   [&](const auto& a, const auto& b) { return extent(a) < extent(b); }));
  }
  std::vector<Planar> points;
  for (std::size_t row = 0; row < table.rows(); ++row) points.push_back({columns[0][row], columns[1][row]});
  return points;
}

}  // namespace

MeasuredEdge fit_edge(const std::vector<Planar>& points, const Tool& tool) {
  const bool is_insert = tool.type == ToolType::insert;
  const double nominal = corner_radius_um(tool);
  // The straight edges of common inserts begin no earlier than 50° from the middle of the nose.
  const std::optional<Circle> corner = find_corner(points, nominal, radians(is_insert ? 50 : 90));
  std::vector<EdgePoint> edge;
  if (corner) {
    const Circle seated{{corner->centre.x, corner->centre.z - corner->radius + nominal}, nominal};
    for (const Planar& point : points_on(*corner, points, near_circle * nominal, pi / 2)) {
      edge.push_back({seated.angle_of(point) * nominal, seated.excess_of(point)});
    }
  }
  std::sort(edge.begin(), edge.end(), [](const EdgePoint& a, const EdgePoint& b) { return a.arc < b.arc; });
  if (edge.size() < fewest_points || edge.back().arc < 0.1 * nominal ||
      (is_insert && edge.front().arc > -0.1 * nominal)) {
    throw Error(
        fmt::format("The edge's points show no corner of about {} radius; check edge_unit and the tool's "
                    "radius, and that the tip points down with a mill's side to the right.",
                    format_length(nominal)));
  }
  drop_strays(edge, nominal);
  return {resampled(edge, fine_count(edge)), corner->radius, edge.size(), points.size() - edge.size()};
}

MeasuredEdge edge_in(const io::Table& table, const Tool& tool, std::optional<double> unit_um) {
  const std::optional<std::size_t> arcs = column_named(table, "arc");
  const std::optional<std::size_t> deviations = column_named(table, "deviation");
  if (arcs && deviations) return effective_edge(deviation_in(table, *arcs, *deviations, unit_um), tool);
  if (!unit_um) throw Error("tool.edge_unit is missing; add it to [tool].");
  if (tool.type == ToolType::flat) {
    throw Error(
        R"(The outline in tool.edge_file needs a round corner; write type = "toroidal" with the corner's radius.)");
  }
  return fit_edge(outline_in(table, *unit_um), tool);
}

std::string edge_table(const MeasuredEdge& edge) {
  std::string text = "arc_um,deviation_um\n";
  const Grid& grid = edge.deviation.grid();
  for (std::size_t index = 0; index < grid.nx; ++index)
    text += fmt::format("{:.12g},{:.9g}\n", grid.x_um(index), edge.deviation(index));
  return text;
}

}  // namespace machining

MeasuredEdge effective_edge(Surface deviation, const Tool& tool) {
  const Grid grid = deviation.grid();
  const double nominal = machining::corner_radius_um(tool);
  std::vector<machining::Planar> corner;
  for (std::size_t index = 0; index < grid.nx && nominal > 0; ++index) {
    const double angle = grid.x_um(index) / nominal;
    const double radius = nominal + deviation(index);
    if (std::abs(angle) < pi / 2) corner.push_back({radius * std::sin(angle), -radius * std::cos(angle)});
  }
  const double radius = corner.size() > 2 ? machining::circle_through(corner).radius : nominal;
  return {std::move(deviation), std::isfinite(radius) ? radius : nominal, grid.nx, 0, true};
}

void write_edge(const std::filesystem::path& file, const MeasuredEdge& edge) {
  io::write_file(file, machining::edge_table(edge));
}

}  // namespace asperity
