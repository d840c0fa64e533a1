#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "asperity/error.hpp"
#include "asperity/filters.hpp"
#include "core/height_sums.hpp"

namespace asperity {
namespace {

using Values = std::vector<double>;

/// Laplace's equation on the unmeasured points of a grid, or on blocks of them.
class Membrane {
 public:
  /// `load` receives the pull of the measured neighbours.
  Membrane(const Surface& surface, Values& load) : nx_(surface.grid().nx), ny_(surface.grid().ny) {
    const Grid& grid = surface.grid();
    const double aspect = grid.has_spacing() ? grid.dy_um / grid.dx_um : 1;
    const std::span<const double> z = surface.heights();
    std::vector<std::uint32_t> node_at(z.size());
    for (std::size_t i = 0; i < z.size(); ++i) {
      if (std::isnan(z[i])) node_at[i] = add_node(i);
    }
    load.assign(nodes_.size(), 0);
    for (std::size_t k = 0; k < nodes_.size(); ++k) {
      Node& node = nodes_[k];
      const std::size_t i = node.cell;
      const std::array inside{i % nx_ > 0, i % nx_ + 1 < nx_, i >= nx_, i + nx_ < z.size()};
      const std::array neighbours{i - 1, i + 1, i - nx_, i + nx_};
      for (std::size_t side = 0; side < 4; ++side) {
        if (!inside[side]) continue;
        const double stiffness = side < 2 ? aspect : 1 / aspect;
        node.diagonal += stiffness;
        if (std::isnan(z[neighbours[side]])) {
          node.neighbours[side] = node_at[neighbours[side]];
          node.stiffness[side] = stiffness;
        } else {
          load[k] += stiffness * z[neighbours[side]];
        }
      }
    }
  }

  std::size_t size() const { return nodes_.size(); }
  std::size_t cell(std::size_t node) const { return nodes_[node].cell; }

  /// The same equations for blocks of 2 × 2 cells that move as one.
  Membrane coarsened() {
    Membrane coarse((nx_ + 1) / 2, (ny_ + 1) / 2);
    constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();
    std::vector<std::uint32_t> node_at(coarse.nx_ * coarse.ny_, none);
    for (Node& node : nodes_) {
      const std::size_t block = node.cell / nx_ / 2 * coarse.nx_ + node.cell % nx_ / 2;
      if (node_at[block] == none) node_at[block] = coarse.add_node(block);
      node.parent = node_at[block];
    }
    for (const Node& node : nodes_) {
      Node& parent = coarse.nodes_[node.parent];
      parent.diagonal += node.diagonal;
      for (std::size_t side = 0; side < 4; ++side) {
        const std::uint32_t other = nodes_[node.neighbours[side]].parent;
        if (other == node.parent) {
          parent.diagonal -= node.stiffness[side];
        } else {
          parent.neighbours[side] = other;
          parent.stiffness[side] += node.stiffness[side];
        }
      }
    }
    return coarse;
  }

  /// The load that holds node k at the heights `x`.
  double force(std::size_t k, const Values& x) const {
    const Node& node = nodes_[k];
    double sum = node.diagonal * x[k];
    for (std::size_t side = 0; side < 4; ++side) sum -= node.stiffness[side] * x[node.neighbours[side]];
    return sum;
  }

  /// An approximate solution by one symmetric multigrid cycle over `levels`, the finest first.
  static Values cycle(std::span<const Membrane> levels, const Values& load) {
    const Membrane& level = levels.front();
    Values x(level.size());
    const auto relax = [&](std::size_t k) { x[k] += (load[k] - level.force(k, x)) / level.nodes_[k].diagonal; };
    for (std::size_t k = 0; k < x.size(); ++k) relax(k);
    if (levels.size() > 1) {
      Values coarse_load(levels[1].size());
      for (std::size_t k = 0; k < x.size(); ++k) coarse_load[level.nodes_[k].parent] += load[k] - level.force(k, x);
      const Values correction = cycle(levels.subspan(1), coarse_load);
      constexpr double boost = 1.7;  // blocks that move as one are too stiff
      for (std::size_t k = 0; k < x.size(); ++k) x[k] += boost * correction[level.nodes_[k].parent];
    }
    for (std::size_t k = x.size(); k-- > 0;) relax(k);
    return x;
  }

