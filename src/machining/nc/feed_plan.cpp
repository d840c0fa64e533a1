#include "machining/nc/feed_plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "asperity/error.hpp"
#include "core/units.hpp"
#include "machining/nc/axis_limits.hpp"

namespace asperity::nc {
namespace {

/// A move that all but only turns the tool needs some length to be planned along.
constexpr double least_mm_per_degree = 0.02;
constexpr double no_length_mm = 1e-7;

Joints joints_of(const Pose& pose) {
  const auto [position, angles] = pose;
  return {position.x, position.y, position.z, angles.x, angles.y, angles.z};
}

double rotary_step(const Joints& a, const Joints& b) {
  double most = 0;
  for (std::size_t i = first_rotary; i < a.size(); ++i) most = std::max(most, std::abs(a[i] - b[i]));
  return most;
}

[[noreturn]] void fail(const Program& program, std::size_t move, std::string_view reason) {
  throw Error(fmt::format("{}, line {}: {}.", program.name, program.moves[move].line, reason));
}

/// 0 if the program does not say.
double moves_per_minute(const Program& program, std::size_t index, const Path& path, double share) {
  const Move& move = program.moves[index];
  const Mode& mode = program.mode(move);
  if (move.motion != Motion::thread && mode.feed_mode == FeedMode::inverse_time) return move.feed;
  const bool per_revolution = move.motion == Motion::thread || mode.feed_mode == FeedMode::per_revolution;
  const double feed = move.feed * (per_revolution ? mode.spindle.rpm_at(path.position(share).x) : 1);
  if (path.length_mm() > no_length_mm) return feed / path.length_mm();
  // With rotary axes alone, F is degrees per minute in either unit.
  return path.turn_deg() > 0 ? feed / (mode.inch ? mm_per_inch : 1) / path.turn_deg() : 0;
}

}  // namespace

double programmed_feed(const Program& program, std::size_t move, double share) {
  const Path path = program.path(move);
  return moves_per_minute(program, move, path, share) * path.length_mm();
}

ToolPose tool_pose(const Program& program, const std::optional<Machine>& machine, std::size_t move, double share) {
  const Pose pose = program.path(move).pose(share);
  if (program.dialect.control == Control::apt) return {pose.position, pose.orientation};
  if (pose.orientation == Vector{}) return {pose.position};
  if (!machine) fail(program, move, "the program turns rotary axes, so it needs a machine description");
  const ToolPose on_part = machine->forward(joints_of(pose));
  return {program.mode(program.moves[move]).follows_tip ? pose.position : on_part.tip, on_part.axis};
}

void unwind_rotaries(Program& program, const Machine& machine) {
  if (program.dialect.control == Control::apt) return;
  for (const RotaryAxis& axis : machine.rotaries) {
    if (!axis.shortest_way) continue;
    double written = 0;
    double unwound = 0;
    for (Move& move : program.moves) {
      double& angle = component(move.end.orientation, axis.joint - first_rotary);
      unwound += program.mode(move).incremental ? angle - written : std::remainder(angle - written, 360);
      written = std::exchange(angle, unwound);
    }
  }
}

/// Gathers the nodes from one stop to the next, and plans them.
class FeedPlan::Builder {
 public:
  Builder(FeedPlan& plan, const Program& program, const std::optional<Machine>& machine)
      : plan_(plan), program_(program), machine_(machine ? &*machine : nullptr) {}

  void run() {
    plan_.places_.resize(program_.moves.size());
    for (index_ = 1; index_ < program_.moves.size(); ++index_) {
      const Move& move = program_.moves[index_];
      const Mode& mode = program_.mode(move);
      const bool alone = mode.exact_stop || (move.motion != Motion::feed && move.motion != Motion::thread);
      if (alone || move.from_rest) stop();
      plan_.places_[index_].end = along_;
      if (move.motion == Motion::dwell) {
        plan_.totals_.dwell_s += move.feed;
        seconds_ += move.feed;
      } else if (move.motion != Motion::placed) {
        add_move(move, program_.path(index_));
      }
      if (alone) stop();
    }
    stop();
  }

