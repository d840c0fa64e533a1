#pragma once

#include <optional>
#include <string>
#include <vector>

#include "asperity/process.hpp"
#include "io/table/table.hpp"
#include "machining/cutting/outline.hpp"

namespace asperity::machining {

/// Finds the tool's corner among points of its outline, in any order and position and with strays, and lays its lowest
/// point on that of the nominal corner.
/// Throws Error if there is no arc of about the nominal radius.
MeasuredEdge fit_edge(const std::vector<Planar>& points, const Tool& tool);

/// The `edge_file` of a process: an effective edge if it has columns named arc and deviation, and otherwise an outline.
MeasuredEdge edge_in(const io::Table& table, const Tool& tool, std::optional<double> unit_um);

/// What write_edge() writes.
std::string edge_table(const MeasuredEdge& edge);

}  // namespace asperity::machining
