#include <hwy/contrib/sort/vqsort.h>
#include <hwy/targets.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "asperity/error.hpp"
#include "core/buffer.hpp"
#include "core/height_sums.hpp"
#include "params/features.hpp"

// Every point climbs to a peak, which divides the map into hills. The hills then merge across their saddles from the
// highest down, and at each merger the lower peak learns its prominence. Only saddles are sorted, not all points.
namespace asperity {
namespace {

using Id = std::uint32_t;
constexpr Id nowhere = std::numeric_limits<Id>::max();

struct Direction {
  int x;
  int y;
};
// The first four reach each pair of neighbours once.
constexpr std::array<Direction, 8> neighbour_steps{
    {{1, 0}, {-1, 1}, {0, 1}, {1, 1}, {-1, 0}, {1, -1}, {0, -1}, {-1, -1}}};

class Terrain {
 public:
  Terrain(const Surface& map, double sign) : grid(map.grid()), z_(map.heights()), sign_(sign) {}

  double height(std::size_t point) const { return sign_ * z_[point]; }

  /// The next measured point in a direction. Looking across a few holes keeps a missing row from cutting hills in two.
  Id neighbour(std::size_t ix, std::size_t iy, const Direction& direction) const {
    constexpr int furthest = 4;
    for (int step = 0; step < furthest; ++step) {
      ix += static_cast<std::size_t>(direction.x);  // below 0 it wraps around, and is then too large
      iy += static_cast<std::size_t>(direction.y);
      if (ix >= grid.nx || iy >= grid.ny) break;
      if (!std::isnan(z_[iy * grid.nx + ix])) return static_cast<Id>(iy * grid.nx + ix);
    }
    return nowhere;
  }

  bool on_border(std::size_t point) const {
    return std::ranges::any_of(neighbour_steps, [&](const Direction& direction) {
      return neighbour(point % grid.nx, point / grid.nx, direction) == nowhere;
    });
  }

  /// Of a point that is not on the border.
  double curvature(std::size_t point) const {
    const auto along = [&](std::size_t step, double spacing) {
      return (2 * height(point) - (height(point - step) + height(point + step))) / (spacing * spacing);
    };
    return (along(1, grid.dx_um) + along(grid.nx, grid.dy_um)) / 2;
  }

  /// Whether one peak survives the merger with another. The order must not depend on how the map lies, and a flat top
  /// that touches the border belongs to the border.
  bool outranks(Id peak, Id other) const {
    if (height(peak) != height(other)) return height(peak) > height(other);
    if (on_border(other)) return false;
    return on_border(peak) || curvature(peak) > curvature(other) || std::isnan(curvature(other));
  }

  Grid grid;

