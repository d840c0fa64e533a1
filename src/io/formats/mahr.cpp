// Mahr MarSurf PRF and TXT: INI sections, in mm.
#include <algorithm>
#include <array>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/formats.hpp"
#include "io/positions.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

constexpr auto npos = std::string_view::npos;

/// The first three numbers of each line, and whether a comment calls them X, Y and Z.
struct Values {
  std::array<std::vector<double>, 3> columns;
  bool named = false;
};

Values values_of(std::string_view section) {
  Values values;
  std::size_t width = 0;
  while (!section.empty() && !section.starts_with('[')) {
    const std::string_view line = take_line(section);
    if (line.starts_with("//")) values.named = values.named || line.find("X,Y,Z") != npos;
    if (line.starts_with("//") || line.find('=') == npos) continue;
    const auto words = words_of(line.substr(line.find('=') + 1));
    if (width == 0) width = words.size();
    if (words.size() != width || width < 2) truncated();
    for (std::size_t i = 0; i < std::min<std::size_t>(width, 3); ++i)
      values.columns.at(i).push_back(required_number(words[i], "value"));
  }
  return values;
}

bool varies(const std::vector<double>& column) {
  return std::adjacent_find(column.begin(), column.end(), std::not_equal_to{}) != column.end();
}

}  // namespace

Scan read_mahr(Source& source) {
  const std::string content = source.take_text();
  const std::size_t section = content.find("[PROFILE_VALUES]");
  if (section == npos) truncated();
  const Fields fields(std::string_view(content).substr(0, section));
  std::string_view text = std::string_view(content).substr(section);
  take_line(text);
  const Values values = values_of(text);
  const auto& [x, second, third] = values.columns;
  const auto count = static_cast<double>(x.size());
  // Either count may be the one that includes run-up and run-out.
  const double stated = fields.number_or("NO_POINTS", count);
  if (x.empty() || (count != stated && count != fields.number_or("NO_TOT_POINTS", stated))) truncated();
  if (!values.named && varies(second) && varies(third)) {
    throw Refusal("has two columns that could be the heights and names neither; export it as X3P or as x and z");
  }
  const std::vector<double>& z = third.empty() || (!values.named && varies(second)) ? second : third;

  Grid grid = checked_grid(count, 1, source.options.limits);
  grid.dx_um = fields.number_or("INTERVAL_LIN", 0) * um_per_mm;
  const double listed_um = (x.back() - x.front()) * um_per_mm;
  Scan scan;
  if (listed_um != 0 && std::abs(std::abs(listed_um) - (count - 1) * grid.dx_um) > grid.dx_um) {
    scan = profile_from({x, 1, um_per_mm}, {z, 1, um_per_mm}, source.options.limits);
  } else {
    grid.dx_um = std::copysign(grid.dx_um, listed_um);
    grid.x0_um = x.front() * um_per_mm;
    scan.surface = Surface(grid, z);
    scale(scan.surface.heights(), um_per_mm);
  }
  note(scan, "Manufacturer", "Mahr");
  for (const auto& [key, field] : {std::pair{"Date", "DateTime"},
                                   {"Instrument", "MachineName"},
                                   {"Probe", "ProbeName"},
                                   {"Name", "OBJECT"},
                                   {"Operator", "INSPECTOR"},
                                   {"Tip radius [mm]", "PB_RADIUS"},
                                   {"Run-up [mm]", "PRETRAV_LIN"},
                                   {"Run-out [mm]", "POSTTRAV_LIN"}}) {
    note(scan, key, fields.text(field));
  }
  return scan;
}

}  // namespace asperity::io
