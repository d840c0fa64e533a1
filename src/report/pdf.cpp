#include <fmt/format.h>

#include <algorithm>
#include <ostream>

#include "asperity/version.hpp"
#include "report/cairo_canvas.hpp"
#include "report/document.hpp"
#include "report/pdf_blocks.hpp"
#include "report/plot.hpp"

namespace asperity::report {
namespace {

constexpr double margin = 45;
constexpr double a4_width_points = 595.276;
constexpr Box page{0, 0, print_width + 2 * margin, (print_width + 2 * margin) * 297 / 210};
constexpr double text_height = page.height - 2 * margin - 16;
constexpr std::size_t printed_half_line = 54;
constexpr double row_gap = 10;

using Stack = std::vector<Strip>;
/// One stack of strips, or two side by side.
using Band = std::vector<Stack>;

double height_of(std::span<const Strip> strips) {
  double height = 0;
  for (const Strip& strip : strips) height += strip.height;
  return height;
}

double height_of(const Band& band) {
  double height = 0;
  for (const Stack& stack : band) height = std::max(height, height_of(stack));
  return height;
}

struct Placed {
  Position at;
  std::function<void()> draw;
};

using Page = std::vector<Placed>;

/// Distributes strips over pages.
class Pages {
 public:
  /// What is added afterwards starts a new page.
  std::vector<Page> take() {
    cursor_ = {};
    return std::exchange(pages_, {});
  }

  void break_page() {
    if (cursor_.y > 0) cursor_ = {cursor_.page + 1, 0};
  }

  void add(const std::vector<Band>& bands) {
    for (std::size_t i = 0; i < bands.size(); ++i) {
      // A short band moves to the next page whole, and takes a section's title and opening words along.
      constexpr double few_lines = 120;
      const bool is_title = bands[i].front().size() == 1 && bands[i].front().front().heading;
      double whole = height_of(bands[i]);
      for (std::size_t next = i + 1; is_title && next < bands.size() && whole < few_lines; ++next)
        whole += height_of(bands[next]) + row_gap;
      if (!fits(whole < text_height / (is_title ? 2.5 : 3) ? whole : few_lines)) break_page();
      const Cursor start = cursor_;
      Cursor end = start;
      for (std::size_t side = 0; side < bands[i].size(); ++side) {
        cursor_ = start;
        add(bands[i][side], side == 0 ? 0 : print_width - print_half);
        end = std::max(end, cursor_);
      }
      cursor_ = {end.page, end.y + row_gap};
    }
  }

 private:
  struct Cursor {
    std::size_t page = 0;
    double y = 0;
    bool operator<(const Cursor& other) const { return page != other.page ? page < other.page : y < other.y; }
  };

  bool fits(double height) const { return cursor_.y + height <= text_height; }

  void add(const Stack& stack, double left) {
    const Strip* heading = nullptr;
    for (const Strip& strip : stack) {
      if (!fits(strip.height + (strip.heading ? 40 : 0))) {
        break_page();
        if (heading != nullptr && !strip.heading) place(*heading, left);
      }
      place(strip, left);
      if (strip.heading) heading = &strip;
    }
  }

  void place(const Strip& strip, double left) {
    pages_.resize(std::max(pages_.size(), cursor_.page + 1));
    pages_[cursor_.page].push_back({{margin + left, margin + cursor_.y}, strip.draw});
    cursor_.y += strip.height;
  }

