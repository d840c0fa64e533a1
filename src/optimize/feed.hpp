#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <vector>

#include "optimize/outcome.hpp"

// The largest feed that meets the limits along a lathe program's finishing contour: figure 11 of Matras et al. (2019).
namespace asperity::optimize {

struct FeedOptions {
  Request request;
  std::optional<Range> feed_range_mm;  ///< per revolution; the model's own if absent
  double piece_mm = 0.5;
  /// Where the contour is, for a program that does not show it or has one of each.
  bool bore = false;
  bool outside = false;
  std::filesystem::path machine;  ///< for times with acceleration
};

struct FeedPiece {
  std::size_t line = 0;
  Vector start;
  Vector end;
  double length_mm = 0;
  /// In the middle: from the spindle axis to the contour, positive where the tool climbs away from the material.
  double angle_deg = 0;
  bool bore = false;
  double feed_before_mm = 0;
  double feed_mm = 0;
  Forecast before;
  Forecast after;  ///< each value at its worst within the piece
};

/// Absent where the program sets no spindle speed.
struct Times {
  std::optional<double> contour_s;
  std::optional<double> program_s;
};

struct FeedResult : Outcome {
  nc::Dialect dialect;
  Range feed_range_mm{};
  std::vector<FeedPiece> pieces;
  Times before;
  Times after;
  double deviation_mm = 0;  ///< of the new contour, read back, from the old one
  double last_digit_mm = 0;
};

/// Writes nothing. Throws UsageError for wrong options, and Error for a program that cannot be rewritten with
/// certainty.
FeedResult optimize_feed(const FeedOptions& options);

}  // namespace asperity::optimize
