#include "optimize/feed.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include "asperity/error.hpp"
#include "core/units.hpp"
#include "machining/nc/feed_plan.hpp"
#include "optimize/finishing_contour.hpp"
#include "optimize/lathe_rewrite.hpp"
#include "optimize/rewritable.hpp"

namespace asperity::optimize {
namespace {

/// How the number after F follows from the feed per revolution on one piece.
struct FeedWord {
  double per_mm = 1;
  double step = 1;  ///< of its last digit

  double feed_mm(long steps) const { return static_cast<double>(steps) * step / per_mm; }
  long at_most(double feed) const { return static_cast<long>(std::floor(feed * per_mm / step + 1e-6)); }
  long at_least(double feed) const { return static_cast<long>(std::ceil(feed * per_mm / step - 1e-6)); }
};

/// Steeper than this into the material, a turning tool plunges or parts, and roughness is not what limits its feed.
constexpr double plunge_deg = -60;

class PieceChooser {
 public:
  PieceChooser(const nc::Program& program, Forecaster& forecaster, const Range& range)
      : program_(program), forecaster_(forecaster), range_(range), breaks_(forecaster.angle_breaks()) {}

  /// Turns to the stretch of a move from one share to another.
  FeedPiece look_at(std::size_t index, double from, double to, bool bore) {
    const nc::Move& move = program_.moves[index];
    const nc::Mode& mode = program_.mode(move);
    const nc::Path path = program_.path(index);
    bore_ = bore;
    line_ = move.line;
    FeedPiece piece{move.line,
                    path.position(from),
                    path.position(to),
                    (to - from) * path.length_mm(),
                    angle_at(path, (from + to) / 2),
                    bore};
    const double largest_radius = sample(move, path, from, to);

    // With a feed per minute, the feed per revolution is highest where the spindle is slowest.
    const bool per_minute = mode.feed_mode == nc::FeedMode::per_minute;
    const double units_per_mm = mode.inch ? 1 / nc::mm_per_inch : 1;
    word_ = {units_per_mm * (per_minute ? mode.spindle.rpm_at(largest_radius) : 1),
             (per_minute ? 1e-2 : 1e-4) * (mode.inch ? 0.1 : 1)};
    programmed_ = move.feed * units_per_mm;
    piece.feed_before_mm = programmed_ / word_.per_mm;
    return piece;
  }

  /// The number after F for the stretch. Where the model says nothing, the feed is not raised.
  double choose(bool may_plunge) {
    const long lowest = std::max(word_.at_least(range_[0]), 1L);
    const long highest = word_.at_most(range_[1]);
    if (lowest > highest)
      throw UsageError(fmt::format("The feed range holds no feed that line {} can print; widen it.", line_));
    const auto steps = search(word_, lowest, highest);
    const double number = static_cast<double>(steps.value_or(highest)) * word_.step;
    return !steps || (may_plunge && angles_[0] < plunge_deg) ? std::min(number, programmed_) : number;
  }

  void forecast(double number, FeedPiece& piece) {
    piece.feed_mm = number / word_.per_mm;
    piece.before = worst(piece.feed_before_mm);
    piece.after = worst(piece.feed_mm);
  }

  const Range& angles() const { return angles_; }

 private:
  double angle_at(const nc::Path& path, double share) const {
    const Vector tangent = path.tangent(share);
    // Facing goes a little beyond the axis, and stays on the side where most of it is.
    const bool outwards = (path.position(0.5).x < 0) == bore_;
    return degrees(std::atan2(outwards ? tangent.x : -tangent.x, std::abs(tangent.z))) + 0.0;
  }

