// Zygo MetroPro DAT and its ASCII twin: phase counts, top row first.
#include <fmt/format.h>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/formats.hpp"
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
};

Scan from_phase(Grid grid, std::vector<double> counts, const Optics& optics) {
  constexpr double no_height = 2147483640;
  const double code = optics.resolution_code;
  if (code != 0 && code != 1 && code != 2) damaged(fmt::format("its phase resolution code is {}", code));
  const double counts_per_fringe = code == 0 ? 4096 : code == 1 ? 32768 : 131072;
  std::replace_if(
      counts.begin(), counts.end(), [](double count) { return count >= no_height; }, unmeasured);
  scale(counts, optics.scale_factor * optics.obliquity * optics.wavelength_m * um_per_m / counts_per_fringe);
  grid.dx_um = grid.dy_um = optics.spacing_m * um_per_m;
  Scan scan{.surface = Surface(grid, std::move(counts))};
  flip_rows(scan);
  note(scan, "Manufacturer", "Zygo");
  note(scan, "Wavelength", format_number(optics.wavelength_m * 1e9) + " nm");
  return scan;
}

[[noreturn]] void no_phase() { throw Refusal("holds intensities but no heights; save it again with its phase data"); }

}  // namespace

Scan read_zygo_dat(Source& source) {
  const Bytes file(source.bytes, std::endian::big);
  if (file.at<std::uint32_t>(72) == 0) no_phase();
  const Grid grid = checked_grid(file.at<std::uint16_t>(68), file.at<std::uint16_t>(70), source.options.limits);
  if (file.at<std::uint32_t>(72) != 4 * grid.size()) damaged("its sizes contradict each other");
  const std::uint64_t start = std::uint64_t{file.at<std::uint32_t>(6)} + file.at<std::uint32_t>(60);
  Scan scan = from_phase(grid, numbers_of(file, NumberType::i32, start, grid.size()),
                         {file.at<float>(164), file.at<float>(168), file.at<float>(176), file.at<float>(184),
                          static_cast<double>(file.at<std::uint16_t>(218))});
  if (file.at<std::uint16_t>(232) != 0) {
    scan.warnings.emplace_back("The file's sign flag is set and was not applied; check that peaks point up.");
  }
  return scan;
}

Scan read_zygo_ascii(Source& source) {
  const std::string content = source.take_text();
  std::string_view text = content;
  std::vector<std::string_view> header;
  while (header.size() < 14) header.push_back(take_line(text));
  const auto field = [&](std::size_t line, std::size_t position, std::string_view what) {
    const auto words = words_of(header[line - 1]);
    return required_number(position <= words.size() ? words[position - 1] : "", what);
  };
  if (field(4, 3, "width") == 0) no_phase();
  const Grid grid = checked_grid(field(4, 3, "width"), field(4, 4, "height"), source.options.limits);
  const Optics optics{field(8, 2, "scale factor"), field(8, 3, "wavelength"), field(8, 5, "obliquity"),
                      field(8, 7, "spacing"), field(11, 1, "phase resolution")};
  for (int marks = 0; marks < 2;) {
    if (text.empty()) truncated();
    if (take_line(text) == "#") ++marks;
  }
  std::vector<double> counts = take_numbers(text, grid.size());
  if (!trimmed(text).starts_with('#')) truncated();
  return from_phase(grid, std::move(counts), optics);
}

}  // namespace asperity::io
