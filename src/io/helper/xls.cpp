// The sheets of a workbook of the old kind, through FreeXL.
#include <fmt/format.h>
#include <freexl.h>

#include <algorithm>
#include <cstdio>
#include <memory>

#include "io/formats/helper.hpp"

namespace asperity::io::helper {
namespace {

void require(int status) {
  if (status == FREEXL_INSUFFICIENT_MEMORY) throw std::bad_alloc();
  if (status != FREEXL_OK)
    throw Refusal("is a workbook of the old kind that cannot be read; copy it again, or save it as xlsx");
}

std::string cell_text(const void* book, unsigned row, unsigned short column) {
  FreeXL_CellValue cell{};
  require(freexl_get_cell_value(book, row, column, &cell));
  if (cell.type == FREEXL_CELL_INT) return fmt::format("{}", cell.value.int_value);
  if (cell.type == FREEXL_CELL_DOUBLE) return fmt::format("{}", cell.value.double_value);
  if (cell.type == FREEXL_CELL_NULL || cell.value.text_value == nullptr) return {};
  std::string text = cell.value.text_value;
  std::ranges::replace_if(
      text, [](unsigned char letter) { return letter < ' ' || letter == '"'; }, ' ');
  return text;
}

/// A line for each row, with tabs between its cells.
std::string active_sheet(const void* book) {
  unsigned rows = 0;
  unsigned short columns = 0;
  require(freexl_worksheet_dimensions(book, &rows, &columns));
  std::string text;
  for (unsigned row = 0; row < rows; ++row) {
    for (unsigned short column = 0; column < columns; ++column) text.append(cell_text(book, row, column)) += '\t';
    text.erase(text.find_last_not_of('\t') + 1) += '\n';
  }
  return text;
}

}  // namespace

std::string unpack_xls(const Source& source) {
  // FreeXL opens files only by name. This one has none in any folder, so a crash leaves nothing behind.
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::tmpfile(), std::fclose);
  if (!file || std::fwrite(source.bytes.data(), source.bytes.size(), 1, file.get()) != 1 ||
      std::fflush(file.get()) != 0)
    throw Refusal("needs room in the temporary folder to be read; make some, or save it as xlsx");
  const void* book = nullptr;
  const int status = freexl_open(fmt::format("/dev/fd/{}", fileno(file.get())).c_str(), &book);
  const std::unique_ptr<const void, int (*)(const void*)> guard(book, freexl_close);
  require(status);
  unsigned sheets = 0;
  require(freexl_get_info(book, FREEXL_BIFF_SHEET_COUNT, &sheets));
  std::string text;
  for (unsigned short sheet = 0; sheet < std::min(sheets, 0xFFFFU); ++sheet) {
    const char* name = nullptr;
    require(freexl_get_worksheet_name(book, sheet, &name));
    require(freexl_select_active_worksheet(book, sheet));
    text += fmt::format("{1}{0}{2}{0}", '\0', name == nullptr ? "" : name, active_sheet(book));
  }
  return text;
}

}  // namespace asperity::io::helper
