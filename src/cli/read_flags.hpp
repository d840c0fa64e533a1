#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "asperity/io.hpp"
#include "cli/command.hpp"
#include "io/table/table.hpp"

namespace asperity::cli {

/// For commands that read a table.
struct TableFlags {
  /// Adds --decimal, --sheet, --max-points, --max-unpacked and --max-nesting.
  void add_to(Command& command);
  /// Throws UsageError.
  io::TableOptions options() const;

  std::optional<std::string> decimal;
  std::optional<std::string> sheet;
  std::optional<std::uint64_t> max_points;
  std::optional<double> max_unpacked_gib;
  std::optional<std::uint64_t> max_nesting;
};

/// For commands that read scans.
struct ReadFlags {
  /// Adds --xy-unit, --z-unit, --spacing, --crop, --layout, --columns, --missing and the table flags.
  void add_to(Command& command);
  /// `base`, such as a recipe's settings, with the given flags in place of its values. Throws UsageError.
  ReadOptions options(ReadOptions base = {}) const;

  std::optional<std::string> xy_unit;
  std::optional<std::string> z_unit;
  std::optional<std::string> spacing;
  std::optional<std::string> crop;
  std::optional<std::string> layout;
  std::optional<std::string> columns;
  std::optional<double> missing;
  TableFlags table;
};

}  // namespace asperity::cli
