#include "machining/cutting/tile_search.hpp"

#include <limits>

#include "core/units.hpp"
#include "machining/cutting/stroke.hpp"

namespace asperity::machining {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
/// A cut that is deeper by less is not looked for. Every turn of a flat bottom ties with every other.
constexpr double worthwhile_um = 1e-6;

struct Box {
  Vector low{infinity, infinity, infinity};
  Vector high{-infinity, -infinity, -infinity};

  void add(const Vector& point) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y), std::min(low.z, point.z)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y), std::max(high.z, point.z)};
  }
  Vector centre() const { return 0.5 * (low + high); }
  double radius() const { return norm(high - low) / 2; }
  bool is_reached_by(const Candidate& candidate) const {
    const Vector& normal = candidate.normal;
    const Vector corner{normal.x > 0 ? high.x : low.x, normal.y > 0 ? high.y : low.y, normal.z > 0 ? high.z : low.z};
    return dot(normal, corner) > candidate.offset + worthwhile_um;
  }
};

/// A line that stands for several, and how far their origins and directions differ from its own.
struct Bundle {
  Vector origin;
  Vector direction;
  double radius = 0;
  double spread = 0;

  explicit Bundle(std::span<const Line> lines) {
    Box origins;
    Box directions;
    for (const Line& line : lines) {
      origins.add(line.origin);
      directions.add(line.direction);
    }
    origin = origins.centre();
    radius = origins.radius();
    direction = norm(directions.centre()) > 0.1 ? unit(directions.centre()) : lines.front().direction;
    spread = directions.radius() > 0 ? directions.radius() + norm(direction - directions.centre()) : 0;
  }

  double height_of(const Candidate& candidate) const {
    return (candidate.offset - dot(candidate.normal, origin)) / std::max(dot(candidate.normal, direction), 1e-9);
  }
};

/// At least how far above the envelope's bottom the lines meet a dished end throughout a stretch. Their distance from
/// the axis is convex in time, and so is largest at a pose.
double least_relief(const Cutter& cutter, const Track& track, const Stretch& stretch, const Bundle& bundle) {
  if (stretch.steps() > Track::few_steps) return 0;
  const Pose first = track.at(stretch, stretch.begin_rad);
  double from_axis = 0;
  double slant = 0;
  const auto visit = [&](const Pose& pose) {
    const double upright = std::max(dot(bundle.direction, pose.axis) - bundle.spread, 1e-9);
    const Vector offset = bundle.origin - pose.tip;
    const double height = (cutter.envelope.core_bottom - cutter.envelope.corner_radius - dot(offset, pose.axis)) /
                          std::max(dot(bundle.direction, pose.axis), 1e-9);
    const double blur = (bundle.radius + bundle.spread * std::abs(height)) / upright +
                        norm(pose.axis - first.axis) * cutter.nominal.radius();
    from_axis = std::max(from_axis, norm(cross(offset + height * bundle.direction, pose.axis)) + blur);
    slant = std::max(slant, (norm(cross(bundle.direction, pose.axis)) + bundle.spread) / upright);
  };
  visit(first);
  for (const Pose& pose : track.inner_poses(stretch)) visit(pose);
  visit(track.at(stretch, stretch.end_rad));
  // A slanting line nears the rim as it rises. More relief than this would exclude nothing further.
  const double most = std::min(cutter.relief(from_axis), cutter.nominal.radius() / 50);
  return std::min(most, cutter.relief(from_axis + slant * most));
}

