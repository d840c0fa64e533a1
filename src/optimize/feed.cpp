#include "optimize/feed.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "machining/nc/feed_plan.hpp"
#include "optimize/finishing_contour.hpp"
#include "optimize/lathe_rewrite.hpp"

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

class PieceChooser {
 public:
  PieceChooser(const nc::Program& program, const FeedOptions& options, Forecaster& forecaster, const Range& range)
      : program_(program),
        options_(options),
        forecaster_(forecaster),
        range_(range),
        breaks_(forecaster.angle_breaks()) {}

  /// Returns the number after F.
  double choose(std::size_t index, double from, double to, FeedPiece& piece) {
    const nc::Move& move = program_.moves[index];
    const nc::Mode& mode = program_.mode(move);
    const nc::Path path = program_.path(index);
    piece = {move.line, path.position(from), path.position(to), (to - from) * path.length_mm(),
             angle_at(path, (from + to) / 2)};
    const double largest_radius = sample(move, path, from, to);

    // With a feed per minute, the feed per revolution is highest where the spindle is slowest.
    const bool per_minute = mode.feed_mode == nc::FeedMode::per_minute;
    const double units_per_mm = mode.inch ? 1 / nc::mm_per_inch : 1;
    const FeedWord word{units_per_mm * (per_minute ? mode.spindle.rpm_at(largest_radius) : 1),
                        (per_minute ? 1e-2 : 1e-4) * (mode.inch ? 0.1 : 1)};
    double number = move.feed * units_per_mm;
    piece.feed_before_mm = number / word.per_mm;
    piece.before = worst(piece.feed_before_mm);

    const long lowest = std::max(word.at_least(range_[0]), 1L);
    const long highest = word.at_most(range_[1]);
    if (lowest > highest)
      throw UsageError(fmt::format("The feed range holds no feed that line {} can print; widen it.", move.line));
    if (const auto steps = search(word, lowest, highest)) {
      number = static_cast<double>(*steps) * word.step;
    } else {
      number = std::clamp(number, static_cast<double>(lowest) * word.step, static_cast<double>(highest) * word.step);
    }
    piece.feed_mm = number / word.per_mm;
    piece.after = worst(piece.feed_mm);
    return number;
  }

  const Range& angles() const { return angles_; }

