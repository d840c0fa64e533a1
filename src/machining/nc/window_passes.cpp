#include "machining/nc/window_passes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "asperity/error.hpp"
#include "core/random.hpp"
#include "core/units.hpp"
#include "machining/cutting/cutter.hpp"
#include "machining/nc/program_settings.hpp"

namespace asperity::nc {
namespace {

constexpr double unbounded = std::numeric_limits<double>::infinity();
/// How far the tool may stray from its path between two poses, and how far it may be early or late.
constexpr double chord_error_um = 1e-3;
constexpr double timing_error_um = 0.02;

Frame frame_of(const ProgramSettings& settings, bool lathe) {
  const auto [x, y, z] = settings.normal.value_or(lathe ? std::array{1.0, 0.0, 0.0} : std::array{0.0, 0.0, 1.0});
  const Vector normal = unit(Vector{x, y, z});
  if (lathe) return {{-normal.z, 0, normal.x}, {0, -1, 0}, normal};
  const Vector along = unit(across(std::abs(normal.x) < 0.999 ? Vector{1, 0, 0} : Vector{0, 1, 0}, normal));
  return {along, cross(normal, along), normal};
}

class Gatherer {
 public:
  Gatherer(const ProgramRun& run, const FeedPlan& plan, const Process& process, const ProgramSettings& settings,
           const Region& window, std::uint64_t seed)
      : run_(run),
        program_(run.program),
        plan_(plan),
        process_(process),
        settings_(settings),
        window_(window),
        seed_(seed),
        lathe_(program_.dialect.lathe),
        frame_(frame_of(settings, lathe_)),
        origin_{settings.origin_mm[0], settings.origin_mm[1], settings.origin_mm[2]},
        radius_um_(lathe_ ? process.tool.corner_radius_um : process.tool.diameter_um / 2) {}

  WindowPasses gather() {
    for (move_ = 1; move_ < program_.moves.size(); ++move_) {
      const Move& move = program_.moves[move_];
      if (move.motion == Motion::dwell) continue;
      const bool cuts = move.motion == Motion::feed || move.motion == Motion::thread;
      if (cuts && is_chosen(move)) {
        add_move();
      } else {
        end_pass();
      }
    }
    end_pass();
    check_unread();
    if (result_.passes.empty())
      throw Error(
          fmt::format("No feed move of {} comes near the patch; check its centre, and the program's tool and lines.",
                      program_.name));
    if (most_feed_um_ > 0) {
      result_.least_feed_um = least_feed_um_ < chord_error_um ? 0 : least_feed_um_;
      result_.most_feed_um = most_feed_um_;
    }
    return std::move(result_);
  }

 private:
  struct Sample {
    double share = 0;
    Moment moment;
    double rpm = 0;
    machining::Pose pose;
  };

  bool is_chosen(const Move& move) const {
    return (!settings_.lines || program_.is_on(move, *settings_.lines)) &&
           settings_.tool.value_or(program_.mode(move).tool) == program_.mode(move).tool;
  }

  [[noreturn]] void fail_on(const Remark& refusal, bool other_tool) const {
    throw Error(fmt::format("{}, {}. The patch may depend on it{}.", program_.name, refusal.text(),
                            other_tool ? "; if it does not, name the tool to simulate with tool in [program]" : ""));
  }

  /// A faulty block between two known places stays near them. Any other may cut anywhere, but what another tool has
  /// done before is cut away.
  void check_unread() {
    const int tool = first_move_ ? program_.mode(program_.moves[*first_move_]).tool : -1;
    for (const Remark& refusal : program_.refusals) {
      const bool chosen = settings_.tool.value_or(program_.operations[refusal.operation].tool) ==
                          program_.operations[refusal.operation].tool;
      const bool before = first_move_ && refusal.line < program_.moves[*first_move_].line;
      const bool on_lines = !settings_.lines || refusal.line <= (*settings_.lines)[1];
      if (program_.lines_left > 0 || (program_.dialect.control == Control::apt && (before || (chosen && on_lines))))
        fail_on(refusal, !before && settings_.tool != tool);
    }
    for (move_ = 1; move_ < program_.moves.size(); ++move_) {
      const Move& move = program_.moves[move_];
      const Remark* refusal = program_.refusal_of(move);
      if (refusal == nullptr || !is_chosen(move)) continue;
      const bool other_tool = first_move_ && program_.mode(move).tool != tool;
      const double length_um = norm(move.end.position - program_.moves[move_ - 1].end.position) * um_per_mm;
      const bool bounded = refusal->local && program_.mode(move).doubt_line == 0 && std::isfinite(length_um);
      if (bounded ? std::min(clearance_um(placed(0)), clearance_um(placed(1))) <= length_um
                  : !(other_tool && move_ < *first_move_))
        fail_on(*refusal, other_tool);
    }
  }

