#include "optimize/strokes.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/units.hpp"

namespace asperity::optimize {
namespace {

/// Radii that differ by less are the same surface, since coordinates are rounded.
constexpr double same_radius_mm = 0.003;
/// No surface is finished this coarsely; programs use such feeds to move through air.
constexpr double traverse_feed_mm = 1;

bool is_cut(const nc::Program& program, std::size_t index) {
  return program.moves[index].motion == nc::Motion::feed && feed_per_revolution(program, index) < traverse_feed_mm;
}

Side side_of(double outward) {
  return std::abs(outward) <= same_radius_mm ? Side::unknown : (outward > 0 ? Side::outside : Side::bore);
}

/// The stroke's course as straight lines. x is the distance from the axis, and negative beyond it.
std::vector<Vector> outline_of(const nc::Program& program, const Stroke& stroke) {
  constexpr int chords = 32;
  std::vector<Vector> points{program.path(stroke.moves[0]).position(0)};
  for (const std::size_t i : stroke.moves) {
    const nc::Path path = program.path(i);
    for (int k = program.moves[i].arc >= 0 ? 1 : chords; k <= chords; ++k)
      points.push_back(path.position(static_cast<double>(k) / chords));
  }
  if (std::ranges::max(points, {}, [](const Vector& point) { return std::abs(point.x); }).x < 0) {
    for (Vector& point : points) point.x = -point.x;
  }
  return points;
}

double radius_between(const Vector& a, const Vector& b, double z) {
  return a.x + (b.x - a.x) * (z - a.z) / (b.z - a.z);
}

/// NaN beyond the outline.
double radius_at(const std::vector<Vector>& outline, double z) {
  for (std::size_t k = 1; k < outline.size(); ++k) {
    if ((outline[k - 1].z < z) != (outline[k].z < z)) return radius_between(outline[k - 1], outline[k], z);
  }
  return nc::unknown;
}

std::vector<Stroke> divide(const nc::Program& program) {
  constexpr double slight_mm = 0.15;  // by which a face or an undercut may lean back
  std::vector<Stroke> strokes;
  bool open = false;
  double farthest = 0;
  for (std::size_t i = 1; i < program.moves.size(); ++i) {
    const nc::Move& move = program.moves[i];
    const nc::Mode& mode = program.mode(move);
    if (move.motion == nc::Motion::dwell) continue;
    if (!is_cut(program, i)) {
      open = false;
      continue;
    }
    const nc::Path path = program.path(i);
    if (path.length_mm() <= 1e-6) continue;
    const Vector start = path.position(0);
    const Vector step = path.position(1) - start;
    const int direction = std::abs(step.z) < 1e-6 ? 0 : (step.z > 0 ? 1 : -1);
    const bool same_block = open && program.moves[strokes.back().moves.back()].line == move.line;
    const double end_z = start.z + step.z;
    const bool turns_back = open && direction * strokes.back().direction < 0 && strokes.back().span_mm() > slight_mm &&
                            std::abs(end_z - strokes.back().z[direction > 0 ? 0 : 1]) > slight_mm;
    if (!open || strokes.back().operation != mode.operation || (turns_back && !same_block)) {
      strokes.push_back({.operation = mode.operation, .z = {start.z, start.z}});
      farthest = -1;
    }
    open = true;
    Stroke& stroke = strokes.back();
    stroke.moves.push_back(i);
    if (direction != 0 && stroke.span_mm() <= slight_mm) stroke.direction = direction;
    stroke.z = {std::min(stroke.z[0], end_z), std::max(stroke.z[1], end_z)};
    stroke.radial_mm += std::abs(step.x);

    if (std::abs(step.z) <= farthest) continue;
    farthest = std::abs(step.z);
    const double radius = std::abs(path.position(0.5).x);
    stroke.feed_mm = feed_per_revolution(program, i);
    stroke.speed_m_min = 2 * pi * radius * mode.spindle.rpm_at(radius) / 1000;
  }
  return strokes;
}

struct Signs {
  Side sure = Side::unknown;      ///< from compensation, or from the way back through air
  Side likely = Side::unknown;    ///< from how the tool lifts off
  Side fed_back = Side::unknown;  ///< from a way back at a cutting feed, which may be the next cut
};

/// The air is where the tool goes after the cut.
Signs signs_of(const nc::Program& program, const Stroke& stroke) {
  Signs signs;
  const auto along_z = [&](std::size_t i) {
    return !(std::abs(program.moves[i].end.position.z - program.moves[i - 1].end.position.z) < 1e-6);
  };
  const std::size_t last = *std::find_if(stroke.moves.rbegin(), stroke.moves.rend() - 1, along_z);
  const Vector end = program.moves[last].end.position;
  // G42 towards the chuck keeps the tool outside.
  const int compensation =
      program.mode(program.moves[last]).side * stroke.direction * (program.path(last).position(0.5).x < 0 ? -1 : 1);
  const std::vector<Vector> outline = outline_of(program, stroke);
  constexpr std::size_t most_moves = 20;
  bool lifting = stroke.direction < 0;
  for (std::size_t i = last + 1;
       i < std::min(program.moves.size(), stroke.moves.back() + most_moves) && signs.sure == Side::unknown; ++i) {
    const nc::Move& move = program.moves[i];
    if (program.mode(move).operation != stroke.operation || move.origin == nc::Origin::unread) break;
    if (move.motion == nc::Motion::placed) {
      if (lifting && std::isnan(move.end.position.x) && signs.likely == Side::unknown) signs.likely = Side::outside;
      break;
    }
    if (!along_z(i)) {
      if (lifting) signs.likely = side_of(std::abs(move.end.position.x) - std::abs(end.x));
      continue;
    }
    lifting = false;
    const Range z{std::max(stroke.z[0], std::min(move.end.position.z, program.moves[i - 1].end.position.z)),
                  std::min(stroke.z[1], std::max(move.end.position.z, program.moves[i - 1].end.position.z))};
    const double middle = (z[0] + z[1]) / 2;
    const Side back =
        z[1] - z[0] > 1e-3
            ? side_of(std::abs(radius_between(program.moves[i - 1].end.position, move.end.position, middle)) -
                      radius_at(outline, middle))
            : Side::unknown;
    if (!is_cut(program, i) ||
        (stroke.direction < 0 && stroke.feed_mm > 0 && feed_per_revolution(program, i) > 2 * stroke.feed_mm)) {
      signs.sure = back;
    } else if (z[1] - z[0] > stroke.span_mm() / 2) {
      signs = {.fed_back = back};
      break;
    }
  }
  // The way back outweighs a wrong G41 or G42, which does no harm while the control's radius is 0.
  if (signs.sure == Side::unknown) signs.sure = static_cast<Side>(compensation);
  return signs;
}

/// A stroke without a sure sign of its own is on the side where its tool mostly works.
void find_sides(const nc::Program& program, std::vector<Stroke>& strokes) {
  std::vector<Signs> signs(strokes.size());
  std::vector<double> sure(program.operations.size());
  std::vector<double> likely(program.operations.size());
  std::vector<bool> feeds_back_inside(program.operations.size());
  for (std::size_t k = 0; k < strokes.size(); ++k) {
    const Stroke& stroke = strokes[k];
    if (stroke.direction == 0) continue;
    signs[k] = signs_of(program, stroke);
    if (stroke.radial_mm > 2 * stroke.span_mm() && program.mode(program.moves[stroke.moves.back()]).side == 0 &&
        stroke.moves.size() <= 2)
      signs[k] = {};  // facing
    sure[stroke.operation] += static_cast<int>(signs[k].sure) * stroke.span_mm();
    likely[stroke.operation] += static_cast<int>(signs[k].likely) * stroke.span_mm();
    if (stroke.direction < 0 && signs[k].fed_back == Side::bore) feeds_back_inside[stroke.operation] = true;
  }
  bool hollow = false;
  for (std::size_t k = 0; k < strokes.size(); ++k) {
    Stroke& stroke = strokes[k];
    stroke.side = signs[k].sure != Side::unknown ? signs[k].sure : side_of(sure[stroke.operation]);
    if (stroke.side == Side::unknown) stroke.side = side_of(likely[stroke.operation]);
    stroke.may_be_bore = hollow || feeds_back_inside[stroke.operation];
    hollow |= stroke.side == Side::bore || (stroke.direction != 0 && stroke.radial_mm == 0 &&
                                            std::abs(program.moves[stroke.moves[0]].end.position.x) < same_radius_mm);
  }
}

/// The surface on one side of the part as the strokes leave it, at stations along Z.
class Envelope {
 public:
  Envelope(std::vector<Stroke>& strokes, const Range& z, Side side)
      : strokes_(strokes),
        first_z_(z[0]),
        step_((z[1] - z[0]) / station_count),
        outward_(static_cast<int>(side)),
        stations_(station_count) {}

