// Height maps as TIFF, and Olympus LEXT, which is a TIFF of several pages.
#include <fmt/format.h>
#include <tiffio.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/formats.hpp"
#include "io/notes.hpp"
#include "io/stated.hpp"
#include "io/text_fields.hpp"
#include "io/xml.hpp"

namespace asperity::io {
namespace {

/// libtiff over a string, without its printing.
class Tiff {
 public:
  Tiff(std::string& bytes, const char* mode) : bytes_(&bytes) {
    const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(TIFFOpenOptionsAlloc(),
                                                                               TIFFOpenOptionsFree);
    const auto keep_quiet = [](TIFF*, void*, const char*, const char*, va_list) { return 1; };
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), keep_quiet, nullptr);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), keep_quiet, nullptr);
    TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(),
                                        static_cast<tmsize_t>(2 * bytes.size() + (std::size_t{1} << 26U)));
    handle_ = TIFFClientOpenExt(
        "", mode, this, read, write, seek, [](thandle_t) { return 0; },
        [](thandle_t self) -> toff_t { return static_cast<Tiff*>(self)->bytes_->size(); }, nullptr, nullptr,
        options.get());
    if (handle_ == nullptr) throw Refusal("is a truncated or damaged TIFF file; copy or export it again");
  }
  ~Tiff() { TIFFClose(handle_); }
  Tiff(const Tiff&) = delete;
  Tiff& operator=(const Tiff&) = delete;

  TIFF* get() const { return handle_; }
  std::size_t file_size() const { return bytes_->size(); }
  template <class Value>
  Value field(std::uint32_t tag, Value fallback) const {
    TIFFGetField(handle_, tag, &fallback);
    return fallback;
  }
  std::string text(std::uint32_t tag) const { return field<const char*>(tag, ""); }

  /// libtiff hands over the text of a tag that it does not know with a count, and knows more tags in each version.
  std::string private_text(std::uint32_t tag) const {
    const TIFFField* const known = TIFFFindField(handle_, tag, TIFF_ANY);
    if (known == nullptr || TIFFFieldDataType(known) != TIFF_ASCII) return {};
    if (TIFFFieldPassCount(known) == 0) return text(tag);
    std::uint32_t count = 0;
    const char* content = nullptr;
    if (TIFFFieldSetGetCountSize(known) != sizeof count || TIFFGetField(handle_, tag, &count, &content) == 0 ||
        content == nullptr)
      return {};
    return std::string(Bytes(std::string_view(content, count)).text(0, count));
  }

 private:
  static tmsize_t read(thandle_t handle, void* target, tmsize_t size) {
    Tiff& self = *static_cast<Tiff*>(handle);
    if (self.at_ >= self.bytes_->size()) return 0;
    const std::size_t count = self.bytes_->copy(static_cast<char*>(target), static_cast<std::size_t>(size), self.at_);
    self.at_ += count;
    return static_cast<tmsize_t>(count);
  }
  static tmsize_t write(thandle_t handle, void* data, tmsize_t size) {
    Tiff& self = *static_cast<Tiff*>(handle);
    const auto count = static_cast<std::size_t>(size);
    try {
      if (self.bytes_->size() < self.at_ + count) self.bytes_->resize(self.at_ + count);
    } catch (const std::bad_alloc&) {
      return -1;
    }
    std::memcpy(self.bytes_->data() + self.at_, data, count);
    self.at_ += count;
    return size;
  }
  static toff_t seek(thandle_t handle, toff_t offset, int origin) {
    Tiff& self = *static_cast<Tiff*>(handle);
    return self.at_ = offset + (origin == SEEK_CUR ? self.at_ : origin == SEEK_END ? self.bytes_->size() : 0);
  }

  std::string* bytes_;
  toff_t at_ = 0;
  TIFF* handle_ = nullptr;
};

NumberType number_type(const Tiff& tiff) {
  const auto bits = tiff.field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE, 1);
  const auto kind = tiff.field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT);
  if (kind == SAMPLEFORMAT_IEEEFP && (bits == 32 || bits == 64)) return bits == 32 ? NumberType::f32 : NumberType::f64;
  if (kind == SAMPLEFORMAT_UINT || kind == SAMPLEFORMAT_INT) {
    const bool is_signed = kind == SAMPLEFORMAT_INT;
    if (bits == 8) return is_signed ? NumberType::i8 : NumberType::u8;
    if (bits == 16) return is_signed ? NumberType::i16 : NumberType::u16;
    if (bits == 32) return is_signed ? NumberType::i32 : NumberType::u32;
  }
  throw Refusal(fmt::format("has TIFF samples of {} bits that cannot be read; export 32-bit floats", bits));
}

