#include "report/cairo_canvas.hpp"

#include <cairo-pdf.h>
#include <cairo.h>
#include <fmt/format.h>
#include <fontconfig/fontconfig.h>
#include <pango/pangocairo.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <memory>
#include <sstream>

#include "asperity/error.hpp"
#include "core/units.hpp"
#include "report/escape.hpp"
#include "system/helper_program.hpp"

namespace asperity::report {
namespace {

using CairoSurface = std::unique_ptr<cairo_surface_t, decltype(&cairo_surface_destroy)>;

CairoSurface owned(cairo_surface_t* surface) { return {surface, cairo_surface_destroy}; }

void check(cairo_status_t status) {
  if (status == CAIRO_STATUS_SUCCESS) return;
  throw Error(fmt::format("A picture could not be drawn ({}); try again without `pdf` and `plots` png.",
                          cairo_status_to_string(status)));
}

cairo_status_t write_bytes(void* stream, const unsigned char* bytes, unsigned int count) {
  static_cast<std::ostream*>(stream)->write(reinterpret_cast<const char*>(bytes), count);
  return CAIRO_STATUS_SUCCESS;
}

cairo_status_t read_bytes(void* source, unsigned char* bytes, unsigned int count) {
  std::string_view& rest = *static_cast<std::string_view*>(source);
  if (rest.size() < count) return CAIRO_STATUS_READ_ERROR;
  rest.remove_prefix(rest.copy(reinterpret_cast<char*>(bytes), count));
  return CAIRO_STATUS_SUCCESS;
}

constexpr double width_of_arial = 0.92;  // DejaVu runs wider than the fonts that the sizes were chosen for

/// In UTF-8, a character beyond Latin, Greek, Cyrillic and the symbols of U+2000 to U+2FFF.
bool starts_other_script(char letter) {
  const auto byte = static_cast<unsigned char>(letter);
  return byte > 0xD4 && byte != 0xE2;
}

/// The wheel carries its fonts, and a fontconfig of its own, since a bare system may have neither.
bool add_bundled_fonts() {
  const auto font = find_helper("DejaVuSans.ttf");
  if (!font) return false;
  FcConfig* const config = FcConfigCreate();
  FcConfigParseAndLoad(config, nullptr, FcFalse);
  for (const char* const name : {"DejaVuSans.ttf", "DejaVuSans-Bold.ttf"}) {
    FcConfigAppFontAddFile(config, reinterpret_cast<const FcChar8*>((font->parent_path() / name).u8string().c_str()));
  }
  FcConfigSetCurrent(config);
  FcConfigDestroy(config);
  return true;
}

class CairoCanvas final : public PagedCanvas {
 public:
  CairoCanvas(cairo_surface_t* surface, double scale) : context_(cairo_create(surface), cairo_destroy) {
    [[maybe_unused]] static const bool has_bundled_fonts = add_bundled_fonts();
    cairo_scale(cr(), scale, scale);
    cairo_set_line_join(cr(), CAIRO_LINE_JOIN_ROUND);
    // Unhinted widths are the same at every scale, so text is as wide as it was measured.
    cairo_font_options_t* options = cairo_font_options_create();
    cairo_font_options_set_hint_metrics(options, CAIRO_HINT_METRICS_OFF);
    cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
    cairo_set_font_options(cr(), options);
    cairo_font_options_destroy(options);
  }

  cairo_t* cr() const { return context_.get(); }

  void line(std::span<const Position> points, const Pen& pen) override {
    trace(points);
    choose(pen.colour);
    cairo_set_line_width(cr(), pen.width);
    cairo_set_dash(cr(), dash_pattern.data(), pen.dashed ? 2 : 0, 0);
    cairo_stroke(cr());
  }

  void fill(std::span<const Position> polygon, Rgb colour, double opacity) override {
    trace(polygon);
    choose(colour, opacity);
    cairo_fill(cr());
  }

  void dots(std::span<const Position> centres, Rgb colour) override {
    choose(colour);
    for (const Position& centre : centres) {
      if (!(std::abs(centre.x) + std::abs(centre.y) < farthest)) continue;
      cairo_new_sub_path(cr());
      cairo_arc(cr(), centre.x, centre.y, dot_radius, 0, 2 * pi);
      cairo_fill(cr());
    }
  }

  void text(Position at, std::string_view words, const Font& font) override {
    if (words.empty() || !std::isfinite(at.x + at.y)) return;
    choose(font);
    const double width = font.align == Align::left ? 0 : text_width(words, font);
    choose(font.colour);
    cairo_save(cr());
    cairo_translate(cr(), at.x, at.y);
    if (font.upright) cairo_rotate(cr(), -pi / 2);
    cairo_move_to(cr(), font.align == Align::centre ? -width / 2 : -width, 0);
    if (const Layout layout = layout_of(words, font)) {
      pango_cairo_show_layout_line(cr(), pango_layout_get_line_readonly(layout.get(), 0));
    } else {
      cairo_show_text(cr(), printable(words).c_str());
    }
    cairo_new_path(cr());
    cairo_restore(cr());
  }

  double text_width(std::string_view words, const Font& font) override {
    if (const Layout layout = layout_of(words, font)) {
      int width = 0;
      pango_layout_get_size(layout.get(), &width, nullptr);
      return pango_units_to_double(width);
    }
    choose(font);
    cairo_text_extents_t extents{};
    cairo_text_extents(cr(), printable(words).c_str(), &extents);
    return extents.x_advance;
  }

