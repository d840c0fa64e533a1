#include "machining/nc/program.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "asperity/error.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "io/files.hpp"
#include "machining/nc/gcode/block.hpp"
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
  Givens givens{.expect_lathe = options.expect_lathe,
                .block_delete = options.block_delete,
                .max_blocks = options.max_blocks,
                .compensation_mm = options.compensation_mm,
                .nose_to_tip = options.nose_to_tip};
  constexpr double largest_radius_mm = 1000;
  if (!(std::abs(options.compensation_mm.value_or(0)) <= largest_radius_mm))
    throw UsageError("`compensation_mm` must be a radius of at most 1000 mm.");
  if (const auto index =
          choice("meaning of arc centres", options.arc_centres, {centre_names.begin(), centre_names.end()}))
    givens.centres = static_cast<Centres>(*index);
  if (const auto index = choice("sense of arcs", options.arc_sense, {"normal", "swapped"}))
    givens.arcs_swapped = *index == 1;
  if (const auto index = choice("dialect", options.dialect, names)) givens.dialect = dialects[*index];
  if (const auto index = choice("X mode", options.x_mode, {"radius", "diameter"})) givens.diameter = *index == 1;
  if (const auto index = choice("unit", options.units, {"mm", "inch"})) givens.inch = *index == 1;
  return givens;
}

/// How many lines at its start show what a file is.
constexpr std::size_t telling_lines = 200;

bool looks_like_heidenhain(const Source& source) {
  for (std::size_t line = 1; line <= std::min(telling_lines, source.line_count()); ++line) {
    const std::string text = lower_case(trimmed(source.line(line)));
    if (text.find("begin pgm") == text.find_first_not_of("0123456789 ") && text.find("begin pgm") != std::string::npos)
      return true;
    if (text.starts_with('%') && (text.ends_with("g71 *") || text.ends_with("g70 *"))) return true;
  }
  return false;
}

/// Most lines are blocks, and one has a G code.
bool looks_like_gcode(const Source& source) {
  std::size_t blocks = 0;
  std::size_t others = 0;
  bool has_code = false;
  Block block;
  for (std::size_t line = 1; line <= source.line_count() && blocks + others < telling_lines; ++line) {
    split_block(source.line(line), block);
    if (block.is_empty()) continue;
    const bool plain = block.problem.empty() && (block.is_macro || block.has_any("GMNXYZT"));
    ++(plain ? blocks : others);
    has_code |= plain && block.has_any("G");
  }
  return has_code && blocks > 2 * others;
}

/// Gives each operation its last line, and the refusal of an earlier one that still holds in it.
void close_operations(Program& program) {
  std::vector<Operation>& operations = program.operations;
  for (std::size_t i = 0; i < operations.size(); ++i) {
    const std::size_t end = i + 1 < operations.size() ? operations[i + 1].first_line - 1 : program.source.line_count();
    operations[i].last_line = std::max(operations[i].first_line, end);
  }
  for (const Mode& mode : program.modes) {
    if (mode.doubt_line == 0 || operations[mode.operation].fault) continue;
    const auto cause = std::ranges::find(program.refusals, mode.doubt_line, &Remark::line);
    if (cause != program.refusals.end()) operations[mode.operation].fault = *cause;
  }
}

}  // namespace

std::string dialect_name(Dialect dialect) {
  if (dialect.control == Control::apt) return "apt";
  if (dialect.control == Control::heidenhain) return "heidenhain";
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
  operations[mode.operation].cuts |= move.motion == Motion::feed || move.motion == Motion::thread;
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

const Remark* Program::refusal_of(const Move& move) const {
  const std::size_t line =
      mode(move).doubt_line != 0 || move.origin != Origin::unread ? mode(move).doubt_line : move.line;
  const auto found = line == 0 ? refusals.end() : std::ranges::find(refusals, line, &Remark::line);
  return found == refusals.end() ? nullptr : &*found;
}

bool Program::is_on(const Move& move, const std::array<std::size_t, 2>& lines) const {
  const auto within = [&](std::size_t line) { return line >= lines[0] && line <= lines[1]; };
  return within(move.line) || within(mode(move).call_line);
}

double Program::understood_pct() const {
  enum State : char { still, understood, doubtful };
  std::vector<State> lines(source.line_count() + 1, still);
  std::set<std::size_t> refused;
  for (const Remark& refusal : refusals) {
    if (refusal.line == 0) return 0;
    refused.insert(refusal.line);
    lines[refusal.line] = doubtful;
  }
  for (const Move& move : moves) {
    if (move.line == 0 || move.motion == Motion::dwell) continue;
    lines[move.line] =
        std::max(lines[move.line],
                 refused.contains(mode(move).doubt_line) || move.origin == Origin::unread ? doubtful : understood);
  }
  const auto good = static_cast<double>(std::ranges::count(lines, understood));
  const auto bad = static_cast<double>(std::ranges::count(lines, doubtful)) + static_cast<double>(lines_left);
  return good > 0 ? 100 * good / (good + bad) : 0;
}

bool Program::is_refused() const {
  return !refusals.empty() &&
         std::ranges::none_of(operations, [](const Operation& each) { return each.cuts && !each.fault; });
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
  if (looks_like_heidenhain(program.source)) {
    program.dialect.control = Control::heidenhain;
    program.refusals.push_back(
        {0, "it is a Heidenhain program, whose blocks and cycles are not read; post it as ISO G-code or APT"});
    return program;
  }
  program.operations.emplace_back();
  program.moves.reserve(program.source.line_count() + 1);
  if (givens.dialect ? givens.dialect->control == Control::apt : looks_like_apt(program.source)) {
    read_apt(program, givens);
  } else {
    read_gcode(program, givens);
  }
  if (program.moves.empty() && program.refusals.empty()) refuse(program, 0, {"it holds no moves"});
  close_operations(program);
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
  if (std::ranges::find(endings, io::ending_of(file)) != endings.end()) return true;
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(file, ignored)) return false;
  constexpr std::size_t head_bytes = 1 << 16;
  const Source head(io::read_file(file, head_bytes));
  return looks_like_heidenhain(head) || looks_like_apt(head) || looks_like_gcode(head);
}

}  // namespace asperity::nc
