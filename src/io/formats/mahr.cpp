// Mahr MarSurf profiles, in mm: PRF and TXT of INI sections, and the binary kind on its own or in a QEP archive.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/positions.hpp"
#include "io/stated.hpp"
#include "io/table/cells.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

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
    if (words.size() < std::max<std::size_t>(width, 2) && section.empty()) truncated();
    if (words.size() != width || width < 2)
      damaged(fmt::format("it has the line '{}' among its points", excerpt(line)));
    for (std::size_t i = 0; i < std::min<std::size_t>(width, 3); ++i)
      values.columns.at(i).push_back(required_number(words[i], "value"));
  }
  return values;
}

bool varies(const std::vector<double>& column) {
  return std::adjacent_find(column.begin(), column.end(), std::not_equal_to{}) != column.end();
}

void describe_mahr(const Fields& fields, Scan& scan) {
  note_instrument(scan, "Mahr", Probe::stylus);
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
}

Scan mahr_binary_from(std::string_view bytes, const ReadLimits& limits) {
  constexpr std::size_t before_points = 49;
  constexpr std::size_t point_size = 3 * sizeof(double) + sizeof(float);
  Bytes file(bytes);
  const std::size_t count = checked_grid(file.at<std::int32_t>(20), 1, limits).nx;
  file.take(196);
  Fields fields;
  for (auto left = file.take<std::uint32_t>(); left > 0; --left) {
    const std::string_view item = file.take(file.take<std::uint32_t>());
    const std::size_t equals = item.find('=');
    if (item.starts_with('>') && equals != npos) fields.add(item.substr(1, equals - 1), item.substr(equals + 1));
  }
  const std::size_t mark = file.view().find("[Trajec]");
  if (mark == npos && file.size() < count * point_size) truncated();
  if (mark == npos || file.size() - mark > before_points + count * point_size)
    unread_variant("a Mahr profile of an unknown version");
  file.take(mark + before_points);
  const std::vector<double> values = numbers_of(file, NumberType::f64, 0, 3 * count);
  const std::vector<double> flags = numbers_of(file, NumberType::f32, 3 * count * sizeof(double), count);
  std::vector<double> x;
  std::vector<double> z;
  for (std::size_t i = 0; i < count; ++i) {
    if (flags[i] == 0 && !std::isfinite(values[i])) damaged("a point lacks its position");
    // An invalid point keeps its place only while its position is in step with the others.
    const bool in_step = i > 0 && i + 1 < count && (values[i] - values[i - 1]) * (values[i + 1] - values[i]) > 0;
    if (flags[i] != 0 && (!in_step || !std::isfinite(values[i]))) continue;
    x.push_back(values[i]);
    z.push_back(flags[i] == 0 ? values[2 * count + i] : unmeasured);
  }
  Scan scan = profile_from({x, 1, um_per_mm}, {z, 1, um_per_mm}, limits);
  describe_mahr(fields, scan);
  note(scan, "Tip radius [mm]", fields.text("ProbeRadius"));
  return scan;
}

/// Nominal profiles, which an archive may hold too, end in .tmp.
std::vector<std::string> measured_profiles(const ZipArchive& archive) {
  std::vector<std::string> members;
  for (const auto& [name, start] : archive.starts(8)) {
    if (start == "[p3dlin]" && !name.ends_with(".tmp")) members.push_back(name);
  }
  return members;
}

}  // namespace

Scan read_mahr_binary(Source& source) { return mahr_binary_from(source.bytes, source.options.limits); }

bool is_qep(const Source& source) {
  return source.archive && (ending_of(source.path) == ".qep" || source.has("Kontur1.prf"));
}

Scan read_qep(Source& source) {
  const std::vector<std::string> members = measured_profiles(*source.archive);
  if (members.empty()) throw Refusal("is a QEP file without a measured profile that can be read; export that as text");
  return mahr_binary_from(source.archive->read(members[chosen_scan(members, source.options)]), source.options.limits);
}

Scan read_mahr(Source& source) {
  const std::string content = source.take_text();
  const std::size_t section = content.find("[PROFILE_VALUES]");
  if (section == npos)
    throw Refusal("is a Mahr file without its profile; copy it again, or export it with the profile");
  const Fields fields(std::string_view(content).substr(0, section));
  std::string_view text = std::string_view(content).substr(section);
  take_line(text);
  const Values values = values_of(text);
  const auto& [x, second, third] = values.columns;
  const auto count = static_cast<double>(x.size());
  // Either count may be the one that includes run-up and run-out.
  const double stated = fields.number_or("NO_POINTS", count);
  if (x.empty() || (count < stated && count != fields.number_or("NO_TOT_POINTS", stated))) truncated();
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
  describe_mahr(fields, scan);
  return scan;
}

}  // namespace asperity::io