  void add(std::size_t index, const std::vector<Vector>& outline) {
    Stroke& stroke = strokes_[index];
    stroke.plunges = plunges(outline);
    std::vector<std::pair<std::size_t, double>> reached;
    std::map<std::size_t, std::size_t> recut;
    double deepest = 0;
    for (std::size_t k = 1; k < outline.size(); ++k) {
      const auto [low, high] = std::minmax(outline[k - 1].z, outline[k].z);
      for (std::size_t at = station_from(low); at < station_from(high); ++at) {
        const double radius =
            radius_between(outline[k - 1], outline[k], first_z_ + (static_cast<double>(at) + 0.5) * step_);
        if (radius < same_radius_mm) continue;
        const Station& station = stations_[at];
        const double depth = station.owner ? outward_ * (station.radius - radius) : 0;
        if (depth < -same_radius_mm) {
          stroke.air_mm += step_;
          continue;
        }
        reached.emplace_back(at, radius);
        if (!station.owner) continue;
        stroke.cut_mm += step_;
        ++recut[*station.owner];
        deepest = std::max(deepest, depth);
      }
    }
    // A way back through air goes on beyond the part, where it meets nothing that shows it for what it is.
    if (stroke.direction > 0 && stroke.air_mm > 10 * stroke.cut_mm) return;
    if (!recut.empty())
      stroke.recuts = std::ranges::max_element(recut, {}, [](const auto& entry) { return entry.second; })->first;
    stroke.repeats = deepest <= same_radius_mm && stroke.cut_mm > stroke.span_mm() / 2;
    for (const auto& [at, radius] : reached) {
      if (const auto owner = stations_[at].owner) strokes_[*owner].left_mm -= step_;
      stations_[at] = {index, radius};
      stroke.left_mm += step_;
    }
  }

