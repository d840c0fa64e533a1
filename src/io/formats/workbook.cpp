// A scan as a plain table in an xlsx workbook.
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/formats/text/table.hpp"
#include "io/xlsx.hpp"

namespace asperity::io {

Scan read_workbook(Source& source) {
  const Workbook book(*source.archive, source.options.limits);
  try {
    return scan_from(book.table(utf8(source.path), table_options(source.options)), source);
  } catch (const NoTable&) {
    if (book.has_long_run_of_numbers()) throw;
    source.not_a_scan("a workbook without a table of heights");
  }
}

}  // namespace asperity::io
