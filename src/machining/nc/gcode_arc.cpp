#include "machining/nc/gcode_arc.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/units.hpp"
#include "machining/nc/readers.hpp"

namespace asperity::nc {
namespace {

/// A negative radius asks for the longer way round.
Vector centre_from_radius(Vector start, Vector end, Vector normal, double radius, double tolerance_mm) {
  const Vector chord = across(end - start, normal);
  const double half = norm(chord) / 2;
  if (half < 1e-7) throw Refusal{"an arc given by its radius must end somewhere else than it starts", true};
  if (half > std::abs(radius) + tolerance_mm) {
    throw Refusal{
        fmt::format("the arc does not close: a radius of {:.3f} mm cannot span {:.3f} mm", std::abs(radius), 2 * half),
        true};
  }
  const double height = std::sqrt(std::max(0.0, radius * radius - half * half));
  return start + 0.5 * chord + std::copysign(height, radius) * cross(normal, unit(chord));
}

/// A hint at the mistake that post-processors make.
std::string reversal_hint(Vector start, Vector end, Vector offset, Vector normal, bool diameter, double tolerance_mm) {
  constexpr std::string_view reversed = "; it would close with the centre offsets reversed";
  if (arc_through(start, end, start - offset, normal, tolerance_mm)) return std::string(reversed);
  if (!diameter) return "";
  start.x *= 2;
  end.x *= 2;
  return arc_through(start, end, start - offset, normal, tolerance_mm) ? fmt::format("{} and X as a radius", reversed)
                                                                       : "";
}

double further_turns(const Block& block) {
  constexpr double most = 10000;
  const Word* turn = block.find("TURN");
  const Word* count = block.find('P');
  const double turns = turn != nullptr ? turn->value : (count != nullptr ? count->value - 1 : 0);
  if (!(turns >= 0 && turns <= most) || turns != std::floor(turns))
    throw Refusal{"the number of turns of the arc is not a whole number up to 10000", true};
  return turns;
}

}  // namespace

Arc gcode_arc(const Block& block, const Mode& mode, Vector start, Vector end, std::size_t normal_axis, bool clockwise,
              double tolerance_mm) {
  const double mm_per_unit = mode.inch ? mm_per_inch : 1;
  Vector normal;
  component(normal, normal_axis) = clockwise ? -1 : 1;
  Vector offset;
  int centre_words = 0;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const Word* word = block.find("IJK"[axis]);
    if (word == nullptr || (axis == normal_axis && word->value == 0)) continue;
    if (axis == normal_axis) throw Refusal{fmt::format("{} does not belong to the arc's plane", word->letter), true};
    component(offset, axis) = word->value * mm_per_unit - (mode.absolute_centres ? component(start, axis) : 0);
    ++centre_words;
  }
  const Word* radius = block.find('R') != nullptr ? block.find('R') : block.find("CR");
  if (radius == nullptr && centre_words == 0) throw Refusal{"the arc has no centre: it needs I, J, K or R", true};
  if (radius != nullptr && centre_words > 0) throw Refusal{"the arc has both a radius and a centre", true};
  if (radius != nullptr && !std::isfinite(radius->value)) throw Refusal{"CR has no number", true};
  if (mode.absolute_centres && centre_words == 1) throw Refusal{"an absolute centre needs both coordinates", true};

  const Vector centre = radius != nullptr
                            ? centre_from_radius(start, end, normal, radius->value * mm_per_unit, tolerance_mm)
                            : start + offset;
  auto arc = arc_through(start, end, centre, normal, tolerance_mm);
  if (!arc)
    throw Refusal{open_arc_reason(start, end, centre, normal) +
                      reversal_hint(start, end, offset, normal, mode.diameter, tolerance_mm),
                  true};
  arc->sweep_rad += 2 * pi * further_turns(block);
  return *arc;
}

}  // namespace asperity::nc
