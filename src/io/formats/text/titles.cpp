#include "io/formats/text/titles.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/reader.hpp"
#include "io/table/headings.hpp"

namespace asperity::io {
namespace {

/// With a colon after the key, however the line sets that off from its value.
std::string with_colon(const std::string& line, char separator) {
  // A single column has no separator of its own.
  if (line.find(separator) == npos) separator = line.find(';') != npos ? ';' : '\t';
  auto cells = cells_of(line, {.separator = separator});
  std::erase(cells, "");
  if (separator == ' ' && cells.size() > 2) return line;
  if (cells.size() == 1) {
    const auto words = cells_of(cells[0], {.separator = ' '});
    if (words.size() == 2 && words[0].find('_') != npos) cells = words;
  }
  const bool has_key = separator != ' ' || (!cells.empty() && cells[0].find('_') != npos);
  if (has_key && cells.size() > 1 && cells[0].find_first_of(":=") == npos) cells[0] += ':';
  return joined(cells, " ");
}

}  // namespace

Titles::Titles(const Table& table) {
  for (const std::string& line : table.titles) {
    std::string text = with_colon(line, table.dialect.separator);
    text.erase(0, text.find_first_not_of("#%/ "));
    const std::size_t colon = text.find_first_of(":=");
    if (colon != npos) {
      take(trimmed(std::string_view(text).substr(0, colon)), trimmed(std::string_view(text).substr(colon + 1)));
    } else if (items.empty()) {
      items.emplace_back("Title", text);
    }
  }
}

void Titles::take(std::string_view key, std::string_view value) {
  if (key == "sep") return;
  items.emplace_back(key, value);
  const TableColumn label = column_from(key, "");
  std::string name = lower_case(label.name);
  std::erase_if(name, [](char letter) { return letter == ' ' || letter == '_' || letter == '-'; });
  if (name.ends_with("units")) name.pop_back();
  if (const auto unit_um = stated_unit_um(value)) {
    const bool for_x = is_listed(name, "|xunit|xyunit|lateralunit|xunitlabel|");
    const bool for_y = is_listed(name, "|yunit|xyunit|lateralunit|");
    const bool for_z = is_listed(name, "|unit|einheit|zunit|valueunit|heightunit|yunitlabel|");  // LabVIEW's y is z
    if (for_x) x_unit_um = unit_um;
    if (for_y) y_unit_um = unit_um;
    if (for_z) z_unit_um = unit_um;
    if (!for_x && !for_y && !for_z && value.size() > 1) doubts.push_back(std::string(key) + ": " + std::string(value));
  }
  if (is_listed(name, "|invalidvalue|missingvalue|nodatavalue|nodata|baddata|fillvalue|"))
    missing_value = parse_number(value);
  if (is_listed(name, "|zscale|scale|scalefactor|zfactor|heightscale|") && parse_number(value) != 1.0)
    doubts.push_back(std::string(key) + ": " + std::string(value));
  const auto length_um = stated_length_um(std::string(value) + label.unit);
  if (!(length_um > 0.0)) return;
  const bool both = is_listed(name, "|spacing|pointspacing|pixelsize|samplinginterval|messpunktabstand|punktabstand|");
  if ((both && !dx_um) || is_listed(name, "|dx|xspacing|xstep|pixelsizex|")) dx_um = length_um;
  if ((both && !dy_um) || is_listed(name, "|dy|yspacing|ystep|pixelsizey|linespacing|profilespacing|zeilenabstand|"))
    dy_um = length_um;
}

}  // namespace asperity::io