  /// Gathers the conditions that the piece passes through, and returns its largest radius.
  double sample(const nc::Move& move, const nc::Path& path, double from, double to) {
    constexpr double angle_step_deg = 0.5;
    const nc::Spindle& spindle = program_.mode(move).spindle;
    const double turn_deg = move.arc < 0 ? 0 : degrees(program_.arc(move)->sweep_rad) * (to - from);
    const int steps = std::max(1, static_cast<int>(std::ceil(turn_deg / angle_step_deg)));
    samples_.clear();
    angles_ = {90, -90};
    double largest_radius = 0;
    for (int step = 0; step <= steps; ++step) {
      const double share = from + (to - from) * step / steps;
      const double radius = std::abs(path.position(share).x);
      const double angle = angle_at(path, share);
      samples_.push_back(
          {.surface_angle_deg = angle, .cutting_speed_m_min = 2 * pi * radius * spindle.rpm_at(radius) / 1000});
      largest_radius = std::max(largest_radius, radius);
      angles_ = {std::min(angles_[0], angle), std::max(angles_[1], angle)};
    }
    // A piecewise model may jump at its break, and have its peak on either side.
    for (const double angle : breaks_) {
      if (angle < angles_[0] || angle > angles_[1]) continue;
      for (const double side : {-1e-9, 1e-9})
        samples_.push_back({.surface_angle_deg = angle + side, .cutting_speed_m_min = samples_[0].cutting_speed_m_min});
    }
    return largest_radius;
  }

  Forecast worst(double feed_mm) {
    Forecast result;
    for (Conditions& conditions : samples_) {
      conditions.feed_mm = feed_mm;
      Forecast forecast = forecaster_.at(conditions);
      if (!forecast.outside.empty()) return forecast;
      if (result.values.empty()) result = forecast;
      result.met &= forecast.met;
      result.excess = std::max(result.excess, forecast.excess);
      for (std::size_t i = 0; i < result.values.size(); ++i) {
        const bool higher = forecast.values[i] > result.values[i];
        if (higher == forecaster_.limits()[i].upper.has_value()) result.values[i] = forecast.values[i];
      }
    }
    return result;
  }

  /// The largest feed that meets the limits, or else the one that comes nearest. Nothing outside the model's range.
  /// It scans down from the top, since a fitted model need not rise with the feed everywhere.
  std::optional<long> search(const FeedWord& word, long lowest, long highest) {
    constexpr long scans = 64;
    std::optional<long> nearest;
    double least_excess = 0;
    long failed = highest + 1;
    for (long scan = scans; scan >= 0; --scan) {
      long steps = lowest + (highest - lowest) * scan / scans;
      if (steps == failed) continue;
      const Forecast forecast = worst(word.feed_mm(steps));
      if (forecast.met) {
        while (failed - steps > 1) {
          const long middle = (steps + failed) / 2;
          (worst(word.feed_mm(middle)).met ? steps : failed) = middle;
        }
        return steps;
      }
      if (forecast.outside.empty() && (!nearest || forecast.excess <= least_excess)) {
        nearest = steps;
        least_excess = forecast.excess;
      }
      failed = steps;
    }
    return nearest;
  }

