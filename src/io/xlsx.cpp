#include "io/xlsx.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <map>

#include "core/text.hpp"
#include "core/wording.hpp"
#include "io/encoding.hpp"
#include "io/other_files.hpp"
#include "io/refusal.hpp"
#include "io/xml.hpp"

namespace asperity::io {
namespace {

constexpr std::size_t max_rows = std::size_t{1} << 20U;
constexpr std::size_t max_columns = std::size_t{1} << 14U;

/// A string is one <t>, or a <t> in each run of formatted text.
std::string string_of(pugi::xml_node item) {
  std::string text = item.child_value("t");
  for (const pugi::xml_node run : item.children("r")) text += run.child_value("t");
  return text;
}

/// From 0, for a reference such as "AB12".
std::size_t column_of(std::string_view reference, std::size_t fallback) {
  std::size_t number = 0;
  for (const char letter : reference) {
    if (letter < 'A' || letter > 'Z' || number > max_columns) break;
    number = number * 26 + static_cast<std::size_t>(letter - 'A' + 1);
  }
  return number == 0 ? fallback : number - 1;
}

std::string in_quotes(std::string_view text) {
  std::string cell = "\"";
  for (const char letter : text) {
    if (letter == '"') cell += '"';
    cell += letter == '\n' || letter == '\t' ? ' ' : letter;
  }
  return cell + '"';
}

/// ECMA-376 part 1, 18.8.30, gives the built-in formats. In the others, letters within quotes or brackets are no
/// fields.
bool is_date_format(unsigned id, std::string_view code) {
  char closing = 0;
  for (std::size_t i = 0; i < code.size(); ++i) {
    if (closing != 0) {
      if (code[i] == closing) closing = 0;
    } else if (code[i] == '"' || code[i] == '[') {
      closing = code[i] == '[' ? ']' : '"';
    } else if (code[i] == '\\' || code[i] == '_' || code[i] == '*') {
      ++i;
    } else if (std::string_view("dmyhsDMYHS").find(code[i]) != std::string_view::npos) {
      return code.find('#') == std::string_view::npos && !code.starts_with('0') && lower_case(code) != "standard";
    }
  }
  return code.empty() && ((id >= 14 && id <= 22) || (id >= 45 && id <= 47));
}

std::vector<bool> date_styles_of(pugi::xml_node styles) {
  std::map<unsigned, std::string> codes;
  for (const pugi::xml_node format : styles.child("numFmts"))
    codes[format.attribute("numFmtId").as_uint()] = format.attribute("formatCode").value();
  std::vector<bool> dates;
  for (const pugi::xml_node style : styles.child("cellXfs").children("xf")) {
    const unsigned id = style.attribute("numFmtId").as_uint();
    dates.push_back(is_date_format(id, std::string_view(codes[id]).substr(0, 255)));
  }
  return dates;
}

/// As text, since a German Excel turns a typed 1.5 into the first of May, and its day number is no measurement.
std::string date_text(double serial) {
  using namespace std::chrono;
  if (serial >= 0 && serial < 1) {
    const long second = std::lround(serial * 86400);
    return fmt::format("{}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60);
  }
  const year_month_day date(sys_days(year(1899) / 12 / 30) +
                            days(serial > 0 && serial < 3e6 ? static_cast<int>(serial) : 0));
  return fmt::format("{}-{:02}-{:02}", int{date.year()}, unsigned{date.month()}, unsigned{date.day()});
}

std::string content_of(pugi::xml_node cell, const std::vector<std::string>& shared_strings,
                       const std::vector<bool>& date_styles) {
  const std::string_view type = cell.attribute("t").value();
  const pugi::xml_text value = cell.child("v").text();
  if (type == "inlineStr") return in_quotes(string_of(cell.child("is")));
  if (value.empty()) return cell.child("f") && type != "str" ? "formula_without_result" : "";
  if (type == "b") return value.as_bool() ? "TRUE" : "FALSE";
  if (type.empty() || type == "n") {
    const std::size_t style = cell.attribute("s").as_uint();
    return style < date_styles.size() && date_styles[style] ? date_text(value.as_double()) : value.get();
  }
  if (type != "s") return in_quotes(value.get());
  if (value.as_ullong() >= shared_strings.size()) damaged("a cell refers to a missing text");
  return in_quotes(shared_strings[value.as_ullong()]);
}

}  // namespace

bool Workbook::is_in(const ZipArchive& archive) { return archive.find("xl/workbook.xml").has_value(); }

Workbook::Workbook(const ZipArchive& archive, const ReadLimits& limits) : archive_(&archive), limits_(limits) {
  std::map<std::string, std::string> members;
  const auto relations = parse_xml(archive.read("xl/_rels/workbook.xml.rels"), limits);
  for (const pugi::xml_node relation : relations.document_element()) {
    const std::string target = relation.attribute("Target").value();
    members[relation.attribute("Id").value()] = target.starts_with('/') ? target : "xl/" + target;
  }
  std::vector<std::pair<std::string, std::string>> hidden;
  const auto book = parse_xml(archive.read("xl/workbook.xml"), limits);
  for (const pugi::xml_node sheet : book.document_element().child("sheets")) {
    for (const pugi::xml_attribute attribute : sheet.attributes()) {
      if (!std::string_view(attribute.name()).ends_with(":id")) continue;
      const bool is_hidden = std::string_view(sheet.attribute("state").as_string("visible")) != "visible";
      (is_hidden ? hidden : sheets_).emplace_back(sheet.attribute("name").value(), members[attribute.value()]);
    }
  }
  sheets_.insert(sheets_.end(), hidden.begin(), hidden.end());
  if (archive.find("xl/styles.xml"))
    date_styles_ = date_styles_of(parse_xml(archive.read("xl/styles.xml"), limits).document_element());
  if (!archive.find("xl/sharedStrings.xml")) return;
  const auto strings = parse_xml(archive.read("xl/sharedStrings.xml"), limits);
  for (const pugi::xml_node item : strings.document_element().children("si")) {
    shared_strings_.push_back(string_of(item));
  }
}

bool Workbook::has_sheet(std::string_view name) const {
  return std::any_of(sheets_.begin(), sheets_.end(),
                     [&](const auto& sheet) { return lower_case(sheet.first) == lower_case(name); });
}

bool Workbook::has_long_run_of_numbers() const {
  return std::ranges::any_of(sheets_, [&](const auto& sheet) { return has_long_run(sheet_text(sheet.first)); });
}

std::string Workbook::sheet_text(std::string_view name) const {
  const auto sheet = std::find_if(sheets_.begin(), sheets_.end(),
                                  [&](const auto& entry) { return lower_case(entry.first) == lower_case(name); });
  if (sheet == sheets_.end()) {
    std::vector<std::string> names;
    for (const auto& entry : sheets_) names.push_back(excerpt(entry.first));
    throw Refusal(fmt::format("has no sheet '{}'; give `sheet` one of: {}", name, joined(names, ", ")));
  }
  const std::string xml = archive_->read(sheet->second);
  const auto document = parse_xml(xml, limits_);
  // Far-flung cells and repeated long strings could otherwise make a huge text of a small file.
  const std::size_t longest_text = 16 * xml.size() + 4 * max_rows;
  std::string text;
  std::size_t lines = 0;
  for (const pugi::xml_node row : document.document_element().child("sheetData").children("row")) {
    const std::size_t number = row.attribute("r").as_ullong(lines + 1);
    if (number <= lines || number > max_rows) damaged("its rows are out of order");
    text.append(number - lines - 1, '\n');
    lines = number;
    std::size_t tabs = 0;
    std::size_t next = 0;
    for (const pugi::xml_node cell : row.children("c")) {
      const std::size_t column = column_of(cell.attribute("r").value(), next);
      if (column < next || column >= max_columns) damaged("its cells are out of order");
      next = column + 1;
      const std::string content = content_of(cell, shared_strings_, date_styles_);
      if (content.empty()) continue;
      text.append(column - std::exchange(tabs, column), '\t').append(content);
      if (text.size() > longest_text) throw Refusal("has cells strewn too widely for a table; save the table as CSV");
    }
    text += '\n';
  }
  return text;
}

Table Workbook::table(const std::string& source, const TableOptions& options) const {
  if (!options.sheet.empty()) return parse_table(sheet_text(options.sheet), source, options, sheet_dialect);
  constexpr std::size_t most_on_cover = 12;
  std::optional<Table> first;
  for (const auto& [name, member] : sheets_) {
    try {
      Table table = parse_table(sheet_text(name), source, options, sheet_dialect);
      if (sheets_.size() > 1) {
        table.warnings.push_back(worded(
            fmt::format("Of {} sheets, '{}' was read; choose another with `sheet`.", sheets_.size(), excerpt(name))));
      }
      if (options.known_heading.empty() ? table.values.size() >= long_run
                                        : table.find(options.known_heading).has_value())
        return table;
      if (!first || (options.known_heading.empty() && first->values.size() <= most_on_cover &&
                     table.values.size() > most_on_cover))
        first = std::move(table);
    } catch (const NoTable&) {
      continue;  // a cover sheet or a chart
    }
  }
  if (!first) throw NoTable(fmt::format("{} has no sheet with a table of numbers; check the file.", source));
  return std::move(*first);
}

}  // namespace asperity::io
