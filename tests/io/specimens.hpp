#pragma once

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "asperity/io.hpp"

namespace asperity::test {

using Members = std::vector<std::pair<std::string, std::string>>;

/// A small file packed by its format's description, independently of our writers, with only the required fields.
/// Every point has its own height, each axis its own spacing and unit where the format allows, and one point is a gap.
struct Specimen {
  std::string format;
  std::string name;
  std::string bytes;
  Surface expected;
  ReadOptions options;
  Members members;  ///< of an archive
  std::string before_archive;
};

/// Whether a library that is not ours parses it, in the helper program.
inline bool needs_helper(const Specimen& specimen) {
  return specimen.format == "datx" || specimen.format == "mitutoyo_xls";
}

std::vector<Specimen> binary_specimens();
std::vector<Specimen> text_specimens();
std::vector<Specimen> all_specimens();

std::string archive_of(const Members& members);

using Facet = std::array<Point, 3>;
/// Two for each cell, facing up.
std::vector<Facet> facets_of(const Surface& surface);
std::string stl_of(const std::vector<Facet>& facets);

/// What the specimens are made of: 7 × 5 points, 0.5 µm × 0.75 µm apart, in counts of 0.25 µm.
struct Pattern {
  static constexpr std::size_t nx = 7;
  static constexpr double step_um = 0.25;

  std::size_t ny = 5;
  double lowest = 100;  ///< near the end of an integer's range, it shows overflow
  double gap = 0;       ///< the count that marks the gap; 0 for a format without a mark
  bool top_first = false;
  double dy_um = 0.75;

  /// In the order of the file.
  std::vector<double> counts() const;
  Surface surface() const;
};

}  // namespace asperity::test