/// Gives a candidate a plane that touches the tool at about its closest approach to the bundle: where the bundle enters
/// it, or if that is above `top`, nearest to the top. Returns whether it enters below the top.
bool fit_plane(const Engine::Setup& setup, const Bundle& bundle, double top, Candidate& candidate) {
  const Track& track = setup.tracks[static_cast<std::size_t>(candidate.pass)];
  const Stretch& stretch = candidate.stretch;
  const Cutter& cutter = setup.cutter;
  double share = 0.5;
  if (candidate.flute < 0) {
    const auto lowest_point = [&](double spindle_rad) {
      const Pose pose = track.at(stretch, spindle_rad);
      return cross(pose.tip + cutter.nominal.support_point(bundle.direction, pose.axis) - bundle.origin,
                   bundle.direction);
    };
    const Vector from = lowest_point(stretch.begin_rad);
    const Vector travel = lowest_point(stretch.end_rad) - from;
    share = std::clamp(-dot(from, travel) / (dot(travel, travel) + 1e-30), 0.0, 1.0);
  }
  const Pose pose = track.at(stretch, stretch.begin_rad + share * stretch.span());
  const Frame frame = resting_frame(pose.axis);
  const Vector origin = frame.to_local(bundle.origin - pose.tip);
  const Vector direction = frame.to_local(bundle.direction);
  const Body::Gap gap = cutter.nominal.gap(origin + top * direction);
  const bool is_below = gap.distance > 0 && dot(gap.normal, direction) > 0;
  const Entry entry = is_below ? Entry{false, gap.distance, gap.normal} : cutter.nominal.enter(origin, direction);
  Vector normal = frame.to_world(entry.normal);
  // The test at a line's top stands for all of the line only if the line runs towards the plane.
  if (const double lack = bundle.spread - dot(normal, bundle.direction); lack > 0) {
    normal = normal + (bundle.spread < 0.5 ? 2.5 * lack : lack) * bundle.direction;
  }
  const bool is_usable = bundle.spread < 0.5 && norm(normal) > 1e-3;
  candidate.normal = is_usable ? unit(normal) : bundle.direction;
  candidate.offset = is_usable ? track.support(stretch, cutter.envelope, candidate.normal) : -infinity;
  // To the hull, every turn of a face mill over the lines would tie with those of its rim.
  const double relief = cutter.is_dished && is_usable ? least_relief(cutter, track, stretch, bundle) : 0;
  if (relief > 0) {
    const Body above{cutter.envelope.radius(), cutter.envelope.core_bottom - cutter.envelope.corner_radius + relief};
    candidate.offset = std::max(candidate.offset, track.support(stretch, above, candidate.normal));
  }
  // Of equals, the shortest comes first.
  candidate.order = entry.height + relief + (entry.hit ? 0 : top) + 1e-9 * stretch.span();
  candidate.is_fitted = true;
  return entry.hit;
}

class TileSearch {
 public:
  /// Only cuts within `headroom` of the first that it meets are looked for, which narrows the edges' passages.
  TileSearch(const Engine::Setup& setup, std::span<const Line> lines, std::span<Cut> cuts, double headroom)
      : setup_(setup), lines_(lines), cuts_(cuts), bundle_(lines), headroom_(headroom), tops_(lines.size()) {
    for (std::size_t index = 0; index < lines.size(); ++index) lower(index, {lines[index].stock_um});
    measure_tops();
  }

  void run(std::span<const Candidate> candidates) {
    trials_.reserve(lines_.size());
    queue_.reserve(candidates.size() + 32);
    for (Candidate candidate : candidates) {
      if (!box_.is_reached_by(candidate)) continue;
      candidate.order = bundle_.height_of(candidate);
      candidate.is_fitted = false;
      queue_.push_back(candidate);
    }
    std::make_heap(queue_.begin(), queue_.end(), later);
    while (!queue_.empty()) {
      std::pop_heap(queue_.begin(), queue_.end(), later);
      const Candidate next = queue_.back();
      queue_.pop_back();
      if (next.flute >= 0) {
        cut_with(next);
      } else if (is_useful(next)) {
        refine(next);
      }
    }
  }

 private:
  static bool later(const Candidate& a, const Candidate& b) { return a.order > b.order; }
  const Track& track_of(const Candidate& candidate) const {
    return setup_.tracks[static_cast<std::size_t>(candidate.pass)];
  }
  Stroke stroke_of(const Candidate& candidate) const {
    return {setup_.cutter, setup_.cutter.flutes[static_cast<std::size_t>(candidate.flute)], setup_.direction,
            track_of(candidate), candidate.stretch};
  }

  void lower(std::size_t index, const Cut& cut) {
    cuts_[index] = cut;
    tops_[index] = lines_[index].origin + cut.height_um * lines_[index].direction;
  }

  void measure_tops() {
    Box box;
    double highest = -infinity;
    for (std::size_t index = 0; index < tops_.size(); ++index) {
      box.add(tops_[index]);
      highest = std::max(highest, cuts_[index].height_um);
    }
    box_ = box;
    highest_ = highest;
    if (std::erase_if(queue_, [&](const Candidate& candidate) { return !box_.is_reached_by(candidate); }) > 0) {
      std::make_heap(queue_.begin(), queue_.end(), later);
    }
  }

