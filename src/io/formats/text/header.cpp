// The lines around the heights as statements: a key, followed by numbers and units.
#include <algorithm>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/formats/text/surroundings.hpp"
#include "io/notes.hpp"
#include "io/reader.hpp"
#include "io/table/headings.hpp"

namespace asperity::io {
namespace {

struct Statement {
  std::string key;  ///< in lower case, without blanks and punctuation
  std::vector<double> numbers;
  std::vector<double> units_um;
  bool is_factor = false;  ///< as "nm/count" and "-> m" show
};

/// The cells of a line, which in a single column has a separator of its own.
Cells header_cells(const std::string& line, char separator) {
  const bool has_commas =
      separator == ',' || line.find('.') < line.find(',') ||
      std::ranges::adjacent_find(line, [](char one, char next) { return one == ',' && numerals.find(next) == npos; }) !=
          line.end() ||
      line.find_first_of(numerals) > line.find(',');
  if (line.find('\t') != npos || line.find(separator) == npos)
    separator = line.find('\t') != npos ? '\t' : line.find(';') != npos ? ';' : has_commas ? ',' : '\n';
  const std::string text = line.substr(std::min(line.find_first_not_of("#%/ "), line.size()));
  // "Spacing: 0,5 um" has a decimal comma.
  const bool is_one = separator == ',' && text.find_first_of(":=") < text.find(',') && text.find(":,") == npos;
  return filled(cells_of(text, {.separator = is_one || separator == ' ' ? '\n' : separator}));
}

Cells header_words(std::string text) {
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool is_decimal =
        text[i] == ',' && text.find('.') == npos && i + 1 < text.size() && numerals.find(text[i + 1]) != npos;
    if (std::string_view(",;:=()[]").find(text[i]) != npos && !is_decimal) text[i] = ' ';
  }
  return filled(cells_of(text, {.separator = ' '}));
}

std::vector<Statement> statements_in(const Cells& words) {
  std::vector<Statement> all(1);
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    const bool goes_on =
        i + 1 < words.size() && (cell_number(without_unit(words[i + 1])) || stated_unit_um(words[i + 1]));
    const bool has_numbers = !all.back().numbers.empty();
    const std::size_t slash = word.find('/');
    const bool per_count = slash != npos && is_listed(lower_case(word.substr(slash + 1)), "|count|digit|lsb|bit|unit|");
    const bool per_point = slash != npos && is_listed(lower_case(word.substr(slash + 1)), "|px|pixel|point|sample|");
    const auto number = cell_number(without_unit(word));
    const auto unit_um = stated_unit_um(number ? unit_in(word) : per_count || per_point ? word.substr(0, slash) : word);
    if (goes_on &&
        (has_numbers ? word == "x" || word == "×" : word == "->" || (word == "in" && stated_unit_um(words[i + 1])))) {
      all.back().is_factor = word == "->";
    } else if (number || (unit_um && (word != "in" || has_numbers || goes_on || i + 1 == words.size()))) {
      if (number) all.back().numbers.push_back(*number);
      if (unit_um) all.back().units_um.push_back(*unit_um);
      all.back().is_factor = all.back().is_factor || per_count;
    } else {
      if (has_numbers || !all.back().units_um.empty()) all.emplace_back();
      all.back().key += lower_case(word);
      std::erase_if(all.back().key, [](char letter) { return letter == '_' || letter == '-' || letter == '.'; });
    }
  }
  return all;
}