  void image(const Box& box, const Image& picture) override {
    const CairoSurface pixels = owned(cairo_image_surface_create(CAIRO_FORMAT_RGB24, static_cast<int>(picture.width),
                                                                 static_cast<int>(picture.height)));
    check(cairo_surface_status(pixels.get()));
    cairo_surface_flush(pixels.get());
    unsigned char* const data = cairo_image_surface_get_data(pixels.get());
    const auto stride = static_cast<std::size_t>(cairo_image_surface_get_stride(pixels.get()));
    for (std::size_t i = 0; i < picture.pixels.size(); ++i) {
      std::memcpy(data + i / picture.width * stride + i % picture.width * sizeof(Rgb),
                  &picture.palette[picture.pixels[i]], sizeof(Rgb));
    }
    cairo_surface_mark_dirty(pixels.get());

    begin_group({}, box);
    cairo_translate(cr(), box.left, box.top);
    cairo_scale(cr(), box.width / static_cast<double>(picture.width), box.height / static_cast<double>(picture.height));
    cairo_set_source_surface(cr(), pixels.get(), 0, 0);
    cairo_pattern_set_extend(cairo_get_source(cr()), CAIRO_EXTEND_PAD);
    cairo_pattern_set_filter(cairo_get_source(cr()), CAIRO_FILTER_NEAREST);
    cairo_paint(cr());
    end_group();
  }

  void begin_group(std::string_view /*name*/, std::optional<Box> clip) override {
    cairo_save(cr());
    if (!clip) return;
    cairo_rectangle(cr(), clip->left, clip->top, clip->width, clip->height);
    cairo_clip(cr());
  }

  void end_group() override { cairo_restore(cr()); }

  void png(const Box& box, std::string_view bytes) override {
    const CairoSurface picture = owned(cairo_image_surface_create_from_png_stream(read_bytes, &bytes));
    if (cairo_surface_status(picture.get()) != CAIRO_STATUS_SUCCESS)
      throw Error("The `logo` is damaged; save it again as PNG.");
    const double width = cairo_image_surface_get_width(picture.get());
    const double scale = std::min(box.width / width, box.height / cairo_image_surface_get_height(picture.get()));
    moved({box.right() - scale * width, box.top}, [&] {
      cairo_scale(cr(), scale, scale);
      cairo_set_source_surface(cr(), picture.get(), 0, 0);
      cairo_paint(cr());
    });
  }

  void moved(Position origin, const std::function<void()>& draw) override {
    cairo_save(cr());
    cairo_translate(cr(), origin.x, origin.y);
    draw();
    cairo_restore(cr());
  }

  void finish_page() override { cairo_show_page(cr()); }

 private:
  static constexpr double farthest = 1e5;  // Cairo's fixed-point coordinates overflow not far beyond

  using Layout = std::unique_ptr<PangoLayout, decltype(&g_object_unref)>;

  /// Null for what DejaVu has and Cairo can set alone, which is many times quicker.
  Layout layout_of(std::string_view words, const Font& font) const {
    if (std::ranges::none_of(words, starts_other_script)) return {nullptr, g_object_unref};
    Layout layout(pango_cairo_create_layout(cr()), g_object_unref);
    PangoFontDescription* const face =
        pango_font_description_from_string(font.bold ? "DejaVu Sans Bold" : "DejaVu Sans");
    pango_font_description_set_absolute_size(face, font.size * width_of_arial * PANGO_SCALE);
    pango_layout_set_font_description(layout.get(), face);
    pango_font_description_free(face);
    pango_layout_set_text(layout.get(), printable(words).c_str(), -1);
    return layout;
  }

  void trace(std::span<const Position> points) const {
    cairo_new_path(cr());
    for (const Position& point : points) {
      if (std::isfinite(point.x + point.y)) {
        cairo_line_to(cr(), std::clamp(point.x, -farthest, farthest), std::clamp(point.y, -farthest, farthest));
      } else {
        cairo_new_sub_path(cr());
      }
    }
  }

  void choose(Rgb colour, double opacity = 1) const {
    const auto channel = [colour](unsigned shift) { return (colour >> shift & 0xFFU) / 255.0; };
    cairo_set_source_rgba(cr(), channel(16), channel(8), channel(0), opacity);
  }

  void choose(const Font& font) const {
    cairo_select_font_face(cr(), "DejaVu Sans", CAIRO_FONT_SLANT_NORMAL,
                           font.bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(cr(), font.size * width_of_arial);
  }

  std::unique_ptr<cairo_t, decltype(&cairo_destroy)> context_;
};

}  // namespace

std::string paint_png(const Box& size, double pixels_per_unit, const Painter& paint) {
  const CairoSurface surface =
      owned(cairo_image_surface_create(CAIRO_FORMAT_RGB24, static_cast<int>(size.width * pixels_per_unit),
                                       static_cast<int>(size.height * pixels_per_unit)));
  CairoCanvas canvas(surface.get(), pixels_per_unit);
  canvas.fill(size.outline(), 0xffffff, 1);
  paint(canvas);
  check(cairo_status(canvas.cr()));
  std::ostringstream bytes;
  check(cairo_surface_write_to_png_stream(surface.get(), write_bytes, static_cast<std::ostream*>(&bytes)));
  if (!bytes) throw std::bad_alloc();
  return bytes.str();
}

void paint_pdf(std::ostream& stream, const Box& page, double points_per_unit, std::string_view title,
               const Painter& paint) {
  const CairoSurface surface = owned(cairo_pdf_surface_create_for_stream(
      write_bytes, &stream, page.width * points_per_unit, page.height * points_per_unit));
  cairo_pdf_surface_set_metadata(surface.get(), CAIRO_PDF_METADATA_TITLE, printable(title).c_str());
  CairoCanvas canvas(surface.get(), points_per_unit);
  paint(canvas);
  check(cairo_status(canvas.cr()));
  cairo_surface_finish(surface.get());
  check(cairo_surface_status(surface.get()));
}

}  // namespace asperity::report
