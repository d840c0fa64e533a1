#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "asperity/process.hpp"
#include "machining/cutting/outline.hpp"

namespace asperity::machining {

/// From a table of two coordinates, or of three of which one hardly varies. The second of the two points up the tool.
/// Columns named x, y and z count in that order, and others are then passed over.
std::vector<Planar> read_edge_points(const std::filesystem::path& file, double unit_um);

/// Finds the tool's corner among points of its outline, in any order and position and with strays, and lays its lowest
/// point on that of the nominal corner. A `smoothing_um` above 0 is the cut-off of a Gaussian along the edge.
/// Throws Error if there is no arc of about the nominal radius.
MeasuredEdge fit_edge(const std::vector<Planar>& points, const Tool& tool, double smoothing_um);

/// The `edge_file` of a process: an effective edge if it has columns named arc and deviation, and otherwise an outline.
MeasuredEdge read_edge(const std::filesystem::path& file, const Tool& tool, std::optional<double> unit_um,
                       double smoothing_um);

/// What write_edge() writes.
std::string edge_table(const MeasuredEdge& edge);

}  // namespace asperity::machining