  machining::Pose placed(double share) const {
    const ToolPose pose = tool_pose(program_, run_.machine, move_, share);
    return {0, um_per_mm * frame_.to_local(pose.tip - origin_), lathe_ ? Vector{0, 0, 1} : frame_.to_local(pose.axis)};
  }

  double radius_mm(double share) const { return std::abs(program_.path(move_).position(share).x); }

  Sample sampled(double share) const {
    return {share, plan_.at(move_, share), program_.mode(program_.moves[move_]).spindle.rpm_at(radius_mm(share)),
            placed(share)};
  }

  double outside_um(const Vector& point) const {
    return norm(std::max({window_.x_min_um - point.x, point.x - window_.x_max_um, 0.0}),
                lathe_ ? 0 : std::max({window_.y_min_um - point.y, point.y - window_.y_max_um, 0.0}));
  }

  /// By how much the tool, up to one diameter from its tip, stays clear of the window as seen from above.
  double clearance_um(const machining::Pose& pose) const {
    const double lean = norm(pose.axis.x, pose.axis.y);
    return outside_um(pose.tip + radius_um_ * pose.axis) - radius_um_ * (1 + lean) - process_.tool.runout_um;
  }

  void add_move() {
    constexpr double most_steps = 1e6;
    const Path path = program_.path(move_);
    const double length_um = path.length_mm() * um_per_mm;
    const double turn_deg = path.turn_deg();
    if (length_um < 1e-4 && turn_deg == 0) return;
    // Compensation may shift the path by as much as the tool is wide.
    const double margin_um = program_.mode(program_.moves[move_]).doubt_line != 0 ? radius_um_ : 0;
    const bool tip_is_known = turn_deg == 0 || program_.mode(program_.moves[move_]).follows_tip;
    machining::Pose from = placed(0);
    if (tip_is_known && clearance_um(from) > length_um + margin_um + (turn_deg > 0 ? 2 * radius_um_ : 0))
      return end_pass();

    const double step_um = std::clamp(radius_um_ / 4, 100.0, 500.0);
    const int steps =
        static_cast<int>(std::clamp(std::ceil(std::max(length_um / step_um, 2 * turn_deg)), 1.0, most_steps));
    for (int step = 0; step < steps; ++step) {
      const double begin = static_cast<double>(step) / steps;
      const double end = static_cast<double>(step + 1) / steps;
      const machining::Pose to = placed(end);
      if (std::min(clearance_um(from), clearance_um(to)) > norm(to.tip - from.tip) + margin_um) {
        end_pass();
      } else {
        check_move();
        add_piece(sampled(begin), sampled(end));
      }
      from = to;
    }
  }

  void check_move() {
    const Move& move = program_.moves[move_];
    const Mode& mode = program_.mode(move);
    const auto fail = [&](std::size_t line, std::string_view reason) {
      throw Error(fmt::format("{}, line {}: {}.", program_.name, line, reason));
    };
    if (const Remark* refusal = program_.refusal_of(move)) fail_on(*refusal, false);
    if (!first_move_) first_move_ = move_;
    const Move& first = program_.moves[*first_move_];
    const Mode& first_mode = program_.mode(first);
    if (mode.tool != first_mode.tool) {
      fail(move.line, fmt::format("tool {} reaches the patch, and so does tool {} on line {}; name the one to simulate "
                                  "with tool in [program]",
                                  mode.tool, first_mode.tool, first.line));
    }
    if (mode.frame != first_mode.frame || mode.cutter != first_mode.cutter ||
        mode.spindle.clockwise != first_mode.spindle.clockwise)
      fail(move.line,
           fmt::format(
               "the work offset, cutter or spindle direction is not that of line {}; choose with lines in [program]",
               first.line));
    if (mode.doubt_line != 0)
      fail(mode.doubt_line,
           "the cycle or cutter compensation reaches the patch, and its true path is known only to the control");
    if (move.motion == Motion::thread) fail(move.line, "a thread reaches the patch, and cannot be simulated");
    if (mode.spindle.rpm_at(1) <= 0) fail(move.line, "no spindle speed is set; give spindle_rpm in [cut]");
    if (move.feed <= 0) fail(move.line, "no feed is set");
  }

  /// A pass ends at a sharp corner too, so that each stroke of a zigzag has its own phase.
  void add_piece(const Sample& from, const Sample& to) {
    const Vector step = to.pose.tip - from.pose.tip;
    if (!pass_.empty() && !settings_.continuous_spindle && angle_between(heading_, step) > radians(45)) end_pass();
    heading_ = step;
    if (pass_.empty()) {
      last_ = from;
      pass_.push_back({2 * pi * from.moment.seconds * from.rpm / 60, from.pose.tip, from.pose.axis});
    } else if (from.moment.seconds > last_.moment.seconds + 1e-7) {
      append(from);  // the tool has waited
    }
    refine(from, to, 0);
  }

