#include "io/notes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/reader.hpp"
#include "io/table/cells.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

constexpr std::string_view first_line = "asperity.notes = 1";
constexpr std::string_view own = "asperity.";
constexpr std::string_view result_prefix = "asperity.result.";

std::string escaped(std::string_view text) {
  std::string plain;
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    const bool special = code < ' ' || std::string_view("%=*,;\"|").find(letter) != std::string_view::npos;
    plain += special ? fmt::format("%{:02X}", code) : std::string(1, letter);
  }
  return plain;
}

std::string unescaped(std::string_view text) {
  std::string plain;
  for (std::size_t at = 0; at < text.size(); ++at) {
    unsigned char code = 0;
    const bool is_escape = text[at] == '%' && at + 2 < text.size() &&
                           std::from_chars(&text[at + 1], text.data() + at + 3, code, 16).ptr == text.data() + at + 3;
    plain += is_escape ? static_cast<char>(code) : text[at];
    if (is_escape) at += 2;
  }
  return plain;
}

/// The noted grid counts only while it agrees with the file's own, which another program may have changed since.
void restore_grid(Scan& scan, const Fields& fields) {
  const auto noted = [&](std::string_view key) { return parse_number(fields.text(key)).value_or(0); };
  const auto agrees = [](double exact, double stored) { return std::abs(exact - stored) <= 1e-6 * std::abs(exact); };
  Grid grid = scan.surface.grid();
  if (fields.text("asperity.points") != fmt::format("{}x{}", grid.nx, grid.ny)) return;
  if (agrees(noted("asperity.dx_um"), grid.dx_um)) grid.dx_um = noted("asperity.dx_um");
  if (agrees(noted("asperity.dy_um"), grid.dy_um)) grid.dy_um = noted("asperity.dy_um");
  if (grid.x0_um == 0 || agrees(noted("asperity.x0_um"), grid.x0_um)) grid.x0_um = noted("asperity.x0_um");
  if (grid.y0_um == 0 || agrees(noted("asperity.y0_um"), grid.y0_um)) grid.y0_um = noted("asperity.y0_um");
  const auto heights = scan.surface.heights();
  if (grid != scan.surface.grid()) scan.surface = Surface(grid, {heights.begin(), heights.end()});
}

constexpr auto stated_lengths = std::to_array<std::pair<std::string_view, std::optional<double> StatedSettings::*>>({
    {"asperity.stated.lambda_s_um", &StatedSettings::lambda_s_um},
    {"asperity.stated.lambda_c_um", &StatedSettings::lambda_c_um},
    {"asperity.stated.lambda_f_um", &StatedSettings::lambda_f_um},
    {"asperity.stated.measuring_range_um", &StatedSettings::measuring_range_um},
});

struct StatedWord {
  std::string_view key;
  std::string StatedSettings::*member;
  std::string_view choices;
};
constexpr auto stated_words = std::to_array<StatedWord>({
    {"asperity.stated.filter", &StatedSettings::filter, "|gaussian|double-gaussian|robust|spline|2rc|pc75|"},
    {"asperity.stated.standard", &StatedSettings::standard, "|iso21920|iso4287|asme|jis1994|"},
    {"asperity.stated.conventions", &StatedSettings::conventions, "|mitutoyo|"},
});

StatedSettings noted_settings(const Fields& fields) {
  StatedSettings stated;
  for (const auto& [key, member] : stated_lengths) {
    if (const auto length_um = parse_number(fields.text(key)); length_um >= 0.0) stated.*member = length_um;
  }
  for (const auto& [key, member, choices] : stated_words) {
    if (is_listed(fields.text(key), choices)) stated.*member = fields.text(key);
  }
  const double sections = parse_number(fields.text("asperity.stated.sections")).value_or(0);
  if (sections >= 1 && sections <= 1e6) stated.sections = static_cast<std::size_t>(sections);
  stated.over_range = fields.text("asperity.stated.over_range") == "yes";
  return stated;
}

