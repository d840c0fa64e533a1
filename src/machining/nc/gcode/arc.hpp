#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>

#include "machining/nc/gcode/block.hpp"
#include "machining/nc/program.hpp"

namespace asperity::nc {

/// A G2 or G3 block, in the program's own coordinates.
struct ArcBlock {
  const Block& block;
  const Mode& mode;
  Vector start;
  Vector end;
  bool clockwise = false;
  double tolerance_mm = 0;
};

/// Throws Refusal.
Arc gcode_arc(const ArcBlock& given);

/// The I, J and K, in mm, that give this centre.
Vector centre_words(Centres centres, const Vector& start, const Vector& centre);

/// How the first arcs of a program fare under each meaning of I, J and K, and with a lathe's X read either way.
class ArcPoll {
 public:
  struct Reading {
    Centres centres = Centres::relative;
    bool other_x_mode = false;
    std::size_t closed = 0;
  };

  void add(const ArcBlock& given, bool lathe);
  /// The reading that closes nearly all arcs, if the present one does not.
  std::optional<Reading> better() const;
  std::size_t arcs() const { return arcs_; }
  /// Whether nearly all go the long way round, which no turning tool can.
  bool seem_swapped() const;

 private:
  std::size_t arcs_ = 0;
  std::size_t closed_ = 0;
  std::size_t long_ = 0;
  std::array<std::size_t, 2 * centre_names.size()> closed_by_{};
};

/// A chamfer or rounding between two straight moves.
struct Corner {
  Vector start;
  Vector end;
  std::optional<Arc> arc;
};

/// `size_mm` is the radius, or the length that a chamfer takes off each move. Throws Refusal if it does not fit.
Corner corner_between(const Vector& from, const Vector& tip, const Vector& to, double size_mm, bool round);

}  // namespace asperity::nc
