// NumPy's NPY: a Python dictionary that describes an array, and then its numbers. It holds no units.
#include <fmt/format.h>

#include <cmath>

#include "core/text.hpp"
#include "core/wording.hpp"
#include "io/bytes.hpp"
#include "io/formats.hpp"
#include "io/positions.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

/// The dictionary from the value of `key` on.
std::string_view npy_value(std::string_view header, std::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  if (colon == std::string_view::npos) damaged(fmt::format("its header lacks '{}'", key));
  return trimmed(header.substr(colon + 1));
}

/// nx is the length of the last axis. Axes of length 1 do not count.
Grid npy_shape(std::string_view tuple, const ReadLimits& limits) {
  if (!tuple.starts_with('(')) damaged("its header lacks 'shape'");
  std::vector<double> lengths;
  for (std::string_view item : split(tuple.substr(1, tuple.find(')') - 1), ',')) {
    if (item.ends_with('L')) item.remove_suffix(1);  // as Python 2 wrote them
    if (!item.empty() && item != "1") lengths.push_back(required_number(item, "shape"));
  }
  if (lengths.empty() || lengths.size() > 2) {
    throw Refusal(fmt::format("holds an array of {} dimensions; save one profile or map per file", lengths.size()));
  }
  return checked_grid(lengths.back(), lengths.size() > 1 ? lengths[0] : 1, limits);
}

/// `type` is like "'<f8'".
std::vector<double> npy_numbers(std::string_view data, std::string_view type, std::size_t count) {
  type = type.substr(0, type.find_first_of("'\"", 1));
  const Bytes bytes(data, type.find('>') == 1 ? std::endian::big : std::endian::little);
  const std::string_view kind = type.substr(std::min<std::size_t>(2, type.size()));
  const auto widen = [](auto value) { return static_cast<double>(value); };
  if (kind == "i8") return bytes.numbers<std::int64_t>(0, count, widen);
  if (kind == "u8") return bytes.numbers<std::uint64_t>(0, count, widen);
  constexpr auto kinds = std::to_array<std::string_view>({"u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"});
  const auto* const found = std::ranges::find(kinds, kind);
  if (found == kinds.end()) throw Refusal("holds an array that is not of plain real numbers; save it as float64");
  return numbers_of(bytes, static_cast<NumberType>(found - kinds.begin()), 0, count);
}

/// Two or three long rows or columns are x and z, or x, y and z.
Scan npy_points(std::vector<double> values, const Grid& grid, const ReadOptions& options) {
  const std::size_t width = std::min(grid.nx, grid.ny);
  const std::size_t count = grid.size() / width;
  const bool in_columns = grid.nx == width;
  const std::size_t stride = in_columns ? width : 1;
  const auto part = [&](std::size_t axis) {
    return in_columns ? std::span(values).subspan(axis) : std::span(values).subspan(axis * count, count);
  };
  const double unit_um = lateral_unit_um("", options);
  const Series x{part(0), stride, unit_um};
  const Series y{part(width - 2), stride, unit_um};
  for (std::size_t i = 0; i < count; ++i) {
    if (!std::isfinite(x[i] + y[i])) throw Refusal("has points without a position; for a map, give `layout` matrix");
  }
  std::vector<std::string> warnings;
  remove_markers(part(width - 1), stride, options, warnings);
  const Series z{part(width - 1), stride, height_unit_um("", options)};
  Scan scan = width == 2 ? profile_from(x, z, options.limits) : surface_from(x, y, z, options);
  scan.warnings.insert(scan.warnings.end(), warnings.begin(), warnings.end());
  if (!scan.cloud.empty() && options.layout == TextLayout::automatic)
    scan.warnings.emplace_back(worded("The array was read as x, y and z; for three traces, give `layout` matrix."));
  return scan;
}

}  // namespace

Scan read_npy(Source& source) {
  const ReadOptions& options = source.options;
  Bytes file(source.bytes);
  const bool is_first_version = file.take(8)[6] == 1;
  const std::string_view header = file.take(is_first_version ? file.take<std::uint16_t>() : file.take<std::uint32_t>());
  const Grid grid = npy_shape(npy_value(header, "shape"), options.limits);
  std::vector<double> values = npy_numbers(file.view(), npy_value(header, "descr"), grid.size());
  if (npy_value(header, "fortran_order").starts_with("True")) {
    const std::vector<double> by_columns = values;
    for (std::size_t i = 0; i < values.size(); ++i) values[i % grid.ny * grid.nx + i / grid.ny] = by_columns[i];
  }
  if (!grid.is_profile() && std::min(grid.nx, grid.ny) <= 3 && options.layout != TextLayout::matrix)
    return npy_points(std::move(values), grid, options);
  Scan scan{.surface = Surface(grid, std::move(values))};
  remove_markers(scan.surface.heights(), 1, options, scan.warnings);
  scale(scan.surface.heights(), height_unit_um("", options));
  return scan;
}

}  // namespace asperity::io