  void refine(const Sample& from, const Sample& to, int depth) {
    constexpr int deepest = 14;
    const Sample middle = sampled((from.share + to.share) / 2);
    const Vector chord = to.pose.tip - from.pose.tip;
    const double stray = norm(mix(from.pose.tip, to.pose.tip, 0.5) - middle.pose.tip) +
                         radius_um_ * norm(unit(from.pose.axis + to.pose.axis) - middle.pose.axis);
    const double late = norm(chord) * std::abs(turns(from, middle) / turns(from, to) - 0.5);
    if (depth == deepest || !(stray > chord_error_um || late > timing_error_um)) return append(to);
    refine(from, middle, depth + 1);
    refine(middle, to, depth + 1);
  }

  static double turns(const Sample& from, const Sample& to) {
    return (to.moment.seconds - from.moment.seconds) * 2 / (1 / from.rpm + 1 / to.rpm) / 60;
  }

  void append(const Sample& sample) {
    const double turned = turns(last_, sample);
    const machining::Pose before = pass_.back();
    last_ = sample;
    if (!(turned > 1e-9)) return;
    pass_.push_back({before.spindle_rad + 2 * pi * turned, sample.pose.tip, sample.pose.axis});

    const Vector contact =
        lathe_ ? sample.pose.tip
               : sample.pose.tip + machining::nominal_body(process_.tool).support_point({0, 0, 1}, sample.pose.axis);
    const Vector step = sample.pose.tip - before.tip;
    if (outside_um(contact) <= norm(step)) {
      const double feed_um = sample.moment.feed_mm_min * um_per_mm / sample.rpm / (lathe_ ? 1 : process_.tool.flutes);
      least_feed_um_ = std::min(least_feed_um_, feed_um);
      most_feed_um_ = std::max(most_feed_um_, feed_um);
    }
    const double off_centre = norm(contact.x - (window_.x_min_um + window_.x_max_um) / 2,
                                   lathe_ ? 0 : contact.y - (window_.y_min_um + window_.y_max_um) / 2);
    if (off_centre < pass_off_centre_ && norm(step) > 0) {
      pass_off_centre_ = off_centre;
      // The angle that the spindle would have if it were 0 as the point of contact passes the origin.
      const double per_turn_um = programmed_feed(program_, move_, sample.share) * um_per_mm / sample.rpm;
      const Vector level = unit(Vector{step.x, lathe_ ? 0 : step.y, 0});
      const double turns_ahead = is_finite(level) && per_turn_um > 0 ? dot(contact, level) / per_turn_um : 0;
      lock_rad_ = 2 * pi * turns_ahead - pass_.back().spindle_rad;
    }
    // Of passes above each other the last leaves the surface.
    if (off_centre < least_off_centre_ + norm(step)) {
      least_off_centre_ = std::min(least_off_centre_, off_centre);
      result_.central_move = move_;
      result_.central_radius_um = radius_mm(sample.share) * um_per_mm;
    }
  }

  void end_pass() {
    if (pass_.size() > 1) {
      double shift_rad = settings_.continuous_spindle ? 0 : lock_rad_;
      if (!settings_.continuous_spindle && process_.cut.pass_phase == PassPhase::random)
        shift_rad += Random(seed_, result_.passes.size()).uniform(0, 2 * pi);
      shift_rad -= 2 * pi * std::floor((pass_[0].spindle_rad + shift_rad) / (2 * pi));
      for (machining::Pose& pose : pass_) pose.spindle_rad += shift_rad;
      result_.passes.push_back(std::move(pass_));
    }
    pass_.clear();
    pass_off_centre_ = unbounded;
  }

  const ProgramRun& run_;
  const Program& program_;
  const FeedPlan& plan_;
  const Process& process_;
  const ProgramSettings& settings_;
  Region window_;
  std::uint64_t seed_;
  bool lathe_;
  Frame frame_;
  Vector origin_;
  double radius_um_;

  std::size_t move_ = 0;
  std::optional<std::size_t> first_move_;
  machining::Pass pass_;
  Sample last_;
  Vector heading_;
  double lock_rad_ = 0;
  double pass_off_centre_ = unbounded;
  double least_off_centre_ = unbounded;
  double least_feed_um_ = unbounded;
  double most_feed_um_ = 0;
  WindowPasses result_;
};

}  // namespace

WindowPasses window_passes(const ProgramRun& run, const Process& process, const ProgramSettings& settings,
                           const Region& window, std::uint64_t seed) {
  if (!run.plan) return {};
  return Gatherer(run, *run.plan, process, settings, window, seed).gather();
}

}  // namespace asperity::nc
