// Mitutoyo SJ: the report of its PC program as xlsx or xls, and the CSV and RES files on the card of an SJ-301.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/dates.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/formats/helper.hpp"
#include "io/positions.hpp"
#include "io/stated.hpp"
#include "io/text_fields.hpp"
#include "io/xlsx.hpp"

namespace asperity::io {
namespace {

constexpr double um_per_microinch = um_per_inch / 1e6;

std::vector<std::string> take_sheet_row(std::string_view& sheet) {
  const std::string_view line = sheet.substr(0, sheet.find('\n'));
  take_line(sheet);
  return cells_of(line, sheet_dialect);
}

/// Each value stands to the right of its label.
Fields certificate_fields(std::string_view certificate) {
  Fields fields;
  while (!certificate.empty()) {
    std::vector<std::string> cells = take_sheet_row(certificate);
    std::erase(cells, "");
    for (std::size_t i = 0; i + 1 < cells.size(); ++i) fields.add(cells[i], cells[i + 1]);
  }
  return fields;
}

/// Each condition has a label and a short key, which does not depend on the language.
void apply_sj_conditions(const Fields& conditions, Scan& scan) {
  const auto either = [&](std::string_view label, std::string_view key) {
    return conditions.text(conditions.text(label).empty() ? key : label);
  };
  const auto cut_off_um = [&](std::string_view label, std::string_view key) {
    const auto length_um = stated_length_um(either(label, key));
    return length_um > 0.0 ? length_um : std::nullopt;
  };
  const std::string_view kind = either("Profile", "CUV");
  StatedSettings& stated = scan.stated;
  stated.lambda_s_um = cut_off_um("λs", "LS");
  stated.lambda_c_um = cut_off_um("Cut-Off", "CUT");
  stated.lambda_f_um = cut_off_um("λf", "LF");
  if (kind == "R" || kind == "DF" || kind == "W") scan.filtered = {stated.lambda_s_um, stated.lambda_c_um};
  if (is_listed(lower_case(either("λs", "LS")), "|none|off|")) stated.lambda_s_um = 0;
  const double sections = parse_number(conditions.text("N")).value_or(0);
  if (sections >= 1 && sections <= 1000) stated.sections = static_cast<std::size_t>(sections);
  stated.filter = kind == "DF" ? "double-gaussian" : filter_named(either("Filter", "FIL"));
  stated.standard = standard_named(either("Standard", "STD"));
  stated.conventions = "mitutoyo";
  if (kind.empty()) {
    scan.warnings.emplace_back("The file does not say whether the trace is filtered, so it was taken as primary.");
  } else if (kind != "R" && kind != "DF" && kind != "P") {
    scan.warnings.push_back(
        fmt::format("The trace is of the kind '{}', which is neither primary nor roughness.", excerpt(kind)));
  }
  note_instrument(scan, "Mitutoyo", Probe::stylus);
  for (const char* key :
       {"Work Name", "Measuring Tool", "Comment", "Standard", "Profile", "Filter", "Cut-Off", "λs", "N"}) {
    note(scan, key, conditions.text(key));
  }
}

/// The sheet DATA has the results in column A, the conditions in B, and x and z in E and F.
Scan sj_report_from(std::string_view data, std::string_view certificate, const ReadOptions& options) {
  Scan results;
  Fields conditions = certificate_fields(certificate);
  std::vector<double> x;
  std::vector<double> z;
  bool in_inches = false;
  bool trace_ended = false;
  while (!data.empty()) {
    std::vector<std::string> cells = take_sheet_row(data);
    cells.resize(6);
    const std::string name = cells[0].substr(0, cells[0].find(' '));
    // The instrument's software turns every u into µ.
    note_result(results, name == "Rkµ" ? "Rku" : name, cells[0].substr(name.size()));
    in_inches = in_inches || (is_listed(name, "|Ra|Rq|Rz|Ry|Rt|Pa|Pq|Pz|Pt|") && cells[0].find("in") != npos);
    for (std::size_t i = 1; i < 4; ++i) {
      const std::size_t end = std::min<std::size_t>(cells[i].find(' '), 3);
      if (cells[i].size() > end && !cell_number(cells[i]))
        conditions.add(cells[i].substr(0, end), cells[i].substr(end));
    }
    trace_ended = trace_ended || cells[4].empty() || cells[5].empty();
    if (trace_ended) continue;
    x.push_back(required_number(cells[4], "x"));
    z.push_back(required_number(cells[5], "height"));
  }
  if (x.empty()) throw Refusal("is a Mitutoyo report without a trace; export it again with the evaluation profile");
  Scan scan = profile_from({x, 1, in_inches ? um_per_inch : um_per_mm}, {z, 1, in_inches ? um_per_microinch : 1},
                           options.limits);
  scan.instrument_results = std::move(results.instrument_results);
  apply_sj_conditions(conditions, scan);
  return scan;
}

/// The number on the first line, if that is all digits; otherwise 0.
double leading_count(std::string_view text) {
  const std::string_view line = take_line(text);
  return line.find_first_not_of("0123456789") == npos ? parse_number(line).value_or(0) : 0;
}

}  // namespace

bool is_mitutoyo_xlsx(const Source& source) {
  if (!source.has("xl/workbook.xml")) return false;
  const std::string book = lower_case(source.archive->read("xl/workbook.xml"));
  return book.find("\"certificate\"") != npos && book.find("\"data\"") != npos;
}

Scan read_mitutoyo_xlsx(Source& source) {
  const Workbook book(*source.archive, source.options.limits);
  if (!book.has_sheet("Certificate") || !book.has_sheet("DATA")) return read_workbook(source);
  return sj_report_from(book.sheet_text("DATA"), book.sheet_text("Certificate"), source.options);
}

/// Word's documents and many others share the container, so the name of Excel's stream in it decides.
bool is_xls(const Source& source) {
  using namespace std::string_view_literals;
  if (!source.bytes.starts_with(helper::xls_signature)) return false;
  const auto has = [&](std::string_view name) { return source.bytes.find(name) != npos; };
  return ending_of(source.path) == ".xls" ||
         (has("W\0o\0r\0k\0b\0o\0o\0k\0"sv) && !has("D\0o\0c\0u\0m\0e\0n\0t\0\0\0"sv));
}

Scan read_mitutoyo_xls(Source& source) {
  const std::string answer = helper::ask(source, "FreeXL");
  std::map<std::string, std::string_view> sheets;
  for (Bytes rest(answer); rest.size() > 0;) {
    const std::string name = lower_case(rest.take_until_nul());
    sheets[name] = rest.take_until_nul();
  }
  // FreeXL leaves out the results of formulas without a word, so it cannot be trusted with other tables.
  if (!sheets.contains("data") || (!sheets.contains("certificate") && sheets["data"].find("\tCUV") == npos))
    throw Refusal("is a workbook of the old kind; save it as xlsx");
  return sj_report_from(sheets["data"], sheets["certificate"], source.options);
}

Scan read_mitutoyo_results(Source& source) {
  if (source.head.find("Mode;RES") != npos) {
    throw Refusal("holds a Mitutoyo instrument's results but no trace; export the profile, for example as xlsx");
  }
  throw Refusal("is a Mitutoyo text file, whose trace cannot be read; export the profile as xlsx or as x and z");
}

std::optional<double> read_sj301_results(std::string text, Scan& scan) {
  std::erase(text, '"');
  Fields conditions;
  std::optional<double> unit_um;
  std::string date;
  std::string_view rest = text;
  note(scan, "Comment", take_line(rest));
  while (!rest.empty()) {
    const std::string_view line = take_line(rest);
    const std::size_t end = std::min(line.find_first_of("=, \t"), line.size());
    const std::string key(line.substr(0, end));
    std::string value(line.substr(std::min(end + 1, line.size())));
    std::ranges::replace_if(
        value, [](char letter) { return letter == ',' || letter == '='; }, ' ');
    if (!standard_named(line).empty()) conditions.add("STD", line);
    if (!filter_named(line).empty()) conditions.add("FIL", line);
    if (line.find_first_not_of("0123456789/:.,- ") == npos) date.append(line) += ' ';
    conditions.add(is_listed(lower_case(key), "|lc|λc|cutoff|") ? "CUT" : key, value);
    if (key.size() < 2 || key.size() > 6 || key[0] != 'R') continue;
    note_result(scan, key, value);
    const std::size_t unit = value.find_first_not_of("0123456789. ");
    if (is_listed(key, "|Ra|Rq|Ry|Rz|Rt|") && unit != npos && !unit_um) unit_um = stated_unit_um(value.substr(unit));
  }
  apply_sj_conditions(conditions, scan);
  if (date_in(date)) note_date(scan, date);
  return unit_um;
}

bool is_sj301(const Source& source) {
  const std::string ending = ending_of(source.path);
  if (ending == ".res") return lower_case(source.head).find("profile=") != npos;
  const double count = leading_count(source.head);
  if (ending != ".csv" || count < 2) return false;
  // The card knows only capitals. Without the RES file, nothing else tells the trace from any other list.
  if (!file_beside(source.path, ".res") && source.path.extension() != ".CSV") return false;
  std::string_view text = source.head;
  take_line(text);
  const std::string_view first = take_line(text);
  if (!parse_number(first) || first.find(',') != npos) return false;
  return file_beside(source.path, ".res") ||
         count + 1 == static_cast<double>(words_of(decode_text(source.bytes)).size());
}

Scan read_sj301(Source& source) {
  if (ending_of(source.path) == ".res") {
    if (file_beside(source.path, ".csv")) source.not_a_scan("the results of the Mitutoyo trace beside it");
    throw Refusal("holds a Mitutoyo instrument's results but no trace; save the measured data as CSV too");
  }
  const std::string content = source.take_text();
  std::string_view text = content;
  const Grid grid = checked_grid(required_number(take_line(text), "number of points"), 1, source.options.limits);
  Scan scan{.surface = Surface(grid, take_numbers(text, grid.nx))};
  if (!trimmed(text).empty()) damaged("it holds more heights than it states");
  std::optional<double> unit_um;
  if (auto results = side_text(source.path, ".res", scan)) {
    unit_um = read_sj301_results(std::move(*results), scan);
  } else {
    scan.warnings.emplace_back(
        "If this is a Mitutoyo SJ-301 trace, keep its RES file beside it, which says whether it is filtered already.");
  }
  scale(scan.surface.heights(), unit_um ? *unit_um : height_unit_um("", source.options));
  return scan;
}

}  // namespace asperity::io
