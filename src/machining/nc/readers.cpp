#include "machining/nc/readers.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/units.hpp"

namespace asperity::nc {
namespace {
constexpr std::size_t most_remarks = 1000;
}

bool refuse(Program& program, std::size_t line, const Refusal& refusal) {
  const Remark remark{line, refusal.reason, refusal.local, program.operations.size() - 1};
  // A loop comes by the same fault many times.
  const auto repeats = [&](const Remark& other) { return other.line == line && other.operation == remark.operation; };
  if (std::ranges::any_of(program.refusals, repeats)) return true;
  program.refusals.push_back(remark);
  if (!program.operations.back().fault) program.operations.back().fault = remark;
  if (program.refusals.size() < most_remarks) return true;
  program.refusals.push_back(
      {line, fmt::format("reading stops here, after {} refusals", most_remarks), false, remark.operation});
  program.lines_left = program.source.line_count() - line;
  return false;
}

void refuse_move(Program& program, const Move& move, const std::string& reason) {
  const Remark remark{move.line, reason, program.dialect.control != Control::apt, program.mode(move).operation};
  if (program.refusals.size() < most_remarks) program.refusals.push_back(remark);
  if (!program.operations[remark.operation].fault) program.operations[remark.operation].fault = remark;
}

void begin_operation(Program& program, std::size_t line, int tool, Mode& mode) {
  if (program.operations.back().cuts || program.operations.back().fault)
    program.operations.push_back({.first_line = line});
  program.operations.back().tool = mode.tool = tool;
  mode.operation = static_cast<std::uint32_t>(program.operations.size() - 1);
}

void warn_once(Program& program, std::size_t line, const std::string& reason) {
  if (program.warnings.size() >= most_remarks) return;
  if (std::ranges::find(program.warnings, reason, &Remark::reason) == program.warnings.end())
    program.warnings.push_back({line, reason});
}

std::optional<Arc> arc_through(Vector start, Vector end, Vector centre, Vector normal, double tolerance_mm) {
  constexpr double nothing_mm = 1e-7;
  const Vector from = across(start - centre, normal);
  const Vector to = across(end - centre, normal);
  if (std::min(norm(from), norm(to)) < nothing_mm || std::abs(norm(from) - norm(to)) > tolerance_mm)
    return std::nullopt;
  const double sweep = angle_about(normal, from, to);
  return Arc{centre, normal, sweep * norm(from) > nothing_mm ? sweep : sweep + 2 * pi};
}

std::string open_arc_reason(Vector start, Vector end, Vector centre, Vector normal) {
  return fmt::format("the arc does not close: its centre is {:.3f} mm from its start and {:.3f} mm from its end",
                     norm(across(start - centre, normal)), norm(across(end - centre, normal)));
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 24;
  std::string shown(text.substr(0, longest));
  std::ranges::replace_if(
      shown, [](char c) { return c < ' ' || c > '~'; }, '?');
  return shown;
}

}  // namespace asperity::nc
