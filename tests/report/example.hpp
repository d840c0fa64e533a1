#pragma once

#include <cmath>

#include "report/document.hpp"
#include "report/surface_figures.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity::report {

/// Names that a file can have, and that do harm where they are not kept as text.
inline const std::vector<std::string> hostile_names{"=1+1",
                                                    "@SUM(A1)",
                                                    "-2+3",
                                                    "<img src=x onerror=\"document.title='hit'\">.x3p",
                                                    "</noscript></script>a,b;\"c\"",
                                                    "Prüfling \xFF\x01 µ"};

/// z = sin(2πx / 200 µm) over 4 mm.
inline Surface sine_trace() {
  return test::sampled({.nx = 8001, .dx_um = 0.5},
                       [](double x, double) { return std::sin(x * 2 * std::numbers::pi / 200); });
}

inline Table overview(std::size_t scans) {
  Table table{"Overview", {{"File"}, {"Ra", "µm"}, {"Verdict"}}, {}, true};
  for (std::size_t i = 0; i < scans; ++i) {
    Cell name(hostile_names[i % hostile_names.size()]);
    name.link = "scan-" + std::to_string(i);
    // Sorted as text, 10 would come before 9.5.
    table.rows.push_back({name, i == 1 ? Cell() : Cell(10.5 - 0.5 * static_cast<double>(i)),
                          i == 2 ? Cell("fail", Tone::bad) : Cell("pass")});
  }
  return table;
}

inline Section scan_section(std::size_t index) {
  const Surface trace = sine_trace();
  const Surface map = test::with_holes(
      test::sampled(test::uneven_grid, [](double x, double y) { return std::sin(x / 3) + y / 20; }), 0.02, 1);
  Table parameters{"Parameters", {{"Symbol"}, {"Value"}, {"Meaning"}}};
  for (std::size_t i = 0; i < 45; ++i)
    parameters.rows.push_back({"P" + std::to_string(i), 0.25 * static_cast<double>(i), "what it stands for"});
  return {"Scan " + std::to_string(index),
          {Paragraph{hostile_names[index % hostile_names.size()], Tone::warning}, height_map("Heights", map),
           abbott_chart("Abbott curve", trace, {0.8, -0.8, 0.3, 0.3, 20, 80}),
           profile_chart("Profile", {{"measured", trace}}), parameters,
           Facts{"Settings", {{"λc", "0.8 mm"}, {hostile_names[3], hostile_names[4]}}}},
          "scan-" + std::to_string(index)};
}

inline Document example_report(std::size_t scans) {
  Document document{"Example <report>", {{"", {overview(scans)}}}};
  for (std::size_t i = 0; i < scans; ++i) document.sections.push_back(scan_section(i));
  return document;
}

}  // namespace asperity::report
