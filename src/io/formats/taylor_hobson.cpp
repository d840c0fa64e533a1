// Taylor Hobson PRF, as published with NPL's softgauges: three text records, each ended by EOR.
#include <fmt/format.h>

#include <map>

#include "core/text.hpp"
#include "io/formats.hpp"
#include "io/stated.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {

Scan read_taylor_hobson(Source& source) {
  const std::string content = source.take_text();
  std::string_view text = content;
  Scan scan;
  std::map<std::string_view, std::vector<std::string_view>> lines;
  for (int records = 0; records < 2;) {
    if (text.empty()) truncated();
    const std::string_view line = take_line(text);
    std::vector<std::string_view> words = words_of(line);
    if (line == "EOR") ++records;
    if (words.size() < 2) continue;
    if (records == 1 && words[0] != "MAP") note(scan, words[0], line.substr(line.find(words[0]) + words[0].size()));
    if (words[0] != "SPACING" || words[1] == "CX") lines.emplace(words[0], std::move(words));
  }
  // An axis has its name, M, count, unit, scale and type.
  auto& x = lines["CX"];
  auto& z = lines["CZ"];
  auto& spacing = lines["SPACING"];
  for (auto* words : {&x, &z, &spacing}) words->resize(6);
  Grid grid = checked_grid(required_number(z[2], "number of points"), 1, source.options.limits);
  if (!spacing[2].empty()) grid.dx_um = required_number(spacing[2], "spacing") * lateral_unit_um(x[3], source.options);
  scan.surface = Surface(grid, take_numbers(text, grid.nx));
  if (trimmed(text).size() < 3) truncated();
  if (!trimmed(text).starts_with("EOR")) damaged("it holds more heights than it states");
  note_instrument(scan, "", Probe::stylus);
  scale(scan.surface.heights(), required_number(z[4], "z scale") * height_unit_um(z[3], source.options));
  return scan;
}

}  // namespace asperity::io
