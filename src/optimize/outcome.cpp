#include "optimize/outcome.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"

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

bool same_course(const nc::Program& first, const nc::Move& one, const nc::Program& second, const nc::Move& other) {
  nc::Mode mode = second.mode(other);
  // A line that has been added or joined moves those after it.
  if (mode.doubt_line != 0 && first.mode(one).doubt_line != 0) mode.doubt_line = first.mode(one).doubt_line;
  if (std::abs(mode.spindle.rpm - first.mode(one).spindle.rpm) < 1e-6) mode.spindle.rpm = first.mode(one).spindle.rpm;
  if (one.motion != other.motion || first.mode(one) != mode || !same_point(one.end.position, other.end.position) ||
      !same_point(one.end.orientation, other.end.orientation))
    return false;
  const nc::Arc* arc = first.arc(one);
  const nc::Arc* other_arc = second.arc(other);
  if (arc == nullptr || other_arc == nullptr) return arc == other_arc;
  return same_point(arc->centre, other_arc->centre) && same_point(arc->normal, other_arc->normal) &&
         std::abs(arc->sweep_rad - other_arc->sweep_rad) < 1e-6;
}

}  // namespace asperity::optimize