 private:
  std::span<const double> z_;
  double sign_;
};

struct Hills {
  std::vector<Id> of_point;
  std::vector<Id> peaks;  ///< the point of each hill
};

Hills find_hills(const Terrain& terrain) {
  const Grid& grid = terrain.grid;
  std::vector<Id> uphill = large_vector(grid.size(), nowhere);
  parallel_for(grid.ny, lines_per_block(grid.nx), [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy) {
      for (std::size_t ix = 0, point = iy * grid.nx; ix < grid.nx; ++ix, ++point) {
        double highest = terrain.height(point);
        if (std::isnan(highest)) continue;
        auto best = static_cast<Id>(point);
        for (const Direction& direction : neighbour_steps) {
          const Id next = terrain.neighbour(ix, iy, direction);
          if (next == nowhere) continue;
          best = terrain.height(next) > highest ? next : best;
          highest = std::max(highest, terrain.height(next));
        }
        uphill[point] = best;
      }
    }
  });
  Hills hills{large_vector(grid.size(), nowhere)};
  for (Id point = 0; point < grid.size(); ++point) {
    if (uphill[point] == nowhere) continue;
    Id top = point;
    while (hills.of_point[top] == nowhere && uphill[top] != top) top = uphill[top];
    if (hills.of_point[top] == nowhere) {
      hills.of_point[top] = static_cast<Id>(hills.peaks.size());
      hills.peaks.push_back(top);
    }
    for (Id on_path = point; on_path != top; on_path = uphill[on_path]) hills.of_point[on_path] = hills.of_point[top];
  }
  return hills;
}

/// `key` is the height in an order-preserving code, and `value` holds the two hills.
using Saddle = hwy::K64V64;

std::uint64_t encoded(double height) {
  const auto bits = std::bit_cast<std::uint64_t>(height + 0.0);
  return height < 0 ? ~bits : bits | (std::uint64_t{1} << 63U);
}

double decoded(std::uint64_t key) { return std::bit_cast<double>(key >> 63U == 0 ? ~key : key << 1U >> 1U); }

/// As whole 128-bit numbers, so that the order among equal heights is fixed too. Highway sorts those only with vectors.
void sort_saddles(std::vector<Saddle>& saddles) {
  if (!saddles.empty() && (hwy::SupportedTargets() & ~(HWY_SCALAR | HWY_EMU128)) != 0) {
    hwy::Sorter()(reinterpret_cast<hwy::uint128_t*>(saddles.data()), saddles.size(), hwy::SortDescending());
  } else {
    std::ranges::sort(saddles, std::greater{},
                      [](const Saddle& saddle) { return std::pair(saddle.key, saddle.value); });
  }
}

/// From the highest down. A pair of hills may occur more than once.
std::vector<Saddle> find_saddles(const Terrain& terrain, const Hills& hills) {
  const Grid& grid = terrain.grid;
  const std::size_t rows = std::max<std::size_t>(32, lines_per_block(grid.nx));
  std::vector<std::vector<Saddle>> blocks((grid.ny + rows - 1) / rows);
  parallel_for(grid.ny, rows, [&](std::size_t begin, std::size_t end) {
    std::vector<Saddle>& saddles = blocks[begin / rows];
    constexpr unsigned hash_bits = 15;
    std::vector<Id> recent(std::size_t{1} << hash_bits, nowhere);  // most crossings repeat a pair just seen
    for (std::size_t iy = begin; iy < end; ++iy) {
      for (std::size_t ix = 0, point = iy * grid.nx; ix < grid.nx; ++ix, ++point) {
        const Id hill = hills.of_point[point];
        for (std::size_t k = 0; k < 4 && hill != nowhere; ++k) {
          const Id next = terrain.neighbour(ix, iy, neighbour_steps[k]);
          if (next == nowhere || hills.of_point[next] == hill) continue;
          const auto [low, high] = std::minmax(hill, hills.of_point[next]);
          const Saddle saddle{.value = std::uint64_t{low} << 32U | high,
                              .key = encoded(std::min(terrain.height(point), terrain.height(next)))};
          Id& slot = recent[saddle.value * 0x9E3779B97F4A7C15U >> (64 - hash_bits)];
          if (slot != nowhere && saddles[slot].value == saddle.value) {
            saddles[slot].key = std::max(saddles[slot].key, saddle.key);
          } else {
            slot = static_cast<Id>(saddles.size());
            saddles.push_back(saddle);
          }
        }
      }
    }
  });
  std::vector<Saddle> all = large_vector<Saddle>(
      std::accumulate(blocks.begin(), blocks.end(), std::size_t{0},
                      [](std::size_t sum, const std::vector<Saddle>& block) { return sum + block.size(); }));
  for (std::vector<Saddle>& block : blocks) {
    all.insert(all.end(), block.begin(), block.end());
    block = std::vector<Saddle>();
  }
  sort_saddles(all);
  return all;
}

/// Fills in the hills that pruning leaves. `owners` leads from a pruned hill to the one beyond its highest saddle.
void measure_pruned_hills(const Terrain& terrain, const Hills& hills, const std::vector<Saddle>& saddles,
                          std::vector<Id>& owners, std::vector<Summit>& summits) {
  const auto owner = [&](Id hill) {
    while (owners[hill] != hill) hill = owners[hill] = owners[owners[hill]];
    return hill;
  };
  std::vector<double> highest_saddles(owners.size(), unmeasured);
  for (const Saddle& saddle : saddles) {
    const std::array sides{owner(static_cast<Id>(saddle.value >> 32U)), owner(static_cast<Id>(saddle.value))};
    if (sides[0] == sides[1]) continue;
    for (const Id side : sides) highest_saddles[side] = std::fmax(highest_saddles[side], decoded(saddle.key));
  }
  summits.assign(owners.size(), {.closed = true});
  for (std::size_t point = 0; point < hills.of_point.size(); ++point) {
    if (hills.of_point[point] == nowhere) continue;
    const Id hill = owner(hills.of_point[point]);
    Summit& summit = summits[hill];
    summit.points += 1;
    summit.height_sum_um += std::fmax(0.0, terrain.height(point) - highest_saddles[hill]);
    summit.closed = summit.closed && !terrain.on_border(point);
  }
}

}  // namespace

