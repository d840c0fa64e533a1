// Digital Surf SUR and PRO, plain or compressed. The first object of a file holds the heights.
#include <fmt/format.h>
#include <zlib.h>

#include <cmath>

#include "core/surface_ops.hpp"
#include "io/bytes.hpp"
#include "io/dates.hpp"
#include "io/encoding.hpp"
#include "io/formats.hpp"
#include "io/notes.hpp"
#include "io/stated.hpp"

namespace asperity::io {
namespace {

// Positions in the header. Steps, names, units, ratios and offsets come in threes, for x, y and z.
enum Field : std::size_t {
  byte_order = 12,
  object_count = 14,
  format_version = 16,
  object_kind = 18,
  object_name = 20,
  operator_name = 50,
  layer_count = 80,
  probe_type = 82,
  has_unmeasured = 86,
  absolute_z = 88,
  bits_per_point = 98,
  lowest_count = 100,
  highest_count = 104,
  column_count = 108,
  row_count = 112,
  point_count = 116,
  steps = 120,
  axis_names = 132,
  step_units = 180,
  display_units = 228,
  unit_ratios = 276,
  inversion = 290,
  second_to_year = 306,
  comment_size = 334,
  private_size = 336,
  offsets = 466,
  header_size = 512,
};

void check_kind(const Bytes& file, Scan& scan) {
  const auto kind = file.at<std::int16_t>(object_kind);
  const bool single = kind == 1 || kind == 2 || kind == 11 || kind == 13 || kind == 16;
  const bool several = kind == 4 || kind == 5 || kind == 7 || kind == 8;
  if (!single && !several) {
    throw Refusal(
        fmt::format("holds a SUR object of kind {}, which has no heights; export the topography instead", kind));
  }
  if (kind == 4 && file.at<std::int32_t>(row_count) > 1) {
    scan.warnings.emplace_back("The file is a series of profiles, which were read as the rows of a map.");
  } else if (several) {
    scan.warnings.emplace_back("The file holds a series or several layers, of which the first was read.");
  }
}

std::string inflated(Bytes data, std::size_t needed, const ReadLimits& limits) {
  check_unpacked_size(needed, data.size(), limits);
  const auto streams = data.take<std::uint32_t>();
  Bytes sizes(data.take(streams, 8));
  std::string bytes;
  while (bytes.size() < needed) {
    const std::size_t end = std::min<std::size_t>(needed, bytes.size() + sizes.at<std::uint32_t>(0));
    const bool whole = end - bytes.size() == sizes.take<std::uint32_t>();
    const std::string_view packed = data.take(sizes.take<std::uint32_t>());
    z_stream stream{};
    if (inflateInit(&stream) != Z_OK) throw std::bad_alloc();
    const std::unique_ptr<z_stream, int (*)(z_stream*)> guard(&stream, inflateEnd);
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
    stream.avail_in = static_cast<uInt>(packed.size());
    // Memory grows with what has really been unpacked.
    int status = Z_OK;
    while (status == Z_OK && stream.avail_out == 0 && bytes.size() < end) {
      const std::size_t done = bytes.size();
      bytes.resize(std::min(end, done + (std::size_t{1} << 20U)));
      stream.next_out = reinterpret_cast<Bytef*>(&bytes[done]);
      stream.avail_out = static_cast<uInt>(bytes.size() - done);
      status = inflate(&stream, Z_NO_FLUSH);
    }
    const bool ended = status == Z_STREAM_END || (status == Z_OK && !whole);
    if (!ended || stream.avail_out != 0 || bytes.size() < end) damaged("its compressed heights fail their checksum");
  }
  return bytes;
}

Grid grid_of(const Bytes& file, const ReadOptions& options) {
  Grid grid = checked_grid(file.at<std::int32_t>(column_count), file.at<std::int32_t>(row_count), options.limits);
  const double x_unit_um = lateral_unit_um(file.text(step_units, 16), options);
  const double y_unit_um = lateral_unit_um(file.text(step_units + 16, 16), options);
  grid.dx_um = file.at<float>(steps) * x_unit_um;
  grid.x0_um = file.at<float>(offsets) * x_unit_um;
  if (!grid.is_profile()) {
    grid.dy_um = file.at<float>(steps + 4) * y_unit_um;
    grid.y0_um = file.at<float>(offsets + 4) * y_unit_um;
  }
  const auto mirrored = file.at<std::int16_t>(inversion);
  if (mirrored == 2) grid = {grid.nx, grid.ny, -grid.dx_um, grid.dy_um, grid.x_um(grid.nx - 1), grid.y0_um};
  if (mirrored == 3) grid = {grid.nx, grid.ny, grid.dx_um, -grid.dy_um, grid.x0_um, grid.y_um(grid.ny - 1)};
  return grid;
}

void describe_sur(const Bytes& file, Scan& scan) {
  note(scan, "Name", file.text(object_name, 30));
  note(scan, "Operator", file.text(operator_name, 30));
  const auto time = [&](std::size_t index) { return file.at<std::int16_t>(second_to_year + 2 * index); };
  if (time(5) > 1970 && time(4) >= 1 && time(4) <= 12) {
    note(scan, "Date",
         fmt::format("{}-{:02}-{:02} {:02}:{:02}:{:02}", time(5), time(4), time(3), time(2), time(1), time(0)));
  }
  // A stylus with or without a skid; a scanning optical gauge, an interferometer or structured light.
  const auto probe = file.at<std::int16_t>(probe_type);
  if (probe == 1 || probe == 5) note_instrument(scan, "", Probe::stylus);
  if (probe == 2 || probe == 9 || probe == 10) note_instrument(scan, "", Probe::optical);
  read_comment(scan, file.text(header_size, file.at<std::uint16_t>(comment_size)));
}

}  // namespace

Scan read_sur(Source& source) {
  const Bytes file(source.bytes);
  file.slice(0, header_size);
  if (file.at<std::int16_t>(byte_order) != 0)
    throw Refusal("is a SUR file in another byte order; export it again on a PC");
  Scan scan;
  check_kind(file, scan);
  const double z_unit_um = height_unit_um(file.text(step_units + 32, 16), source.options);
  const Grid grid = grid_of(file, source.options);
  const auto bits = file.at<std::int16_t>(bits_per_point);
  if (bits != 16 && bits != 32) damaged(fmt::format("it states {} bits per point", bits));
  const std::size_t stated_points = file.at<std::uint32_t>(point_count);
  if (stated_points % grid.size() != 0) damaged("its sizes contradict each other");
  const NumberType type = bits == 16 ? NumberType::i16 : NumberType::i32;

  Bytes data = file;
  data.take(std::size_t{header_size} + file.at<std::uint16_t>(comment_size) + file.at<std::uint16_t>(private_size));
  std::vector<double> heights =
      source.bytes.starts_with("DSCOMPRESSED")
          ? numbers_of(Bytes(inflated(data, grid.size() * size_of(type), source.options.limits)), type, 0, grid.size())
          : numbers_of(data, type, 0, grid.size());
  if (file.at<std::int16_t>(has_unmeasured) == 1) {
    std::replace(heights.begin(), heights.end(), file.at<std::int32_t>(lowest_count) - 2.0, unmeasured);
  }
  const auto inverted = file.at<std::int16_t>(inversion);
  const double sign = inverted >= 1 && inverted <= 3 ? -1 : 1;
  if (sign < 0) scan.warnings.emplace_back("The file is marked as inverted, so its heights were turned over.");
  scale(heights, sign * file.at<float>(steps + 8) * z_unit_um, sign * file.at<float>(offsets + 8) * z_unit_um);
  scan.surface = Surface(grid, std::move(heights));
  describe_sur(file, scan);
  return scan;
}

EncodedScan write_sur(const Scan& scan) {
  const Grid& grid = scan.surface.grid();
  if (grid.size() >= std::size_t{1} << 31U) throw Refusal("would be too large for SUR; write X3P instead");
  // The lowest count is 0, so that readers that subtract it get the same heights as those that do not.
  const HeightStatistics heights = height_statistics(scan.surface.heights());
  auto base_um = static_cast<float>(heights.min_um);
  if (base_um > heights.min_um) base_um = std::nextafter(base_um, -HUGE_VALF);
  const auto step_um = static_cast<float>(std::max(heights.max_um - base_um, 1e-6) / 0x1p30);
  const auto count_of = [&](double z) {
    return std::isnan(z) ? -2 : static_cast<std::int32_t>(std::round((z - base_um) / step_um));
  };

  EncodedScan encoded{std::string(header_size, '\0')};
  std::string comment = written_notes(scan);
  if (comment.size() > 0x7FFF) {
    comment.resize(comment.rfind('\n', 0x7FFE) + 1);
    encoded.warnings.emplace_back("Some metadata did not fit in the comment of a SUR file.");
  }
  std::string& bytes = encoded.bytes;
  store_text(bytes, 0, 12, "DIGITAL SURF");
  for (const Field one : {object_count, format_version, absolute_z}) store<std::int16_t>(bytes, one, 1);
  store<std::int16_t>(bytes, object_kind, grid.is_profile() ? 1 : 2);
  store_text(bytes, object_name, 30, to_latin1(metadata_value(scan, "Name")));
  store_text(bytes, operator_name, 30, to_latin1(metadata_value(scan, "Operator")));
  const Probe probe = probe_named(metadata_value(scan, "Probe type"));
  store<std::int16_t>(bytes, probe_type, probe == Probe::stylus ? 1 : probe == Probe::optical ? 2 : 0);
  if (const auto date = date_of(scan)) {
    const std::array time{date->second, date->minute, date->hour, date->day, date->month, date->year};
    for (std::size_t i = 0; i < time.size(); ++i)
      store(bytes, second_to_year + 2 * i, static_cast<std::int16_t>(time.at(i)));
  }
  store<std::int16_t>(bytes, has_unmeasured, heights.measured < grid.size() ? 1 : 0);
  store<std::int16_t>(bytes, bits_per_point, 32);
  store(bytes, highest_count, std::max(count_of(heights.max_um), 1));
  store(bytes, column_count, static_cast<std::int32_t>(grid.nx));
  store(bytes, row_count, static_cast<std::int32_t>(grid.ny));
  store(bytes, point_count, static_cast<std::int32_t>(grid.size()));
  const std::array<double, 3> step{grid.dx_um, grid.is_profile() ? grid.dx_um : grid.dy_um, step_um};
  const std::array<double, 3> offset{grid.x0_um, grid.y0_um, base_um};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    store(bytes, steps + 4 * axis, static_cast<float>(step.at(axis)));
    store(bytes, offsets + 4 * axis, static_cast<float>(offset.at(axis)));
    store(bytes, unit_ratios + 4 * axis, 1.0F);
    store_text(bytes, axis_names + 16 * axis, 16, std::string(1, "XYZ"[axis]));
    for (const Field units : {step_units, display_units}) store_text(bytes, units + 16 * axis, 16, "\xB5m");
  }
  store(bytes, comment_size, static_cast<std::int16_t>(comment.size()));
  bytes += comment;
  append_numbers(bytes, scan.surface.heights(), count_of);
  return encoded;
}

}  // namespace asperity::io