/// Memory grows with what has really been decoded.
std::string samples_of(const Tiff& tiff, const Grid& grid, std::size_t sample_size, const ReadLimits& limits) {
  const std::size_t row_size = grid.nx * sample_size;
  std::string samples;
  if (TIFFIsTiled(tiff.get()) == 0) {
    if (TIFFScanlineSize64(tiff.get()) != row_size) damaged("its sizes contradict each other");
    check_unpacked_size(row_size, tiff.file_size(), limits);
    for (std::uint32_t iy = 0; iy < grid.ny; ++iy) {
      samples.resize(samples.size() + row_size);
      if (TIFFReadScanline(tiff.get(), &samples[iy * row_size], iy, 0) < 0) truncated();
    }
    return samples;
  }
  const auto width = tiff.field<std::uint32_t>(TIFFTAG_TILEWIDTH, 0);
  const auto height = tiff.field<std::uint32_t>(TIFFTAG_TILELENGTH, 0);
  const std::size_t tile_size = checked_grid(width, height, limits).size() * sample_size;
  if (TIFFTileSize64(tiff.get()) != tile_size) damaged("its sizes contradict each other");
  check_unpacked_size(std::max(tile_size, std::min<std::size_t>(height, grid.ny) * row_size), tiff.file_size(), limits);
  std::string tile(tile_size, '\0');
  for (std::uint32_t top = 0; top < grid.ny; top += height) {
    const std::size_t rows = std::min<std::size_t>(height, grid.ny - top);
    samples.resize(samples.size() + rows * row_size);
    for (std::uint32_t left = 0; left < grid.nx; left += width) {
      if (TIFFReadTile(tiff.get(), tile.data(), left, top, 0, 0) < 0) truncated();
      const std::size_t length = std::min<std::size_t>(width, grid.nx - left) * sample_size;
      for (std::size_t row = 0; row < rows; ++row) {
        tile.copy(&samples[(top + row) * row_size + left * sample_size], length, row * width * sample_size);
      }
    }
  }
  return samples;
}

/// The current page's values as stored, with y up.
Scan page_of(const Tiff& tiff, double dx_um, double dy_um, const ReadLimits& limits) {
  Grid grid = checked_grid(tiff.field<std::uint32_t>(TIFFTAG_IMAGEWIDTH, 0),
                           tiff.field<std::uint32_t>(TIFFTAG_IMAGELENGTH, 0), limits);
  grid.dx_um = dx_um;
  grid.dy_um = dy_um;
  const NumberType type = number_type(tiff);
  check_unpacked_size(grid.size() * size_of(type), 64 * tiff.file_size(), limits);  // some codecs outdo deflate
  const auto compression = tiff.field<std::uint16_t>(TIFFTAG_COMPRESSION, COMPRESSION_NONE);
  if (TIFFIsCODECConfigured(compression) == 0)
    throw Refusal("is compressed by an unknown method; export it uncompressed");
  const std::string samples = samples_of(tiff, grid, size_of(type), limits);
  Scan scan{.surface = Surface(grid, numbers_of(Bytes(samples, std::endian::native), type, 0, grid.size()))};
  const auto orientation = tiff.field<std::uint16_t>(TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT);
  if (orientation > ORIENTATION_BOTLEFT) throw Refusal("is stored turned on its side; export it upright");
  if (orientation == ORIENTATION_TOPRIGHT || orientation == ORIENTATION_BOTRIGHT) {
    for (std::size_t iy = 0; iy < grid.ny; ++iy) std::reverse(scan.surface.row(iy).begin(), scan.surface.row(iy).end());
  }
  if (orientation <= ORIENTATION_TOPRIGHT) flip_rows(scan);
  return scan;
}

/// The text from <root> to </root>.
std::string_view element_in(std::string_view bytes, const std::string& root) {
  const std::size_t start = bytes.find("<" + root);
  const std::size_t end = bytes.find("</" + root + ">", start);
  if (end == std::string_view::npos) unread_variant("a LEXT file without its " + root);
  return bytes.substr(start, end + root.size() + 3 - start);
}