 private:
  void add_move(const Move& move, const Path& path) {
    rapid_ = move.motion == Motion::rapid;
    extent_ = std::max(path.length_mm(), least_mm_per_degree * path.turn_deg());
    (rapid_ ? plan_.totals_.rapid_length_mm : plan_.totals_.feed_length_mm) += path.length_mm();
    if (extent_ <= no_length_mm || (rapid_ && machine_ == nullptr)) return;
    if (!rapid_ && moves_per_minute(program_, index_, path, 0.5) <= 0) {
      if (!plan_.totals_.unknown_because)
        plan_.totals_.unknown_because = {
            move.line, move.feed > 0 ? "the feed is per revolution, but no spindle speed is set" : "no feed is set"};
      return stop();
    }
    if (nodes_.empty()) nodes_.push_back({joints_at(path, 0)});
    note_corner(path);
    // The machine all but stops at a right angle. Letting it do so now and then keeps the memory of a long run small.
    constexpr std::size_t long_run = 4096;
    constexpr double right_angle = 1.4;
    if (nodes_.size() > long_run && nodes_.back().corner > right_angle && extent_ > 0.1) {
      stop();
      nodes_.push_back({last_joints_});
    }
    const std::size_t pieces = piece_count(move, path);
    for (std::size_t i = 0; i < pieces; ++i)
      add_piece(path, static_cast<double>(i) / static_cast<double>(pieces),
                static_cast<double>(i + 1) / static_cast<double>(pieces));
    along_ += extent_;
    plan_.places_[index_] = {along_, path.length_mm() / extent_};
  }

  /// A turn of the tool axis counts as it shows at the rim of a common cutter.
  void note_corner(const Path& path) {
    constexpr double lever_mm = 5;
    const double per_unit = program_.dialect.control == Control::apt ? lever_mm : radians(lever_mm);
    const Vector turn = (per_unit / extent_) * (path.pose(1).orientation - path.pose(0).orientation);
    nodes_.back().corner = norm((1 / extent_) * path.tangent(0) - heading_) + norm(turn - turn_);
    heading_ = (1 / extent_) * path.tangent(1);
    turn_ = turn;
  }

  std::size_t piece_count(const Move& move, const Path& path) const {
    constexpr double most = 20000;
    double pieces = 1;
    if (!rapid_ && program_.mode(move).spindle.surface_m_min > 0) {
      constexpr double radius_step_mm = 0.25;
      pieces = (move.arc >= 0 ? path.length_mm() : std::abs(path.tangent(0).x)) / radius_step_mm;
    }
    if (const Arc* arc = program_.arc(move); arc != nullptr && machine_ != nullptr) {
      // Chords that miss the arc by a quarter of the tolerance at most.
      pieces = std::max({pieces, std::sqrt(path.length_mm() * arc->sweep_rad / (2 * machine_->corner_tolerance_mm)),
                         arc->sweep_rad / radians(15)});
    }
    if (machine_ != nullptr) pieces = std::max(pieces, path.turn_deg() / largest_turn_deg);
    return static_cast<std::size_t>(std::clamp(std::ceil(pieces), 1.0, most));
  }

  /// Near a singular pose a slight turn of the tool swings an axis far, and takes many nodes to follow.
  void add_piece(const Path& path, double from, double to) {
    constexpr double shortest_mm = 1e-4;
    const double length = (to - from) * extent_;
    const Joints joints = joints_at(path, to);
    if (program_.dialect.control == Control::apt && rotary_step(joints, nodes_.back().joints) > 2 * largest_turn_deg) {
      if (length < shortest_mm) return swing_to(joints, length, path, to);
      add_piece(path, from, (from + to) / 2);
      return add_piece(path, (from + to) / 2, to);
    }
    add_node(joints, length, path, (from + to) / 2);
  }

  void add_node(const Joints& joints, double length, const Path& path, double share) {
    double speed = std::numeric_limits<double>::infinity();
    if (!rapid_) {
      speed = moves_per_minute(program_, index_, path, share) * extent_ / 60;
      plan_.totals_.programmed_s += length / speed;
    }
    nodes_.push_back({joints, length, speed});
    last_joints_ = joints;
  }

