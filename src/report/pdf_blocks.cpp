#include "report/pdf_blocks.hpp"

#include <algorithm>
#include <numeric>

#include "report/plot.hpp"

namespace asperity::report {
namespace {

constexpr double padding = 6;
constexpr double leading = 1.35;
constexpr std::size_t most_lines = 45;  // of one cell, which has to fit a page

struct Shade {
  Rgb text;
  std::optional<Rgb> ground;
};

Shade shade_of(Tone tone) {
  constexpr std::array<Shade, 4> shades{{{ink, {}}, {0x14613c, 0xe7f5ec}, {0x6d4a00, 0xfdf4dc}, {0xa11d16, 0xfce9e7}}};
  return shades[static_cast<std::size_t>(tone)];
}

struct Field {
  std::string text;
  double width;
  Font font;
  std::optional<Rgb> ground;
};

/// Fields side by side, each wrapped to its width.
Strip row_strip(Canvas& canvas, std::vector<Field> fields, bool ruled) {
  std::vector<std::vector<std::string>> texts;
  double height = 0;
  for (const Field& field : fields) {
    auto& lines = texts.emplace_back(wrapped(canvas, field.text, field.font, field.width - 2 * padding + 0.5));
    if (lines.size() > most_lines) {
      lines.resize(most_lines);
      lines.back() = "…";
    }
    height = std::max(height, static_cast<double>(lines.size()) * field.font.size * leading + 4);
  }
  return {
      height, [&canvas, fields = std::move(fields), texts = std::move(texts), height, ruled] {
        double left = 0;
        for (std::size_t i = 0; i < fields.size(); left += fields[i++].width) {
          const Field& field = fields[i];
          if (field.ground) canvas.fill(Box{left, 0, field.width, height}.outline(), *field.ground, 1);
          Position at{left + (field.font.align == Align::right ? field.width - padding : padding), 2 + field.font.size};
          for (const std::string& line : texts[i]) {
            canvas.text(at, line, field.font);
            at.y += field.font.size * leading;
          }
        }
        if (ruled) canvas.line(std::array<Position, 2>{{{0, height}, {left, height}}}, {rule_colour});
      }};
}

Strip heading_strip(Strip strip) {
  strip.heading = true;
  return strip;
}

std::vector<Strip> titled(Canvas& canvas, const std::string& title, double width) {
  if (title.empty()) return {};
  return {heading_strip(text_strip(canvas, title, {.size = 13, .bold = true}, width))};
}

double sum(const std::vector<double>& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

/// Spreads spare room over all columns, or takes what is lacking from the widest, whose text then wraps.
std::vector<double> fitted(std::vector<double> widths, double room) {
  for (double cap = room; sum(widths) > room; cap *= 0.98) {
    for (double& width : widths) width = std::min(width, cap);
  }
  const double spare = (room - sum(widths)) / static_cast<double>(widths.size());
  for (double& width : widths) width += spare;
  return widths;
}

void add_table_part(std::vector<Strip>& strips, Canvas& canvas, const Table& table, const Item& item,
                    const std::vector<std::size_t>& columns, const std::vector<double>& widths) {
  std::vector<Field> heads;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const Align align = is_numeric(table, columns[i]) ? Align::right : Align::left;
    heads.push_back({heading(table.columns[columns[i]]), widths[i], {.align = align, .bold = true}, 0xeef2f6});
  }
  strips.push_back(heading_strip(row_strip(canvas, heads, true)));
  for (const std::vector<Cell>& row : item.rows) {
    std::vector<Field> fields;
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const Cell& cell = cell_at(row, columns[i]);
      const Shade shade = shade_of(cell.tone);
      fields.push_back({shown(cell, table.columns[columns[i]]),
                        widths[i],
                        {.colour = shade.text, .align = heads[i].font.align},
                        shade.ground});
    }
    strips.push_back(row_strip(canvas, std::move(fields), true));
  }
}

/// A table too wide for the page goes on below, where each further part repeats the first column.
std::vector<Strip> strips_of(Canvas& canvas, const Table& table, const Item& item, double room) {
  std::vector<Strip> strips = titled(canvas, item.continued && !table.title.empty() ? " " : table.title, room);
  std::vector<double> natural;
  for (const Column& column : table.columns) {
    double width = canvas.text_width(heading(column), {.bold = true});
    for (const std::vector<Cell>& row : table.rows)
      width = std::max(width, canvas.text_width(shown(cell_at(row, natural.size()), column), {}));
    natural.push_back(width + 2 * padding);
  }
  constexpr double narrowest_wrapped = 130;
  for (std::size_t next = std::min<std::size_t>(natural.size(), 2) - 1; next < natural.size();) {
    std::vector<std::size_t> columns;
    std::vector<double> widths;
    double needed = 0;
    const auto take = [&](std::size_t column) {
      columns.push_back(column);
      widths.push_back(natural[column]);
      needed += std::min(natural[column], narrowest_wrapped);
    };
    if (next > 0) take(0);
    do {
      take(next++);
    } while (next < natural.size() && (item.half || needed + std::min(natural[next], narrowest_wrapped) <= room));
    add_table_part(strips, canvas, table, item, columns, fitted(widths, room));
    if (next < natural.size()) strips.push_back({12, [] {}});
  }
  return strips;
}

std::vector<Strip> strips_of(Canvas& canvas, const Facts& facts, const Item& /*item*/, double room) {
  double names = 0;
  for (const auto& item : facts.items) names = std::max(names, canvas.text_width(item.first, {}) + 2 * padding);
  names = std::min(names, 0.42 * room);
  std::vector<Strip> strips = titled(canvas, facts.title, room);
  for (const auto& [name, value] : facts.items) {
    strips.push_back(
        row_strip(canvas, {{name, names, {.colour = faint_ink}, {}}, {value, room - names, {}, {}}}, true));
  }
  return strips;
}

std::vector<Strip> strips_of(Canvas& canvas, const Paragraph& paragraph, const Item& /*item*/, double room) {
  const Shade shade = shade_of(paragraph.tone);
  return {row_strip(canvas, {{paragraph.text, room, {.size = 13, .colour = shade.text}, shade.ground}}, false)};
}

template <class AnyFigure>
std::vector<Strip> strips_of(Canvas& canvas, const AnyFigure& figure, const Item& /*item*/, double room) {
  constexpr double flatter = 0.8;  // than on the screen, as the page is narrower
  const Box size{0, 0, room, flatter * figure_size(figure).height};
  return {{size.height, [&canvas, &figure, size] { draw(canvas, figure, size); }}};
}

}  // namespace

std::vector<Strip> strips_of(Canvas& canvas, const Item& item) {
  return std::visit(
      [&](const auto& block) { return strips_of(canvas, block, item, item.half ? print_half : print_width); },
      *item.block);
}

Strip text_strip(Canvas& canvas, const std::string& text, const Font& font, double width) {
  return row_strip(canvas, {{text, width, font, {}}}, false);
}

}  // namespace asperity::report
