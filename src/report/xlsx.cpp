#include <fmt/core.h>
#include <xlsxwriter.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <random>
#include <set>
#include <sstream>

#include "asperity/error.hpp"
#include "core/text.hpp"
#include "report/escape.hpp"
#include "report/layout.hpp"
#include "report/table.hpp"

namespace asperity::report {
namespace {
namespace fs = std::filesystem;

constexpr std::size_t longest_cell_text = 32767;

/// libxlsxwriter 1.1.4 writes only to a named file.
class ScratchFolder {
 public:
  ScratchFolder() {
    std::random_device entropy;
    do {
      path_ = fs::temp_directory_path() / fmt::format("asperity-{:x}", entropy());
    } while (!fs::create_directory(path_));
  }
  ~ScratchFolder() {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  fs::path file() const { return path_ / "workbook.xlsx"; }

 private:
  fs::path path_;
};

std::string shortened(std::string text, std::size_t bytes) {
  if (text.size() <= bytes) return text;
  while (continues_character(text[bytes])) --bytes;
  return text.erase(bytes);
}

/// Excel allows 31 characters, not all of them, and no name twice.
std::string sheet_name(const std::string& title, std::set<std::string>& taken) {
  std::string stem = shortened(printable(title.empty() ? "Table" : title), 26);
  std::ranges::replace_if(
      stem, [](char letter) { return std::string_view("[]:*?/\\'").find(letter) != std::string_view::npos; }, ' ');
  std::string name = stem;
  for (int number = 2; !taken.insert(lower_case(name)).second; ++number) name = fmt::format("{} {}", stem, number);
  return name;
}

lxw_error fill_sheet(lxw_worksheet* sheet, const Table& table, lxw_format* bold) {
  if (sheet == nullptr) return LXW_ERROR_MEMORY_MALLOC_FAILED;
  if (table.rows.size() >= LXW_ROW_MAX || table.columns.size() > LXW_COL_MAX)
    return LXW_ERROR_WORKSHEET_INDEX_OUT_OF_RANGE;
  const std::vector<std::size_t> widths = column_characters(table);
  const auto rows = static_cast<lxw_row_t>(table.rows.size());
  const auto columns = static_cast<lxw_col_t>(table.columns.size());
  for (lxw_col_t column = 0; column < columns; ++column) {
    worksheet_set_column(sheet, column, column,
                         static_cast<double>(std::clamp<std::size_t>(widths[column] + 4, 12, 60)), nullptr);
    for (lxw_row_t row = 0; row <= rows; ++row) {
      const Cell cell = row == 0 ? Cell(heading(table.columns[column])) : cell_at(table.rows[row - 1], column);
      // A string cell is never evaluated, whatever it starts with.
      const lxw_error error =
          cell.number
              ? worksheet_write_number(sheet, row, column, *cell.number, nullptr)
              : worksheet_write_string(sheet, row, column, shortened(printable(cell.text), longest_cell_text).c_str(),
                                       row == 0 ? bold : nullptr);
      if (error != LXW_NO_ERROR) return error;
    }
  }
  worksheet_freeze_panes(sheet, 1, 1);
  return columns == 0 ? LXW_NO_ERROR : worksheet_autofilter(sheet, 0, 0, rows, columns - 1);
}

void check(lxw_error error) {
  if (error == LXW_NO_ERROR) return;
  throw Error(
      fmt::format("The workbook could not be made ({}); leave out --xlsx and use the CSV files.", lxw_strerror(error)));
}

}  // namespace

std::string to_xlsx(const std::vector<const Table*>& tables) {
  const ScratchFolder scratch;
  lxw_workbook* workbook = workbook_new(scratch.file().string().c_str());
  if (workbook == nullptr) throw std::bad_alloc();
  lxw_format* bold = workbook_add_format(workbook);
  format_set_bold(bold);
  std::set<std::string> names{"history"};  // reserved by Excel
  lxw_error error = LXW_NO_ERROR;
  for (const Table* table : tables) {
    if (error != LXW_NO_ERROR) break;
    error = fill_sheet(workbook_add_worksheet(workbook, sheet_name(table->title, names).c_str()), *table, bold);
  }
  check(workbook_close(workbook));
  check(error);
  std::ostringstream bytes;
  if (!(bytes << std::ifstream(scratch.file(), std::ios::binary).rdbuf())) check(LXW_ERROR_READING_TMPFILE);
  return bytes.str();
}

}  // namespace asperity::report
