// FRT MicroProf: numbered blocks, in metres.
#include <fmt/format.h>

#include <map>

#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/formats.hpp"
#include "io/stated.hpp"

namespace asperity::io {
namespace {

enum BlockId : std::uint16_t {
  heights_block = 0x0B,
  size_block = 0x66,
  range_block = 0x67,
  scale_block = 0x6C,
  valid_block = 0x70,
  channels_block = 0x7D,
};

/// For files without a block of heights.
Bytes height_channel(Bytes channels, const Grid& grid) {
  constexpr std::uint32_t height_kind = 4;
  channels.take(8);
  while (channels.size() > 0) {
    const Bytes head(channels.take(16));
    const std::uint64_t points = std::uint64_t{head.at<std::uint32_t>(4)} * head.at<std::uint32_t>(8);
    const Bytes data(channels.take(points, std::max(head.at<std::uint32_t>(12) / 8, 1U)));
    if (head.at<std::uint32_t>(0) == height_kind && points == grid.size()) return data;
  }
  throw Refusal("is an FRT file without heights; export it again with its topography");
}

}  // namespace

Scan read_frt(Source& source) {
  Bytes file(source.bytes);
  const bool long_sizes = file.take(16).ends_with("1.01");
  std::map<std::uint16_t, Bytes> blocks;
  for (auto left = file.take<std::uint16_t>(); left > 0; --left) {
    const auto id = file.take<std::uint16_t>();
    blocks.emplace(id, Bytes(file.take(long_sizes ? file.take<std::uint64_t>() : file.take<std::uint32_t>())));
  }
  const auto block = [&](BlockId id) {
    if (!blocks.contains(id)) damaged(fmt::format("it lacks block {:X}", static_cast<unsigned>(id)));
    return blocks.at(id);
  };
  const Bytes size = block(size_block);
  Grid grid = checked_grid(size.at<std::uint32_t>(0), size.at<std::uint32_t>(4), source.options.limits);
  grid.dx_um = block(range_block).at<double>(0) * um_per_m / static_cast<double>(grid.nx);
  grid.dy_um = block(range_block).at<double>(8) * um_per_m / static_cast<double>(grid.ny);
  const auto bits = size.at<std::uint32_t>(8);
  if (bits != 16 && bits != 32) damaged(fmt::format("it states {} bits per point", bits));
  const Bytes data =
      blocks.contains(heights_block) ? block(heights_block) : height_channel(block(channels_block), grid);
  if (data.size() != grid.size() * bits / 8) damaged("its sizes contradict each other");
  std::vector<double> heights = numbers_of(data, bits == 16 ? NumberType::u16 : NumberType::i32, 0, grid.size());

  // Without a stated range, only the usual marker 1 is unmeasured.
  const bool has_range = blocks.contains(valid_block);
  const double lowest = has_range ? block(valid_block).at<std::int32_t>(0) : 0;
  const double highest = has_range ? block(valid_block).at<std::uint32_t>(4) : 0;
  const auto is_invalid = [&](double count) { return has_range ? count < lowest || count > highest : count == 1; };
  std::replace_if(heights.begin(), heights.end(), is_invalid, unmeasured);
  scale(heights, block(scale_block).at<double>(4) * um_per_m);
  Scan scan{.surface = Surface(grid, std::move(heights))};
  note_instrument(scan, "FRT", Probe::optical);
  return scan;
}

}  // namespace asperity::io
