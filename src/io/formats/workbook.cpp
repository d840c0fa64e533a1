// Scans in xlsx workbooks: the report of a Mitutoyo SJ, or a plain table.
#include <fmt/format.h>

#include <algorithm>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/formats/text/table.hpp"
#include "io/positions.hpp"
#include "io/text_fields.hpp"
#include "io/xlsx.hpp"

namespace asperity::io {
namespace {

std::vector<std::string> take_row(std::string_view& sheet) {
  const std::string_view line = sheet.substr(0, sheet.find('\n'));
  take_line(sheet);
  return cells_of(line, sheet_dialect);
}

/// On the certificate, each value stands to the right of its label.
Fields conditions_of(std::string_view certificate) {
  Fields fields;
  while (!certificate.empty()) {
    std::vector<std::string> cells = take_row(certificate);
    std::erase(cells, "");
    for (std::size_t i = 0; i + 1 < cells.size(); ++i) fields.add(cells[i], cells[i + 1]);
  }
  return fields;
}

Scan read_mitutoyo(const Workbook& book, const ReadOptions& options) {
  const std::string data = book.sheet_text("DATA");
  Scan results;
  Fields conditions = conditions_of(book.sheet_text("Certificate"));
  std::vector<double> x;
  std::vector<double> z;
  bool in_inches = false;
  bool trace_ended = false;
  for (std::string_view sheet = data; !sheet.empty();) {
    std::vector<std::string> cells = take_row(sheet);
    cells.resize(6);
    const std::string name = cells[0].substr(0, cells[0].find(' '));
    // The instrument's software turns every u into µ.
    note_result(results, name == "Rkµ" ? "Rku" : name, cells[0].substr(name.size()));
    in_inches = in_inches || (name == "Ra" && cells[0].find("in", 2) != std::string::npos);
    // The same conditions under short keys, which do not depend on the certificate's language.
    for (std::size_t i = 1; i < 4; ++i) {
      if (cells[i].size() > 3) conditions.add(cells[i].substr(0, 3), cells[i].substr(3));
    }
    trace_ended = trace_ended || cells[4].empty() || cells[5].empty();
    if (trace_ended) continue;
    x.push_back(required_number(cells[4], "x"));
    z.push_back(required_number(cells[5], "height"));
  }
  if (x.empty()) throw Refusal("is a Mitutoyo report without a trace; export it again with the evaluation profile");
  Scan scan = profile_from({x, 1, in_inches ? um_per_inch : um_per_mm}, {z, 1, in_inches ? um_per_inch / 1e6 : 1},
                           options.limits);
  scan.format = "mitutoyo_xlsx";
  scan.instrument_results = std::move(results.instrument_results);
  const auto either = [&](std::string_view label, std::string_view key) {
    return conditions.text(conditions.text(label).empty() ? key : label);
  };
  const std::string_view kind = either("Profile", "CUV");
  if (kind == "R" || kind == "DF" || kind == "W") {
    scan.filtered = {stated_length_um(either("λs", "LS")), stated_length_um(either("Cut-Off", "CUT"))};
  }
  if (kind != "R" && kind != "DF" && kind != "P") {
    scan.warnings.push_back(
        fmt::format("The trace is of the kind '{}', which is neither primary nor roughness.", excerpt(kind)));
  }
  note(scan, "Manufacturer", "Mitutoyo");
  for (const char* key :
       {"Work Name", "Measuring Tool", "Comment", "Standard", "Profile", "Filter", "Cut-Off", "λs", "N"}) {
    note(scan, key, conditions.text(key));
  }
  return scan;
}

}  // namespace

Scan read_workbook(Source& source) {
  const Workbook book(*source.archive, source.options.limits);
  if (book.has_sheet("Certificate") && book.has_sheet("DATA")) return read_mitutoyo(book, source.options);
  try {
    return scan_from(book.table(utf8(source.path), table_options(source.options)), source);
  } catch (const NoTable&) {
    if (book.has_long_run_of_numbers()) throw;
    source.not_a_scan("a workbook without a table of heights");
  }
}

Scan read_mitutoyo_text(Source& source) {
  if (source.head.find("Mode;RES") != std::string::npos) {
    throw Refusal("holds a Mitutoyo instrument's results but no trace; export the profile, for example as xlsx");
  }
  throw Refusal("is a Mitutoyo text file, whose trace cannot be read; export the profile as xlsx or as x and z");
}

}  // namespace asperity::io