  const nc::Program& program_;
  Forecaster& forecaster_;
  Range range_;
  std::vector<double> breaks_;
  std::vector<Conditions> samples_;
  Range angles_{};
  FeedWord word_;
  double programmed_ = 0;  ///< the number after F
  std::size_t line_ = 0;
  bool bore_ = false;
};

void validate(const FeedOptions& options) {
  if (!(options.piece_mm >= 0.05)) throw UsageError("`piece_length` must be at least 0.05 mm.");
  if (options.bore && options.outside) throw UsageError("Give either `bore` or `outside`.");
  const auto& range = options.feed_range_mm;
  if (range && !((*range)[0] > 0 && (*range)[0] <= (*range)[1] && (*range)[1] <= 10))
    throw UsageError("`feed_range` must be MIN,MAX in mm per revolution, with 0 < MIN <= MAX <= 10.");
}

Range feed_range(const FeedOptions& options, const Forecaster& forecaster, std::vector<std::string>& warnings) {
  const Range valid = forecaster.valid_range();
  if (!options.feed_range_mm) {
    if (!(valid[0] > 0 && valid[1] <= 10))
      throw UsageError("The model states no range of feeds: give `feed_range` MIN,MAX.");
    return valid;
  }
  const Range asked = *options.feed_range_mm;
  const Range both{std::max(asked[0], valid[0]), std::min(asked[1], valid[1])};
  if (both[0] > both[1]) return asked;  // every piece will be named as outside the model
  if (both[0] > asked[0] * (1 + 1e-9) || both[1] < asked[1] * (1 - 1e-9)) {
    warnings.push_back(fmt::format("Only feeds from {} to {} mm are used, since the model holds for no others.",
                                   format_number(both[0]), format_number(both[1])));
  }
  return both;
}

/// A piece of a move, with the largest number after F that it may have.
struct Stretch {
  std::size_t move = 0;
  double from = 0;
  double to = 1;
  double number = 0;
};

std::size_t piece_count(const nc::Program& program, std::size_t move, double piece_mm) {
  constexpr double most = 200'000;
  double count = std::max(std::ceil(program.path(move).length_mm() / piece_mm - 1e-9), 1.0);
  if (count > most)
    throw Error(fmt::format("{}, line {}: the move is too long to be split.", program.name, program.moves[move].line));
  if (const nc::Arc* arc = program.arc(program.moves[move]); arc != nullptr && count > 1)
    count = std::max(count, std::ceil(arc->sweep_rad / radians(90)));
  return static_cast<std::size_t>(count);
}

void give_lowest(std::span<Stretch> stretches) {
  const double lowest = std::ranges::min(stretches, {}, &Stretch::number).number;
  for (Stretch& stretch : stretches) stretch.number = lowest;
}

/// Under compensation the control shortens the blocks at an inner corner, and stops or gouges if one is too short.
/// Returns how many of the move's `count` pieces must stay together at its start and at its end.
std::array<std::size_t, 2> corner_pieces(const nc::Program& program, std::size_t move, std::size_t count) {
  constexpr double largest_nose_mm = 2.4;  // of ISO inserts that are not round
  const auto pieces = [&](std::size_t second) -> std::size_t {
    const auto has_path = [&](std::size_t i) {
      return i < program.moves.size() && program.moves[i].motion != nc::Motion::placed;
    };
    if (program.mode(program.moves[move]).side == 0 || !has_path(second - 1) || !has_path(second)) return 1;
    const Vector in = program.path(second - 1).tangent(1);
    const Vector out = program.path(second).tangent(0);
    const double turn = norm(in) * norm(out) > 0 ? nc::angle_between(in, out) : pi / 2;
    const double share = std::min(largest_nose_mm * std::tan(turn / 2) / program.path(move).length_mm(), 1.0);
    return std::max<std::size_t>(static_cast<std::size_t>(std::ceil(share * static_cast<double>(count))), 1);
  };
  return {pieces(move), pieces(move + 1)};
}

/// Lowers the feeds of one block's stretches as far as it must stay whole, and cuts it where they then differ.
Split split_of(const nc::Program& program, std::vector<Stretch>& stretches, std::vector<std::string>& warnings) {
  Split split{stretches.front().move, stretches.back().move};
  const nc::Move& move = program.moves[split.move];
  const auto varies = [&] {
    return std::ranges::adjacent_find(stretches, std::not_equal_to{}, &Stretch::number) != stretches.end();
  };
  if (const auto reason = why_whole(program, split.move)) {
    if (varies() || (move.takes_offset && stretches.size() > 1))
      warnings.push_back(fmt::format("line {}: not split, because {}; it gets its lowest feed", move.line, *reason));
    give_lowest(stretches);
  } else {
    const auto [leading, trailing] = corner_pieces(program, split.move, stretches.size());
    give_lowest(std::span(stretches).first(leading + trailing > stretches.size() ? stretches.size() : leading));
    give_lowest(std::span(stretches).last(trailing));
  }
  // Near a half circle, R does not fix an arc well.
  const double longest = varies() && move.arc >= 0 ? radians(90) / program.arc(move)->sweep_rad + 1e-9 : 2;
  double start = 0;
  for (const Stretch& stretch : stretches) {
    if (split.feeds.empty() || stretch.number != split.feeds.back() || stretch.to - start > longest) {
      start = stretch.from;
      split.feeds.push_back(stretch.number);
      split.ends.emplace_back();
    }
    split.ends.back() = stretch.to;
  }
  return split;
}

/// Adds the run's pieces and problems to `result`, and its blocks to `splits`.
void optimize_run(const nc::Program& program, const Run& run, double piece_mm, PieceChooser& chooser,
                  FeedResult& result, std::vector<Split>& splits) {
  const auto turns = [&](std::size_t move) { return std::abs(program.path(move).tangent(0.5).z) > 1e-6; };
  const bool may_plunge = std::ranges::any_of(run.moves, turns);
  for (auto move = run.moves.begin(); move != run.moves.end();) {
    std::vector<Stretch> stretches;
    for (const std::size_t line = program.moves[*move].line;
         move != run.moves.end() && program.moves[*move].line == line; ++move) {
      const std::size_t count = piece_count(program, *move, piece_mm);
      const auto share = [&](std::size_t k) { return static_cast<double>(k) / static_cast<double>(count); };
      for (std::size_t i = 0; i < count; ++i) {
        chooser.look_at(*move, share(i), share(i + 1), run.bore);
        stretches.push_back({*move, share(i), share(i + 1), chooser.choose(may_plunge)});
      }
    }
    splits.push_back(split_of(program, stretches, result.warnings));
    for (const Stretch& stretch : stretches) {
      const bool goes_on = stretch.from > 0 && !result.pieces.back().after.met;
      FeedPiece& piece = result.pieces.emplace_back(chooser.look_at(stretch.move, stretch.from, stretch.to, run.bore));
      chooser.forecast(stretch.number, piece);
      if (piece.after.met) continue;
      const std::string reason =
          piece.after.outside.empty() ? "no feed in the range meets the limits" : piece.after.outside;
      result.add_problem({piece.line, piece.line, status_of(piece.after), reason, chooser.angles()}, goes_on);
    }
  }
  splits.back().ends_run = true;
}

/// `ranges` are the first and last moves of the contour's blocks.
Times times_of(const nc::Program& program, const std::optional<nc::Machine>& machine,
               const std::vector<std::array<std::size_t, 2>>& ranges) {
  const nc::FeedPlan plan(program, machine);
  if (plan.totals().unknown_because) return {};
  double contour_s = 0;
  for (const auto& [first, last] : ranges) contour_s += plan.at(last, 1).seconds - plan.at(first, 0).seconds;
  return {contour_s, program.refusals.empty() ? std::optional(plan.totals().seconds()) : std::nullopt};
}

}  // namespace

FeedResult optimize_feed(const FeedOptions& options) {
  validate(options);
  Forecaster forecaster(options.request.forecast, models::Role::feed);
  nc::ReadOptions read = options.request.read;
  read.expect_lathe = true;
  const nc::Program program = nc::read_program(options.request.program, read);
  if (program.moves.empty()) program.require_read();
  if (!program.dialect.lathe)
    throw Error(fmt::format("{} reads as {}, but the feed is optimised for lathe programs.", program.name,
                            dialect_name(program.dialect)));
  const auto machine = options.machine.empty() ? std::nullopt : std::optional(nc::read_machine(options.machine));

  FeedResult result{.dialect = program.dialect};
  for (const nc::Remark& remark : program.warnings) result.warnings.push_back(remark.text());
  result.feed_range_mm = feed_range(options, forecaster, result.warnings);
  const std::optional<bool> bore = options.bore || options.outside ? std::optional(options.bore) : std::nullopt;
  const std::vector<Run> runs = finishing_contour(program, options.request, bore, result.warnings);
  check_rewritable(program, runs, result.warnings);

  PieceChooser chooser(program, forecaster, result.feed_range_mm);
  std::vector<Split> splits;
  for (const Run& run : runs) optimize_run(program, run, options.piece_mm, chooser, result, splits);
  std::vector<std::array<std::size_t, 2>> old_moves;
  old_moves.reserve(splits.size());
  for (const Split& split : splits) old_moves.push_back({split.move, split.last_move});

  Rewritten rewritten = rewrite(program, read, splits);
  result.bytes = std::move(rewritten.bytes);
  result.changes = std::move(rewritten.changes);
  result.deviation_mm = rewritten.deviation_mm;
  result.last_digit_mm = rewritten.last_digit_mm;
  result.before = times_of(program, machine, old_moves);
  result.after = times_of(rewritten.program, machine, rewritten.moves);
  if (!result.before.contour_s)
    result.warnings.emplace_back("The times are unknown, since a feed move has no feed or spindle speed.");
  result.limits = forecaster.limits();
  result.warnings.insert(result.warnings.end(), forecaster.warnings().begin(), forecaster.warnings().end());
  return result;
}

}  // namespace asperity::optimize