void restore_history(Scan& scan, const Fields& fields) {
  if (const auto words = words_of(fields.text("asperity.rotation")); words.size() == 9 && !scan.rotation) {
    std::ranges::transform(words, scan.rotation.emplace().begin(),
                           [](std::string_view word) { return required_number(word, "rotation"); });
  }
  scan.filled_pct = std::clamp(parse_number(fields.text("asperity.filled_pct")).value_or(0), 0.0, 100.0);
  if (scan.filled_pct > 0) {
    scan.warnings.push_back(fmt::format("{} % of the points were not measured, but filled before the file was written.",
                                        format_number(scan.filled_pct, 3)));
  }
}

}  // namespace

bool has_notes(const Scan& scan) {
  return !scan.metadata.empty() || scan.filtered || !scan.instrument_results.empty() ||
         scan.stated != StatedSettings{} || scan.rotation || scan.filled_pct > 0;
}

std::string written_notes(const Scan& scan, std::string_view prefix) {
  std::string text = fmt::format("{}{}\n", prefix, first_line);
  const auto add = [&](std::string_view key, const auto& value) {
    text += fmt::format("{}{} = {}\n", prefix, escaped(key), escaped(fmt::format("{}", value)));
  };
  const Grid& grid = scan.surface.grid();
  add("asperity.points", fmt::format("{}x{}", grid.nx, grid.ny));
  add("asperity.dx_um", grid.dx_um);
  add("asperity.dy_um", grid.dy_um);
  add("asperity.x0_um", grid.x0_um);
  add("asperity.y0_um", grid.y0_um);
  if (scan.filtered) {
    add("asperity.filtered", "yes");
    if (scan.filtered->lambda_s_um) add("asperity.lambda_s_um", *scan.filtered->lambda_s_um);
    if (scan.filtered->lambda_c_um) add("asperity.lambda_c_um", *scan.filtered->lambda_c_um);
  }
  if (scan.filled_pct > 0) add("asperity.filled_pct", scan.filled_pct);
  if (scan.rotation) add("asperity.rotation", fmt::format("{}", fmt::join(*scan.rotation, " ")));
  for (const auto& [key, member] : stated_lengths) {
    if (const auto length_um = scan.stated.*member) add(key, *length_um);
  }
  for (const StatedWord& word : stated_words) {
    if (!(scan.stated.*word.member).empty()) add(word.key, scan.stated.*word.member);
  }
  if (scan.stated.sections) add("asperity.stated.sections", *scan.stated.sections);
  if (scan.stated.over_range) add("asperity.stated.over_range", "yes");
  for (const InstrumentResult& result : scan.instrument_results) {
    add(std::string(result_prefix) + result.name, fmt::format("{} {}", result.value, result.unit));
  }
  for (const auto& [key, value] : scan.metadata) add(key, value);
  return text;
}

bool read_notes(Scan& scan, std::string_view comment) {
  const std::size_t start = comment.find(first_line);
  if (start == std::string_view::npos) return false;
  comment.remove_prefix(start);
  scan.metadata.clear();  // the format's own fields only name this program
  const Fields fields(comment);
  restore_grid(scan, fields);
  restore_history(scan, fields);
  scan.stated = noted_settings(fields);
  if (fields.text("asperity.filtered") == "yes") {
    scan.filtered = {parse_number(fields.text("asperity.lambda_s_um")),
                     parse_number(fields.text("asperity.lambda_c_um"))};
  }
  while (!comment.empty()) {
    const auto parts = split(take_line(comment), '=');
    if (parts.size() != 2) continue;
    const std::string key = unescaped(parts[0]);
    if (key.starts_with(result_prefix)) note_result(scan, key.substr(result_prefix.size()), unescaped(parts[1]));
    if (!key.starts_with(own)) note(scan, key, unescaped(parts[1]));
  }
  return true;
}

void read_comment(Scan& scan, std::string_view comment) {
  if (!read_notes(scan, comment)) note(scan, "Comment", comment);
}

std::string metadata_value(const Scan& scan, std::string_view key) {
  for (const auto& [known, value] : scan.metadata) {
    if (known == key) return value;
  }
  return {};
}

}  // namespace asperity::io
