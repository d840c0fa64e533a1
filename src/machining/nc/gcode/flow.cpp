#include "machining/nc/gcode/flow.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "machining/nc/readers.hpp"

namespace asperity::nc {

std::size_t Flow::next_line() {
  line_ = next_ <= source_.line_count() ? next_++ : 0;
  return line_;
}

/// Most programs run straight through, so this waits until it is needed.
void Flow::make_index() {
  if (std::exchange(indexed_, true)) return;
  Block block;
  for (std::size_t line = 1; line <= source_.line_count(); ++line) {
    split_block(source_.line(line), block);
    if (block.keyword != Keyword::none && block.keyword != Keyword::jump)
      marks_[block.label].push_back({line, block.keyword});
    if (block.is_conditional) conditions_.push_back(line);
    if (block.words.empty() || block.words[0].computed) continue;
    if (block.words[0].letter == 'N') numbers_[block.words[0].value].push_back(line);
    if (block.words[0].letter == 'O') {
      programs_.emplace(block.words[0].value, line);
      program_starts_.push_back(line);
    }
  }
}

const std::vector<std::size_t>& Flow::numbered(double number) {
  make_index();
  const auto found = numbers_.find(number);
  if (found == numbers_.end()) throw Refusal{fmt::format("there is no block N{:g}", number)};
  return found->second;
}

/// As the control searches: onwards within the present program, and then from its start.
std::size_t Flow::line_of_number(double number) {
  const std::vector<std::size_t>& lines = numbered(number);
  const auto following = std::ranges::upper_bound(program_starts_, line_);
  const std::size_t first = following == program_starts_.begin() ? 1 : following[-1];
  const std::size_t end = following == program_starts_.end() ? source_.line_count() + 1 : *following;
  for (const std::size_t from : {line_ + 1, first}) {
    const auto found = std::ranges::lower_bound(lines, from);
    if (found != lines.end() && *found < end) return *found;
  }
  throw Refusal{fmt::format("there is no block N{:g} in this program", number)};
}

std::optional<Flow::Mark> Flow::find(const std::string& label, std::initializer_list<Keyword> keywords, bool after) {
  make_index();
  const std::vector<Mark>& marks = marks_[label];
  const auto fits = [&](const Mark& mark) { return std::ranges::count(keywords, mark.keyword) > 0; };
  if (after) {
    const auto found = std::find_if(std::ranges::upper_bound(marks, line_, {}, &Mark::line), marks.end(), fits);
    return found == marks.end() ? std::nullopt : std::optional(*found);
  }
  const auto found =
      std::find_if(std::reverse_iterator(std::ranges::lower_bound(marks, line_, {}, &Mark::line)), marks.rend(), fits);
  return found == marks.rend() ? std::nullopt : std::optional(*found);
}

Flow::Mark Flow::partner(const std::string& label, std::initializer_list<Keyword> keywords, bool after) {
  if (const auto mark = find(label, keywords, after)) return *mark;
  throw Refusal{fmt::format("the statement {} is not {}", excerpt(label), after ? "closed" : "opened")};
}

std::array<std::size_t, 2> Flow::body_of(const std::string& label) {
  make_index();
  const std::vector<Mark>& marks = marks_[label];
  const auto first = std::ranges::find(marks, Keyword::sub, &Mark::keyword);
  const auto last = std::ranges::find(first, marks.end(), Keyword::endsub, &Mark::keyword);
  if (last == marks.end())
    throw Refusal{fmt::format("the subroutine o{} is not in this file; copy it in", excerpt(label))};
  return {first->line + 1, last->line - 1};
}

double Flow::argument_of(const Block& block) const {
  if (block.arguments.empty()) throw Refusal{"the statement has no value in square brackets"};
  if (std::isnan(block.arguments[0])) throw Refusal{variables_.unknown_reason("the statement")};
  return block.arguments[0];
}

bool Flow::jump(double number, bool conditional) {
  const std::size_t target = line_of_number(number);
  const auto condition = std::ranges::lower_bound(conditions_, target);
  if (target <= line_ && !conditional && (condition == conditions_.end() || *condition > line_)) return false;
  next_ = target;
  return true;
}

void Flow::enter(const Call& call) {
  if (calls_.size() == deepest_nesting) throw Refusal{"the calls are nested more than 64 deep"};
  if (call.has_locals) variables_.enter();
  calls_.push_back(call);
  next_ = call.entry;
}

void Flow::leave_call() {
  Call& call = calls_.back();
  if (--call.repeats >= 1) {
    next_ = call.entry;
    return;
  }
  if (call.has_locals) variables_.leave();
  line_ = call.line;
  next_ = call.line + 1;
  calls_.pop_back();
}

void Flow::call(const Block& block) {
  make_index();
  const bool macro = block.has('G', 65);
  const bool by_block = block.has('M', 97) || (!macro && !block.has_any("P"));
  const Word* target = block.find(block.has_any("P") ? 'P' : (block.has_any("H") ? 'H' : 'Q'));
  if (target == nullptr) throw Refusal{"the call names no subprogram by its number"};
  double number = target->value;
  double repeats = block.value_or('L', 1);
  // M98 P31000 runs O1000 three times.
  constexpr double four_digits = 10000;
  if (!macro && !by_block && !programs_.contains(number) && programs_.contains(std::fmod(number, four_digits))) {
    repeats = std::floor(number / four_digits);
    number = std::fmod(number, four_digits);
  }
  if (!by_block && !programs_.contains(number))
    throw Refusal{fmt::format("the subprogram O{:g} is not in this file; append it", number)};
  if (repeats < 1) return;
  enter({line_, by_block ? line_of_number(number) : programs_[number], repeats, macro});
  if (!macro) return;
  constexpr std::string_view letters = " ABCIJKDEF H M   QRSTUVWXYZ";  // each at the number of its variable
  for (const Word& word : block.words) {
    if (const std::size_t index = letters.find(word.letter); index != std::string_view::npos)
      variables_.set(fmt::format("#{}", index), {word.value});
  }
}

bool Flow::come_back(const Block& block) {
  const Word* target = block.find('P');
  if (calls_.empty()) return target != nullptr && jump(target->value, block.is_conditional);
  const std::size_t depth = calls_.size();
  leave_call();
  return target == nullptr || calls_.size() == depth || jump(target->value, true);
}

void Flow::run_call(const Block& block) {
  if (block.keyword == Keyword::sub) {
    next_ = partner(block.label, {Keyword::endsub}, true).line + 1;
  } else if (block.keyword == Keyword::call) {
    enter({line_, body_of(block.label)[0], 1, true});
    for (std::size_t i = 0; i < block.arguments.size(); ++i)
      variables_.set(fmt::format("#{}", i + 1), {block.arguments[i]});
  } else {
    if (calls_.empty()) throw Refusal{"a subroutine ends that was not called"};
    variables_.set("#<_value>", {block.arguments.empty() ? 0 : block.arguments[0]});
    variables_.set("#<_value_returned>", {block.arguments.empty() ? 0.0 : 1.0});
    leave_call();
  }
}

void Flow::run_branch(const Block& block) {
  using enum Keyword;
  if (!std::exchange(seeks_branch_, false) && block.keyword != when) {
    next_ = partner(block.label, {endif}, true).line + 1;
  } else if (block.keyword != otherwise && argument_of(block) == 0) {
    const Mark mark = partner(block.label, {elseif, otherwise, endif}, true);
    seeks_branch_ = mark.keyword != endif;
    next_ = mark.line;
  }
}

bool Flow::closes_do(const std::string& label) {
  const auto before = find(label, {Keyword::body, Keyword::loop}, false);
  return before && before->keyword == Keyword::body;
}

void Flow::run_loop(const Block& block) {
  using enum Keyword;
  const std::string& label = block.label;
  if (block.keyword == loop && closes_do(label)) {
    if (argument_of(block) != 0) next_ = partner(label, {body}, false).line;
  } else if (block.keyword == loop) {
    if (argument_of(block) == 0) next_ = partner(label, {endloop}, true).line + 1;
  } else if (block.keyword == endloop) {
    // A loop whose condition is not known has been refused, and is run once.
    const std::size_t start = partner(label, {loop}, false).line;
    Block head;
    split_block(source_.line(start), head, &variables_);
    if (head.problem.empty() && !head.arguments.empty() && !std::isnan(head.arguments[0])) next_ = start;
  } else if (block.keyword == repeat) {
    if ((repeats_[{calls_.size(), line_}] = std::round(argument_of(block))) < 1)
      next_ = partner(label, {endrepeat}, true).line + 1;
  } else if (block.keyword == endrepeat) {
    const std::size_t start = partner(label, {repeat}, false).line;
    if (--repeats_[{calls_.size(), start}] >= 1) next_ = start + 1;
  } else {
    next_ = partner(label, {endloop, loop, endrepeat}, true).line + (block.keyword == stop ? 1 : 0);
  }
}

bool Flow::run_statement(const Block& block) {
  using enum Keyword;
  switch (block.keyword) {
    case jump:
      return Flow::jump(argument_of(block), block.is_conditional);
    case sub:
    case endsub:
    case call:
    case leave:
      run_call(block);
      break;
    case when:
    case elseif:
    case otherwise:
      run_branch(block);
      break;
    case loop:
    case endloop:
    case repeat:
    case endrepeat:
    case stop:
    case next:
      run_loop(block);
      break;
    case none:
    case endif:
    case body:
      break;
  }
  return true;
}

}  // namespace asperity::nc
