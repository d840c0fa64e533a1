#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "asperity/compare.hpp"
#include "models/stochastic/model.hpp"

// How the marks of a real tool differ from the ideal ones: by its edge, in depth, and by shapes that recur.
namespace asperity::models {

/// One period of the marks in two parts, each about its mean and flattened from the rows of a Pattern: the groove
/// across a pass, and what a revolution adds to it. Turning has only the first. A part that is not known is empty.
using MarkCell = std::array<std::vector<double>, 2>;

MarkCell simulated_cell(const Process& process);
std::vector<std::vector<double>> as_rows(std::span<const double> cell, std::size_t part);

/// Absent if the edge is ideal, or the process has one of its own.
std::optional<Process> with_edge(const Process& process, const ToolEdge& edge);

/// Unchanged if the process has errors of its own, or another number of flutes.
Process with_flute_errors(Process process, const std::vector<double>& errors_um);

/// What one scan shows.
struct ScanMarks {
  Process process;
  MarkCell ideal;
  MarkCell measured;
  std::array<double, 2> depth_um{};  ///< ideal, for each part
  double noise_um = 0;               ///< the RMS of all else
  Surface edge;                      ///< as identified, or empty
  std::vector<MarkCell> worn;        ///< on the rungs of a ladder of wear, up to the one that erases the marks
};

/// The revolution is counted from the flute `first_flute`, and so are the flute errors that `process` is to have.
ScanMarks measure_marks(const Comparison& comparison, const Process& process, std::size_t first_flute, double noise_um);

struct ConditionMarks {
  std::size_t condition = 0;
  const ScanMarks* marks = nullptr;
};

/// The ratio that gives a scan's marks their measured RMS, once edge and patterns are allowed for.
struct DepthRatio {
  double value = 1;
  double log_std = 0;  ///< large where roughness hides the marks
};

struct MarksFit {
  ToolEdge edge;
  std::array<std::optional<Pattern>, 2> patterns;
  std::vector<DepthRatio> ratios;  ///< for each scan
};

/// Wear, an edge or a pattern is taken only if it predicts each condition's marks from the others clearly better.
/// With random phases a pattern would not lie on the feed marks, so only the edge can change those.
MarksFit fit_marks(std::span<const ConditionMarks> scans, bool has_random_phases);

}  // namespace asperity::models
