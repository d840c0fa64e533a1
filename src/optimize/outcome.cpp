#include "optimize/outcome.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "core/text.hpp"

namespace asperity::optimize {
namespace {

bool same_point(const Vector& a, const Vector& b) {
  const auto same = [](double u, double v) { return std::abs(u - v) < 1e-6 || (std::isnan(u) && std::isnan(v)); };
  return same(a.x, b.x) && same(a.y, b.y) && same(a.z, b.z);
}

}  // namespace

Status status_of(const Forecast& forecast) {
  if (forecast.met) return Status::ok;
  return forecast.outside.empty() ? Status::unreachable : Status::outside_model;
}

std::string_view status_name(Status status) {
  constexpr std::array names{"ok", "unreachable", "outside_model"};
  return names[static_cast<std::size_t>(status)];
}

void Outcome::add_problem(const Problem& problem, bool goes_on) {
  if (!goes_on || problems.empty() || problems.back().status != problem.status ||
      problems.back().reason != problem.reason) {
    problems.push_back(problem);
    return;
  }
  Problem& last = problems.back();
  last.last_line = problem.last_line;
  last.span = {std::min(last.span[0], problem.span[0]), std::max(last.span[1], problem.span[1])};
}

std::vector<Change> changes_of(const nc::Source& source, const std::vector<nc::Edit>& edits) {
  const auto lines_of = [](std::string text) {
    const nc::Source lines(std::move(text));
    std::vector<std::string> shown;
    for (std::size_t line = 1; line <= lines.line_count(); ++line) {
      std::ranges::replace_if(
          shown.emplace_back(lines.line(line)), [](char c) { return c < ' ' || c > '~'; }, '?');
    }
    return shown;
  };
  std::vector<Change> changes;
  auto edit = edits.begin();
  for (std::size_t line = 1; line <= source.line_count() && edit != edits.end(); ++line) {
    const std::size_t start = source.line_start(line);
    std::size_t end = start + source.line(line).size();
    std::size_t copied = start;
    std::string after;
    const std::size_t first = line;
    for (; edit != edits.end() && edit->begin <= end; ++edit) {
      after.append(source.text().substr(copied, edit->begin - copied)).append(edit->text);
      copied = edit->end;
      // A record that was continued over several lines may be replaced whole.
      for (; end < copied && line < source.line_count(); ++line)
        end = source.line_start(line + 1) + source.line(line + 1).size();
    }
    after.append(source.text().substr(copied, std::max(end, copied) - copied));
    if (const std::string before(source.text().substr(start, end - start)); after != before)
      changes.push_back({first, joined(lines_of(before), " "), lines_of(after)});
  }
  return changes;
}

std::string line_range(std::size_t first, std::size_t last) {
  return first == last ? fmt::format("line {}", first) : fmt::format("lines {} to {}", first, last);
}

std::string nc_number(double value, int decimals) {
  const std::string text = fmt::format("{:.{}f}", value, std::max(decimals, 1));
  return text.find_first_not_of("-0.") == std::string::npos && text[0] == '-' ? text.substr(1) : text;
}

void fail_check(const nc::Program& original, std::size_t line, std::string_view how) {
  throw Error(
      fmt::format("{}, line {}: read back, the new program {}, so nothing was written.", original.name, line, how));
}

bool same_mode(const nc::Mode& one, nc::Mode other) {
  // A line that has been added or joined moves those after it.
  if (other.doubt_line != 0 && one.doubt_line != 0) other.doubt_line = one.doubt_line;
  if (other.call_line != 0 && one.call_line != 0) other.call_line = one.call_line;
  if (std::abs(other.spindle.rpm - one.spindle.rpm) < 1e-6) other.spindle.rpm = one.spindle.rpm;
  if (same_point(one.shift, other.shift)) other.shift = one.shift;
  return one == other;
}

bool same_course(const nc::Program& first, const nc::Move& one, const nc::Program& second, const nc::Move& other) {
  if (one.motion != other.motion || one.origin != other.origin || !same_mode(first.mode(one), second.mode(other)) ||
      !same_point(one.end.position, other.end.position) || !same_point(one.end.orientation, other.end.orientation))
    return false;
  const nc::Arc* arc = first.arc(one);
  const nc::Arc* other_arc = second.arc(other);
  if (arc == nullptr || other_arc == nullptr) return arc == other_arc;
  return same_point(arc->centre, other_arc->centre) && same_point(arc->normal, other_arc->normal) &&
         std::abs(arc->sweep_rad - other_arc->sweep_rad) < 1e-6;
}

}  // namespace asperity::optimize
