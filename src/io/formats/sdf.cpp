// SDF, ISO 25178-71, and its forerunners from BCR and NPL: text or binary, in metres.
#include <fmt/format.h>

#include <cmath>
#include <iterator>
#include <limits>

#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/dates.hpp"
#include "io/formats.hpp"
#include "io/notes.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

constexpr std::size_t sdf_header_size = 81;
constexpr std::int32_t sdf_gap = std::numeric_limits<std::int32_t>::min();

struct DataType {
  NumberType type;
  double lowest;
  double highest;
};

/// By the format's code. ISO marks unmeasured points with the lowest value of a signed type, BCR with the highest.
constexpr auto data_types = std::to_array<DataType>({
    {NumberType::u8, unmeasured, 255},
    {NumberType::u16, unmeasured, 65535},
    {NumberType::u32, unmeasured, 4294967295},
    {NumberType::f32, std::numeric_limits<float>::lowest(), std::numeric_limits<float>::max()},
    {NumberType::i8, -128, 127},
    {NumberType::i16, -32768, 32767},
    {NumberType::i32, sdf_gap, 2147483647},
    {NumberType::f64, std::numeric_limits<double>::lowest(), std::numeric_limits<double>::max()},
});

void refuse_packing(double compression, double check_type) {
  if (compression != 0 || check_type != 0) {
    throw Refusal("is an SDF file with compression or check sums, which cannot be read; export it without them");
  }
}

void describe_sdf(Scan& scan, std::string_view maker, std::string_view date, std::string_view trailer) {
  note(scan, "Manufacturer", maker);
  if (date.size() == 12 && date.find_first_not_of('0') != std::string_view::npos) {
    note(scan, "Date",
         fmt::format("{}-{}-{} {}:{}", date.substr(4, 4), date.substr(2, 2), date.substr(0, 2), date.substr(8, 2),
                     date.substr(10, 2)));
  }
  const std::size_t first = trailer.find_first_not_of("* \t\r\n");
  if (first != std::string_view::npos)
    read_comment(scan, trailer.substr(first, trailer.find_last_not_of("* \t\r\n") + 1 - first));
}

Scan read_text(Source& source) {
  const std::string content = source.take_text();
  std::string_view text = content;
  std::string_view rest = text;
  while (!rest.empty() && take_line(rest) != "*") continue;
  const Fields fields(text.substr(0, text.size() - rest.size()));
  refuse_packing(fields.number_or("Compression", 0), fields.number_or("CheckType", 0));
  Grid grid = checked_grid(fields.number("NumPoints"), fields.number_or("NumProfiles", 1), source.options.limits);
  grid.dx_um = fields.number("Xscale") * um_per_m;
  grid.dy_um = fields.number_or("Yscale", 0) * um_per_m;
  std::vector<double> heights = take_numbers(rest, grid.size());
  if (rest.empty()) truncated();  // perhaps within the last number
  if (!trimmed(rest).empty() && !trimmed(rest).starts_with('*')) damaged("it holds more heights than it states");
  Scan scan{.surface = Surface(grid, std::move(heights))};
  remove_markers(scan.surface.heights(), 1, source.options, scan.warnings);
  scale(scan.surface.heights(), fields.number("Zscale") * um_per_m);
  describe_sdf(scan, fields.text("ManufacID"), fields.text("CreateDate"), rest);
  return scan;
}

