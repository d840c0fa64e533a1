#pragma once

#include <functional>
#include <iosfwd>
#include <memory>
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

struct Letterhead {
  std::string lab;
  std::string logo_png;  ///< the content of the file; empty for none
};

struct Document {
  std::string title;
  std::vector<Section> sections;
  /// The sections that follow those. Each is made when it is written, perhaps more than once and on any thread.
  std::size_t further_count = 0;
  std::function<Section(std::size_t)> make_further;
  Letterhead letterhead;

  std::size_t size() const { return sections.size() + further_count; }
  /// Must not outlive the document.
  std::shared_ptr<const Section> section(std::size_t index) const {
    if (index < sections.size()) return {std::shared_ptr<const Section>(), &sections[index]};
    return std::make_shared<const Section>(make_further(index - sections.size()));
  }
};

/// One self-contained page that works offline.
void write_html(const Document& document, std::ostream& stream);

/// A4 pages, with a place to sign.
void write_pdf(const Document& document, std::ostream& stream);

std::string to_svg(const Figure& figure);
std::string to_png(const Figure& figure);

}  // namespace asperity::report
