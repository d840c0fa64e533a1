#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "asperity/io.hpp"

// From heights with listed positions to an even grid. Everything here throws Refusal.
namespace asperity::io {

/// A column of a table, in the file's unit.
struct Series {
  std::span<const double> values;
  std::size_t stride = 1;
  double unit_um = 1;  ///< 0 for positions that are only counts

  std::size_t size() const { return (values.size() + stride - 1) / stride; }
  double operator[](std::size_t index) const { return values[index * stride]; }
  std::vector<double> copy() const;
};

/// Whether the values rise or fall in even steps, apart from their rounding.
bool is_even(const Series& series);

/// A profile. Rounded x gives an even grid, left-out rows become unmeasured, and uneven x is interpolated.
Scan profile_from(const Series& x, const Series& z, const ReadLimits& limits);

/// The map or profile that the points make if they lie on a grid or on a line along an axis, in whatever order.
std::optional<Scan> lattice_from(const Series& x, const Series& y, const Series& z, const ReadLimits& limits);

/// A lattice if possible, and otherwise a gridded cloud.
Scan surface_from(const Series& x, const Series& y, const Series& z, const ReadOptions& options);

}  // namespace asperity::io
