#include <fmt/format.h>

#include <algorithm>

#include "asperity/filters.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "report/escape.hpp"
#include "report/surface_figures.hpp"
#include "workflows/shared/tally.hpp"
#include "workflows/wear/wear.hpp"

namespace asperity::wearing {
namespace {

using report::Tone;

std::string with_uncertainty(const WearAmount& amount, std::string_view unit) {
  return fmt::format("{} ± {} {}", format_number(amount.value), format_number(amount.uncertainty, 2), unit);
}

std::string finding(const ScanWear& scan) {
  const HeightChange& lost = scan.wear.lost;
  if (lost.regions == 0)
    return fmt::format("No wear is found above the noise floor of {} µm.", format_number(scan.wear.noise_floor_um, 2));
  return fmt::format("{} are worn away, up to {} deep, over {} % of the shared {}.",
                     with_uncertainty(lost.volume_um3, scan.is_profile ? "µm² of section" : "µm³"),
                     format_length(lost.extreme_um.value), format_number(lost.area_pct.value, 3),
                     scan.is_profile ? "length" : "area");
}

report::Table amounts_table(const ScanWear& scan) {
  report::Table table{"Change, with standard uncertainties",
                      {{"Quantity"}, {"Unit"}, {"Lost"}, {"±", "", 2}, {"Gained"}, {"±", "", 2}}};
  const HeightChange& lost = scan.wear.lost;
  const HeightChange& gained = scan.wear.gained;
  const auto add = [&](const char* name, const char* unit, WearAmount HeightChange::*amount) {
    const auto doubt = [&](const HeightChange& change) {
      return change.regions > 0 ? report::Cell((change.*amount).uncertainty) : report::Cell();
    };
    table.rows.push_back({name, unit, (lost.*amount).value, doubt(lost), (gained.*amount).value, doubt(gained)});
  };
  add(scan.is_profile ? "Section" : "Volume", scan.is_profile ? "µm²" : "µm³", &HeightChange::volume_um3);
  add("Greatest depth or height", "µm", &HeightChange::extreme_um);
  table.rows.push_back({"Mean depth or height", "µm", lost.mean_um, {}, gained.mean_um});
  table.rows.push_back(
      {scan.is_profile ? "Length" : "Area", scan.is_profile ? "µm" : "µm²", lost.area_um2, {}, gained.area_um2});
  add("Share", "%", &HeightChange::area_pct);
  table.rows.push_back({"Regions", "", lost.regions, {}, gained.regions});
  return table;
}

report::Facts alignment_facts(const Wear& wear) {
  return {"Alignment",
          {{"Turn", fmt::format("{:.3f}°", wear.yaw_deg)},
           {"Shift", fmt::format("{:.2f} µm along x, {:.2f} µm along y", wear.shift_x_um, wear.shift_y_um)},
           {"Shared", fmt::format("{:.0f} % of the scan", wear.overlap_pct)},
           {"Unchanged, and used to align", fmt::format("{:.0f} % of that", wear.reference_pct)},
           {"Difference there", format_number(wear.noise_um, 2) + " µm RMS"},
           {"Noise floor", format_number(wear.noise_floor_um, 2) + " µm"}}};
}

/// The row and the column through the deepest part of the wear, or else through the middle.
std::pair<std::size_t, std::size_t> deepest_lines(const Wear& wear) {
  const Grid& grid = wear.difference.grid();
  std::vector<double> rows(grid.ny);
  std::vector<double> columns(grid.nx);
  rows[grid.ny / 2] = columns[grid.nx / 2] = -1e-9;
  for (std::size_t i = 0; i < grid.size(); ++i) {
    if (wear.regions.heights()[i] != -1) continue;
    rows[i / grid.nx] += wear.difference.heights()[i];
    columns[i % grid.nx] += wear.difference.heights()[i];
  }
  const auto lowest = [](const std::vector<double>& sums) {
    return static_cast<std::size_t>(std::ranges::min_element(sums) - sums.begin());
  };
  return {lowest(rows), lowest(columns)};
}

report::Chart overlaid(std::string title, const Surface& earlier, const Surface& later) {
  return report::profile_chart(std::move(title), {{"Earlier", earlier, report::Colour::grey}, {"Now", later}});
}

void add_figures(const Wear& wear, std::vector<report::Block>& blocks) {
  const Surface earlier = remove_form(wear.earlier).surface;
  const Surface later = earlier + wear.difference;
  const Grid& grid = earlier.grid();
  if (grid.is_profile()) {
    blocks.emplace_back(overlaid("Aligned profiles", earlier, later));
    blocks.emplace_back(report::profile_chart("Now minus earlier", {{"", wear.difference}}));
    return;
  }
  const report::Range range = report::height_range({&earlier, &later});
  blocks.emplace_back(report::height_map("Earlier, aligned", earlier, range));
  blocks.emplace_back(report::height_map("Now", later, range));
  const double reach = std::max({wear.lost.extreme_um.value, wear.gained.extreme_um.value, 2 * wear.noise_floor_um});
  blocks.emplace_back(report::height_map("Now minus earlier", wear.difference, report::Range{-reach, reach}, true));
  report::ColourMap regions = report::height_map("Regions that count", wear.regions, report::Range{-1, 1}, true);
  regions.value_label = "lost (−1) or gained (1)";
  blocks.emplace_back(std::move(regions));
  const auto [iy, ix] = deepest_lines(wear);
  blocks.emplace_back(
      overlaid("Along x, at y = " + format_length(grid.y_um(iy)), row_profile(earlier, iy), row_profile(later, iy)));
  blocks.emplace_back(overlaid("Along y, at x = " + format_length(grid.x_um(ix)), column_profile(earlier, ix),
                               column_profile(later, ix)));
}

report::Table overview(const Series& series) {
  report::Table table = results_table(series);
  table.columns.resize(6);
  for (std::vector<report::Cell>& row : table.rows) row.resize(6);
  return table;
}

}  // namespace

report::Section section_of(const ScanWear& scan) {
  report::Section section{scan.file, {report::Paragraph{finding(scan)}}};
  for (const std::string& warning : scan.wear.warnings)
    section.blocks.emplace_back(report::Paragraph{warning, Tone::warning});
  add_figures(scan.wear, section.blocks);
  section.blocks.emplace_back(amounts_table(scan));
  section.blocks.emplace_back(alignment_facts(scan.wear));
  return section;
}

report::Table results_table(const Series& series) {
  const bool are_profiles = std::ranges::any_of(series.scans, [](const ScanWear& scan) { return scan.is_profile; });
  const std::string amount = are_profiles ? "section" : "volume";
  const std::string unit = are_profiles ? "µm²" : "µm³";
  report::Table table{"Wear",
                      {{"file"},
                       {"status"},
                       {amount, unit},
                       {"uncertainty", unit, 2},
                       {"max depth", "µm"},
                       {"worn", "%", 3},
                       {"mean depth", "µm"},
                       {"gained " + amount, unit},
                       {"noise floor", "µm", 2},
                       {"error"},
                       {"warnings"}}};
  for (const ScanWear& scan : series.scans) {
    const Wear& wear = scan.wear;
    std::vector<report::Cell>& row = table.rows.emplace_back();
    row = {scan.file,
           {std::string(status_name(scan.status)), scan.status == ScanStatus::failed ? Tone::bad : Tone::plain}};
    if (wear.is_aligned) {
      row.insert(row.end(),
                 {wear.lost.volume_um3.value, wear.lost.regions > 0 ? wear.lost.volume_um3.uncertainty : unmeasured,
                  wear.lost.extreme_um.value, wear.lost.area_pct.value, wear.lost.mean_um, wear.gained.volume_um3.value,
                  wear.noise_floor_um});
    }
    row.resize(table.columns.size() - 2);
    row.insert(row.end(), {scan.error, joined(wear.warnings, " ")});
  }
  return table;
}

std::string terminal_text(const Series& series, const report::LengthUnit& unit) {
  std::string text;
  const auto say = [&](const std::string& line) { text += report::printable(line) + "\n"; };
  if (const ScanWear& only = series.scans.front(); series.scans.size() > 1) {
    text = to_text(in_unit(overview(series), unit));
  } else if (only.wear.is_aligned) {
    say(finding(only));
    say(only.wear.diagnosis);
    text += "\n" + to_text(in_unit(amounts_table(only), unit));
  }
  for (const ScanWear& scan : series.scans) {
    if (scan.status == ScanStatus::failed) say(scan.file + ": " + scan.error);
    for (const std::string& warning : scan.wear.warnings)
      say("Warning: " + (series.scans.size() > 1 ? scan.file + ": " : "") + warning);
  }
  for (const std::string& warning : series.warnings) say("Warning: " + warning);
  return text;
}

report::Document report_of(const Series& series) {
  report::Section first{"", {report::Facts{"", {{"Earlier scan", series.earlier}}}}};
  for (const std::string& warning : series.warnings)
    first.blocks.emplace_back(report::Paragraph{warning, Tone::warning});
  if (series.scans.size() > 1) first.blocks.emplace_back(overview(series));
  report::Document document{"Wear", {std::move(first)}};
  for (const ScanWear& scan : series.scans) {
    if (scan.status == ScanStatus::failed)
      document.sections.push_back({scan.file, {report::Paragraph{scan.error, Tone::bad}}});
    if (!scan.section.blocks.empty()) document.sections.push_back(scan.section);
  }
  return document;
}

}  // namespace asperity::wearing