 private:
  static constexpr std::size_t station_count = 4000;
  struct Station {
    std::optional<std::size_t> owner;
    double radius = 0;
  };

  std::size_t station_from(double z) const {
    return static_cast<std::size_t>(
        std::clamp(std::ceil((z - first_z_) / step_ - 0.5), 0.0, static_cast<double>(station_count)));
  }

  /// Passes start a little in front of the part, whose face is mostly Z0, and a plunge there meets only air.
  bool plunges(const std::vector<Vector>& outline) const {
    constexpr double run_in_mm = 3;
    const Vector step = outline[1] - outline[0];
    const Station& station = stations_[std::min(station_from(outline[1].z), station_count - 1)];
    if (!station.owner || -outward_ * step.x <= 2 * std::abs(step.z)) return false;
    const Range& earlier = strokes_[*station.owner].z;
    const bool in_front = earlier[0] < 0 && earlier[1] >= 0 ? outline[1].z >= 0 : earlier[1] - outline[1].z < run_in_mm;
    return !in_front && outward_ * (station.radius - outline[1].x) > same_radius_mm;
  }

  std::vector<Stroke>& strokes_;
  double first_z_;
  double step_;
  double outward_;
  std::vector<Station> stations_;
};

}  // namespace

double feed_per_revolution(const nc::Program& program, std::size_t index) {
  const nc::Move& move = program.moves[index];
  const nc::Mode& mode = program.mode(move);
  if (mode.feed_mode == nc::FeedMode::per_revolution) return move.feed;
  const double rpm = mode.spindle.rpm_at(program.path(index).position(0.5).x);
  return mode.feed_mode == nc::FeedMode::per_minute && rpm > 0 ? move.feed / rpm : 0;
}

std::vector<Stroke> strokes_of(const nc::Program& program, Side assumed) {
  std::vector<Stroke> strokes = divide(program);
  find_sides(program, strokes);
  // Coordinates of different work offsets say nothing of each other.
  std::map<std::pair<int, Side>, std::vector<std::size_t>> groups;
  for (std::size_t k = 0; k < strokes.size(); ++k) {
    const Stroke& stroke = strokes[k];
    if (stroke.direction == 0 || stroke.span_mm() <= 0 || program.operations[stroke.operation].driven) continue;
    groups[{program.mode(program.moves[stroke.moves[0]]).frame, stroke.side == Side::unknown ? assumed : stroke.side}]
        .push_back(k);
  }
  for (const auto& [key, members] : groups) {
    Range z = strokes[members[0]].z;
    for (const std::size_t k : members) z = {std::min(z[0], strokes[k].z[0]), std::max(z[1], strokes[k].z[1])};
    Envelope envelope(strokes, z, key.second);
    for (const std::size_t k : members) envelope.add(k, outline_of(program, strokes[k]));
  }
  return strokes;
}

}  // namespace asperity::optimize
