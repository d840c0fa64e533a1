#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/forces.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/reader.hpp"
#include "io/table/table.hpp"

namespace asperity {
namespace {

/// LabVIEW lists the units of its channels in a line above the headings, in the same columns.
std::string unit_of(const io::Table& table, std::size_t column) {
  if (!table.columns[column].unit.empty()) return table.columns[column].unit;
  for (const std::string& line : table.titles) {
    const std::vector<std::string> cells = io::cells_of(line, table.dialect);
    if (column < cells.size() && cells.front() == "Y_Unit_Label") return cells[column];
  }
  const std::string heading = lower_case(table.columns[column].heading);
  return heading.size() > 3 && heading[2] == '_' ? heading.substr(3) : "";
}

std::size_t force_column(const io::Table& table, char axis) {
  for (const char* pattern : {"F{}", "F{}_n", "F{}_kn", "Force {}"}) {
    if (const auto column = table.find(fmt::format(fmt::runtime(pattern), axis))) return *column;
  }
  throw Error(fmt::format("{} has no column F{}; a force record needs the time and columns named Fx, Fy and Fz.",
                          table.source, axis));
}

double newtons_per_unit(const io::Table& table, std::size_t column, std::vector<std::string>& warnings) {
  const std::string stated = unit_of(table, column);
  const std::string unit = lower_case(stated);
  if (const auto newtons = force_unit_n(stated)) return *newtons;
  if (!unit.empty() && unit != "v" && unit != "volt" && unit != "volts") {
    throw Error(fmt::format("{} gives {} in {}, which is no known unit of force; export it in N.", table.source,
                            table.columns[column].name, stated));
  }
  // LabVIEW writes "Volts" also for channels that were scaled to newtons.
  const std::string warning = fmt::format("{} {}; its values are taken as newtons.", table.source,
                                          unit.empty() ? "states no unit of force" : "labels its forces as volts");
  if (warnings.empty() || warnings.back() != warning) warnings.push_back(warning);
  return 1;
}

std::size_t time_column(const io::Table& table) {
  for (const char* name : {"Time", "X_Value", "t", "time_s", "Zeit"}) {
    if (const auto column = table.find(name)) return *column;
  }
  throw Error(fmt::format("{} has no column named Time; a force record needs one, in seconds.", table.source));
}

double seconds_per_unit(const io::Table& table, std::size_t column) {
  const std::string unit = lower_case(table.columns[column].unit);
  if (unit.empty() || unit == "s" || unit.starts_with("sec") || unit.starts_with("sek")) return 1;
  if (unit == "ms" || unit == "msec") return 1e-3;
  if (unit == "us" || unit == "µs" || unit == "μs") return 1e-6;
  if (unit == "min") return 60;
  throw Error(fmt::format("{} gives the time in {}; export it in s.", table.source, table.columns[column].unit));
}

/// Amplifiers write 9.91e37 for an overload, and loggers -9999 and the like for a lost sample.
void refuse_markers(const io::Table& table, std::size_t column) {
  std::vector<double> values(table.rows());
  for (std::size_t row = 0; row < values.size(); ++row) values[row] = table.value(row, column);
  std::vector<std::string> unused;
  io::remove_markers(values, 1, {}, unused);
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (std::abs(values[row]) < 1e12 || std::isnan(table.value(row, column))) continue;
    throw Error(fmt::format("{}: {} is {}, which marks an overload or a lost sample; remove the row, or measure again.",
                            table.place(row), table.columns[column].name, table.value(row, column)));
  }
}

}  // namespace

ForceRecord read_force_record(const std::filesystem::path& file) {
  const io::Table table = io::read_table(file);
  ForceRecord record{.warnings = table.warnings};
  const std::array columns{force_column(table, 'x'), force_column(table, 'y'), force_column(table, 'z'),
                           time_column(table)};
  std::array<double, 4> scales{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    scales[axis] = newtons_per_unit(table, columns[axis], record.warnings);
    refuse_markers(table, columns[axis]);
  }
  scales[3] = seconds_per_unit(table, columns[3]);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    std::array<double, 4> values{};
    for (std::size_t index = 0; index < columns.size(); ++index) {
      values[index] = scales[index] * table.value(row, columns[index]);
      if (!std::isfinite(values[index])) {
        throw Error(fmt::format("{}: {} is not a number; remove the row, or export the record again.", table.place(row),
                                table.columns[columns[index]].name));
      }
    }
    if (row > 0 && values[3] < record.time_s.back()) {
      throw Error(fmt::format("{}: the time runs backwards; export one cycle per file.", table.place(row)));
    }
    record.force_n.push_back({values[0], values[1], values[2]});
    record.time_s.push_back(values[3]);
  }
  if (record.time_s.size() < 2) throw Error(fmt::format("{} has fewer than two samples.", table.source));
  return record;
}

double max_resultant_n(const ForceRecord& record) {
  double most = 0;
  for (const Force& force : record.force_n) most = std::max(most, std::hypot(force[0], force[1], force[2]));
  return most;
}

}  // namespace asperity