Scan read_lext(const Tiff& tiff, const Source& source) {
  const ReadLimits& limits = source.options.limits;
  const auto description = parse_xml(element_in(tiff.text(TIFFTAG_IMAGEDESCRIPTION), "TiffTagDescData"), limits);
  // libtiff drops the EXIF tag with the calibration for one of its two types, so its text is looked for directly.
  const bool has_exif = tiff.field<toff_t>(TIFFTAG_EXIFIFD, 0) != 0;
  const auto exif = has_exif ? parse_xml(element_in(source.bytes, "ExifTagDescData"), limits) : pugi::xml_document();
  const auto step_um = [&](char axis) {
    const std::string step = fmt::format("HeightInfo/HeightDataPerPixel{}", axis);
    const std::string correction = fmt::format("ImageCommonSettingsInfo/MakerCalibrationValue{}", axis);
    const std::string_view factor = text_at(exif.document_element(), correction.c_str());
    const double picometres = required_number(text_at(description.document_element(), step.c_str()), step);
    return picometres * 1e-6 * (factor.empty() ? 1 : required_number(factor, correction) / 1e6);
  };
  std::optional<Scan> scan;
  bool has_mask = false;
  do {
    const std::string page(trimmed(tiff.text(TIFFTAG_IMAGEDESCRIPTION)));
    if (page == "HEIGHT" && !scan) scan = page_of(tiff, step_um('X'), step_um('Y'), limits);
    has_mask = has_mask || page == "INVALID";
  } while (TIFFReadDirectory(tiff.get()) != 0);
  if (!scan) throw Refusal("has no page of heights; copy it again, or export it with its heights");
  scale(scan->surface.heights(), step_um('Z'));
  if (has_mask)
    scan->warnings.emplace_back(
        "The file's page of invalid points was not applied, since its meaning is not published.");
  scan->format = "lext";
  note_instrument(*scan, "Olympus", Probe::optical);
  return std::move(*scan);
}

/// Points per unit count only where the description names the unit, since 72 dpi is a default and no calibration.
double spacing_um(const Tiff& tiff, std::uint32_t tag, std::string_view unit) {
  const double points_per_unit = tiff.field<float>(tag, 0);
  return points_per_unit > 0 ? stated_unit_um(unit).value_or(0) / points_per_unit : 0;
}

/// Goes to the page most likely to hold the heights: no preview, mask or picture, and then the deepest and largest.
/// Returns the number of pages that could hold them.
std::size_t turn_to_heights(const Tiff& tiff, const Source& source) {
  constexpr std::uint32_t park_heights = 50434;
  if (TIFFFindField(tiff.get(), park_heights, TIFF_ANY) != nullptr)
    throw Refusal("is a TIFF file of Park Systems, which cannot be read; save it from Gwyddion as GWY");
  std::size_t candidates = 0;
  bool has_preview = false;
  std::pair<bool, std::uint64_t> best_rank;
  toff_t best = 0;
  do {
    const auto bits = tiff.field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE, 1);
    const bool is_picture = tiff.field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1) != 1 || bits < 8 ||
                            tiff.field<std::uint16_t>(TIFFTAG_PHOTOMETRIC, 0) == PHOTOMETRIC_PALETTE;
    const bool has_floats = tiff.field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT, 0) == SAMPLEFORMAT_IEEEFP;
    const bool is_preview =
        (tiff.field<std::uint32_t>(TIFFTAG_SUBFILETYPE, 0) & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) != 0;
    has_preview = has_preview || (is_preview && !is_picture) || (is_picture && has_floats);
    if (is_picture || is_preview) continue;
    const std::pair rank{bits > 8, std::uint64_t{tiff.field<std::uint32_t>(TIFFTAG_IMAGEWIDTH, 0)} *
                                       tiff.field<std::uint32_t>(TIFFTAG_IMAGELENGTH, 0)};
    if (candidates++ > 0 && rank <= best_rank) continue;
    best_rank = rank;
    best = TIFFCurrentDirOffset(tiff.get());
  } while (TIFFReadDirectory(tiff.get()) != 0);
  if (candidates == 0 && TIFFLastDirectory(tiff.get()) == 0) truncated();
  if (candidates == 0 && has_preview)
    throw Refusal("has only a preview or several channels; export the heights alone, at full size");
  if (candidates == 0) source.not_a_scan("a picture");
  if (TIFFSetSubDirectory(tiff.get(), best) == 0) truncated();
  return candidates;
}

/// GDAL's tag, which many other programs write too.
void remove_no_data(const Tiff& tiff, std::span<double> values) {
  constexpr std::uint32_t no_data_tag = 42113;
  const auto marker = parse_number(trimmed(tiff.private_text(no_data_tag)));
  if (!marker) return;
  const bool is_rounded =
      number_type(tiff) == NumberType::f32 && std::abs(*marker) <= std::numeric_limits<float>::max();
  std::ranges::replace(values, is_rounded ? static_cast<float>(*marker) : *marker, unmeasured);
}

}  // namespace

