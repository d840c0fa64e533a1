#pragma once

#include "asperity/table.hpp"
#include "io/table/table.hpp"

namespace asperity::io {

/// Throws Error for a table without rows, and for a row that is longer than the headings.
Table table_of(const DataTable& data, const TableOptions& options = {});

}  // namespace asperity::io