  bool is_useful(const Candidate& candidate) const {
    const double offset = candidate.offset + worthwhile_um;
    return std::any_of(tops_.begin(), tops_.end(),
                       [&](const Vector& top) { return dot(candidate.normal, top) > offset; });
  }

  void push(Candidate candidate, const Stretch& stretch) {
    candidate.stretch = stretch;
    fit_plane(setup_, bundle_, highest_, candidate);
    if (!box_.is_reached_by(candidate)) return;
    queue_.push_back(candidate);
    std::push_heap(queue_.begin(), queue_.end(), later);
  }

  void refine(Candidate candidate) {
    const Stretch stretch = candidate.stretch;
    if (!candidate.is_fitted) return push(candidate, stretch);
    if (stretch.steps() > Track::few_steps || stretch.span() > 2 * pi) {
      const auto [before, after] = track_of(candidate).halves(stretch);
      push(candidate, before);
      push(candidate, after);
      return;
    }
    if (std::isfinite(headroom_)) limit_heights(candidate);
    const double closing = dot(candidate.normal, bundle_.direction) - bundle_.spread;
    const double height = bundle_.height_of(candidate);
    const double floor =
        closing > 0.05 ? height - (bundle_.radius + bundle_.spread * std::abs(height)) / closing : -infinity;
    const Rates rates = track_of(candidate).rates(stretch);
    for (candidate.flute = 0; candidate.flute < std::ssize(setup_.cutter.flutes); ++candidate.flute) {
      narrow(candidate, std::min(floor, highest_), rates);
    }
  }

  void limit_heights(Candidate candidate) {
    if (!fit_plane(setup_, bundle_, highest_, candidate)) return;
    const double ceiling = candidate.order + headroom_ + 2 * bundle_.radius;
    headroom_ = infinity;
    for (std::size_t index = 0; index < cuts_.size(); ++index) {
      if (cuts_[index].height_um > ceiling) lower(index, {ceiling});
    }
    measure_tops();
  }

  /// Queues the parts of a stretch in which the flute can pass the lines, between `floor` and their tops.
  void narrow(Candidate candidate, double floor, const Rates& rates) {
    const Stretch stretch = candidate.stretch;
    const Track& track = track_of(candidate);
    const Cutter& cutter = setup_.cutter;
    const Placement placement = stroke_of(candidate).at_middle();
    const bool is_bounded = highest_ - floor < endless_stock_um / 2;
    const double half_height = is_bounded ? (highest_ - floor) / 2 : cutter.nominal.radius();
    const double middle = is_bounded ? floor + half_height : dot(placement.origin - bundle_.origin, bundle_.direction);
    const Vector centre = placement.frame.to_local(bundle_.origin + middle * bundle_.direction - placement.origin);
    const double width = bundle_.radius + bundle_.spread * (std::abs(middle) + half_height);
    // A turning axis also spins the frame about itself, the more so the further it is from z.
    const double lever = (norm(centre) + width + half_height) * 2 / std::max(1 + placement.frame.z.z, 0.01) * 1.5;
    candidate.speed = rates.tip_um + cutter.runout + rates.axis * lever;

    const double blur = width + candidate.speed * stretch.span() / 2;
    const double sideways = blur + half_height * norm(cross(bundle_.direction, placement.frame.z));
    const double from_axis = norm(centre.x, centre.y);
    const double half_window = is_bounded && sideways < from_axis
                                   ? std::asin(sideways / from_axis) + std::abs(cutter.twist) * (blur + half_height)
                                   : infinity;
    if (half_window > pi / 2) {
      candidate.regular = false;
      if (stretch.span() < 1) return push(candidate, stretch);
      candidate.stretch = track.part(stretch, stretch.begin_rad, stretch.middle());
      narrow(candidate, floor, rates);
      candidate.stretch = track.part(stretch, stretch.middle(), stretch.end_rad);
      return narrow(candidate, floor, rates);
    }
    candidate.regular = from_axis - sideways > 2 * candidate.speed;
    const double lead = std::remainder(std::atan2(centre.y, centre.x) + cutter.twist * centre.z, 2 * pi);
    for (const double turn : {-2 * pi, 0.0, 2 * pi}) {
      const double passage = stretch.middle() + lead + turn;
      const double begin = std::max(stretch.begin_rad, passage - half_window - 1e-4);
      const double end = std::min(stretch.end_rad, passage + half_window + 1e-4);
      if (begin >= end) continue;
      candidate.stretch = track.part(stretch, begin, end);
      if (end - begin > 0.1 && end - begin < stretch.span() / 2) {
        narrow(candidate, floor, rates);
      } else {
        push(candidate, candidate.stretch);
      }
    }
  }

