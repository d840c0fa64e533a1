#include "machining/nc/program.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "asperity/error.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "io/files.hpp"
#include "machining/nc/readers.hpp"

namespace asperity::nc {
namespace {

constexpr std::array dialects{Dialect{Control::linuxcnc, false},  Dialect{Control::linuxcnc, true},
                              Dialect{Control::fanuc, false},     Dialect{Control::fanuc, true},
                              Dialect{Control::sinumerik, false}, Dialect{Control::sinumerik, true},
                              Dialect{Control::apt, false}};

/// The index of `text` among `choices`; nothing for an empty text.
std::optional<std::size_t> choice(std::string_view setting, const std::string& text,
                                  const std::vector<std::string>& choices) {
  if (text.empty()) return std::nullopt;
  const auto found = std::ranges::find(choices, lower_case(text));
  if (found == choices.end())
    throw UsageError(fmt::format("The {} is '{}', but must be one of {}.", setting, text, joined(choices, ", ")));
  return static_cast<std::size_t>(found - choices.begin());
}

Givens givens_of(const ReadOptions& options) {
  std::vector<std::string> names;
  names.reserve(dialects.size());
  for (const Dialect dialect : dialects) names.push_back(dialect_name(dialect));
  Givens givens{.expect_lathe = options.expect_lathe, .block_delete = options.block_delete};
  if (const auto index = choice("dialect", options.dialect, names)) givens.dialect = dialects[*index];
  if (const auto index = choice("X mode", options.x_mode, {"radius", "diameter"})) givens.diameter = *index == 1;
  if (const auto index = choice("unit", options.units, {"mm", "inch"})) givens.inch = *index == 1;
  return givens;
}

}  // namespace

std::string dialect_name(Dialect dialect) {
  if (dialect.control == Control::apt) return "apt";
  constexpr std::array controls{"linuxcnc", "fanuc", "sinumerik"};
  return fmt::format("{}-{}", controls[static_cast<std::size_t>(dialect.control)], dialect.lathe ? "lathe" : "mill");
}

double Spindle::rpm_at(double radius_mm) const {
  if (surface_m_min <= 0) return rpm;
  constexpr double smallest_radius_mm = 0.01;
  return std::min(max_rpm, surface_m_min * 1000 / (2 * pi * std::max(std::abs(radius_mm), smallest_radius_mm)));
}

std::string Remark::text() const { return worded(line == 0 ? reason : fmt::format("line {}: {}", line, reason)); }

Path::Path(const Pose& start, const Pose& end, const Arc* arc, bool has_tool_axes)
    : start_(start), end_(end), arc_(arc), has_tool_axes_(has_tool_axes) {
  if (arc == nullptr) return;
  spoke_ = across(start.position - arc->centre, arc->normal);
  growth_ = norm(across(end.position - arc->centre, arc->normal)) / norm(spoke_) - 1;
  rise_ = dot(end.position - start.position, arc->normal);
}

Vector Path::position(double share) const {
  if (share == 1) return end_.position;
  if (arc_ == nullptr) return mix(start_.position, end_.position, share);
  const Vector spoke = (1 + share * growth_) * rotated(spoke_, arc_->normal, share * arc_->sweep_rad);
  return start_.position + (spoke - spoke_) + share * rise_ * arc_->normal;
}

Pose Path::pose(double share) const {
  const Vector from = start_.orientation;
  const Vector to = end_.orientation;
  if (!has_tool_axes_ || from == to) return {position(share), mix(from, to, share)};
  const Vector hinge = cross(from, to);
  if (norm(hinge) < 1e-12) return {position(share), to};
  return {position(share), rotated(from, unit(hinge), share * angle_between(from, to))};
}

Vector Path::tangent(double share) const {
  if (arc_ == nullptr) return end_.position - start_.position;
  const Vector spoke = rotated(spoke_, arc_->normal, share * arc_->sweep_rad);
  return (1 + share * growth_) * arc_->sweep_rad * cross(arc_->normal, spoke) + growth_ * spoke + rise_ * arc_->normal;
}

double Path::length_mm() const { return norm(tangent(0.5)); }

double Path::turn_deg() const {
  if (start_.orientation == end_.orientation) return 0;
  return has_tool_axes_ ? degrees(angle_between(start_.orientation, end_.orientation))
                        : norm(end_.orientation - start_.orientation);
}

Path Program::path(std::size_t move) const {
  return {moves[move - 1].end, moves[move].end, arc(moves[move]), dialect.control == Control::apt};
}

void Program::add(Move move, const Mode& mode, const std::optional<Arc>& arc) {
  if (modes.empty() || modes.back() != mode) modes.push_back(mode);
  move.mode = static_cast<std::uint32_t>(modes.size() - 1);
  const auto known = [](const Pose& pose) { return is_finite(pose.position) && is_finite(pose.orientation); };
  if (moves.empty()) moves.push_back({.end = {{unknown, unknown, unknown}, move.end.orientation}});
  if (move.motion != Motion::dwell && !(known(move.end) && known(moves.back().end))) move.motion = Motion::placed;
  if (arc && move.motion != Motion::placed) {
    move.arc = static_cast<std::int32_t>(arcs.size());
    arcs.push_back(*arc);
  }
  moves.push_back(move);
}

std::string listed(const std::vector<Remark>& remarks) {
  constexpr std::size_t most = 10;
  std::string text;
  for (std::size_t i = 0; i < std::min(most, remarks.size()); ++i) text += "\n  " + remarks[i].text();
  if (remarks.size() > most) text += fmt::format("\n  and {} more", remarks.size() - most);
  return text;
}

void Program::require_read() const {
  if (!refusals.empty())
    throw Error(fmt::format("{} cannot be read as {}:{}", name, dialect_name(dialect), listed(refusals)));
}

Program parse_program(std::string bytes, std::string name, const ReadOptions& options) {
  const Givens givens = givens_of(options);
  Program program{.name = std::move(name), .source = Source(std::move(bytes))};
  if (program.source.line_count() > options.max_blocks) {
    program.refusals.push_back({0, fmt::format("it has {} lines, and the limit is {}; raise that with `max_blocks`",
                                               program.source.line_count(), options.max_blocks)});
    return program;
  }
  program.moves.reserve(program.source.line_count() + 1);
  if (givens.dialect ? givens.dialect->control == Control::apt : looks_like_apt(program.source)) {
    read_apt(program, givens);
  } else {
    read_gcode(program, givens);
  }
  if (program.moves.empty() && program.refusals.empty()) program.refusals.push_back({0, "it holds no moves"});
  std::ranges::stable_sort(program.refusals, {}, &Remark::line);
  std::ranges::stable_sort(program.warnings, {}, &Remark::line);
  return program;
}

Program read_program(const std::filesystem::path& file, const ReadOptions& options) {
  return parse_program(io::read_file(file), io::utf8(file), options);
}

bool is_program_file(const std::filesystem::path& file) {
  constexpr std::array endings{".nc",  ".ngc", ".gcode", ".cnc", ".tap", ".ptp",  ".mpf",       ".spf", ".eia",
                               ".iso", ".fnc", ".apt",   ".cls", ".cl",  ".clsf", ".aptsource", ".ncl"};
  return std::ranges::find(endings, io::ending_of(file)) != endings.end();
}

}  // namespace asperity::nc
