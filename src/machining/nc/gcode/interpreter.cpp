#include "machining/nc/gcode/interpreter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"

namespace asperity::nc {

Interpreter::Interpreter(Program& program, const Survey& survey, const Givens& givens)
    : program_(program),
      survey_(survey),
      givens_(givens),
      variables_(survey.dialect.control, [this](const std::string& name) { return state_variable(name); }),
      flow_(program.source, variables_),
      now_{survey.initial, {survey.start, {}}},
      returns_to_r_(survey.dialect.control == Control::linuxcnc) {}

void Interpreter::run() {
  while (!ended_ && !stopped_) {
    const std::size_t line = flow_.next_line();
    if (line == 0) break;
    run_line(line);
  }
  if (stopped_) return;
  if (now_.corner) give_up({"no move follows the last chamfer or rounding", true});
  if (!ended_ && flow_.call_line() != 0) give_up({"the file ends within a subprogram"});
  // What follows the end is either a subprogram or a mistake.
  std::vector<bool> has_run(program_.source.line_count() + 1);
  for (const Move& move : program_.moves) has_run[move.line] = true;
  for (++line_; ended_ && line_ <= program_.source.line_count(); ++line_) {
    split_block(program_.source.line(line_), block_);
    if (block_.has_any("XYZUW") && !has_run[line_])
      return warn("the moves from here on come after the end of the program, and are not run");
  }
}

void Interpreter::run_line(std::size_t line) {
  line_ = line;
  // Empty lines count too, or a loop over many of them would have no bound.
  if (std::max(++blocks_run_, program_.moves.size() / 2) > givens_.max_blocks) {
    program_.moves.clear();
    for (Operation& operation : program_.operations) operation.cuts = false;
    refuse(program_, 0,
           {fmt::format(
               "with its loops and calls it runs more than {} blocks, by line {}; if it does end, raise `max_blocks`",
               givens_.max_blocks, line)});
    stopped_ = true;
    return;
  }
  const std::string_view text = program_.source.line(line);
  if (givens_.block_delete && trimmed(text).starts_with('/')) return;
  split_block(text, block_, &variables_);
  ended_ |= block_.tape_mark && !program_.moves.empty() && flow_.call_line() == 0;
  if (block_.is_empty()) return;
  ++program_.blocks;
  if (block_.optional) warn("blocks that start with a slash are run, as with block delete off");
  const bool is_text =
      text.find_first_of("0123456789#") == std::string_view::npos && text.find(' ') != std::string_view::npos;
  if (is_text && !block_.is_macro && is(Control::fanuc)) return warn("text outside brackets is taken as a comment");
  try {
    run_block();
  } catch (const Refusal& refusal) {
    line_ = line;
    give_up(refusal);
  }
}

/// A refused word does not keep the others from acting, so that one fault is not named again on the lines after it.
void Interpreter::run_block() {
  once_ = {};
  if (const int number = variables_.take_system_write()) run_system_write(number);
  if (block_.problem.empty() && (block_.keyword != Keyword::none || block_.has('G', 65))) return run_flow();
  std::optional<Refusal> first;
  const auto attempt = [&](const auto& step) {
    try {
      step();
    } catch (const Refusal& refusal) {
      if (!first || (first->local && !refusal.local)) first = refusal;
    }
  };
  for (const Word& word : block_.words) {
    if (word.letter == 'G') attempt([&] { run_g(word); });
  }
  for (const Word& word : block_.words) {
    if (word.letter == 0) attempt([&] { run_name(word); });
  }
  attempt([&] { check_form(); });
  attempt([&] { run_settings(); });
  if (!first) attempt([&] { run_motion(); });
  from_rest_ |= once_.stops_after;
  ended_ |= once_.ends && !block_.optional;
  if (block_.has_any("M")) attempt([&] { run_flow(); });
  if (first) throw Refusal(*first);
}

void Interpreter::run_flow() {
  const bool calls = block_.has('G', 65) || block_.has('M', 97) || block_.has('M', 98);
  if (!calls && !block_.has('M', 99) && block_.keyword == Keyword::none) return;
  if (contour_cycle_line_ != 0) throw Refusal{"the contour of a cycle cannot hold a call, jump or loop"};
  if (calls) return flow_.call(block_);
  const std::size_t depth = flow_.depth();
  const bool goes_on = block_.keyword != Keyword::none ? flow_.run_statement(block_) : flow_.come_back(block_);
  if (const auto saved = saved_modes_.find(depth); saved != saved_modes_.end() && flow_.depth() < depth) {
    if (saved->second.second) restore_modes(saved->second.first);
    saved_modes_.erase(saved);
  }
  if (goes_on) return;
  if (block_.optional) return;
  warn("the program starts over here, and is counted once");
  ended_ = true;
}

void Interpreter::give_up(const Refusal& refusal) {
  stopped_ |= !refuse(program_, line_, refusal);
  if (stopped_) return;
  now_.corner.reset();
  if (!refusal.local && operation_doubt_line_ == 0) operation_doubt_line_ = line_;
  if (!once_.end_known && (!refusal.local || block_.has_any("XYZUW") || !block_.problem.empty())) {
    now_.pose.position = survey_.start;
    lost_line_ = line_;
  }
  add(Motion::placed, now_.feed, {}, Origin::unread);
}

void Interpreter::check_form() const {
  // A typing error spoils its own block, but a statement that cannot be followed spoils what comes after it.
  if (!block_.problem.empty()) throw Refusal{block_.problem, !block_.is_macro};
  if (once_.motion_codes > 1 && !is(Control::fanuc)) throw Refusal{"the block has two kinds of motion", true};
  for (const Word& word : block_.words) {
    if (word.letter != 0 && word.letter != 'G' && word.letter != 'M' && block_.find(word.letter) != &word)
      throw Refusal{fmt::format("{} appears twice in the block", word.letter), true};
  }
  if (is(Control::fanuc) && block_.semicolon != std::string_view::npos && !block_.words.empty()) {
    Block rest;
    split_block(program_.source.line(line_).substr(block_.semicolon + 1), rest);
    if (rest.problem.empty() && rest.find('\0') == nullptr && rest.has_any("GXYZUWF"))
      throw Refusal{"the words after the semicolon may be a comment or another block; give each block a line"};
  }
}

void Interpreter::run_system_write(int number) {
  constexpr int alarm = 3000;
  const bool signal = is(Control::fanuc) ? number < 2000 || (number >= alarm && number < 4000) : number == 5599;
  if (is(Control::fanuc) && number == alarm) {
    warn("the program raises an alarm here, and stops");
    ended_ = true;
  } else if (!signal) {
    now_.offset_pending = true;
    begin_unrelated_frame(fmt::format("#{} may be an offset", number));
  }
}

/// The position and the modes, which the control shows as variables.
double Interpreter::state_variable(const std::string& name) const {
  const Mode& mode = now_.mode;
  Vector here = (1 / mm_per_unit()) * programmed_position();
  if (is(Control::fanuc)) {
    if (mode.diameter) here.x *= 2;
    // A lathe's second axis is Z.
    if (name == "#5001" || name == "#5041") return here.x;
    if (name == "#5002" || name == "#5042") return lathe() ? here.z : here.y;
    if (!lathe() && (name == "#5003" || name == "#5043")) return here.z;
    if (!lathe() && name == "#4003") return mode.incremental ? 91 : 90;
    if (name == "#4006") return mode.inch ? 20 : 21;
    return name == "#4109" ? now_.feed / mm_per_unit() : unknown;
  }
  if (name == "#<_x>" || name == "#5420") return here.x;
  if (name == "#<_y>" || name == "#5421") return here.y;
  if (name == "#<_z>" || name == "#5422") return here.z;
  if (name == "#<_metric>" || name == "#<_imperial>") return mode.inch == (name == "#<_imperial>") ? 1 : 0;
  if (name == "#<_absolute>" || name == "#<_incremental>")
    return mode.incremental == (name == "#<_incremental>") ? 1 : 0;
  if (name == "#<_current_tool>" || name == "#5400") return mode.tool;
  return name == "#<_feed>" ? now_.feed / mm_per_unit() : unknown;
}

void Interpreter::run_settings() {
  Mode& mode = now_.mode;
  const bool dwell_words = once_.dwell && is(Control::sinumerik);
  if (const Word* feed = block_.find('F'); feed != nullptr && !dwell_words) {
    feed_unknown_ = std::isnan(feed->value);
    if (feed_unknown_) warn(variables_.unknown_reason("F"));
    now_.feed = feed_unknown_ ? 0 : feed->value * (mode.feed_mode == FeedMode::inverse_time ? 1 : mm_per_unit());
    now_.feed_given_as = mode.feed_mode;
  }
  if (const Word* speed = block_.find('S'); speed != nullptr && !dwell_words) set_speed(speed->value);
  if (const Word* tool = block_.find('T')) run_tool(*tool);
  if (const Word* word = block_.find('D'); word != nullptr && once_.cycle == 0) {
    if (is(Control::linuxcnc) && block_.has('G', 96)) {
      mode.spindle.max_rpm = word->value > 0 ? word->value : Spindle{}.max_rpm;
    } else {
      radius_number_ = static_cast<int>(word->value);
      now_.offset_pending = true;
    }
  }
  for (const Word& word : block_.words) {
    if (word.letter == 'M') run_m(word);
  }
  for (const Word& word : block_.words) {
    if (word.letter == 'G' && word.tenths() >= 400 && word.tenths() <= 421) set_side(word.tenths());
  }
}

void Interpreter::run_tool(const Word& tool) {
  next_tool_ = std::isnan(tool.value) ? next_tool_ + 1 : static_cast<int>(tool.value);
  if (!lathe()) return;
  // T0102 is tool 1 with offset 2. The tool's own number with another offset goes on with the operation.
  const int digits = next_tool_ >= 10000 ? 10000 : (next_tool_ >= 100 ? 100 : 1);
  const int number = next_tool_ / digits;
  const bool cancels = next_tool_ == 0 || (digits > 1 && next_tool_ % digits == 0);
  const bool in_cut = now_.interpolation != Interpolation::rapid && block_.has_any("XZUW");
  now_.offset_pending = true;
  if (next_tool_ != 0 && (number != now_.mode.tool || !(cancels || in_cut))) change_tool(number);
}

void Interpreter::change_tool(int tool) {
  if (contour_cycle_line_ != 0) throw Refusal{"the contour of a cycle changes the tool"};
  begin_operation(program_, flow_.call_line() != 0 ? flow_.call_line() : line_, tool, now_.mode);
  if (is(Control::linuxcnc)) radius_number_ = tool;
  operation_doubt_line_ = lost_line_ = 0;
  from_rest_ = true;
}

void Interpreter::set_speed(double speed) {
  constexpr double m_per_foot = 0.3048;
  Spindle& spindle = now_.mode.spindle;
  if (speed < 0) throw Refusal{"S is negative"};
  if (std::isnan(speed)) {
    warn(variables_.unknown_reason("S"));
    speed = 0;
  }
  if (once_.speed_clamp) {
    spindle.max_rpm = speed > 0 ? speed : Spindle{}.max_rpm;
  } else if (now_.constant_speed) {
    spindle.surface_m_min = speed * (now_.mode.inch ? m_per_foot : 1);
  } else {
    spindle.rpm = speed;
  }
}

}  // namespace asperity::nc
