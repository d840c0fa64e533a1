// Keyence ZON: a thumbnail, then a ZIP archive whose members have fixed names and may each be a Zstandard frame.
#include <fmt/format.h>
#include <zstd.h>

#include <memory>

#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/dates.hpp"
#include "io/formats.hpp"
#include "io/stated.hpp"
#include "io/text_fields.hpp"
#include "io/xml.hpp"

namespace asperity::io {
namespace {

constexpr std::string_view zon_heights = "4cdb0c75-5706-48cc-a9a1-adf395d609ae";
constexpr std::string_view zon_flags = "9e7ca6dd-0e6a-4d7b-8986-f0a7b773c916";
constexpr std::string_view zon_calibration = "686613b8-27b5-4a29-8ffc-438c2780873e";
constexpr std::string_view zon_device = "cbc1d39b-215f-4d56-a20e-cf8e5f570755";
constexpr std::string_view zon_time = "1d35862b-3b48-4df2-9235-833ef590b043";

/// Up to `most` bytes of a member. The frames state no size, so memory grows with what has really been unpacked.
std::string zon_content(std::string_view member, std::size_t most) {
  if (!member.starts_with("\x28\xB5\x2F\xFD")) return std::string(member.substr(0, most));
  const std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> stream(ZSTD_createDCtx(), ZSTD_freeDCtx);
  if (!stream) throw std::bad_alloc();
  ZSTD_inBuffer input{member.data(), member.size(), 0};
  std::string bytes;
  ZSTD_outBuffer output{nullptr, 0, 0};
  while (output.pos < most && (input.pos < input.size || output.pos == output.size)) {
    if (output.pos == output.size) bytes.resize(std::min(most, 4 * std::max(bytes.size(), member.size())));
    output = {bytes.data(), bytes.size(), output.pos};
    if (ZSTD_isError(ZSTD_decompressStream(stream.get(), &output, &input)) != 0) damaged("a member cannot be unpacked");
  }
  bytes.resize(output.pos);
  return bytes;
}

/// A header of nx, ny, bytes a point and bytes a row, and then the rows.
template <class Number>
Surface zon_image(const std::string& member, std::size_t file_size, const ReadLimits& limits) {
  constexpr std::size_t header = 16;
  const std::string start = zon_content(member, header);
  const auto word = [&](std::size_t index) -> std::size_t { return Bytes(start).at<std::uint32_t>(4 * index); };
  const Grid grid = checked_grid(static_cast<double>(word(0)), static_cast<double>(word(1)), limits);
  if (word(2) != sizeof(Number)) unread_variant(fmt::format("a ZON file with {} bytes per point", word(2)));
  const std::size_t row_size = word(3);
  if (row_size < grid.nx * sizeof(Number)) damaged("its sizes contradict each other");
  check_unpacked_size(row_size * grid.ny, 64 * file_size, limits);  // Zstandard outdoes deflate
  const std::string content = zon_content(member, header + row_size * grid.ny);
  const char* const rows = Bytes(content).slice(header, grid.ny, row_size).data();
  Surface image(grid, large_vector(grid.size(), 0.0));
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix)
      image(ix, iy) = load<Number>(rows + iy * row_size + ix * sizeof(Number));
  }
  return image;
}

}  // namespace

Scan zon_from(std::string_view bytes, const ReadOptions& options) {
  Bytes file(bytes);
  file.take(4);
  file.take(file.take<std::uint32_t>());
  file.take(file.view().find("PK\x03\x04"));
  const ZipArchive archive(file.view(), options.limits);
  if (!archive.find(zon_heights) || !archive.find(zon_calibration)) {
    throw Refusal("is a ZON file without calibrated heights; export them from Keyence's program as CSV");
  }
  const auto value_in = [&](std::string_view member, const char* path) {
    if (!archive.find(member)) return std::string();
    const auto xml = parse_xml(zon_content(archive.read(member), std::size_t{1} << 20U), options.limits);
    return std::string(text_at(xml.document_element(), path));
  };
  const Surface counts = zon_image<std::int32_t>(archive.read(zon_heights), bytes.size(), options.limits);
  Grid grid = counts.grid();
  std::vector<double> heights(counts.heights().begin(), counts.heights().end());
  std::vector<std::string> warnings;
  if (archive.find(zon_flags)) {
    const Surface flags = zon_image<std::uint8_t>(archive.read(zon_flags), bytes.size(), options.limits);
    const bool fit = flags.grid() == grid;
    if (!fit) warnings.emplace_back("The file's flags of invalid points have another size, and were not applied.");
    for (std::size_t i = 0; fit && i < heights.size(); ++i) {
      if (flags.heights()[i] != 0) heights[i] = unmeasured;
    }
  }
  scale(heights, required_number(value_in(zon_calibration, "ZCalibration/MeterPerUnit"), "height scale") * um_per_m);
  grid.dx_um = grid.dy_um =
      required_number(value_in(zon_calibration, "XYCalibration/MeterPerPixel"), "spacing") * um_per_m;
  Scan scan{.surface = Surface(grid, std::move(heights)), .warnings = std::move(warnings)};
  flip_rows(scan);
  note_instrument(scan, "Keyence", Probe::optical);
  note(scan, "Instrument", value_in(zon_device, "DeviceModelName"));
  note(scan, "Serial number", value_in(zon_device, "DeviceSerialId"));
  note_date(scan, value_in(zon_time, "ScanDateTime"), true);
  return scan;
}

Scan read_zon(Source& source) { return zon_from(source.bytes, source.options); }

}  // namespace asperity::io
