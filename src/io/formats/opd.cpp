// Wyko and Bruker OPD: a directory of named blocks, with the heights column by column.
#include <fmt/format.h>

#include <map>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/dates.hpp"
#include "io/formats.hpp"
#include "io/notes.hpp"
#include "io/stated.hpp"

namespace asperity::io {
namespace {

enum BlockType { array_block = 3, text_block = 5, short_block = 6, float_block = 7, double_block = 8, long_block = 12 };

struct Block {
  std::int16_t type;
  Bytes content;
};
using Blocks = std::map<std::string_view, Block>;

/// All blocks must be there, since one that scales the heights may come last.
Blocks blocks_of(const Bytes& file) {
  constexpr std::size_t entry_size = 24;
  Bytes directory(file.slice(2, file.at<std::uint32_t>(20) / entry_size, entry_size));
  Bytes contents = file;
  contents.take(2);
  Blocks blocks;
  while (directory.size() > 0) {
    const Bytes entry(directory.take(entry_size));
    const Bytes content(contents.take(entry.at<std::uint32_t>(18)));
    blocks.emplace(trimmed(entry.text(0, 16)), Block{entry.at<std::int16_t>(16), content});
  }
  return blocks;
}

double number_or(const Blocks& blocks, std::string_view name, double fallback) {
  const auto found = blocks.find(name);
  if (found == blocks.end()) return fallback;
  const auto& [type, content] = found->second;
  if (type == short_block) return content.at<std::int16_t>(0);
  if (type == long_block) return content.at<std::int32_t>(0);
  if (type == double_block) return content.at<double>(0);
  if (type != float_block) damaged(fmt::format("its {} is no number", name));
  return content.at<float>(0);
}

const Bytes& height_block(const Blocks& blocks) {
  for (const char* name : {"RAW_DATA", "RAW DATA", "Raw", "OPD", "SAMPLE_DATA"}) {
    const auto found = blocks.find(name);
    if (found != blocks.end() && found->second.type == array_block) return found->second.content;
  }
  throw Refusal("is an OPD file without heights; export it again with its raw data");
}

}  // namespace

Scan read_opd(Source& source) {
  const Blocks blocks = blocks_of(Bytes(source.bytes));
  const Bytes& data = height_block(blocks);
  Grid grid = checked_grid(data.at<std::uint16_t>(0), data.at<std::uint16_t>(2), source.options.limits);
  grid.dx_um = number_or(blocks, "Pixel_size", 0) * um_per_mm;
  grid.dy_um = grid.dx_um * number_or(blocks, "Aspect", 1);
  const auto size = data.at<std::uint16_t>(4);
  if (size != 2 && size != 4) damaged(fmt::format("it states {} bytes per point", size));
  const std::vector<double> stored = numbers_of(data, size == 2 ? NumberType::i16 : NumberType::f32, 6, grid.size());
  const double no_height = size == 2 ? 32766 : 0.999e38;
  const double step_um = checked_scale(number_or(blocks, "Wavelength", 0) * 1e-3 / number_or(blocks, "Mult", 1));
  Scan scan{.surface = Surface(grid)};
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      const double value = stored[ix * grid.ny + iy];
      if (value < no_height) scan.surface(ix, iy) = value * step_um;
    }
  }
  for (const char* name : {"Title", "Note", "Date", "Time"}) {
    const auto found = blocks.find(name);
    if (found != blocks.end() && found->second.type == text_block) note(scan, name, found->second.content.view());
  }
  note_date(scan, metadata_value(scan, "Date"), true);
  note_instrument(scan, "Bruker", Probe::optical);
  return scan;
}

}  // namespace asperity::io
