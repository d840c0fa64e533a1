// Zygo MetroPro DAT and its ASCII twin, which hold phase counts, and XYZ, which lists heights. The top row is first.
#include <fmt/format.h>

#include <array>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/dates.hpp"
#include "io/encoding.hpp"
#include "io/formats.hpp"
#include "io/formats/rows.hpp"
#include "io/stated.hpp"
#include "io/table/cells.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

struct Optics {
  double scale_factor;
  double wavelength_m;
  double obliquity;
  double spacing_m;
  double resolution_code;
  double time_s;
};

Scan zygo_scan(Surface surface, double wavelength_m, double seconds_since_1970) {
  Scan scan{.surface = std::move(surface)};
  flip_rows(scan);
  note_instrument(scan, "Zygo", Probe::optical);
  note(scan, "Wavelength", format_number(wavelength_m * 1e9) + " nm");
  if (seconds_since_1970 > 0 && seconds_since_1970 < 0x1p32) {
    const std::chrono::seconds time(static_cast<std::int64_t>(seconds_since_1970));
    note(scan, "Date", date_of(std::chrono::sys_seconds(time)).text('T') + "Z");
  }
  return scan;
}

Scan from_phase(Grid grid, std::vector<double> counts, const Optics& optics) {
  constexpr double no_height = 2147483640;
  const double code = optics.resolution_code;
  if (code != 0 && code != 1 && code != 2) damaged(fmt::format("its phase resolution code is {}", code));
  const double counts_per_fringe = code == 0 ? 4096 : code == 1 ? 32768 : 131072;
  std::replace_if(
      counts.begin(), counts.end(), [](double count) { return count >= no_height; }, unmeasured);
  scale(counts, optics.scale_factor * optics.obliquity * optics.wavelength_m * um_per_m / counts_per_fringe);
  grid.dx_um = grid.dy_um = optics.spacing_m * um_per_m;
  return zygo_scan(Surface(grid, std::move(counts)), optics.wavelength_m, optics.time_s);
}

/// The lines above the first "#", which both text formats share.
class ZygoHeader {
 public:
  explicit ZygoHeader(std::string_view& text) {
    for (std::string_view line = take_line(text); line != "#"; line = take_line(text)) {
      if (text.empty()) truncated();
      if (lines_.size() < 14) lines_.push_back(line);
    }
  }

  /// Lines and positions count from 1.
  std::string_view text(std::size_t line, std::size_t position) const {
    const auto words = words_of(line <= lines_.size() ? lines_[line - 1] : "");
    return position <= words.size() ? words[position - 1] : "";
  }
  double number(std::size_t line, std::size_t position, std::string_view what) const {
    if (text(line, position).empty())
      unread_variant(fmt::format("a Zygo export without its {} in the usual place", what));
    return required_number(text(line, position), what);
  }
  double time_s() const { return parse_number(text(8, 8)).value_or(0); }

 private:
  std::vector<std::string_view> lines_;
};

[[noreturn]] void no_phase() { throw Refusal("holds intensities but no heights; save it again with its phase data"); }

}  // namespace

Scan read_zygo_dat(Source& source) {
  const Bytes file(source.bytes, std::endian::big);
  if (file.at<std::uint32_t>(72) == 0) no_phase();
  const Grid grid = checked_grid(file.at<std::uint16_t>(68), file.at<std::uint16_t>(70), source.options.limits);
  if (file.at<std::uint32_t>(72) != 4 * grid.size()) damaged("its sizes contradict each other");
  const std::uint64_t start = std::uint64_t{file.at<std::uint32_t>(6)} + file.at<std::uint32_t>(60);
  Scan scan =
      from_phase(grid, numbers_of(file, NumberType::i32, start, grid.size()),
                 {file.at<float>(164), file.at<float>(168), file.at<float>(176), file.at<float>(184),
                  static_cast<double>(file.at<std::uint16_t>(218)), static_cast<double>(file.at<std::uint32_t>(76))});
  if (file.at<std::uint16_t>(232) != 0) {
    scan.warnings.emplace_back("The file's sign flag is set and was not applied; check that peaks point up.");
  }
  return scan;
}

Scan read_zygo_ascii(Source& source) {
  const std::string content = source.take_text();
  std::string_view text = content;
  const ZygoHeader header(text);
  if (header.number(4, 3, "width") == 0) no_phase();
  const Grid grid = checked_grid(header.number(4, 3, "width"), header.number(4, 4, "height"), source.options.limits);
  const Optics optics{header.number(8, 2, "scale factor"),      header.number(8, 3, "wavelength"),
                      header.number(8, 5, "obliquity"),         header.number(8, 7, "spacing"),
                      header.number(11, 1, "phase resolution"), header.time_s()};
  while (take_line(text) != "#") {
    if (text.empty()) truncated();
  }
  std::vector<double> counts = take_numbers(text, grid.size());
  if (trimmed(text).empty()) truncated();  // perhaps within the last number
  if (!trimmed(text).starts_with('#')) damaged("it holds more heights than it states");
  return from_phase(grid, std::move(counts), optics);
}

Scan read_zygo_xyz(Source& source) {
  const std::string content = source.take_text();
  std::string_view text = content;
  const ZygoHeader header(text);
  Grid grid = checked_grid(header.number(4, 3, "width"), header.number(4, 4, "height"), source.options.limits);
  grid.dx_um = grid.dy_um = header.number(8, 7, "spacing") * um_per_m;
  std::vector<std::array<double, 3>> points;
  std::array lowest{HUGE_VAL, HUGE_VAL};
  for (std::string_view line = take_line(text); line != "#"; line = take_line(text)) {
    if (text.empty() && (line.empty() || points.size() + 1 != grid.size() || !content.ends_with('\n'))) truncated();
    if (line.empty()) continue;
    CellCursor cells(line, {.separator = ' '});
    auto& point = points.emplace_back();
    for (std::size_t i = 0; i < 3; ++i) {
      if (cells.done()) damaged(fmt::format("it has the line '{}' among its points", excerpt(line)));
      point.at(i) = i == 2 && line.ends_with("No Data") ? unmeasured : take_height(cells);
    }
    lowest = {std::min(lowest[0], point[0]), std::min(lowest[1], point[1])};
    if (text.empty()) break;
  }
  if (grid.size() / 1000 > points.size()) damaged("its sizes contradict each other");
  // The indices count on the camera, where the heights fill a window, or else within that window.
  const double left = header.number(4, 1, "origin");
  const double top = header.number(4, 2, "origin");
  const bool on_camera = lowest[0] >= left && lowest[1] >= top;
  Surface surface(grid);
  for (const auto& [column, row, z] : points) {
    const double ix = on_camera ? column - left : column;
    const double iy = on_camera ? row - top : row;
    const bool is_inside = ix >= 0 && ix < static_cast<double>(grid.nx) && iy >= 0 && iy < static_cast<double>(grid.ny);
    if (!is_inside || ix != std::floor(ix) || iy != std::floor(iy))
      unread_variant("a Zygo XYZ file whose positions are not the pixels of its window");
    surface(static_cast<std::size_t>(ix), static_cast<std::size_t>(iy)) = z;
  }
  return zygo_scan(std::move(surface), parse_number(header.text(8, 3)).value_or(0), header.time_s());
}

}  // namespace asperity::io
