#include "optimize/finishing_contour.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>

#include "asperity/error.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "machining/nc/gcode/block.hpp"
#include "optimize/rewritable.hpp"
#include "optimize/strokes.hpp"

namespace asperity::optimize {
namespace {

/// Grooves, chamfers and partings leave less than this share of what the longest pass leaves.
constexpr double minor_share = 0.2;
/// But a pass along Z that cuts an earlier surface over this length may be the one that matters, such as a seat.
constexpr double shortest_seat_mm = 2;
/// So may one of this length that meets no other pass, beside which the longest may be an approach through air.
constexpr double shortest_lone_pass_mm = 5;

/// Whether a tool that cuts at `fine_mm` only travels at `feed_mm`.
bool is_travel(double feed_mm, double fine_mm) {
  constexpr double slowest_travel_mm = 0.5;
  return fine_mm > 0 && feed_mm >= std::max(slowest_travel_mm, 4 * fine_mm);
}

class ContourFinder {
 public:
  ContourFinder(const nc::Program& program, std::optional<bool> bore, std::vector<std::string>& warnings)
      : program_(program),
        bore_(bore),
        warnings_(warnings),
        strokes_(strokes_of(program, bore.value_or(false) ? Side::bore : Side::outside)) {}

  std::vector<Run> on_lines(const std::array<std::size_t, 2>& lines) {
    std::vector<Run> runs;
    std::optional<std::size_t> cycle;
    bool open = false;
    for (std::size_t i = 1; i < program_.moves.size(); ++i) {
      const nc::Move& move = program_.moves[i];
      if (move.motion == nc::Motion::dwell) continue;
      const bool chosen = program_.is_on(move, lines);
      if (const nc::Remark* refusal = program_.refusal_of(move); refusal != nullptr && chosen) fail_on(*refusal);
      if (chosen && move.motion == nc::Motion::feed && is_by_cycle(move)) cycle = i;
      if (!chosen || move.motion != nc::Motion::feed || is_by_cycle(move)) {
        open = false;
      } else if (program_.path(i).length_mm() > 1e-6) {
        if (!open || program_.mode(program_.moves[runs.back().moves.back()]).operation != program_.mode(move).operation)
          runs.emplace_back();
        runs.back().moves.push_back(i);
        open = true;
      }
    }
    if (runs.empty() && cycle) return {{{*cycle}}};  // which is then refused with its reason
    if (runs.empty()) throw Error(fmt::format("{} has no feed moves to optimise on those lines.", program_.name));
    for (Run& run : runs) {
      const Stroke* longest = nullptr;
      for (const Stroke& stroke : strokes_) {
        const bool overlaps = stroke.moves[0] <= run.moves.back() && stroke.moves.back() >= run.moves[0];
        if (overlaps && (longest == nullptr || stroke.span_mm() > longest->span_mm())) longest = &stroke;
      }
      run.bore = longest != nullptr ? is_bore(*longest) : bore_.value_or(false);
    }
    return runs;
  }

  Run by_itself() {
    find_candidates();
    if (candidates_.empty()) fail_without_candidates();
    const Stroke& stroke = strokes_[candidates_.rbegin()->first];
    for (const nc::Remark& refusal : program_.refusals) {
      if (refusal.operation == stroke.operation && touches(refusal, stroke)) fail_on(refusal);
    }
    if (candidates_.size() > 1) fail_in_doubt("several passes may be the finishing one");
    if (const std::string& doubt = candidates_.begin()->second; !doubt.empty())
      fail_in_doubt("the last pass may not be a finishing one");
    for (std::size_t k = 0; k < program_.operations.size(); ++k) {
      const auto& fault = program_.operations[k].fault;
      if (fault && may_finish(k, stroke))
        fail_in_doubt(fmt::format("an operation that is not understood may finish the part ({})", fault->text()));
    }
    if (stroke.side == Side::unknown && stroke.may_be_bore && !bore_ && stroke.recuts) {
      candidates_.try_emplace(*stroke.recuts);
      fail_in_doubt("the program does not show whether these passes are in a bore (`bore` or `outside` says so)");
    }
    return {without_travel(stroke.moves), is_bore(stroke)};
  }