 private:
  double angle_at(const nc::Path& path, double share) const {
    const Vector tangent = path.tangent(share);
    const bool outwards = (path.position(share).x + 1e-9 * path.position(0.5).x < 0) == options_.bore;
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
  const FeedOptions& options_;
  Forecaster& forecaster_;
  Range range_;
  std::vector<double> breaks_;
  std::vector<Conditions> samples_;
  Range angles_{};
};

void validate(const FeedOptions& options) {
  if (!(options.piece_mm >= 0.05)) throw UsageError("`piece_length` must be at least 0.05 mm.");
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

std::size_t piece_count(const nc::Program& program, std::size_t move, double piece_mm,
                        std::vector<std::string>& warnings) {
  constexpr double most = 200'000;
  double count = std::ceil(program.path(move).length_mm() / piece_mm - 1e-9);
  if (count <= 1) return 1;
  const std::size_t line = program.moves[move].line;
  if (count > most) throw Error(fmt::format("{}, line {}: the move is too long to be split.", program.name, line));
  if (!can_split(program, move)) {
    warnings.push_back(
        fmt::format("line {}: not split, because an M code or stop belongs to the end of the move", line));
    return 1;
  }
  // Near a half circle, R does not fix an arc well.
  if (const nc::Arc* arc = program.arc(program.moves[move]))
    count = std::max(count, std::ceil(arc->sweep_rad / radians(90)));
  return static_cast<std::size_t>(count);
}

/// `ranges` are the first and last moves of the contour's runs.
Times times_of(const nc::Program& program, const std::optional<nc::Machine>& machine,
               const std::vector<std::array<std::size_t, 2>>& ranges) {
  const nc::FeedPlan plan(program, machine);
  if (plan.totals().unknown_because) return {};
  double contour_s = 0;
  for (const auto& [first, last] : ranges) contour_s += plan.at(last, 1).seconds - plan.at(first, 0).seconds;
  return {contour_s, program.refusals.empty() ? std::optional(plan.totals().seconds()) : std::nullopt};
}

/// A tool that leaves towards the axis has probably been inside a bore.
void warn_of_side(const nc::Program& program, const Run& run, bool bore, std::vector<std::string>& warnings) {
  const std::size_t next = run.back() + 1;
  if (bore || next == program.moves.size() || program.moves[next].motion != nc::Motion::rapid) return;
  if (std::abs(program.moves[next].end.position.x) < std::abs(program.moves[run.back()].end.position.x)) {
    warnings.push_back(worded(fmt::format(
        "line {}: the tool leaves towards the axis; if the contour is a bore, give `bore`", program.moves[next].line)));
  }
}

}  // namespace

FeedResult optimize_feed(const FeedOptions& options) {
  validate(options);
  Forecaster forecaster(options.request.forecast, models::Role::feed);
  nc::ReadOptions read = options.request.read;
  read.expect_lathe = true;
  const nc::Program program = nc::read_program(options.request.program, read);
  if (!program.dialect.lathe)
    throw Error(fmt::format("{} reads as {}, but the feed is optimised for lathe programs.", program.name,
                            dialect_name(program.dialect)));
  const auto machine = options.machine.empty() ? std::nullopt : std::optional(nc::read_machine(options.machine));

  FeedResult result{.dialect = program.dialect};
  for (const nc::Remark& remark : program.warnings) result.warnings.push_back(remark.text());
  result.feed_range_mm = feed_range(options, forecaster, result.warnings);
  const std::vector<Run> runs = finishing_contour(program, options.request);
  check_rewritable(program, options.request, runs, result.warnings);

  PieceChooser chooser(program, options, forecaster, result.feed_range_mm);
  std::vector<Split> splits;
  std::vector<std::array<std::size_t, 2>> old_moves;
  std::vector<std::array<std::size_t, 2>> new_moves;
  const auto added = [&] { return result.pieces.size() - splits.size(); };
  for (const Run& run : runs) {
    const std::size_t first = run.front() + added();
    for (const std::size_t move : run) {
      const std::size_t count = piece_count(program, move, options.piece_mm, result.warnings);
      Split& split = splits.emplace_back(Split{.move = move, .ends_run = move == run.back()});
      for (std::size_t i = 0; i < count; ++i) {
        const bool goes_on = i > 0 && !result.pieces.back().after.met;
        FeedPiece& piece = result.pieces.emplace_back();
        const auto share = [&](std::size_t k) { return static_cast<double>(k) / static_cast<double>(count); };
        split.feeds.push_back(chooser.choose(move, share(i), share(i + 1), piece));
        if (piece.after.met) continue;
        const std::string reason =
            piece.after.outside.empty() ? "no feed in the range meets the limits" : piece.after.outside;
        result.add_problem({piece.line, piece.line, status_of(piece.after), reason, chooser.angles()}, goes_on);
      }
    }
    old_moves.push_back({run.front(), run.back()});
    new_moves.push_back({first, run.back() + added()});
    warn_of_side(program, run, options.bore, result.warnings);
  }

  Rewritten rewritten = rewrite(program, read, splits);
  result.bytes = std::move(rewritten.bytes);
  result.deviation_mm = rewritten.deviation_mm;
  result.last_digit_mm = rewritten.last_digit_mm;
  result.before = times_of(program, machine, old_moves);
  result.after = times_of(rewritten.program, machine, new_moves);
  if (!result.before.contour_s)
    result.warnings.emplace_back("The times are unknown, since a feed move has no spindle speed.");
  result.limits = forecaster.limits();
  result.warnings.insert(result.warnings.end(), forecaster.warnings().begin(), forecaster.warnings().end());
  return result;
}

}  // namespace asperity::optimize