Scan read_tiff(Source& source) {
  const Tiff tiff(source.bytes, "rm");
  std::string description = tiff.text(TIFFTAG_IMAGEDESCRIPTION);
  if (description.find("<TiffTagDescData") != std::string::npos) return read_lext(tiff, source);
  const std::size_t pages = turn_to_heights(tiff, source);
  if (!tiff.text(TIFFTAG_IMAGEDESCRIPTION).empty()) description = tiff.text(TIFFTAG_IMAGEDESCRIPTION);
  const Fields fields(description);
  const auto bits = tiff.field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE, 1);
  const std::string_view y_unit = fields.text(fields.text("yunit").empty() ? "unit" : "yunit");
  Scan scan = page_of(tiff, spacing_um(tiff, TIFFTAG_XRESOLUTION, fields.text("unit")),
                      spacing_um(tiff, TIFFTAG_YRESOLUTION, y_unit), source.options.limits);
  remove_no_data(tiff, scan.surface.heights());
  remove_markers(scan.surface.heights(), 1, source.options, scan.warnings);
  if (bits == 8)
    scan.warnings.emplace_back("The file has only 256 levels; check that it is a height map and no photograph.");
  // ImageJ's calibration of the values: a straight line, and their unit.
  const std::string_view z_unit = stated_unit_um(fields.text("vunit")) ? fields.text("vunit") : "";
  const double unit_um = height_unit_um(z_unit, source.options);
  const bool is_linear = fields.text("cf") == "0";
  if (!is_linear && !fields.text("cf").empty())
    throw Refusal(
        "has a calibration curve that is no straight line; convert it to 32 bits in ImageJ and save it again");
  scale(scan.surface.heights(), (is_linear ? fields.number_or("c1", 1) : 1) * unit_um,
        (is_linear ? fields.number_or("c0", 0) : 0) * unit_um);
  note(scan, "Software", tiff.text(TIFFTAG_SOFTWARE));
  note(scan, "Date", tiff.text(TIFFTAG_DATETIME));
  if (!read_notes(scan, description) && fields.text("ImageJ").empty()) note(scan, "Comment", description);
  if (pages > 1) scan.warnings.emplace_back("The file has several pages, of which the first of the largest was read.");
  return scan;
}

EncodedScan write_tiff(const Scan& scan) {
  const Grid& grid = scan.surface.grid();
  // More programs read 32 bits, but those would round away the texture of heights that lie far from 0.
  const HeightStatistics heights = height_statistics(scan.surface.heights());
  const bool wide = std::max(-heights.min_um, heights.max_um) > 4 * (heights.max_um - heights.min_um);
  const std::string description =
      fmt::format("ImageJ=1.11a\n{}vunit=um\n{}", grid.has_spacing() ? "unit=micron\n" : "", written_notes(scan));
  EncodedScan encoded;
  {
    const Tiff tiff(encoded.bytes, grid.size() < (std::size_t{1} << 28U) ? "wm" : "w8m");
    TIFFSetField(tiff.get(), TIFFTAG_IMAGEWIDTH, static_cast<std::uint32_t>(grid.nx));
    TIFFSetField(tiff.get(), TIFFTAG_IMAGELENGTH, static_cast<std::uint32_t>(grid.ny));
    TIFFSetField(tiff.get(), TIFFTAG_BITSPERSAMPLE, wide ? 64 : 32);
    TIFFSetField(tiff.get(), TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_IEEEFP);
    TIFFSetField(tiff.get(), TIFFTAG_SAMPLESPERPIXEL, 1);
    TIFFSetField(tiff.get(), TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
    TIFFSetField(tiff.get(), TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
    TIFFSetField(tiff.get(), TIFFTAG_ROWSPERSTRIP, TIFFDefaultStripSize(tiff.get(), 0));
    TIFFSetField(tiff.get(), TIFFTAG_IMAGEDESCRIPTION, description.c_str());
    if (grid.has_spacing()) {
      TIFFSetField(tiff.get(), TIFFTAG_RESOLUTIONUNIT, RESUNIT_NONE);
      TIFFSetField(tiff.get(), TIFFTAG_XRESOLUTION, 1 / grid.dx_um);
      TIFFSetField(tiff.get(), TIFFTAG_YRESOLUTION, 1 / (grid.is_profile() ? grid.dx_um : grid.dy_um));
    }
    for (std::uint32_t line = 0; line < grid.ny; ++line) {
      const auto row = scan.surface.row(grid.ny - 1 - line);
      std::vector<double> doubles(row.begin(), row.end());
      std::vector<float> floats(row.begin(), row.end());
      void* const samples = wide ? static_cast<void*>(doubles.data()) : floats.data();
      if (TIFFWriteScanline(tiff.get(), samples, line, 0) < 0) throw std::bad_alloc();
    }
    if (TIFFFlush(tiff.get()) == 0) throw std::bad_alloc();
  }
  return encoded;
}

}  // namespace asperity::io
