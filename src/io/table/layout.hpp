#pragma once

#include <optional>

#include "io/table/table.hpp"

namespace asperity::io {

/// What the numbers will be parsed with.
struct TableShape {
  std::size_t usual_width = 0;  ///< of a complete row, which may be less than that of the headings
  DecimalMarks marks;           ///< in a sample of rows
};

/// Finds the dialect, titles, headings, data rows and footers in `table.content`. Throws NoTable or Refusal.
TableShape lay_out(Table& table, const TableOptions& options, std::optional<Dialect> dialect);

}  // namespace asperity::io