 private:
  static bool is_by_cycle(const nc::Move& move) {
    return move.origin == nc::Origin::cycle || move.origin == nc::Origin::roughing;
  }
  const nc::Move& first_move(const Stroke& stroke) const { return program_.moves[stroke.moves[0]]; }
  int tool_of(const Stroke& stroke) const { return program_.operations[stroke.operation].tool; }
  bool is_wanted(const Stroke& stroke) const { return !bore_ || stroke.side != (*bore_ ? Side::outside : Side::bore); }

  bool is_bore(const Stroke& stroke) {
    const std::size_t line = first_move(stroke).line;
    if (!is_wanted(stroke))
      warnings_.push_back(fmt::format("line {}: the tool's way out suggests {}, but the contour is taken as given",
                                      line, stroke.side == Side::bore ? "a bore" : "an outside"));
    if (!bore_ && stroke.side == Side::unknown && stroke.may_be_bore && stroke.direction != 0)
      throw Error(
          fmt::format("{}, line {}: the program does not show on which side of the contour the material is; give "
                      "`bore` or `outside`.",
                      program_.name, line));
    return bore_.value_or(stroke.side == Side::bore);
  }

  /// Leaves out the quick approach and retreat that a pass may have at its ends.
  std::vector<std::size_t> without_travel(const std::vector<std::size_t>& moves) {
    double finest = std::numeric_limits<double>::infinity();
    for (const std::size_t i : moves) {
      if (std::abs(program_.path(i).tangent(0.5).z) > 0) finest = std::min(finest, feed_per_revolution(program_, i));
    }
    const auto cuts = [&](std::size_t i) {
      if (!is_travel(feed_per_revolution(program_, i), finest)) return true;
      warnings_.push_back(worded(
          fmt::format("line {}: taken for a move through air by its feed, and left as it is; `lines` can include it",
                      program_.moves[i].line)));
      return false;
    };
    return {std::ranges::find_if(moves, cuts), std::find_if(moves.rbegin(), moves.rend(), cuts).base()};
  }

  /// Whether a comment between the stroke and shortly before its tool's call names a process that forms.
  bool is_called_forming(const Stroke& stroke) const {
    constexpr std::array<std::string_view, 7> words{"knurl", "burnish", "ndeln", "raendel",
                                                    "molet", "godron",  "zigrin"};
    const std::size_t call_line = program_.mode(first_move(stroke)).call_line;
    nc::Block block;
    int lines_left = -1;
    for (std::size_t line = call_line != 0 ? call_line : first_move(stroke).line; line > 0 && lines_left != 0;
         --line, --lines_left) {
      const std::string text = lower_case(program_.source.line(line));
      if (std::ranges::any_of(words, [&](std::string_view word) { return text.find(word) != std::string::npos; }))
        return true;
      nc::split_block(program_.source.line(line), block);
      if (lines_left < 0 && block.has_any("T")) lines_left = 3;
    }
    return false;
  }

  /// Why a stroke that leaves a surface may be something else than finishing, such as knurling.
  std::string doubt_about(const Stroke& stroke) const {
    if (is_called_forming(stroke)) return "a comment names a forming tool";
    if (!stroke.recuts) return "";
    const Stroke& earlier = strokes_[*stroke.recuts];
    if (stroke.repeats && stroke.operation == earlier.operation && !is_by_cycle(first_move(earlier)))
      return "repeats the pass before";
    if (stroke.plunges && tool_of(stroke) != tool_of(earlier)) return "plunges into the surface of another tool";
    if (earlier.feed_mm > 0 && stroke.feed_mm > earlier.feed_mm * (tool_of(stroke) != tool_of(earlier) ? 1.05 : 2))
      return "feeds faster than the pass before";
    if (tool_of(stroke) != tool_of(earlier) && stroke.speed_m_min > 0 && stroke.speed_m_min < earlier.speed_m_min / 2)
      return "runs far slower than the pass before";
    return "";
  }