  std::vector<Page> pages_;
  Cursor cursor_;
};

Band title_band(Canvas& canvas, const std::string& title, double size, const Pen& rule) {
  const Strip text = text_strip(canvas, title, {.size = size, .bold = true}, print_width);
  const auto draw = [&canvas, text, rule] {
    text.draw();
    canvas.line(std::array<Position, 2>{{{0, text.height}, {print_width, text.height}}}, rule);
  };
  return {{{text.height, draw, true}}};
}

Band letterhead_band(PagedCanvas& canvas, const Letterhead& head) {
  constexpr Box logo{print_width - 180, 0, 180, 44};
  const Strip name = text_strip(canvas, head.lab, {.size = 14, .bold = true}, logo.left);
  const auto draw = [&canvas, &head, name, logo] {
    name.draw();
    if (!head.logo_png.empty()) canvas.png(logo, head.logo_png);
  };
  return {{{std::max(name.height, head.logo_png.empty() ? 0 : logo.height), draw}}};
}

Band signature_band(Canvas& canvas) {
  static constexpr double line_distance = 46;
  const auto draw = [&canvas] {
    double y = 0;
    for (const char* const role : {"Inspected by", "Approved by"}) {
      y += line_distance;
      double left = 0;
      for (const auto& [label, share] : {std::pair{role, 0.36}, {"Date", 0.2}, {"Signature", 0.44}}) {
        canvas.line(std::array<Position, 2>{{{left + 6, y}, {left + share * print_width - 10, y}}}, {faint_ink});
        canvas.text({left + 6, y + 13}, label, {.size = 11, .colour = faint_ink});
        left += share * print_width;
      }
    }
  };
  return {{{2 * line_distance + 18, draw}}};
}

std::vector<Band> bands_of(Canvas& canvas, const Section& section) {
  std::vector<Band> bands;
  if (!section.title.empty()) bands.push_back(title_band(canvas, section.title, 18, {rule_colour}));
  for (const Row& row : arrange(section, printed_half_line)) {
    Band& band = bands.emplace_back();
    for (const Item& item : row) band.push_back(strips_of(canvas, item));
  }
  return bands;
}

/// Hands over the pages one by one, and holds only the sections that are on unfinished ones.
void lay_out(PagedCanvas& canvas, const Document& document, std::ostream& stream,
             const std::function<void(const Page&)>& use) {
  Pages pages;
  std::vector<std::shared_ptr<const Section>> held;
  const auto finish_pages = [&] {
    for (const Page& finished : pages.take()) use(finished);
    held.clear();
  };
  std::vector<Band> bands{title_band(canvas, document.title, 22, {0x0072b2, 3})};
  const Letterhead& head = document.letterhead;
  if (!head.lab.empty() || !head.logo_png.empty()) bands.insert(bands.begin(), letterhead_band(canvas, head));
  // The place to sign follows the overview where each scan has pages of its own, and otherwise the last section.
  bool is_signed = false;
  const auto sign = [&] {
    if (!std::exchange(is_signed, true)) pages.add({signature_band(canvas)});
  };
  // Flushing shows a full disk or Ctrl-C even while nothing is written.
  for (std::size_t index = 0; index < document.size() && stream.flush(); ++index) {
    const std::shared_ptr<const Section> section = document.section(index);
    for (Band& band : bands_of(canvas, *section)) bands.push_back(std::move(band));
    if (!section->id.empty() && index > 0) {
      sign();
      finish_pages();
    }
    pages.add(bands);
    held.push_back(section);
    bands.clear();
  }
  pages.add(bands);
  sign();
  finish_pages();
}

}  // namespace

void write_pdf(const Document& document, std::ostream& stream) {
  paint_pdf(stream, page, a4_width_points / page.width, document.title, [&](PagedCanvas& canvas) {
    std::size_t count = 0;
    lay_out(canvas, document, stream, [&](const Page& /*counted*/) { ++count; });
    const Font footer{.size = 11, .colour = faint_ink};
    const std::string source =
        wrapped(canvas, fmt::format("Asperity {} · {}", version(), document.title), footer, print_width - 150).front();
    std::size_t number = 0;
    lay_out(canvas, document, stream, [&](const Page& content) {
      for (const Placed& placed : content) canvas.moved(placed.at, placed.draw);
      const double baseline = page.height - margin + 12;
      canvas.text({margin, baseline}, source, footer);
      canvas.text({page.width - margin, baseline}, fmt::format("Page {} of {}", ++number, count),
                  {.size = footer.size, .colour = footer.colour, .align = Align::right});
      canvas.finish_page();
    });
  });
}

}  // namespace asperity::report
