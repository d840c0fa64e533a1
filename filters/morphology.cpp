#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "asperity/filters.hpp"
#include "core/checks.hpp"
#include "core/height_sums.hpp"
#include "core/units.hpp"

namespace asperity {
namespace {

using Index = std::ptrdiff_t;
constexpr double nothing = -std::numeric_limits<double>::infinity();

/// For each row of the ball, from its middle outwards: its height above the lowest point, from the middle outwards.
using Ball = std::vector<std::vector<double>>;

/// The part of the ball that rises no more than `highest_um`.
Ball sample_ball(const Grid& grid, double radius_um, double highest_um) {
  const double rise = std::min(radius_um, highest_um);
  const double reach_squared = rise * (2 * radius_um - rise) * (1 + 1e-9);
  const double width = 2 * std::sqrt(reach_squared);
  constexpr double most_points = 1 << 24U;
  if (width / grid.dx_um * (grid.is_profile() ? 1 : width / grid.dy_um) > most_points) {
    throw Error(
        fmt::format("A radius of {} covers too many points of this scan; check its unit.", format_length(radius_um)));
  }
  Ball ball;
  for (std::size_t iy = 0; iy == 0 || !grid.is_profile(); ++iy) {
    std::vector<double> row;
    for (std::size_t ix = 0;; ++ix) {
      const double squared =
          std::pow(static_cast<double>(ix) * grid.dx_um, 2) + std::pow(static_cast<double>(iy) * grid.dy_um, 2);
      if (squared > reach_squared) break;
      // At the rim rounding would otherwise be magnified by the root.
      const double rest = radius_um * radius_um - squared;
      row.push_back(squared / (radius_um + (rest > 1e-9 * squared ? std::sqrt(rest) : 0)));
    }
    if (row.empty()) break;
    ball.push_back(std::move(row));
  }
  return ball;
}

/// The measured points of a row, at their indices in the result's row.
struct Contacts {
  std::vector<Index> positions;
  std::vector<double> heights;
};

/// Raises out[begin, end) to where an arc rests on the contacts [first, last]. The arc is convex, so the point of
/// contact never moves back as the arc moves on, and each one found halves the search: n log n for any radius.
void rest_arc(const Contacts& contacts, Index first, Index last, std::span<const double> arc, Index begin, Index end,
              double* out) {
  if (begin >= end || first > last) return;
  const Index* const positions = contacts.positions.data();
  const Index middle = (begin + end) / 2;
  const Index reach = std::ssize(arc) - 1;
  const Index near = std::lower_bound(positions + first, positions + last + 1, middle - reach) - positions;
  Index touched = -1;
  double highest = nothing;
  for (Index k = near; k <= last && positions[k] <= middle + reach; ++k) {
    const double height = contacts.heights.data()[k] - arc.data()[std::abs(positions[k] - middle)];
    if (height > highest) {
      highest = height;
      touched = k;
    }
  }
  out[middle] = std::max(out[middle], highest);
  rest_arc(contacts, first, touched < 0 ? near - 1 : touched, arc, begin, middle, out);
  rest_arc(contacts, touched < 0 ? near : touched, last, arc, middle + 1, end, out);
}

/// The same point by point, which is faster for a short arc. Point i of `row` lies at out[i + shift].
void rest_short_arc(std::span<const double> row, double sign, Index shift, std::span<const double> arc,
                    std::span<double> out) {
  for (Index u = 1 - std::ssize(arc); u < std::ssize(arc); ++u) {
    const double rise = arc.data()[std::abs(u)];
    const Index end = std::min(std::ssize(out), std::ssize(row) + shift + u);
    for (Index i = std::max<Index>(0, shift + u); i < end; ++i) {
      out.data()[i] = std::max(out.data()[i], sign * row.data()[i - shift - u] - rise);
    }
  }
}

/// The dilation for a sign of 1 and the erosion for -1, on a grid with the given margins added on each side.
/// It is unmeasured where the ball touches nothing.
Surface roll(const Surface& surface, const Ball& ball, double sign, Index margin_x, Index margin_y) {
  constexpr std::size_t longest_short_arc = 32;
  const auto rows = static_cast<Index>(surface.grid().ny);
  Grid grid = surface.grid();
  grid.nx = static_cast<std::size_t>(static_cast<Index>(grid.nx) + 2 * margin_x);
  grid.ny = static_cast<std::size_t>(rows + 2 * margin_y);
  Surface result(grid, nothing);
  parallel_for(grid.ny, 4, [&](std::size_t begin, std::size_t end) {
    Contacts contacts;
    for (std::size_t iy = begin; iy < end; ++iy) {
      const std::span<double> out = result.row(iy);
      const Index middle = static_cast<Index>(iy) - margin_y;
      const Index after = std::min(rows, middle + std::ssize(ball));
      for (Index source = std::max<Index>(0, middle + 1 - std::ssize(ball)); source < after; ++source) {
        const std::span<const double> row = surface.row(static_cast<std::size_t>(source));
        const std::vector<double>& arc = ball[static_cast<std::size_t>(std::abs(source - middle))];
        if (arc.size() <= longest_short_arc) {
          rest_short_arc(row, sign, margin_x, arc, out);
          continue;
        }
        contacts.positions.clear();
        contacts.heights.clear();
        for (std::size_t i = 0; i < row.size(); ++i) {
          if (std::isnan(row[i])) continue;
          contacts.positions.push_back(static_cast<Index>(i) + margin_x);
          contacts.heights.push_back(sign * row[i]);
        }
        rest_arc(contacts, 0, std::ssize(contacts.positions) - 1, arc, 0, std::ssize(out), out.data());
      }
      for (double& z : out) z = z == nothing ? unmeasured : sign * z;
    }
  });
  return result;
}

}  // namespace

Surface morphological_filter(const Surface& surface, Morphology operation, double radius_um) {
  if (!(radius_um > 0 && std::isfinite(radius_um))) {
    throw UsageError(fmt::format("A morphological filter's radius must be a positive length, not {} µm.", radius_um));
  }
  const Grid& grid = surface.grid();
  require_spacing(grid, "A morphological filter");
  const kernels::Extent heights = extent_of(surface.heights());
  if (heights.count == 0) return surface;
  const bool is_envelope = operation == Morphology::closing || operation == Morphology::opening;
  // Over the surface nothing touches the ball higher up than the range of the heights. Only an envelope's ball, which
  // rolls off the edges, can be touched there, and it gets all of its flanks where that is affordable.
  const bool whole = is_envelope && (grid.is_profile() || radius_um <= 32.5 * std::sqrt(grid.dx_um * grid.dy_um));
  const Ball ball = sample_ball(grid, radius_um, whole ? radius_um : heights.max - heights.min);

  const double sign = operation == Morphology::dilation || operation == Morphology::closing ? 1 : -1;
  const Index margin_x = std::ssize(ball[0]) - 1;
  const Index margin_y = std::ssize(ball) - 1;
  Surface result = is_envelope ? roll(roll(surface, ball, sign, margin_x, margin_y), ball, -sign, -margin_x, -margin_y)
                               : roll(surface, ball, sign, 0, 0);
  for (std::size_t i = 0; i < grid.size(); ++i) {
    if (std::isnan(surface.heights()[i])) result.heights()[i] = unmeasured;
  }
  return result;
}

}  // namespace asperity