  /// The rotary axes must jump: the tool waits while they swing.
  void swing_to(const Joints& joints, double length, const Path& path, double share) {
    const Joints from = nodes_.back().joints;
    stop();
    const double swing_deg = rotary_step(from, joints);
    const std::vector<Node> swing{{from}, {joints, swing_deg, std::numeric_limits<double>::infinity()}};
    for (const Profile& profile : plan_path(swing, *machine_)) spend(profile.seconds());
    if (!rapid_) {
      plan_.warnings_.push_back({program_.moves[index_].line,
                                 fmt::format("the feed stops while a rotary axis swings by {:.0f}°", swing_deg)});
    }
    nodes_.push_back({joints});
    add_node(joints, length, path, share);
  }

  Joints joints_at(const Path& path, double share) const {
    if (machine_ == nullptr) return {};
    const Pose pose = path.pose(share);
    Joints joints = joints_of(pose);
    if (program_.dialect.control == Control::apt) {
      const auto solved = machine_->inverse({pose.position, pose.orientation}, last_joints_);
      if (!solved) {
        const Vector axis = pose.orientation;
        fail(program_, index_,
             fmt::format("{} cannot reach the tool axis ({:.4f}, {:.4f}, {:.4f})", machine_->name, axis.x, axis.y,
                         axis.z));
      }
      joints = *solved;
    } else if (program_.mode(program_.moves[index_]).follows_tip) {
      joints = machine_->reaching(pose.position, joints);
    }
    check_travel(joints);
    return joints;
  }

  void check_travel(const Joints& joints) const {
    constexpr double margin = 1e-4;
    for (std::size_t i = 0; i < joints.size(); ++i) {
      if (!machine_->limits[i] && std::abs(joints[i]) > margin)
        fail(program_, index_, fmt::format("{} has no {} axis", machine_->name, axis_names[i]));
    }
    for (const RotaryAxis& axis : machine_->rotaries) {
      const double angle = joints[axis.joint];
      if (angle < axis.min_deg - margin || angle > axis.max_deg + margin)
        fail(program_, index_, fmt::format("{} goes beyond the travel of {}", axis_names[axis.joint], machine_->name));
    }
  }

  void spend(double seconds) {
    (rapid_ ? plan_.totals_.rapid_s : plan_.totals_.feed_s) += seconds;
    seconds_ += seconds;
  }

  void add_profile(const Profile& profile) {
    plan_.profiles_.push_back({planned_, seconds_, profile});
    planned_ += profile.length;
    spend(profile.seconds());
  }

  void stop() {
    if (machine_ != nullptr) {
      for (const Profile& profile : plan_path(std::move(nodes_), *machine_)) add_profile(profile);
    } else {
      for (std::size_t k = 1; k < nodes_.size(); ++k) {
        const double speed = nodes_[k].speed;
        add_profile({nodes_[k].length, speed, speed, speed});
      }
    }
    nodes_.clear();
  }

  static constexpr double largest_turn_deg = 1;

  FeedPlan& plan_;
  const Program& program_;
  const Machine* machine_;
  std::vector<Node> nodes_;
  Joints last_joints_{};
  Vector heading_;
  Vector turn_;
  std::size_t index_ = 0;
  double extent_ = 0;
  double along_ = 0;
  double planned_ = 0;
  double seconds_ = 0;
  bool rapid_ = false;
};

FeedPlan::FeedPlan(const Program& program, const std::optional<Machine>& machine) {
  Builder(*this, program, machine).run();
}

Moment FeedPlan::at(std::size_t move, double share) const {
  if (profiles_.empty()) return {};
  const double start = places_[move - 1].end;
  const double extent = places_[move].end - start;
  const double along = start + share * extent;
  // At its very ends a move must find its own profile, whatever the rounding, and not one beyond a pause.
  const double inset = std::min(extent / 2, 1e-9 * (1 + along));
  const double inside = std::min(std::max(along, start + inset), start + extent - inset);
  const auto after = std::ranges::upper_bound(profiles_, inside, {}, &Timed::start);
  const Timed& timed = after == profiles_.begin() ? *after : after[-1];
  const Passage passage = timed.profile.at(std::clamp(along - timed.start, 0.0, timed.profile.length));
  return {timed.seconds + passage.seconds, 60 * passage.speed * places_[move].mm_per_extent};
}

}  // namespace asperity::nc
