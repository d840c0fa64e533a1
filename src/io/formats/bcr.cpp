// BCR and BCRF of Image Metrology: a text header, in 8 or 16 bits, and the heights.
#include "io/bytes.hpp"
#include "io/encoding.hpp"
#include "io/formats.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {

Scan read_bcr(Source& source) {
  const std::size_t character_size =
      Bytes(source.bytes).at<char>(1) == 0 || source.bytes.starts_with("\xFF\xFE") ? 2 : 1;
  const double characters = std::clamp(Fields(source.head).number_or("headersize", 2048), 0.0, 1e15);
  const std::size_t start = static_cast<std::size_t>(characters) * character_size;
  const Fields fields(decode_text(std::string(Bytes(source.bytes).slice(0, start))));
  const auto unit = [&](std::string_view key) { return fields.text(key).empty() ? "nm" : fields.text(key); };

  Grid grid = checked_grid(fields.number("xpixels"), fields.number("ypixels"), source.options.limits);
  grid.dx_um =
      fields.number_or("xlength", 0) * lateral_unit_um(unit("xunit"), source.options) / static_cast<double>(grid.nx);
  grid.dy_um =
      fields.number_or("ylength", 0) * lateral_unit_um(unit("yunit"), source.options) / static_cast<double>(grid.ny);
  const bool is_float = fields.text("fileformat").starts_with("bcrf");
  const Bytes file(source.bytes, fields.number_or("intelmode", 1) == 0 ? std::endian::big : std::endian::little);
  std::vector<double> heights = numbers_of(file, is_float ? NumberType::f32 : NumberType::i16, start, grid.size());
  std::replace_if(
      heights.begin(), heights.end(), [&](double value) { return value >= (is_float ? 1.7e38 : 32767); }, unmeasured);
  const double step = is_float ? fields.number_or("bit2nm", 1) : fields.number("bit2nm");
  scale(heights, step * height_unit_um(unit("zunit"), source.options));
  Scan scan{.surface = Surface(grid, std::move(heights))};
  flip_rows(scan);
  note(scan, "Date", fields.text("starttime"));
  note(scan, "Comment", fields.text("comment"));
  return scan;
}

}  // namespace asperity::io
