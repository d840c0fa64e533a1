#pragma once

#include <sstream>
#include <string>

#include "report/document.hpp"

// The bytes of reports and workbooks, which the product only streams.
namespace asperity::test {

template <class Content>
std::string written(void (*write)(const Content&, std::ostream&), const Content& content) {
  std::ostringstream stream;
  write(content, stream);
  return stream.str();
}

inline std::string html_of(const report::Document& document) { return written(report::write_html, document); }
inline std::string pdf_of(const report::Document& document) { return written(report::write_pdf, document); }

inline std::string xlsx_of(const std::vector<report::Table>& tables) {
  std::vector<report::LongTable> sheets;
  sheets.reserve(tables.size());
  for (const report::Table& table : tables) sheets.push_back(in_one_part(table));
  return written(report::write_xlsx, sheets);
}

}  // namespace asperity::test
