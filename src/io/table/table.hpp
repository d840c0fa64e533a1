#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/io.hpp"
#include "io/table/cells.hpp"

// The one reader of tables as people save them: scans, run tables, experiment tables and force records.
namespace asperity::io {

/// No list of results beside or below the data has more lines than this.
inline constexpr std::size_t most_results = 40;

struct TableOptions {
  /// A column that the table is known to have, such as "scan". It finds the heading row of a table that is mostly text.
  std::string known_heading;
  DecimalMark decimal_mark = DecimalMark::automatic;
  std::string sheet;
  ReadLimits limits;
  bool never_grouped = false;  ///< as in an instrument's own format, so that 1,234 is a decimal number
  bool headed = false;         ///< the first line is known to hold the headings, and each other line a row
};

inline TableOptions table_options(const ReadOptions& options) {
  return {.decimal_mark = options.decimal_mark, .sheet = options.sheet, .limits = options.limits};
}

struct TableColumn {
  std::string heading;    ///< as written; empty if the table has no heading row
  std::string name;       ///< without a unit in brackets or after it: "Ra" for "Ra [µm]", but "feed_mm" for "feed_mm"
  std::string unit;       ///< from the heading or a second heading row, or else from the cells
  std::size_t index = 0;  ///< of its cells in their lines

  /// The size of `unit`, or of a suffix as in "feed_mm", if that is a length.
  std::optional<double> length_unit_um() const;
};

struct Table {
  std::string source;  ///< the file's name, for messages
  std::vector<TableColumn> columns;
  std::vector<double> values;                  ///< row after row; NaN for a cell that is no number
  std::vector<std::string> titles;             ///< the lines above the data, other than the headings
  std::vector<std::string> footers;            ///< the lines below the data
  std::vector<std::string> warnings;           ///< for the caller to pass on
  std::optional<std::size_t> first_short_row;  ///< one that ends before the last column
  bool all_numbers = false;                    ///< spares a large scan the search for NaN

  // Cells are cut from the text again when asked for, so that a large scan needs no string per cell.
  std::string content;
  std::vector<std::size_t> row_starts;
  Dialect dialect;
  std::vector<std::size_t> breaks;  ///< where empty lines and comments start, which count as no rows

  std::size_t rows() const { return row_starts.size(); }

  /// By heading or name. Failing an exact match, case and punctuation are ignored: "force_n" finds "Force [N]".
  /// Throws Error if two columns match equally well.
  std::optional<std::size_t> find(std::string_view name) const;
  /// As find, but throws Error, with the nearest heading, if there is none.
  std::size_t column(std::string_view name) const;

  double value(std::size_t row, std::size_t column) const { return values[row * columns.size() + column]; }
  double& value(std::size_t row, std::size_t column) { return values[row * columns.size() + column]; }
  /// Nothing for an empty cell or a word such as "n/a". Throws Error, with the place, for other text.
  std::optional<double> number(std::size_t row, std::size_t column) const;
  /// Trimmed and without quotes.
  std::string text(std::size_t row, std::size_t column) const;
  std::vector<std::string> texts(std::size_t row) const;
  std::string_view line(std::size_t row) const { return record_at(content, row_starts[row]); }

  /// How many numbers the column has, counted until there are enough.
  std::size_t count_values(std::size_t column, std::size_t enough) const;
  /// Visits the cells in columns [first, end) that are no numbers. `cell` is absent where the line ends before it.
  using GapVisit = std::function<void(std::size_t row, std::size_t column, std::optional<std::string_view> cell)>;
  void visit_gaps(std::size_t first, std::size_t end, const GapVisit& visit) const;

  /// These drop all others. `kept` must rise.
  void keep_columns(std::span<const std::size_t> kept);
  void keep_columns(std::size_t first, std::size_t end);
  void keep_rows(std::size_t first, std::size_t end);

  /// "runs.csv, line 7", to start a message with.
  std::string place(std::size_t row) const;
  /// "line 7" for each row. Asking for each place in turn would count the lines again and again.
  std::vector<std::string> places() const;
};

/// Reads text in any encoding, or a sheet of an xlsx workbook. Throws Error.
Table read_table(const std::filesystem::path& path, const TableOptions& options = {});

/// The same for text that has been through decode_text. Throws NoTable if it has no rows of data.
Table parse_table(std::string text, std::string source, const TableOptions& options = {},
                  std::optional<Dialect> dialect = {});

class NoTable : public Error {
 public:
  using Error::Error;
};

}  // namespace asperity::io
