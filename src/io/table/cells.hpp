#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/io.hpp"

// How the table reader cuts a line into cells, and what it takes a cell for.
namespace asperity::io {

inline constexpr std::size_t npos = std::string_view::npos;
inline constexpr std::string_view numerals = "0123456789";

using Cells = std::vector<std::string>;

struct Dialect {
  char separator = ',';  ///< ' ' stands for runs of blanks and tabs, '\n' for a single column
  bool paired = false;   ///< commas both separate and mark decimals, so that two fields make a cell
  bool typed = false;    ///< from a workbook, whose numbers leave no doubt about their decimal mark
};

/// The line that starts at `start`, with any line ends that lie within quotes.
std::string_view record_at(std::string_view text, std::size_t start);

/// With one quote for each two.
std::string cell_text(std::string_view cell);

/// Trimmed and without quotes.
Cells cells_of(std::string_view record, const Dialect& dialect);

/// In ASCII, for the letters, digits and brackets of double width that Japanese and Chinese text has.
std::string narrowed(std::string_view wide);

/// Without the empty ones.
Cells filled(Cells cells);

/// The content of a line that is one cell in quotes.
std::optional<std::string> only_cell(std::string_view record);

/// The marks seen in numbers, from which a table's decimal mark follows.
struct DecimalMarks {
  bool point = false;           ///< 0.5
  bool comma = false;           ///< 0,5
  bool grouping_comma = false;  ///< 1,234.5
  bool grouping_point = false;  ///< 1.234,5
  std::string open_comma;       ///< the first number like 1,234
  std::string open_point;       ///< the first number like 1.234

  DecimalMarks& operator+=(const DecimalMarks& other);
};

/// A finite number with either decimal mark and any grouping. `mark` decides only for 1,234 and 1.234.
std::optional<double> cell_number(std::string_view cell, DecimalMark mark, DecimalMarks& seen);
std::optional<double> cell_number(std::string_view cell);
std::size_t count_numbers(std::span<const std::string> cells);

/// Whether the cell is empty or one of the usual words for "no value".
bool is_missing(std::string_view cell);

/// Whether the cell starts with a word such as "Mean" or "Summe", which labels a row that is no data.
bool is_summary(std::string_view cell);

/// `list` is like "|one|two|".
bool is_listed(std::string_view word, std::string_view list);

}  // namespace asperity::io