  void find_candidates() {
    const bool any_wanted =
        std::ranges::any_of(strokes_, [&](const Stroke& stroke) { return is_wanted(stroke) && stroke.left_mm > 0; });
    std::vector<bool> counts(strokes_.size());
    std::vector<bool> finished_later(program_.source.line_count() + 1);  // by the line of a roughing cycle
    for (const Stroke& stroke : strokes_) {
      if (stroke.recuts && !is_by_cycle(first_move(stroke)) && !stroke.plunges &&
          is_by_cycle(first_move(strokes_[*stroke.recuts])) && stroke.cut_mm > strokes_[*stroke.recuts].left_mm)
        finished_later[first_move(strokes_[*stroke.recuts]).line] = true;
    }
    double longest = 0;
    for (std::size_t k = 0; k < strokes_.size(); ++k) {
      const Stroke& stroke = strokes_[k];
      counts[k] = (is_wanted(stroke) || !any_wanted) && !finished_later[first_move(stroke).line];
      if (counts[k] && stroke.left_mm >= stroke.span_mm() / 2) longest = std::max(longest, stroke.left_mm);
    }
    std::map<std::size_t, std::size_t> in_air;  // the last such stroke of each operation
    for (std::size_t k = 0; k < strokes_.size(); ++k) {
      const Stroke& stroke = strokes_[k];
      if (!counts[k] || longest == 0) continue;
      const bool seat =
          !stroke.plunges && stroke.radial_mm < stroke.span_mm() &&
          (std::min(stroke.cut_mm, stroke.left_mm) >= shortest_seat_mm || stroke.left_mm >= shortest_lone_pass_mm);
      if (stroke.left_mm >= stroke.span_mm() / 2 && (stroke.left_mm >= minor_share * longest || seat)) {
        const std::string& doubt = candidates_[k] = doubt_about(stroke);
        if (!doubt.empty() && stroke.recuts) candidates_.try_emplace(*stroke.recuts);
      } else if (stroke.direction < 0 && stroke.air_mm > stroke.span_mm() / 2 &&
                 stroke.span_mm() >= std::max(minor_share * longest, 2 * stroke.radial_mm / 5)) {
        in_air[stroke.operation] = k;
      }
    }
    std::map<std::size_t, double> finest;  // by operation
    for (const auto& [k, doubt] : candidates_) {
      double& feed = finest.try_emplace(strokes_[k].operation, strokes_[k].feed_mm).first->second;
      feed = std::min(feed, strokes_[k].feed_mm);
    }
    std::erase_if(candidates_, [&](const auto& entry) {
      const Stroke& stroke = strokes_[entry.first];
      return is_travel(stroke.feed_mm, finest[stroke.operation]) && stroke.cut_mm < shortest_seat_mm;
    });
    // No tool is called only to cut air, so the part has probably been turned round.
    for (const auto& [operation, k] : in_air) {
      if (!candidates_.empty() && operation > strokes_[candidates_.rbegin()->first].operation)
        candidates_[k] = "cuts only if the part has been moved";
    }
  }

  /// Whether a refused block is part of the same cut as the stroke.
  bool touches(const nc::Remark& refusal, const Stroke& stroke) const {
    const auto is_it = [&](std::size_t i) {
      return i < program_.moves.size() && program_.refusal_of(program_.moves[i]) == &refusal;
    };
    return is_it(stroke.moves[0] - 1) || is_it(stroke.moves[0]) || is_it(stroke.moves.back() + 1);
  }

