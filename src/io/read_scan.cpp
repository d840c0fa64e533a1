#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/io.hpp"
#include "core/height_sums.hpp"
#include "core/surface_ops.hpp"
#include "core/wording.hpp"
#include "io/bytes.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/other_files.hpp"

namespace asperity::io {
namespace {

constexpr std::size_t head_size = 8192;
constexpr double longest_um = 1e12;  // 1000 km: beyond it lie only markers and damage

const Format* recognise(Source& source) {
  source.head = decode_text(source.bytes.substr(0, head_size));
  if (is_zip(source.bytes) && !is_named_as_document(source.path)) {
    source.archive.emplace(source.bytes, source.options.limits);
  }
  for (const Format& format : formats()) {
    if (format.recognises(source)) return &format;
  }
  return nullptr;
}

Scan read_any_format(Source& source) {
  const Format* const format = recognise(source);
  if (format == nullptr) return read_unrecognised(source);
  Scan scan = format->read(source);
  if (scan.format.empty()) scan.format = format->name;
  return scan;
}

void check_heights(Scan& scan) {
  const kernels::Extent heights = extent_of(scan.surface.heights());
  if (heights.count > 0 && std::max(-heights.min, heights.max) <= longest_um) return;
  std::size_t measured = 0;
  std::size_t absurd = 0;
  for (double& z : scan.surface.heights()) {
    if (std::abs(z) <= longest_um) {
      ++measured;
      continue;
    }
    absurd += std::isfinite(z) ? 1 : 0;
    z = unmeasured;
  }
  if (measured == 0) throw Refusal("has no measured point; measure or export it again");
  if (absurd > 0) {
    scan.warnings.push_back(
        fmt::format("{} points hold impossibly large values and were taken as unmeasured.", absurd));
  }
}

/// Makes x and y rise, a single column a profile, and fills in a spacing that the file lacks.
void settle_grid(Scan& scan, const ReadOptions& options) {
  if (scan.surface.grid().nx == 1 && scan.surface.grid().ny > 1) {
    if (scan.rows_flipped) flip_rows(scan);
    scan.surface = transposed(scan.surface);
  }
  Grid grid = scan.surface.grid();
  if (grid.is_profile()) grid.dy_um = 0;
  for (const double length : {grid.dx_um, grid.dy_um, grid.x0_um, grid.y0_um}) {
    if (!(std::abs(length) <= longest_um)) damaged(fmt::format("it states a spacing or position of {} µm", length));
  }
  if (grid.dx_um < 0) {
    for (std::size_t iy = 0; iy < grid.ny; ++iy) std::reverse(scan.surface.row(iy).begin(), scan.surface.row(iy).end());
    grid.x0_um = grid.x_um(grid.nx - 1);
    grid.dx_um = -grid.dx_um;
  }
  if (grid.dy_um < 0) {
    flip_rows(scan);
    grid.y0_um = grid.y_um(grid.ny - 1);
    grid.dy_um = -grid.dy_um;
  }
  if (grid.dx_um > 0 && options.dx_um && std::abs(*options.dx_um - grid.dx_um) > 1e-3 * grid.dx_um) {
    scan.warnings.push_back(
        worded(fmt::format("The file states a spacing of {:.5g} µm, so `spacing` was not used.", grid.dx_um)));
  }
  if (grid.dx_um == 0) grid.dx_um = options.dx_um.value_or(0);
  if (grid.dy_um == 0 && !grid.is_profile()) grid.dy_um = options.dy_um.value_or(options.dx_um.value_or(0));
  if (!grid.has_spacing())
    scan.warnings.emplace_back(worded("The file states no point spacing; give it with `spacing`."));
  const auto heights = scan.surface.heights();
  if (grid != scan.surface.grid()) scan.surface = Surface(grid, {heights.begin(), heights.end()});
}

void apply_crop(Scan& scan, const Region& region, const std::filesystem::path& path) {
  if (scan.surface.grid().is_profile() && std::isfinite(region.y_min_um)) {
    scan.warnings.emplace_back("A profile has no y, so only the first two lengths of the crop apply.");
  }
  try {
    scan.surface = crop(scan.surface, region);
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", utf8(path), error.what()));
  }
  const auto heights = scan.surface.heights();
  if (std::all_of(heights.begin(), heights.end(), [](double z) { return std::isnan(z); })) {
    throw Refusal("has no measured point within the crop; choose another range");
  }
  std::erase_if(scan.cloud, [&](const Point& point) {
    return point.x_um < region.x_min_um || point.x_um > region.x_max_um || point.y_um < region.y_min_um ||
           point.y_um > region.y_max_um;
  });
}

void check_options(const ReadOptions& options) {
  for (const auto& length : {options.xy_unit_um, options.z_unit_um, options.dx_um, options.dy_um}) {
    if (length && !(*length > 0 && *length <= longest_um)) {
      throw UsageError(fmt::format("A unit or spacing is {} µm, but must be above 0 and finite.", *length));
    }
  }
  if (options.columns.size() > 3) throw UsageError("At most three columns can be chosen: x, y and z.");
}

}  // namespace

std::string read_scan_bytes(const std::filesystem::path& path) {
  if (is_named_as_document(path)) {
    const ReadOptions defaults;
    Source start{.path = path, .options = defaults, .bytes = read_file(path, head_size)};
    if (recognise(start) == nullptr) read_unrecognised(start);  // throws NotAScan
  }
  return read_file(path);
}

Scan decode_scan(std::string bytes, const std::filesystem::path& path, const ReadOptions& options) {
  check_options(options);
  try {
    Source source{.path = path, .options = options, .bytes = std::move(bytes)};
    Scan scan = read_any_format(source);
    check_heights(scan);
    settle_grid(scan, options);
    if (options.crop) apply_crop(scan, *options.crop, path);
    return scan;
  } catch (const Refusal& refusal) {
    throw Error(fmt::format("{} {}.", utf8(path), refusal.what()));
  } catch (const std::bad_alloc&) {
    throw Error(
        fmt::format("{} does not fit in the memory that is free; use fewer `jobs` or a smaller scan.", utf8(path)));
  }
}

std::uint64_t estimate_points(const std::filesystem::path& path) {
  try {
    const std::string head = read_file(path, 512);
    if (head.starts_with("DSCOMPRESSED")) return Bytes(head).at<std::uint32_t>(116);
    if (is_zip(head)) return stated_unpacked_size(path) / 4;
    // Four bytes a height is the usual least in text and archives, and two in binary files.
    return std::filesystem::file_size(path) / (looks_like_text(decode_text(head)) ? 4 : 2);
  } catch (const std::runtime_error&) {
    return 0;
  }
}

}  // namespace asperity::io

namespace asperity {

Scan read_scan(const std::filesystem::path& path, const ReadOptions& options) {
  return io::decode_scan(io::read_scan_bytes(path), path, options);
}

}  // namespace asperity
