#pragma once

#include <array>
#include <vector>

#include "core/surface_ops.hpp"

namespace asperity::registration {

/// Means in the cells of a grid, taken separately over two halves of the data, whose difference gives their noise.
class SplitMeans {
 public:
  explicit SplitMeans(const Grid& grid) : grid_(grid), cells_(grid.size()) {}

  void add(double x, double y, bool second_half, double value) {
    const std::size_t iy = grid_.is_profile() ? 0 : index_within((y - grid_.y0_um) / grid_.dy_um + 0.5, grid_.ny);
    Half& half = cells_[iy * grid_.nx + index_within((x - grid_.x0_um) / grid_.dx_um + 0.5, grid_.nx)][second_half];
    half.sum += value;
    ++half.count;
  }

  /// Each mean is scaled down by the share of noise in its neighbourhood, like a Wiener filter. It is 0 up to
  /// that ratio of powers.
  Surface significant(double least_signal_to_noise) const;
  /// Of values without noise. An empty cell takes the mean of the one before it.
  Surface plain() const;

 private:
  struct Half {
    double sum = 0;
    double count = 0;
  };

  Half both(std::size_t ix, std::size_t iy) const;
  double power_around(std::size_t ix, std::size_t iy) const;

  Grid grid_;
  std::vector<std::array<Half, 2>> cells_;
};

}  // namespace asperity::registration
