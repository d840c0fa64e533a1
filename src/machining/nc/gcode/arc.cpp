#include "machining/nc/gcode/arc.hpp"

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

Vector normal_of(const ArcBlock& given) {
  Vector normal;
  component(normal, given.mode.plane) = given.clockwise ? -1 : 1;
  return normal;
}

bool are_absolute(Centres centres) { return centres == Centres::absolute || centres == Centres::absolute_diameter; }
bool doubles_i(Centres centres) { return centres == Centres::diameter || centres == Centres::absolute_diameter; }

Vector centre_from_words(const ArcBlock& given, Centres centres) {
  Vector start = given.start;
  Vector offset;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const Word* word = given.block.find("IJK"[axis]);
    if (word == nullptr || axis == given.mode.plane) continue;
    const bool stated = word->distance == Distance::absolute;
    const bool doubled = axis == 0 && (stated ? given.mode.diameter : doubles_i(centres));
    component(offset, axis) = word->value * (given.mode.inch ? mm_per_inch : 1) * (doubled ? 0.5 : 1) -
                              (stated || are_absolute(centres) ? component(start, axis) : 0);
  }
  if (centres == Centres::reversed) return start - offset;
  if (centres != Centres::without_sign) return start + offset;
  // Controls without signs keep each arc within a quadrant.
  for (int signs = 0; signs < 8; ++signs) {
    const auto sign = [&](int bit) { return (signs & bit) != 0 ? -1.0 : 1.0; };
    const Vector centre = start + Vector{sign(1) * offset.x, sign(2) * offset.y, sign(4) * offset.z};
    const auto arc = arc_through(start, given.end, centre, normal_of(given), given.tolerance_mm);
    if (arc && arc->sweep_rad < radians(91)) return centre;
  }
  return start + offset;
}

std::optional<Arc> arc_by_words(const ArcBlock& given, Centres centres) {
  return arc_through(given.start, given.end, centre_from_words(given, centres), normal_of(given), given.tolerance_mm);
}

/// A faulty arc or two must not hide what the others show.
bool nearly_all(std::size_t part, std::size_t whole) { return 10 * part >= 9 * whole; }

double further_turns(const Block& block) {
  constexpr double most = 10000;
  const Word* turn = block.find("TURN");
  const Word* count = block.find('P');
  const double turns = turn != nullptr ? turn->value : (count != nullptr ? count->value - 1 : 0);
  if (!(turns >= 0 && turns <= most) || turns != std::floor(turns))
    throw Refusal{"the number of turns of the arc is not a whole number up to 10000", true};
  return turns;
}

/// Some posts give a helix's lead, per radian or per turn, as the word across its plane.
double turns_by_lead(const ArcBlock& given, const Arc& arc) {
  const Word* word = given.block.find("IJK"[given.mode.plane]);
  if (word == nullptr || word->value == 0 || are_absolute(given.mode.centres)) return 0;
  const double leads =
      std::abs(dot(given.end - given.start, arc.normal) / (word->value * (given.mode.inch ? mm_per_inch : 1)));
  constexpr double slack_turns = 0.02;  // a small lead has few digits
  for (const double turns : {leads / (2 * pi), leads}) {
    const double further = turns - arc.sweep_rad / (2 * pi);
    if (leads > 0 && further < 10000 && std::round(further) >= 0 &&
        std::abs(further - std::round(further)) < slack_turns)
      return std::round(further);
  }
  throw Refusal{fmt::format("{} does not belong to the arc's plane", word->letter), true};
}

}  // namespace

Arc gcode_arc(const ArcBlock& given) {
  const auto& [block, mode, start, end, clockwise, tolerance_mm] = given;
  const Vector normal = normal_of(given);
  int words = 0;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const Word* word = block.find("IJK"[axis]);
    if (word != nullptr && axis != mode.plane) ++words;
  }
  const Word* radius = block.find('R') != nullptr ? block.find('R') : block.find("CR");
  if (radius == nullptr && words == 0) throw Refusal{"the arc has no centre: it needs I, J, K or R", true};
  if (radius != nullptr && words > 0) throw Refusal{"the arc has both a radius and a centre", true};
  if (radius != nullptr && !std::isfinite(radius->value)) throw Refusal{"CR has no number", true};
  if (are_absolute(mode.centres) && words == 1) throw Refusal{"an absolute centre needs both coordinates", true};

  const Vector centre =
      radius != nullptr
          ? centre_from_radius(start, end, normal, radius->value * (mode.inch ? mm_per_inch : 1), tolerance_mm)
          : centre_from_words(given, mode.centres);
  auto arc = arc_through(start, end, centre, normal, tolerance_mm);
  if (!arc) throw Refusal{open_arc_reason(start, end, centre, normal), true};
  arc->sweep_rad += 2 * pi * (further_turns(block) + turns_by_lead(given, *arc));
  return *arc;
}

Vector centre_words(Centres centres, const Vector& start, const Vector& centre) {
  Vector words = are_absolute(centres) ? centre : (centres == Centres::reversed ? start - centre : centre - start);
  if (doubles_i(centres)) words.x *= 2;
  return centres == Centres::without_sign ? Vector{std::abs(words.x), std::abs(words.y), std::abs(words.z)} : words;
}

void ArcPoll::add(const ArcBlock& given, bool lathe) {
  constexpr std::size_t enough = 500;
  if (arcs_ == enough || !given.block.has_any("IJK")) return;
  ++arcs_;
  if (const auto arc = arc_by_words(given, given.mode.centres)) {
    ++closed_;
    if (arc->sweep_rad > radians(181)) ++long_;
  }
  ArcBlock other = given;
  other.start.x *= given.mode.diameter ? 2 : 0.5;
  other.end.x *= given.mode.diameter ? 2 : 0.5;
  for (std::size_t i = 0; i < closed_by_.size(); ++i) {
    const auto centres = static_cast<Centres>(i / 2);
    if (!lathe && (i % 2 == 1 || doubles_i(centres))) continue;
    if (arc_by_words(i % 2 == 1 ? other : given, centres)) ++closed_by_[i];
  }
}

std::optional<ArcPoll::Reading> ArcPoll::better() const {
  const auto best = std::ranges::max_element(closed_by_);
  if (nearly_all(closed_, arcs_) || !nearly_all(*best, arcs_)) return std::nullopt;
  const auto index = best - closed_by_.begin();
  return Reading{static_cast<Centres>(index / 2), index % 2 == 1, *best};
}

bool ArcPoll::seem_swapped() const { return long_ > 0 && nearly_all(long_, closed_); }

Corner corner_between(const Vector& from, const Vector& tip, const Vector& to, double size_mm, bool round) {
  constexpr double slack_mm = 1e-3;  // of rounded coordinates
  const double turn = angle_between(tip - from, to - tip);
  const double leg = round ? size_mm * std::tan(turn / 2) : size_mm;
  if (!(turn > 1e-6 && turn < pi - 1e-6 && leg <= std::min(norm(tip - from), norm(to - tip)) + slack_mm))
    throw Refusal{"the chamfer or rounding of the block before does not fit between the two moves", true};
  Corner corner{tip - leg * unit(tip - from), tip + leg * unit(to - tip)};
  const Vector normal = unit(cross(tip - from, to - tip));
  if (round) corner.arc = Arc{corner.start + size_mm * cross(normal, unit(tip - from)), normal, turn};
  return corner;
}

}  // namespace asperity::nc
