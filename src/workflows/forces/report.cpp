#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/units.hpp"
#include "io/files.hpp"
#include "machining/process/values.hpp"
#include "workflows/forces/forces.hpp"

namespace asperity::forces {
namespace {

using machining::Identification;
using machining::Posture;
using machining::PostureMap;
using report::Colour;
using report::Mark;

constexpr std::array axis_names{"Fx", "Fy", "Fz"};
constexpr std::array axis_colours{Colour::blue, Colour::orange, Colour::green};

double angle_deg(std::size_t step, std::size_t steps) {
  return 360 * (static_cast<double>(step) + 0.5) / static_cast<double>(steps);
}

double resultant(const Force& force) { return std::hypot(force[0], force[1], force[2]); }

report::Facts force_facts(const CuttingForces& forces) {
  report::Facts facts{"Forces on the tool"};
  const auto add = [&](const char* name, const std::optional<double>& value, const char* unit) {
    if (value) facts.items.emplace_back(name, fmt::format("{} {}", format_number(*value), unit));
  };
  add("Mean along x (feed)", forces.mean_n[0], "N");
  add("Mean along y", forces.mean_n[1], "N");
  add("Mean along z (normal)", forces.mean_n[2], "N");
  add("Largest resultant", forces.max_resultant_n, "N");
  add("Mean torque", forces.mean_torque_nm, "N·m");
  add("Largest torque", forces.max_torque_nm, "N·m");
  add("Mean power", forces.mean_power_w, "W");
  add("Largest deflection of the free end", forces.max_deflection_um, "µm");
  return facts;
}

report::Table coefficient_table(const ForceStudy& study) {
  constexpr std::array names{"Ktc", "Krc", "Kac", "Kte", "Kre", "Kae"};
  report::Table table{study.identification ? "Identified coefficients" : "Coefficients",
                      {{"Coefficient"}, {"Value"}, {"Unit"}}};
  if (study.identification) table.columns.push_back({"Standard error", "", 2});
  for (std::size_t index = 0; index < names.size(); ++index) {
    table.rows.push_back(
        {names[index], study.forces.coefficients.*machining::coefficient_fields[index], index < 3 ? "N/mm²" : "N/mm"});
    if (study.identification) table.rows.back().emplace_back(study.identification->std_errors[index]);
  }
  return table;
}

report::Table record_table(const ForceStudy& study, const Identification& found) {
  report::Table table{
      "Records, in the model's axes",
      {{"File"}, {"Feed", "mm"}, {"From", "s"}, {"To", "s"}, {"Fx", "N"}, {"Fy", "N"}, {"Fz", "N"}, {"Largest", "N"}}};
  for (const RecordedCut& cut : study.cuts) {
    const Force mean = found.axes(cut.mean_n);
    table.rows.push_back({io::utf8(io::path_from_utf8(cut.file).filename()), cut.feed_um / um_per_mm,
                          cut.used.time_s.front(), cut.used.time_s.back(), mean[0], mean[1], mean[2],
                          max_resultant_n(cut.used)});
  }
  return table;
}

report::Table waveform_table(const CuttingForces& forces) {
  report::Table table{"Waveform",
                      {{"angle", "°"}, {"Fx", "N"}, {"Fy", "N"}, {"Fz", "N"}, {"resultant", "N"}, {"torque", "N·m"}}};
  for (std::size_t step = 0; step < forces.waveform_n.size(); ++step) {
    const Force& force = forces.waveform_n[step];
    table.rows.push_back({angle_deg(step, forces.waveform_n.size()), force[0], force[1], force[2], resultant(force)});
    if (!forces.torque_nm.empty()) table.rows.back().emplace_back(forces.torque_nm[step]);
  }
  return table;
}

report::Table posture_table(const std::vector<Posture>& postures) {
  report::Table table{"Postures",
                      {{"lead", "°"},
                       {"tilt", "°"},
                       {"resultant", "N"},
                       {"normal force", "N"},
                       {"torque", "N·m"},
                       {"deflection", "µm"},
                       {"cusp", "µm"},
                       {"tip cuts"},
                       {"gouges"}}};
  for (const Posture& posture : postures) {
    table.rows.push_back({posture.lead_deg, posture.tilt_deg, posture.max_resultant_n, posture.max_normal_n,
                          posture.max_torque_nm, posture.deflection_um, posture.cusp_um,
                          posture.tip_cuts ? "yes" : "no", posture.gouges ? "yes" : "no"});
  }
  return table;
}

report::Table recommendation_table(const PostureMap& map) {
  report::Table table = posture_table(map.recommended ? std::vector{map.own, *map.recommended} : std::vector{map.own});
  table.title = fmt::format("Largest loads, and the posture with the least {} at a cusp of up to {}",
                            map.own.deflection_um ? "deflection" : "force", format_length(map.max_cusp_um));
  table.columns.insert(table.columns.begin(), {"posture"});
  for (std::size_t row = 0; row < table.rows.size(); ++row) {
    table.rows[row].insert(table.rows[row].begin(), row == 0 ? "given" : "recommended");
  }
  return table;
}

std::vector<report::Block> waveform_charts(const CuttingForces& forces) {
  report::Chart chart{
      "Force on the tool over one revolution", {"Spindle angle (°)", report::Range{0, 360}}, {"Force (N)"}};
  std::vector<double> angles;
  for (std::size_t step = 0; step < forces.waveform_n.size(); ++step)
    angles.push_back(angle_deg(step, forces.waveform_n.size()));
  for (std::size_t axis = 0; axis < 3; ++axis)
    chart.series.push_back({axis_names[axis], angles, {}, axis_colours[axis]});
  chart.series.push_back({"Resultant", angles, {}, Colour::black, Mark::dashed});
  for (const Force& force : forces.waveform_n) {
    for (std::size_t axis = 0; axis < 3; ++axis) chart.series[axis].y.push_back(force[axis]);
    chart.series[3].y.push_back(resultant(force));
  }
  return {chart, report::Chart{"Torque", chart.x, {"Torque (N·m)"}, {{"", angles, forces.torque_nm}}}};
}

report::Section identification_section(const ForceStudy& study, const Identification& found) {
  report::Chart means{"Mean forces: measured points and the fit", {"Feed (mm)"}, {"Force (N)"}};
  std::vector<std::size_t> order;
  for (std::size_t index = 0; index < study.cuts.size(); ++index) order.push_back(index);
  std::sort(order.begin(), order.end(),
            [&](std::size_t a, std::size_t b) { return study.cuts[a].feed_um < study.cuts[b].feed_um; });
  for (std::size_t axis = 0; axis < 3; ++axis) {
    report::Series measured{axis_names[axis], {}, {}, axis_colours[axis], Mark::points};
    report::Series fitted{"", {}, {}, axis_colours[axis]};
    for (const std::size_t index : order) {
      measured.x.push_back(study.cuts[index].feed_um / um_per_mm);
      measured.y.push_back(found.axes(study.cuts[index].mean_n)[axis]);
      fitted.y.push_back(found.fitted_n[index][axis]);
    }
    fitted.x = measured.x;
    means.series.insert(means.series.end(), {fitted, measured});
  }
  report::Section section{"Identification", {record_table(study, found), means}};
  for (const RecordedCut& cut : study.cuts) {
    constexpr std::size_t samples_shown = 400;
    report::Chart chart{"Start of the window at " + format_length(cut.feed_um), {"Time (s)"}, {"Force (N)"}};
    for (std::size_t axis = 0; axis < 3; ++axis) {
      report::Series& series = chart.series.emplace_back(report::Series{axis_names[axis], {}, {}, axis_colours[axis]});
      for (std::size_t sample = 0; sample < std::min(samples_shown, cut.used.time_s.size()); ++sample) {
        series.x.push_back(cut.used.time_s[sample]);
        series.y.push_back(found.axes(cut.used.force_n[sample])[axis]);
      }
    }
    section.blocks.emplace_back(std::move(chart));
  }
  return section;
}

/// The borders between postures that are inside a region and those that are not.
report::Series region_outline(const PostureMap& map, const std::function<bool(const Posture&)>& inside,
                              report::Series line) {
  const double half = (map.postures[1].lead_deg - map.postures[0].lead_deg) / 2;
  for (std::size_t index = 0; index < map.postures.size(); ++index) {
    const Posture& here = map.postures[index];
    const double lead = here.lead_deg;
    const double tilt = here.tilt_deg;
    if ((index + 1) % map.points != 0 && inside(here) != inside(map.postures[index + 1])) {
      line.x.insert(line.x.end(), {lead + half, lead + half, unmeasured});
      line.y.insert(line.y.end(), {tilt - half, tilt + half, unmeasured});
    }
    if (index + map.points < map.postures.size() && inside(here) != inside(map.postures[index + map.points])) {
      line.x.insert(line.x.end(), {lead - half, lead + half, unmeasured});
      line.y.insert(line.y.end(), {tilt + half, tilt + half, unmeasured});
    }
  }
  return line;
}

report::Section posture_section(const Process& process, const PostureMap& map) {
  std::vector<report::Series> overlay;
  if (process.tool.type == ToolType::ball) {
    overlay.push_back(region_outline(
        map, [&](const Posture& at) { return machining::tip_cuts_by_layegh(process, at.lead_deg, at.tilt_deg); },
        {"Layegh's limits", {}, {}, Colour::sky}));
  }
  overlay.push_back(
      region_outline(map, [](const Posture& at) { return at.tip_cuts; }, {"Tip cuts", {}, {}, Colour::red}));
  overlay.push_back(
      region_outline(map, [](const Posture& at) { return at.gouges; }, {"Gouges", {}, {}, Colour::purple}));
  std::erase_if(overlay, [](const report::Series& line) { return line.x.empty(); });
  overlay.push_back({"Given", {map.own.lead_deg}, {map.own.tilt_deg}, Colour::black, Mark::points});
  if (map.recommended) {
    overlay.push_back(
        {"Recommended", {map.recommended->lead_deg}, {map.recommended->tilt_deg}, Colour::orange, Mark::points});
  }
  report::Section section{"Posture map", {recommendation_table(map)}};
  const double first = map.postures[0].lead_deg;
  const double step = map.postures[1].lead_deg - first;
  const auto add = [&](const char* title, const char* unit,
                       const std::function<std::optional<double>(const Posture&)>& value) {
    Surface values({map.points, map.points, step, step, first, first});
    for (std::size_t index = 0; index < map.postures.size(); ++index) {
      values.heights()[index] = value(map.postures[index]).value_or(unmeasured);
    }
    const auto [low, high] = std::minmax_element(values.heights().begin(), values.heights().end());
    report::ColourMap figure{title, {"Lead (°)"}, {"Tilt (°)"}, unit, values};
    if (*high - *low < 1e-3 * *high) figure.range = report::Range{0, 2 * *high};  // or rounding would fill the scale
    figure.true_aspect = true;
    figure.series = overlay;
    section.blocks.emplace_back(std::move(figure));
  };
  add("Largest resultant force", "N", &Posture::max_resultant_n);
  add("Largest torque", "N·m", &Posture::max_torque_nm);
  if (map.own.deflection_um) {
    add("Largest deflection of the free end", "µm", &Posture::deflection_um);
  } else {
    add("Largest normal force", "N", &Posture::max_normal_n);
  }
  add("Cusp height", "µm", &Posture::cusp_um);
  return section;
}

}  // namespace

std::string force_summary(const ForceStudy& study) {
  std::string text;
  if (study.identification) text += report::to_text(record_table(study, *study.identification)) + '\n';
  text += report::to_text(coefficient_table(study)) + '\n';
  for (const auto& [name, value] : force_facts(study.forces).items) text += fmt::format("{}: {}\n", name, value);
  if (study.posture_map) text += '\n' + report::to_text(recommendation_table(*study.posture_map));
  for (const std::string& warning : study.warnings) text += fmt::format("Warning: {}\n", warning);
  return text;
}

std::vector<std::pair<std::string, report::Table>> force_tables(const ForceStudy& study) {
  std::vector<std::pair<std::string, report::Table>> tables{{"waveform", waveform_table(study.forces)}};
  if (study.identification) tables.emplace_back("records", record_table(study, *study.identification));
  if (study.posture_map) tables.emplace_back("postures", posture_table(study.posture_map->postures));
  return tables;
}

report::Document force_report(const ForceStudy& study) {
  const Process& process = study.process;
  report::Section forces{"Forces"};
  for (const std::string& warning : study.warnings)
    forces.blocks.emplace_back(report::Paragraph{warning, report::Tone::warning});
  forces.blocks.emplace_back(force_facts(study.forces));
  forces.blocks.emplace_back(coefficient_table(study));
  if (!process.is_turning()) {
    for (report::Block& chart : waveform_charts(study.forces)) forces.blocks.push_back(std::move(chart));
  }
  report::Document document{
      process.files.empty() ? "Cutting forces" : "Cutting forces of " + io::utf8(process.files[0].filename()),
      {std::move(forces)}};
  if (study.identification) document.sections.push_back(identification_section(study, *study.identification));
  if (study.posture_map) document.sections.push_back(posture_section(process, *study.posture_map));
  document.sections.push_back({"Process", {report::Facts{"Settings", describe(process)}}});
  return document;
}

}  // namespace asperity::forces