Summits areal_summits(const Surface& map, double sign, double least_prominence_um, BorderRule rule, bool measure_hills) {
  if (map.grid().size() >= nowhere) throw Error("The map has too many points for feature parameters; crop it.");
  const Terrain terrain(map, sign);
  const Hills hills = find_hills(terrain);

  struct Hill {
    double height;
    Id peak;
    Id merged_into;
  };
  std::vector<Hill> merged = large_vector(hills.peaks.size(), Hill{});
  for (Id hill = 0; hill < merged.size(); ++hill)
    merged[hill] = {terrain.height(hills.peaks[hill]), hills.peaks[hill], hill};
  const auto survivor = [&](Id hill) {
    while (merged[hill].merged_into != hill)
      hill = merged[hill].merged_into = merged[merged[hill].merged_into].merged_into;
    return hill;
  };
  const auto significant = [&](double prominence) { return prominence > 0 && prominence >= least_prominence_um; };
  std::vector<double> bases = large_vector(merged.size(), unmeasured);
  measure_hills = measure_hills || rule == BorderRule::closed;
  std::vector<Id> owners(measure_hills ? merged.size() : 0);
  std::iota(owners.begin(), owners.end(), 0);
  const std::vector<Saddle> saddles = find_saddles(terrain, hills);
  for (const Saddle& saddle : saddles) {
    const std::array sides{static_cast<Id>(saddle.value >> 32U), static_cast<Id>(saddle.value)};
    Id high = survivor(sides[0]);
    Id low = survivor(sides[1]);
    if (high == low) continue;
    const double lead = merged[high].height - merged[low].height;
    if (lead < 0 || (lead == 0 && terrain.outranks(merged[low].peak, merged[high].peak))) std::swap(high, low);
    bases[low] = decoded(saddle.key);
    if (measure_hills && !significant(merged[low].height - bases[low])) owners[low] = sides[survivor(sides[0]) == low ? 1 : 0];
    merged[low].merged_into = high;
  }
  std::vector<Summit> measured;
  if (measure_hills) measure_pruned_hills(terrain, hills, saddles, owners, measured);

  Summits summits;
  // The highest peak of each connected area has no saddle, and rises above that area's lowest point.
  std::vector<double> lowest = large_vector(merged.size(), std::numeric_limits<double>::infinity());
  for (std::size_t point = 0; point < hills.of_point.size(); ++point) {
    const Id hill = hills.of_point[point];
    if (hill != nowhere) lowest[hill] = std::min(lowest[hill], terrain.height(point));
    if (hill != nowhere || !terrain.on_border(point)) summits.searched_points += 1;
  }
  for (Id hill = 0; hill < merged.size(); ++hill) {
    double& base = bases[survivor(hill)];
    base = std::fmin(base, lowest[hill]);
  }

  for (Id hill = 0; hill < merged.size(); ++hill) {
    if (!significant(merged[hill].height - bases[hill])) continue;
    const bool on_border = terrain.on_border(merged[hill].peak);
    Summit summit = measure_hills ? measured[hill] : Summit{};
    if (rule == BorderRule::closed ? !summit.closed : on_border && rule != BorderRule::all) continue;
    summit.height_um = merged[hill].height;
    summit.curvature_per_um = on_border ? unmeasured : terrain.curvature(merged[hill].peak);
    summits.found.push_back(summit);
  }
  return summits;
}

}  // namespace asperity