/// Returns false if the statement may bear on the heights, but not in a way that is certain.
bool apply_statement(const Statement& statement, Header& header) {
  const auto& [key, numbers, units_um, is_factor] = statement;
  const auto has = [&](std::string_view part) { return statement.key.find(part) != npos; };
  const char axis = key.starts_with("xy")                        ? 'b'
                    : key.starts_with('x') || key.ends_with('x') ? 'x'
                    : key.starts_with('y') || key.ends_with('y') ? 'y'
                                                                 : '\0';
  const std::string stem = axis == 0     ? key
                           : axis == 'b' ? key.substr(2)
                                         : key.substr(key[0] == axis ? 1 : 0, key.size() - 1);
  if (numbers.empty() && units_um.size() == 1) {
    const bool is_unit_key = is_listed(stem, "|unit|units|einheit|unitlabel|") || stem.empty();
    const bool is_lateral = is_listed(key, "|lateralunit|lateralunits|") || (axis == 'b' && is_unit_key);
    const bool is_height =
        is_listed(key,
                  "|unit|units|einheit|zunit|zunits|valueunit|valueunits|dataunit|dataunits|heightunit|heightunits|"
                  "z|height|heights|höhe|höhen|values|allvalues|zvalues|heightdata|yunitlabel|单位|単位|");
    if (is_height) header.z_unit_um = units_um[0];  // LabVIEW's y is z
    if (is_lateral || (axis == 'x' && is_unit_key)) header.x_unit_um = units_um[0];
    if (is_lateral || (axis == 'y' && is_unit_key && !is_height && !stem.empty())) header.y_unit_um = units_um[0];
    return is_height || is_lateral || (axis != 0 && is_unit_key && key != "y") ||
           units_um[0] == um_per_m;  // "Operator: M"
  }
  if (numbers.empty())
    return units_um.empty() && !(has("unit") && (has("rad") || has("wave") || has("fringe") || has("count")));
  if (is_listed(key,
                "|invalid|invalidvalue|invalidvalues|missingvalue|missingvalues|nodatavalue|nodata|baddata|fillvalue|"))
    header.markers.insert(header.markers.end(), numbers.begin(), numbers.end());
  if (is_listed(key, "|points|numberofpoints|numpoints|datapoints|nx|ny|rows|columns|cols|nrows|ncols|"))
    header.sizes.push_back(numbers[0]);
  const bool is_spacing =
      is_listed(stem,
                "|spacing|pointspacing|pixelsize|pixelspacing|pixelpitch|samplinginterval|samplingdistance|"
                "samplespacing|messpunktabstand|punktabstand|") ||
      (axis != 0 && is_listed(stem, "|d|delta|step|stepsize|increment|pitch|interval|"));
  const bool is_line_spacing = is_listed(key, "|linespacing|profilespacing|zeilenabstand|");
  if ((is_spacing || is_line_spacing) && !units_um.empty() && numbers.front() > 0 && numbers.back() > 0) {
    const bool both = is_spacing && axis != 'x' && axis != 'y';
    if (axis == 'x' || (both && !header.dx_um)) header.dx_um = numbers.front() * units_um.front();
    if (axis == 'y' || is_line_spacing || (both && !header.dy_um)) header.dy_um = numbers.back() * units_um.back();
    return true;
  }
  if (key.empty()) return units_um.empty();
  const bool scales = axis == 0 && (is_factor || (has("scal") && !has("full")) || has("factor") || has("faktor") ||
                                    has("multipl") || key.ends_with("unit"));
  if (!scales || !is_factor || units_um.size() != 1 || !(numbers[0] > 0))
    return !scales || (numbers[0] == 1 && units_um.empty());
  header.z_unit_um = numbers[0] * units_um[0];
  return true;
}

}  // namespace

Header::Header(const Table& table) {
  for (const std::string& line : table.footers) notes += line.substr(line.starts_with("# ") ? 2 : 0) + '\n';
  Scan own;
  if (!read_notes(own, notes)) notes.clear();
  std::vector<Cells> lines;
  for (const std::string& line : table.titles) lines.push_back(header_cells(line, table.dialect.separator));
  for (std::size_t i = 0; notes.empty() && i < table.footers.size(); ++i)
    lines.push_back(header_cells(table.footers[i], table.dialect.separator));
  std::vector<std::pair<Statement, std::string>> statements;
  const auto take = [&](const Cells& cells) {
    const std::string text = joined(cells, " ");
    const std::size_t colon = std::min(text.find_first_of(":="), cells.size() > 1 ? cells[0].size() : npos);
    const std::string key = text.substr(0, colon);
    const std::string value(colon == npos ? "" : trimmed(std::string_view(text).substr(colon + 1)));
    if (text.empty() || key == "sep") return;
    items.emplace_back(colon != npos   ? key
                       : items.empty() ? "Title"
                                       : "Title " + std::to_string(items.size() + 1),
                       colon != npos ? value : text);
    Cells words = header_words(stated_unit_um(value) ? key : text);
    if (stated_unit_um(value)) words.push_back(value);
    for (Statement& statement : statements_in(words)) statements.emplace_back(std::move(statement), text);
  };
  for (std::size_t i = 0; i < lines.size(); ++i) {
    // Labels may have their values in the line below, also where only blanks set them apart.
    bool has_values_below = false;
    const std::string text = joined(lines[i], " ");
    if (i + 1 < lines.size() && text.find_first_of(":=") >= text.size() - 1 && count_axes(lines[i]) == 0) {
      const Cells values = cells_of(joined(lines[i + 1], " "), {.separator = ' '});
      const Cells labels = lines[i].size() == values.size() ? lines[i] : heading_cells(text, {.separator = ' '}, 0);
      has_values_below =
          labels.size() == values.size() && count_numbers(labels) == 0 && count_numbers(values) == values.size();
      if (has_values_below) std::tie(lines[i], lines[i + 1]) = std::pair(labels, values);
    }
    if (!has_values_below) take(lines[i]);
    for (std::size_t k = 0; has_values_below && k < lines[i].size(); ++k) take({lines[i][k], lines[i + 1][k]});
    i += has_values_below ? 1 : 0;
  }
  // A factor comes last, since it overrules the unit of the numbers that it converts.
  std::stable_partition(statements.begin(), statements.end(), [](const auto& entry) { return !entry.first.is_factor; });
  for (const auto& [statement, text] : statements) {
    if (!apply_statement(statement, *this)) {
      doubts.push_back(text);
    } else if (statement.is_factor) {
      std::erase_if(doubts, [](const std::string& doubt) { return lower_case(doubt).find("unit") != npos; });
    }
  }
}

}  // namespace asperity::io