  /// Whether an operation that is not understood may be the one that finishes. One with a driven tool is not, nor one
  /// that stays on the axis or within a short stretch, nor an earlier one that the stroke goes over.
  bool may_finish(std::size_t operation, const Stroke& stroke) const {
    if (program_.operations[operation].driven) return false;
    std::optional<Range> z;
    bool unbounded = false;
    bool off_axis = false;
    for (std::size_t i = 1; i < program_.moves.size(); ++i) {
      const nc::Move& move = program_.moves[i];
      const bool unread = move.origin == nc::Origin::unread;
      if (program_.mode(move).operation != operation || !(unread || move.motion == nc::Motion::feed)) continue;
      if (operation == stroke.operation && i <= stroke.moves.back()) continue;
      const Vector from = program_.moves[i - 1].end.position;
      off_axis |= !(std::abs(from.x) < 1e-6);
      unbounded |= program_.mode(move).doubt_line != 0;
      for (const double end : {from.z, move.end.position.z}) {
        if (!std::isnan(end))
          z = Range{std::min(z.value_or(Range{end, end})[0], end), std::max(z.value_or(Range{end, end})[1], end)};
      }
    }
    const double span = z ? (*z)[1] - (*z)[0] : 0;
    if (operation < stroke.operation)
      return off_axis && (stroke.plunges || span > 2 * stroke.span_mm() ||
                          (unbounded && z && stroke.radial_mm > 2 * stroke.span_mm()));
    return off_axis && (unbounded || span >= minor_share * stroke.span_mm());
  }

  [[noreturn]] void fail_on(const nc::Remark& refusal) const {
    throw Error(fmt::format("{}, {}. The contour depends on it.", program_.name, refusal.text()));
  }

  [[noreturn]] void fail_without_candidates() {
    program_.require_read();
    std::vector<std::string> ignored;
    for (std::size_t i = 1; i < program_.moves.size() && strokes_.empty(); ++i) {
      if (program_.moves[i].motion != nc::Motion::feed || program_.path(i).length_mm() <= 1e-6) continue;
      check_rewritable(program_, {{{i}}}, ignored);
      throw Error(
          fmt::format("{} has no feed fine enough for finishing; if line {} finishes, choose its pass with `lines`.",
                      program_.name, program_.moves[i].line));
    }
    if (strokes_.empty()) throw Error(fmt::format("{} has no feed moves to optimise.", program_.name));
    for (std::size_t k = 0; k < strokes_.size(); ++k) candidates_.try_emplace(k);
    fail_in_doubt("no pass along Z leaves a surface");
  }

  [[noreturn]] void fail_in_doubt(const std::string& why) const {
    constexpr std::size_t most = 12;
    std::vector<std::string> texts;
    for (const auto& [k, doubt] : candidates_) {
      const Stroke& stroke = strokes_[k];
      const std::size_t first = first_move(stroke).line;
      const std::size_t last = program_.moves[stroke.moves.back()].line;
      constexpr std::array places{"in a bore, ", "", "outside, "};
      std::string text =
          fmt::format("\n  `lines` {},{}  T{}, {}z {:.1f} to {:.1f} mm", std::min(first, last), std::max(first, last),
                      tool_of(stroke), places[static_cast<int>(stroke.side) + 1], stroke.z[1], stroke.z[0]);
      if (stroke.feed_mm > 0) text += fmt::format(", feed {} mm", format_number(stroke.feed_mm, 3));
      if (is_by_cycle(first_move(stroke))) text += "; a cycle, which cannot be rewritten";
      texts.push_back(doubt.empty() ? text : fmt::format("{}; {}", text, doubt));
    }
    if (texts.size() > most) texts.erase(texts.begin(), texts.end() - most);
    throw Error(
        fmt::format("{}: {}, so nothing was written. Choose the contour:{}", program_.name, why, joined(texts, "")));
  }

  const nc::Program& program_;
  std::optional<bool> bore_;
  std::vector<std::string>& warnings_;
  std::vector<Stroke> strokes_;
  std::map<std::size_t, std::string> candidates_;  ///< strokes, each with the doubt about it
};

}  // namespace

std::vector<Run> finishing_contour(const nc::Program& program, const Request& request, std::optional<bool> bore,
                                   std::vector<std::string>& warnings) {
  if (program.lines_left > 0) program.require_read();
  ContourFinder finder(program, bore, warnings);
  return request.lines ? finder.on_lines(*request.lines) : std::vector{finder.by_itself()};
}

}  // namespace asperity::optimize