Scan read_binary(const Source& source) {
  const Bytes file(source.bytes);
  const bool wide = source.bytes.starts_with("bISO-2");
  const std::size_t shift = wide ? 4 : 0;
  const auto count_at = [&](std::size_t at) -> double {
    return wide ? file.at<std::uint32_t>(at) : file.at<std::uint16_t>(at);
  };
  Grid grid = checked_grid(count_at(42), count_at(wide ? 46 : 44), source.options.limits);
  grid.dx_um = file.at<double>(46 + shift) * um_per_m;
  grid.dy_um = file.at<double>(54 + shift) * um_per_m;
  refuse_packing(file.at<std::uint8_t>(78 + shift), file.at<std::uint8_t>(80 + shift));
  const auto code = file.at<std::uint8_t>(79 + shift);
  if (code >= data_types.size()) damaged(fmt::format("its data type is {}", code));
  const DataType& type = data_types.at(code);
  std::vector<double> heights = numbers_of(file, type.type, sdf_header_size + shift, grid.size());
  std::replace(heights.begin(), heights.end(), type.lowest, unmeasured);
  if (!source.bytes.starts_with("bISO")) std::replace(heights.begin(), heights.end(), type.highest, unmeasured);
  scale(heights, file.at<double>(62 + shift) * um_per_m);
  Scan scan{.surface = Surface(grid, std::move(heights))};
  describe_sdf(scan, file.text(8, 10), file.text(18, 12),
               file.view().substr(sdf_header_size + shift + grid.size() * size_of(type.type)));
  return scan;
}

/// Other readers insist on a valid date. Where the scan has none, a fixed one keeps the file reproducible.
std::string sdf_date(const Scan& scan) {
  const Date date = date_of(scan).value_or(Date{});
  return fmt::format("{:02}{:02}{:04}{:02}{:02}", date.day, date.month, date.year, date.hour, date.minute);
}

std::string as_text(const Scan& scan) {
  const Grid& grid = scan.surface.grid();
  std::string text = fmt::format(
      "aISO-1.0\r\nManufacID = Asperity\r\nCreateDate = {}\r\nModDate = {}\r\nNumPoints = {}\r\n"
      "NumProfiles = {}\r\nXscale = {}\r\nYscale = {}\r\nZscale = 1.0E-6\r\nZresolution = -1\r\nCompression = 0\r\n"
      "DataType = 7\r\nCheckType = 0\r\n*\r\n",
      sdf_date(scan), sdf_date(scan), grid.nx, grid.ny, grid.dx_um / um_per_m,
      (grid.is_profile() ? grid.dx_um : grid.dy_um) / um_per_m);
  for (const double z : scan.surface.heights()) text += std::isnan(z) ? "BAD\r\n" : fmt::format("{}\r\n", z);
  text += "*\r\n";
  for (const char letter : written_notes(scan)) {
    const auto code = static_cast<unsigned char>(letter);
    text += code < 0x80 ? std::string(1, letter) : fmt::format("%{:02X}", code);  // the format is ASCII throughout
  }
  return text + "*\r\n";
}

}  // namespace

Scan read_sdf(Source& source) { return source.head.starts_with('a') ? read_text(source) : read_binary(source); }

EncodedScan write_sdf(const Scan& scan) {
  const Grid& grid = scan.surface.grid();
  if (std::max(grid.nx, grid.ny) > std::numeric_limits<std::uint16_t>::max()) return {as_text(scan)};
  // The marker of 32-bit integers is the only one that Gwyddion knows.
  const HeightStatistics heights = height_statistics(scan.surface.heights());
  const bool has_gaps = heights.measured < grid.size();
  const double step_um = has_gaps ? std::max({-heights.min_um, heights.max_um, 1e-6}) / 2e9 : 1;
  std::string bytes(sdf_header_size, '\0');
  store_text(bytes, 0, 42, "bISO-1.0Asperity  " + sdf_date(scan) + sdf_date(scan));
  store(bytes, 42, static_cast<std::uint16_t>(grid.nx));
  store(bytes, 44, static_cast<std::uint16_t>(grid.ny));
  store(bytes, 46, grid.dx_um / um_per_m);
  store(bytes, 54, (grid.is_profile() ? grid.dx_um : grid.dy_um) / um_per_m);
  store(bytes, 62, step_um / um_per_m);
  store(bytes, 70, -1.0);
  bytes[79] = has_gaps ? 6 : 7;
  if (has_gaps) {
    append_numbers(bytes, scan.surface.heights(), [&](double z) {
      return std::isnan(z) ? sdf_gap : static_cast<std::int32_t>(std::round(z / step_um));
    });
  } else {
    append_numbers(bytes, scan.surface.heights(), [](double z) { return z; });
  }
  return {bytes + written_notes(scan)};
}

}  // namespace asperity::io
