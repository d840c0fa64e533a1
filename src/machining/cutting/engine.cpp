#include "machining/cutting/engine.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "core/parallel.hpp"
#include "machining/cutting/tile_search.hpp"

namespace asperity::machining {
namespace {

/// Lines share the search within a tile, and its first candidates within a block.
constexpr std::size_t tile_lines = 400;
constexpr std::size_t block_side_tiles = 3;
constexpr std::size_t block_lines = 1024;
/// In a tile wider than this share of the tool's radius, the planes exclude too little.
constexpr double widest_tile = 0.04;
constexpr std::size_t fewest_lines = 12;

using Order = std::span<std::size_t>;

/// The coordinate in which the origins differ most, and by how much.
std::pair<double Vector::*, double> longest_side(std::span<const Line> lines, Order order) {
  std::pair<double Vector::*, double> longest{&Vector::x, -1};
  for (const auto coordinate : {&Vector::x, &Vector::y, &Vector::z}) {
    double low = lines[order.front()].origin.*coordinate;
    double high = low;
    for (const std::size_t index : order) {
      low = std::min(low, lines[index].origin.*coordinate);
      high = std::max(high, lines[index].origin.*coordinate);
    }
    if (high - low > longest.second) longest = {coordinate, high - low};
  }
  return longest;
}

/// Appends groups of neighbours, each of at most `most` lines and no wider than `widest` unless it has few.
void group(std::span<const Line> lines, Order order, std::size_t most, double widest, std::vector<Order>& groups) {
  const auto side = longest_side(lines, order);
  if (order.size() <= fewest_lines || (order.size() <= most && side.second <= widest)) return groups.push_back(order);
  const std::size_t half = order.size() / 2;
  std::nth_element(
      order.begin(), order.begin() + static_cast<std::ptrdiff_t>(half), order.end(),
      [&](std::size_t a, std::size_t b) { return lines[a].origin.*side.first < lines[b].origin.*side.first; });
  group(lines, order.first(half), most, widest, groups);
  group(lines, order.subspan(half), most, widest, groups);
}

std::vector<Line> selected(std::span<const Line> lines, Order order) {
  std::vector<Line> selection;
  selection.reserve(order.size());
  for (const std::size_t index : order) selection.push_back(lines[index]);
  return selection;
}

void cut_in_tiles(const Engine::Setup& setup, std::span<const Candidate> candidates, std::span<const Line> lines,
                  Order order, std::span<Cut> cuts) {
  std::vector<Order> tiles;
  group(lines, order, tile_lines, widest_tile * setup.cutter.nominal.radius(), tiles);
  std::vector<Cut> tile_cuts;
  for (const Order tile : tiles) {
    tile_cuts.resize(tile.size());
    cut_tile(setup, candidates, selected(lines, tile), tile_cuts);
    for (std::size_t index = 0; index < tile.size(); ++index) cuts[tile[index]] = tile_cuts[index];
  }
}

/// The points along x and y of a tile that is about square.
std::array<std::size_t, 2> tile_shape(const Grid& grid, double widest) {
  const auto points = [](double wanted, std::size_t most) {
    return static_cast<std::size_t>(std::clamp(wanted, 1.0, static_cast<double>(most)));
  };
  const double dx = std::max(grid.dx_um, 1e-9);
  const double dy = std::max(grid.dy_um, 1e-9);
  const std::size_t ny =
      points(std::max(std::min(std::sqrt(tile_lines * dx / dy), widest / dy), 3.0), std::min(grid.ny, tile_lines));
  return {points(std::max(widest / dx, 3.0), std::min(grid.nx, tile_lines / ny)), ny};
}

}  // namespace

Engine::Engine(const Tool& tool, SpindleDirection direction, std::vector<Pass> passes, const Seating& seating) {
  std::vector<Track> tracks;
  tracks.reserve(passes.size());
  for (Pass& pass : passes) tracks.emplace_back(std::move(pass));
  setup_ = std::make_shared<const Setup>(Setup{Cutter(tool, seating), direction, std::move(tracks)});
}

std::vector<Cut> Engine::cut(std::span<const Line> lines) const {
  std::vector<Cut> cuts(lines.size());
  if (lines.empty()) return cuts;
  std::vector<std::size_t> order(lines.size());
  std::iota(order.begin(), order.end(), 0);
  std::vector<Order> blocks;
  group(lines, order, block_lines, setup_->cutter.nominal.radius(), blocks);
  parallel_for(blocks.size(), 1, [&](std::size_t block, std::size_t /*end*/) {
    cut_in_tiles(*setup_, candidates_for(*setup_, selected(lines, blocks[block])), lines, blocks[block], cuts);
  });
  return cuts;
}

void Engine::cut(const Grid& grid, const std::function<Line(std::size_t, std::size_t)>& line_at,
                 const std::function<void(std::size_t, std::size_t, const Cut&)>& store) const {
  if (grid.size() == 0) return;
  const std::array<std::size_t, 2> tile = tile_shape(grid, widest_tile * setup_->cutter.nominal.radius());
  const std::size_t block_nx = tile[0] * block_side_tiles;
  const std::size_t block_ny = tile[1] * block_side_tiles;
  const std::size_t blocks_along_x = (grid.nx + block_nx - 1) / block_nx;
  parallel_for(blocks_along_x * ((grid.ny + block_ny - 1) / block_ny), 1, [&](std::size_t block, std::size_t /*end*/) {
    const std::size_t left = block % blocks_along_x * block_nx;
    const std::size_t bottom = block / blocks_along_x * block_ny;
    const auto each_tile = [&](const auto& visit) {
      for (std::size_t y = bottom; y < std::min(bottom + block_ny, grid.ny); y += tile[1]) {
        for (std::size_t x = left; x < std::min(left + block_nx, grid.nx); x += tile[0]) {
          visit(x, y, std::min(tile[0], grid.nx - x), std::min(tile[1], grid.ny - y));
        }
      }
    };
    std::vector<Line> lines;
    lines.reserve(block_nx * block_ny);
    each_tile([&](std::size_t x, std::size_t y, std::size_t nx, std::size_t ny) {
      for (std::size_t iy = y; iy < y + ny; ++iy) {
        for (std::size_t ix = x; ix < x + nx; ++ix) lines.push_back(line_at(ix, iy));
      }
    });
    const std::vector<Candidate> candidates = candidates_for(*setup_, lines);
    std::span<const Line> remaining = lines;
    std::vector<Cut> cuts;
    each_tile([&](std::size_t x, std::size_t y, std::size_t nx, std::size_t ny) {
      cuts.resize(nx * ny);
      cut_tile(*setup_, candidates, remaining.first(cuts.size()), cuts);
      remaining = remaining.subspan(cuts.size());
      for (std::size_t iy = 0; iy < ny; ++iy) {
        for (std::size_t ix = 0; ix < nx; ++ix) store(x + ix, y + iy, cuts[iy * nx + ix]);
      }
    });
  });
}

Surface Engine::cut(Surface stock) const {
  const Grid grid = stock.grid();
  cut(
      grid,
      [&](std::size_t ix, std::size_t iy) {
        const double height = stock(ix, iy);
        return Line{{grid.x_um(ix), grid.y_um(iy), 0}, {0, 0, 1}, std::isnan(height) ? endless_stock_um : height};
      },
      [&](std::size_t ix, std::size_t iy, const Cut& cut) { stock(ix, iy) = cut.height_um; });
  return stock;
}

}  // namespace asperity::machining
