#include "registration/split_means.hpp"

#include <algorithm>

namespace asperity::registration {
namespace {

constexpr std::size_t neighbours = 2;  // each way, that judge a cell with it

}  // namespace

Surface SplitMeans::significant(double least_signal_to_noise) const {
  double noise = 0;
  double pairs = 0;
  for (const auto& [first, second] : cells_) {
    if (first.count == 0 || second.count == 0) continue;
    noise += squared(first.sum / first.count - second.sum / second.count) / (1 / first.count + 1 / second.count);
    ++pairs;
  }
  Surface means(grid_, 0.0);
  if (pairs < 0.25 * real(cells_.size())) return means;
  for (std::size_t iy = 0; iy < grid_.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid_.nx; ++ix) {
      const Half own = both(ix, iy);
      const double power = power_around(ix, iy);
      if (own.count == 0 || power == 0) continue;
      means(ix, iy) = own.sum / own.count * std::max(0.0, 1 - squared(least_signal_to_noise * noise / pairs / power));
    }
  }
  return means;
}

Surface SplitMeans::plain() const {
  Surface means(grid_, 0.0);
  for (std::size_t iy = 0; iy < grid_.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid_.nx; ++ix) {
      const Half own = both(ix, iy);
      means(ix, iy) = own.count > 0 ? own.sum / own.count : ix > 0 ? means(ix - 1, iy) : 0;
    }
  }
  return means;
}

SplitMeans::Half SplitMeans::both(std::size_t ix, std::size_t iy) const {
  const auto& [first, second] = cells_[iy * grid_.nx + ix];
  return {first.sum + second.sum, first.count + second.count};
}

// On noise alone this is its variance per point.
double SplitMeans::power_around(std::size_t ix, std::size_t iy) const {
  double power = 0;
  double count = 0;
  for (std::size_t y = iy - std::min(iy, neighbours); y < std::min(grid_.ny, iy + neighbours + 1); ++y) {
    for (std::size_t x = ix - std::min(ix, neighbours); x < std::min(grid_.nx, ix + neighbours + 1); ++x) {
      const Half cell = both(x, y);
      if (cell.count == 0) continue;
      power += squared(cell.sum) / cell.count;
      ++count;
    }
  }
  return count > 0 ? power / count : 0;
}

}  // namespace asperity::registration
