#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "optimize/outcome.hpp"

// What each pass of a lathe program does to the part, whose stock is not known.
namespace asperity::optimize {

enum class Side : std::int8_t { bore = -1, unknown = 0, outside = 1 };

/// Cutting moves in a row that do not turn back along Z. Its lengths are taken along Z.
struct Stroke {
  std::vector<std::size_t> moves;
  std::size_t operation = 0;
  Range z{};
  int direction = 0;  ///< along Z; 0 for facing or plunging alone
  double radial_mm = 0;
  double feed_mm = 0;  ///< per revolution, on the move that goes farthest along Z; 0 if not known
  double speed_m_min = 0;
  Side side = Side::unknown;
  bool may_be_bore = false;  ///< where the side is unknown: the part is hollow, or the tool's way back is inside

  double left_mm = 0;                 ///< of the finished surface
  double cut_mm = 0;                  ///< at or below a surface that earlier strokes left
  double air_mm = 0;                  ///< above one
  std::optional<std::size_t> recuts;  ///< the stroke whose surface it cuts most
  bool repeats = false;               ///< runs in the very track of that one
  bool plunges = false;               ///< starts by going straight into an earlier surface

  double span_mm() const { return z[1] - z[0]; }
};

/// Of a feed move, in mm; 0 if it is not known.
double feed_per_revolution(const nc::Program& program, std::size_t index);

/// In the order of the program. Strokes of an unknown side are taken to be on `assumed`.
std::vector<Stroke> strokes_of(const nc::Program& program, Side assumed);

}  // namespace asperity::optimize
