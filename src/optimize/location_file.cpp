#include "optimize/location_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "core/units.hpp"
#include "io/table/table.hpp"
#include "machining/nc/apt_record.hpp"
#include "optimize/outcome.hpp"

namespace asperity::optimize {
namespace {

constexpr int axis_decimals = 7;

std::string numbers(const Vector& vector, int decimals) {
  return fmt::format("{},{},{}", nc_number(vector.x, decimals), nc_number(vector.y, decimals),
                     nc_number(vector.z, decimals));
}

/// The columns of x, y and z.
std::array<std::optional<std::size_t>, 3> coordinate_columns(const io::Table& table) {
  std::array<std::optional<std::size_t>, 3> columns;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const std::string name(1, "xyz"[axis]);
    for (const char* suffix : {"", "_mm", "_um", "_in"}) {
      if (!columns[axis]) columns[axis] = table.find(name + suffix);
    }
  }
  if (columns[0] && columns[2]) return columns;
  if (table.columns.size() == 2) return {0, std::nullopt, 1};
  if (table.columns.size() == 3 && table.columns[0].heading.empty()) return {0, 1, 2};
  throw Error(
      fmt::format("{} is neither a cutter-location file nor a contour with the columns x and z.", table.source));
}

/// The fewest that print the value as it is.
int decimals_in(double value) {
  int decimals = 0;
  for (; decimals < 7 && std::abs(value - std::round(value)) > 1e-6; ++decimals) value *= 10;
  return decimals;
}

}  // namespace

ContourFile contour_as_apt(const std::filesystem::path& file, const nc::Cutter& cutter,
                           std::vector<std::string>& warnings) {
  const io::Table table = io::read_table(file);
  warnings.insert(warnings.end(), table.warnings.begin(), table.warnings.end());
  const auto columns = coordinate_columns(table);
  std::vector<Vector> points(table.rows());
  int decimals = 3;
  bool unit_stated = true;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const std::optional<std::size_t> column = columns[axis];
    if (!column) continue;
    const auto unit_um = table.columns[*column].length_unit_um();
    unit_stated &= unit_um.has_value();
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const auto value = table.number(row, *column);
      if (!value) throw Error(fmt::format("{}: a coordinate of the contour is missing.", table.place(row)));
      nc::component(points[row], axis) = *value * unit_um.value_or(um_per_mm) / um_per_mm;
      decimals = std::max(decimals, decimals_in(nc::component(points[row], axis)));
    }
  }
  if (!unit_stated) warnings.emplace_back("The contour's headings state no unit, and it is read in mm.");
  warnings.emplace_back("The new file holds the pass alone: add feed, spindle speed, approach and retract before use.");

  ContourFile contour{fmt::format("PARTNO/CONTOUR\nUNITS/MM\nMULTAX/ON\nCUTTER/{},{}\n",
                                  nc_number(cutter.diameter_mm, 4), nc_number(cutter.corner_radius_mm, 4)),
                      std::vector<std::size_t>(5, 0)};
  std::size_t line = 1;
  std::size_t counted = 0;
  for (std::size_t row = 0; row < points.size(); ++row) {
    for (; counted < table.row_starts[row]; ++counted) line += table.content[counted] == '\n' ? 1 : 0;
    if (row > 0 && points[row] == points[row - 1]) continue;
    contour.apt += fmt::format("GOTO/{0},0,0,1 $$ {0}\n", numbers(points[row], decimals));
    contour.lines.push_back(line);
  }
  contour.apt += "FINI\n";
  return contour;
}

Relocated relocate(const nc::Program& program, const nc::ReadOptions& options,
                   const std::map<std::size_t, nc::ToolPose>& poses) {
  const int decimals = std::clamp(program.decimals, program.modes.back().inch ? 5 : 4, 9);
  std::vector<nc::Edit> edits;
  bool axis_changed = false;
  for (std::size_t i = 1; i < program.moves.size(); ++i) {
    const nc::Move& move = program.moves[i];
    const auto pose = poses.find(i);
    if (pose == poses.end() && !axis_changed) continue;
    const nc::Record record = nc::read_record(program.source, move.line);
    const bool locates = record.major == "goto" || record.major == "from" || record.major == "gohome";
    if (pose != poses.end()) {
      if (!locates || program.mode(move).doubt_line != 0 || move.arc >= 0 ||
          (i + 1 < program.moves.size() && program.moves[i + 1].arc >= 0))
        throw Error(
            fmt::format("{}, line {}: a pass that meets a CIRCLE, CYCLE or GODLTA cannot be moved; output points only.",
                        program.name, move.line));
      const double per_mm = program.mode(move).inch ? 1 / nc::mm_per_inch : 1;
      edits.push_back({record.begin, record.end,
                       numbers(per_mm * pose->second.tip, decimals) + ',' + numbers(pose->second.axis, axis_decimals)});
      axis_changed = true;
    } else if (locates) {
      // The tool axis is modal, so the first point after a pass must state its own.
      if (record.items.size() == 3)
        edits.push_back({record.end, record.end, ',' + numbers(move.end.orientation, axis_decimals)});
      axis_changed = false;
    }
  }
  Relocated result{program.source.edited(edits)};
  result.changes = changes_of(program.source, edits);
  result.program = nc::parse_program(result.bytes, program.name, options);
  const nc::Program& after = result.program;
  if (!after.refusals.empty()) fail_check(program, after.refusals[0].line, "is refused: " + after.refusals[0].reason);
  if (after.moves.size() != program.moves.size()) fail_check(program, program.moves.back().line, "has other moves");
  for (std::size_t i = 1; i < program.moves.size(); ++i) {
    nc::Move expected = program.moves[i];
    if (poses.contains(i) || expected.motion == nc::Motion::dwell) expected.end = after.moves[i].end;
    if (!same_course(program, expected, after, after.moves[i]) || expected.feed != after.moves[i].feed)
      fail_check(program, expected.line, "differs outside the passes");
  }
  return result;
}

}  // namespace asperity::optimize