  void cut_with(const Candidate& candidate) {
    const double offset = candidate.offset + worthwhile_um;
    trials_.clear();
    for (std::size_t index = 0; index < lines_.size(); ++index) {
      if (dot(candidate.normal, tops_[index]) > offset) trials_.push_back({&lines_[index], cuts_[index].height_um});
    }
    if (trials_.empty()) return;
    stroke_of(candidate).cross(trials_, candidate.speed, candidate.regular);
    bool has_cut = false;
    for (const Trial& trial : trials_) {
      const auto index = static_cast<std::size_t>(trial.line - lines_.data());
      if (trial.height_um >= cuts_[index].height_um) continue;
      lower(index, {trial.height_um, trial.spindle_rad, candidate.pass, candidate.flute});
      has_cut = true;
    }
    if (has_cut) measure_tops();
  }

  const Engine::Setup& setup_;
  std::span<const Line> lines_;
  std::span<Cut> cuts_;
  Bundle bundle_;
  double headroom_;
  std::vector<Vector> tops_;
  Box box_;  ///< around the tops
  double highest_ = 0;
  std::vector<Trial> trials_;
  std::vector<Candidate> queue_;  ///< a heap, the most promising first
};

void cut_within(const Engine::Setup& setup, std::span<const Candidate> candidates, std::span<const Line> lines,
                std::span<Cut> cuts, double headroom) {
  TileSearch(setup, lines, cuts, headroom).run(candidates);
  std::vector<std::size_t> open;
  std::vector<Line> open_lines;
  for (std::size_t index = 0; index < lines.size(); ++index) {
    if (cuts[index].flute >= 0) continue;
    if (cuts[index].height_um < lines[index].stock_um) {
      open.push_back(index);
      open_lines.push_back(lines[index]);
    } else if (lines[index].stock_um >= endless_stock_um) {
      cuts[index].height_um = unmeasured;
    }
  }
  if (open.empty()) return;
  std::vector<Cut> open_cuts(open.size());
  cut_within(setup, candidates, open_lines, open_cuts,
             headroom < setup.cutter.nominal.radius() ? 16 * headroom : infinity);
  for (std::size_t index = 0; index < open.size(); ++index) cuts[open[index]] = open_cuts[index];
}

}  // namespace

std::vector<Candidate> candidates_for(const Engine::Setup& setup, std::span<const Line> lines) {
  const Bundle bundle(lines);
  Box tops;
  double highest = -infinity;
  for (const Line& line : lines) {
    tops.add(line.origin + line.stock_um * line.direction);
    highest = std::max(highest, line.stock_um);
  }
  std::vector<Candidate> open;
  for (std::size_t pass = 0; pass < setup.tracks.size(); ++pass) {
    if (!setup.tracks[pass].empty()) open.push_back({setup.tracks[pass].whole(), static_cast<int>(pass)});
  }
  std::vector<Candidate> found;
  while (!open.empty()) {
    Candidate candidate = open.back();
    open.pop_back();
    fit_plane(setup, bundle, highest, candidate);
    if (!tops.is_reached_by(candidate)) continue;
    const Track& track = setup.tracks[static_cast<std::size_t>(candidate.pass)];
    if (track.wander_um(candidate.stretch) > bundle.radius + setup.cutter.nominal.radius() / 10) {
      const auto [before, after] = track.halves(candidate.stretch);
      open.push_back({before, candidate.pass});
      open.push_back({after, candidate.pass});
    } else {
      found.push_back(candidate);
    }
  }
  return found;
}

void cut_tile(const Engine::Setup& setup, std::span<const Candidate> candidates, std::span<const Line> lines,
              std::span<Cut> cuts) {
  cut_within(setup, candidates, lines, cuts, setup.cutter.nominal.radius() / 200);
}

}  // namespace asperity::machining
