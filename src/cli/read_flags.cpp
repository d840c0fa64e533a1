#include "cli/read_flags.hpp"

#include "io/read_settings.hpp"

namespace asperity::cli {
namespace {

void set(ReadOptions& options, std::string_view name, const std::optional<std::string>& text) {
  if (text) io::set_read_option(options, name, *text);
}

ReadOptions with_table_flags(ReadOptions options, const TableFlags& flags) {
  set(options, "decimal", flags.decimal);
  set(options, "sheet", flags.sheet);
  ReadLimits& limits = options.limits;
  limits.max_points = flags.max_points.value_or(limits.max_points);
  limits.max_nesting = flags.max_nesting.value_or(limits.max_nesting);
  if (limits.max_points == 0) throw UsageError("--max-points is 0, but must be 1 or more.");
  // Nested structures are read by recursion, which the stack bounds.
  if (limits.max_nesting == 0 || limits.max_nesting > 1000) throw UsageError("--max-nesting must be from 1 to 1000.");
  if (const auto gib = flags.max_unpacked_gib) {
    if (*gib <= 0 || *gib > 1e6) throw UsageError("--max-unpacked must be above 0 and at most 1000000 GiB.");
    limits.max_unpacked_bytes = static_cast<std::uint64_t>(*gib * 0x1p30);
  }
  return options;
}

}  // namespace

void TableFlags::add_to(Command& command) {
  command.option("--decimal", "point|comma", decimal, "The decimal mark of a table, where 1,234 leaves it open");
  command.option("--sheet", "NAME", sheet, "The sheet of a workbook; by default the first with numbers");
  command.option("--max-points", "N", max_points, "Most points in a file; 268435456 by default");
  command.option("--max-unpacked", "GIB", max_unpacked_gib, "Largest unpacked size of an archive; 4 by default");
  command.option("--max-nesting", "N", max_nesting, "Deepest nesting within a file; 64 by default");
}

io::TableOptions TableFlags::options() const { return io::table_options(with_table_flags({}, *this)); }

void ReadFlags::add_to(Command& command) {
  command.option("--xy-unit", "U", xy_unit, "Unit of x and y, for files that state none");
  command.option("--z-unit", "U", z_unit, "Unit of the heights, or a step such as 0.25nm, for files that state none");
  command.option("--spacing", "DX[,DY]", spacing, "Point spacing, such as 0.5um, for files that state none");
  command.option("--crop", "X0,X1[,Y0,Y1]", crop, "The part to keep: lengths with units, in the file's coordinates");
  command.option("--layout", "z|xz|xyz|matrix", layout, "What the numbers of a text file are, where that is open");
  command.option("--columns", "[X,[Y,]]Z", columns, "The columns to read, by heading or by number from 1");
  command.option("--missing", "VALUE", missing, "The number that marks unmeasured points in text and TIFF");
  table.add_to(command);
}

ReadOptions ReadFlags::options(ReadOptions base) const {
  set(base, "xy-unit", xy_unit);
  set(base, "z-unit", z_unit);
  set(base, "spacing", spacing);
  set(base, "crop", crop);
  set(base, "layout", layout);
  set(base, "columns", columns);
  if (missing) base.missing_value = missing;
  return with_table_flags(std::move(base), table);
}

}  // namespace asperity::cli
