#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "report/figure.hpp"
#include "report/table.hpp"

// One description of a report serves HTML and PDF. All strings are plain UTF-8 text, which the writers escape.
namespace asperity::report {

struct Paragraph {
  std::string text;
  Tone tone = Tone::plain;  ///< any other tone gets a coloured box
};

/// Names with their values, such as the settings used.
struct Facts {
  std::string title;
  std::vector<std::pair<std::string, std::string>> items;
};

/// Neighbouring figures, and neighbouring narrow tables, are set side by side.
using Block = std::variant<Paragraph, Facts, Table, Chart, ColourMap>;

struct Section {
  std::string title;
  std::vector<Block> blocks;
  std::string id;  ///< for Cell::link; a section that has one starts a new page
};

struct Document {
  std::string title;
  std::vector<Section> sections;
};

/// One self-contained page that works offline.
std::string to_html(const Document& document);

/// A4 pages.
std::string to_pdf(const Document& document);

std::string to_svg(const Figure& figure);
std::string to_png(const Figure& figure);

}  // namespace asperity::report
