#include <fmt/format.h>
#include <xlsxwriter.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <memory>
#include <set>

#include "asperity/error.hpp"
#include "core/text.hpp"
#include "io/scratch.hpp"
#include "report/escape.hpp"
#include "report/layout.hpp"
#include "report/table.hpp"

namespace asperity::report {
namespace {
namespace fs = std::filesystem;

constexpr std::size_t longest_cell_text = 32767;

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

[[noreturn]] void cannot_make(std::string_view cause) {
  throw Error(fmt::format("The workbook could not be made ({}); leave out `xlsx` and use the CSV files.", cause));
}

[[noreturn]] void no_temporary_folder(const std::error_code& cause) {
  throw Error(fmt::format(
      "The workbook could not be made, because the folder for temporary files cannot be used ({}); set TMPDIR to a "
      "folder that you can write to.",
      lower_case(cause.message())));
}

/// libxlsxwriter does not look whether its temporary files were written, so errno is asked as well.
void checked(const std::function<lxw_error()>& step) {
  errno = 0;
  const lxw_error error = step();
  if (errno == EFBIG) cannot_make("it exceeds the limit on a file's size");
  if (errno == ENOSPC || errno == EDQUOT) cannot_make("the folder for temporary files is full");
  if (error != LXW_NO_ERROR) cannot_make(lxw_strerror(error));
}

void write_row(lxw_worksheet* sheet, lxw_row_t row, const std::vector<Cell>& cells, lxw_format* format) {
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const Cell& cell = cells[i];
    const auto column = static_cast<lxw_col_t>(i);
    // A string cell is never evaluated, whatever it starts with.
    checked([&] {
      return cell.number ? worksheet_write_number(sheet, row, column, *cell.number, format)
                         : worksheet_write_string(sheet, row, column,
                                                  shortened(printable(cell.text), longest_cell_text).c_str(), format);
    });
  }
}

void add_sheet(lxw_workbook* workbook, const LongTable& table, std::set<std::string>& names, std::ostream& stream) {
  Table part = table.part(0);
  if (part.columns.size() > LXW_COL_MAX) cannot_make("a table has more columns than a sheet");
  lxw_worksheet* sheet = workbook_add_worksheet(workbook, sheet_name(part.title, names).c_str());
  lxw_format* bold = workbook_add_format(workbook);
  if (sheet == nullptr || bold == nullptr) throw std::bad_alloc();
  format_set_bold(bold);
  std::vector<Cell> headings;
  for (const Column& column : part.columns) headings.emplace_back(heading(column));
  lxw_row_t row = 0;
  write_row(sheet, row, headings, bold);
  std::vector<std::size_t> widths(headings.size(), 8);
  for (std::size_t index = 0; index < table.parts && stream.flush(); ++index) {
    if (index > 0) part = table.part(index);
    for (const std::vector<Cell>& cells : part.rows) write_row(sheet, ++row, cells, nullptr);
    std::ranges::transform(widths, column_characters(part), widths.begin(), std::ranges::max);
  }
  const auto columns = static_cast<lxw_col_t>(widths.size());
  for (lxw_col_t column = 0; column < columns; ++column) {
    worksheet_set_column(sheet, column, column, std::min(static_cast<double>(widths[column]) + 4, 60.0), nullptr);
  }
  worksheet_freeze_panes(sheet, 1, 1);
  if (columns > 0) checked([&] { return worksheet_autofilter(sheet, 0, 0, row, columns - 1); });
}

}  // namespace

void write_xlsx(const std::vector<LongTable>& tables, std::ostream& stream) {
  // libxlsxwriter 1.1.4 writes only to a named file.
  std::error_code error;
  const fs::path temporary = fs::temp_directory_path(error);
  if (error) no_temporary_folder(error);
  io::Scratch scratch(temporary);
  if (scratch.fault()) no_temporary_folder(scratch.fault());
  const fs::path folder = scratch.new_name();
  if (!fs::create_directory(folder, error)) no_temporary_folder(error);
  const fs::path file = folder / "workbook.xlsx";
  std::string scratch_name = folder.string();
  lxw_workbook_options options{.constant_memory = LXW_TRUE, .tmpdir = scratch_name.data()};
  // Closing is the only way to free a workbook together with its temporary files.
  std::unique_ptr<lxw_workbook, decltype(&workbook_close)> workbook(workbook_new_opt(file.string().c_str(), &options),
                                                                    workbook_close);
  if (!workbook) throw std::bad_alloc();
  std::set<std::string> names{"history"};  // reserved by Excel
  for (const LongTable& table : tables) add_sheet(workbook.get(), table, names, stream);
  checked([&] { return workbook_close(workbook.release()); });
  std::ifstream made(file, std::ios::binary);
  if (!made) cannot_make(lxw_strerror(LXW_ERROR_READING_TMPFILE));
  stream << made.rdbuf();
  if (made.peek() != std::ifstream::traits_type::eof()) stream.setstate(std::ios::badbit);
}

}  // namespace asperity::report
