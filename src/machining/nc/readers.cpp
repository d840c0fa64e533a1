#include "machining/nc/readers.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/units.hpp"

namespace asperity::nc {
namespace {
constexpr std::size_t most_remarks = 1000;
}

bool refuse(Program& program, std::size_t line, const Refusal& refusal) {
  program.refusals.push_back({line, refusal.reason, refusal.local});
  if (program.refusals.size() < most_remarks) return true;
  program.refusals.push_back({line, fmt::format("reading stops here, after {} refusals", most_remarks)});
  return false;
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
