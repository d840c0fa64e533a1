#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "asperity/version.hpp"
#include "report/document.hpp"
#include "report/escape.hpp"
#include "report/html_assets.hpp"
#include "report/layout.hpp"
#include "report/plot.hpp"
#include "report/streaming.hpp"
#include "report/svg_canvas.hpp"

namespace asperity::report {
namespace {

constexpr std::size_t half_line = 88;  // characters; the longest few cells may wrap

std::string class_of(Tone tone, bool numeric = false) {
  constexpr std::array<std::string_view, 4> names{"", "good", "warning", "bad"};
  const std::string_view name = names[static_cast<std::size_t>(tone)];
  if (!numeric && name.empty()) return "";
  return fmt::format(R"( class="{}{}{}")", numeric ? "n" : "", numeric && !name.empty() ? " " : "", name);
}

std::string html(const Paragraph& paragraph, const Item& /*item*/) {
  return fmt::format("<p{}>{}</p>", class_of(paragraph.tone), escaped(paragraph.text));
}

std::string html(const Facts& facts, const Item& /*item*/) {
  std::string text = facts.title.empty() ? "<dl>" : "<h3>" + escaped(facts.title) + "</h3><dl>";
  for (const auto& [name, value] : facts.items) text += "<dt>" + escaped(name) + "</dt><dd>" + escaped(value) + "</dd>";
  return text + "</dl>";
}

std::string html(const Table& table, const Item& item) {
  std::string text = table.title.empty() ? "" : "<h3>" + (item.continued ? "&nbsp;" : escaped(table.title)) + "</h3>";
  if (table.searchable) text += R"(<input type="search" placeholder="Filter rows" aria-label="Filter rows">)";
  text += table.searchable ? R"(<div class="scroll searchable">)" : R"(<div class="scroll">)";
  text += "<table><thead><tr>";
  std::vector<bool> numeric;
  for (const Column& column : table.columns) {
    numeric.push_back(is_numeric(table, numeric.size()));
    const std::string unit = column.unit.empty() ? "" : " <small>" + escaped(column.unit) + "</small>";
    text += fmt::format("<th{}>{}{}</th>", class_of(Tone::plain, numeric.back()), escaped(column.name), unit);
  }
  text += "</tr></thead><tbody>";
  for (const std::vector<Cell>& row : item.rows) {
    text += "<tr>";
    for (std::size_t column = 0; column < table.columns.size(); ++column) {
      const Cell& cell = cell_at(row, column);
      std::string content = escaped(shown(cell, table.columns[column]));
      if (!cell.link.empty()) content = fmt::format(R"(<a href="#{}">{}</a>)", escaped(cell.link), content);
      text += fmt::format("<td{}>{}</td>", class_of(cell.tone, numeric[column]), content);
    }
    text += "</tr>\n";
  }
  return text + "</tbody></table></div>";
}

bool is_zoomable(const Chart& chart) {
  const auto is_line = [](const Series& series) { return series.mark == Mark::line || series.mark == Mark::dashed; };
  return chart.wide && !chart.x.logarithmic && !chart.y.logarithmic && chart.x.categories.empty() &&
         chart.labels.empty() && std::ranges::all_of(chart.series, is_line);
}

std::string html(const Chart& chart, const Item& /*item*/) {
  SvgCanvas canvas;
  const PlotArea area = draw(canvas, chart, figure_size(chart));
  if (!is_zoomable(chart)) return canvas.element(figure_size(chart), chart.title);
  const std::string geometry =
      fmt::format(R"( data-plot="{} {} {} {} {} {} {} {}")", area.box.left, area.box.top, area.box.width,
                  area.box.height, area.x.range().low, area.x.range().high, area.y.range().low, area.y.range().high);
  return canvas.element(figure_size(chart), chart.title, geometry);
}

std::string html(const ColourMap& map, const Item& /*item*/) {
  SvgCanvas canvas;
  draw(canvas, map, figure_size(map));
  return canvas.element(figure_size(map), map.title);
}

std::string html(const Letterhead& head) {
  if (head.lab.empty() && head.logo_png.empty()) return {};
  const std::string logo =
      head.logo_png.empty() ? "" : R"(<img alt="" src="data:image/png;base64,)" + base64(head.logo_png) + R"(">)";
  return R"(<div class="lab"><b>)" + escaped(head.lab) + "</b>" + logo + "</div>";
}

/// A browser that runs scripts takes <noscript> for mere text, which is far quicker to load; the script unpacks a
/// `deferred` section when it comes into view.
std::string html(const Section& section, bool deferred) {
  std::string text = section.id.empty() ? "<section>" : fmt::format(R"(<section id="{}">)", escaped(section.id));
  if (!section.title.empty()) text += "<h2>" + escaped(section.title) + "</h2>\n";
  if (deferred) text += "<noscript>";
  for (const Row& row : arrange(section, half_line)) {
    text += row.front().half ? R"(<div class="halves">)" : "<div>";
    for (const Item& item : row) {
      text += "<div>" + std::visit([&](const auto& block) { return html(block, item); }, *item.block) + "</div>";
    }
    text += "</div>\n";
  }
  return text + (deferred ? "</noscript></section>\n" : "</section>\n");
}

}  // namespace

void write_html(const Document& document, std::ostream& stream) {
  constexpr std::size_t shown_at_once = 60;
  stream << fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
      R"(<meta name="viewport" content="width=device-width,initial-scale=1">)"
      "<title>{0}</title><style>{1}</style></head>\n<body>{3}<header><h1>{0}</h1><span>Asperity {2}</span></header>\n",
      escaped(document.title), html_style, version(), html(document.letterhead));
  write_in_order(stream, document.size(),
                 [&](std::size_t index) { return html(*document.section(index), index >= shown_at_once); });
  stream << "<script>" << html_script << "</script></body></html>\n";
}

}  // namespace asperity::report