 private:
  struct Node {
    std::size_t cell = 0;
    std::uint32_t parent = 0;
    std::array<std::uint32_t, 4> neighbours{};  ///< the node itself where there is none
    std::array<double, 4> stiffness{};
    double diagonal = 0;
  };

  Membrane(std::size_t nx, std::size_t ny) : nx_(nx), ny_(ny) {}

  std::uint32_t add_node(std::size_t cell) {
    const auto index = static_cast<std::uint32_t>(nodes_.size());
    nodes_.push_back({.cell = cell, .neighbours = {index, index, index, index}});
    return index;
  }

  std::size_t nx_;
  std::size_t ny_;
  std::vector<Node> nodes_;
};

double dot(const Values& a, const Values& b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }

/// Conjugate gradients. With the multigrid cycle the number of steps hardly depends on the size of the holes.
Values solve(std::span<const Membrane> levels, Values residual) {
  constexpr int most_steps = 2000;
  Values x(residual.size());
  Values forces(x.size());
  Values direction = Membrane::cycle(levels, residual);
  double energy = dot(residual, direction);
  const double enough = 1e-20 * energy;
  for (int step = 0; energy > enough; ++step) {
    if (step == most_steps) throw Error("The gaps could not be filled; evaluate the scan without filling them.");
    for (std::size_t k = 0; k < x.size(); ++k) forces[k] = levels[0].force(k, direction);
    const double length = energy / dot(direction, forces);
    for (std::size_t k = 0; k < x.size(); ++k) {
      x[k] += length * direction[k];
      residual[k] -= length * forces[k];
    }
    const Values smoothed = Membrane::cycle(levels, residual);
    const double last_energy = std::exchange(energy, dot(residual, smoothed));
    for (std::size_t k = 0; k < x.size(); ++k) direction[k] = smoothed[k] + energy / last_energy * direction[k];
  }
  return x;
}

}  // namespace

Repair fill_gaps(Surface surface) {
  const Grid grid = surface.grid();
  const auto size = static_cast<double>(grid.size());
  const double measured = extent_of(surface.heights()).count;
  if (measured == size) return {std::move(surface)};
  if (measured < 3) throw Error("Gaps cannot be filled from fewer than 3 measured points.");

  // A membrane leaves the edge of the scan level, so it is stretched over the scan without its tilt.
  Surface counted_in_points(Grid{grid.nx, grid.ny, 1, 1}, {surface.heights().begin(), surface.heights().end()});
  const FormRemoval levelled = remove_form(std::move(counted_in_points));
  const auto tilt = [&](std::size_t i) {
    const std::size_t iy = i / grid.nx;
    return levelled.form.slope_x.value_or(0) * static_cast<double>(i % grid.nx) +
           levelled.form.slope_y.value_or(0) * static_cast<double>(iy);
  };
  Surface level = surface;
  for (std::size_t i = 0; i < grid.size(); ++i) level.heights()[i] -= tilt(i);
  const double reference = first_measured(level.heights());
  for (double& z : level.heights()) z -= reference;

  Values load;
  std::vector<Membrane> levels{Membrane(level, load)};
  while (levels.back().size() > 1) levels.push_back(levels.back().coarsened());
  const Values heights = solve(levels, std::move(load));
  for (std::size_t k = 0; k < heights.size(); ++k) {
    const std::size_t i = levels[0].cell(k);
    surface.heights()[i] = heights[k] + reference + tilt(i);
  }
  return {std::move(surface), 100 * (size - measured) / size};
}

}  // namespace asperity
