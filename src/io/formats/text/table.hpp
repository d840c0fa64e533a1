#pragma once

#include "io/reader.hpp"
#include "io/table/table.hpp"

namespace asperity::io {

/// The headings speak of something else than lengths.
class OtherValues : public NoTable {
 public:
  using NoTable::NoTable;
};

/// The scan that a table of text or of a workbook holds: z, x and z, x, y and z, or a matrix.
Scan scan_from(Table table, const Source& source);

/// Refuses cells of the column that are damaged numbers. Words are unmeasured points, with a warning if unusual.
void check_height_cells(const Table& table, std::size_t first_column, std::size_t columns,
                        std::vector<std::string>& warnings);

/// Removes rows that are wholly empty in these columns, and refuses any other row without a position.
void check_position_cells(Table& table, std::span<const std::size_t> position_columns, std::size_t height_column);

/// A table's cells as heights in the file's unit, the first row at the top. `steps` gives the spacings.
Scan matrix_from(Table table, const Grid& steps, const ReadOptions& options);

}  // namespace asperity::io
