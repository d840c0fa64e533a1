#include "models/stochastic/marks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "asperity/filters.hpp"
#include "core/interpolation.hpp"
#include "core/statistics.hpp"
#include "core/surface_ops.hpp"
#include "machining/cutting/kinematics.hpp"
#include "models/stochastic/parts.hpp"

namespace asperity::models {
namespace {

using Cell = std::vector<double>;

constexpr std::array<std::size_t, 2> cell_rows{128, 8};
constexpr std::array<std::size_t, 2> cell_columns{1, 24};

/// In shares of a revolution along the feed, and of a pass from its middle.
Point place_in_cell(std::size_t part, std::size_t index) {
  const std::size_t row = index / cell_columns[part];
  const double passes = real(row) / real(cell_rows[part]);
  return {real(index % cell_columns[part]) / real(cell_columns[part]), passes - std::round(passes)};
}

/// The groove loses its mean, and the revolution that of each row.
Cell centred(Cell cell, std::size_t part) {
  const std::size_t length = part == 0 ? cell.size() : cell_columns[part];
  for (std::size_t first = 0; first < cell.size(); first += length) {
    const std::span<double> line(&cell[first], length);
    const double mean = height_statistics(line).mean_um;
    for (double& height : line) height = std::isnan(height) ? 0 : height - mean;
  }
  return cell;
}

double mean_product(const Cell& left, const Cell& right) {
  return left.empty() ? 0 : std::inner_product(left.begin(), left.end(), right.begin(), 0.0) / real(left.size());
}

/// An empty `right` counts as 0.
Cell plus(Cell left, double factor, const Cell& right) {
  for (std::size_t i = 0; i < std::min(left.size(), right.size()); ++i) left[i] += factor * right[i];
  return left;
}

double height_within(const Surface& shape, double x_um, double y_um) {
  const Grid& grid = shape.grid();
  return interpolate_linear(shape, std::clamp(x_um, grid.x0_um, grid.x_um(grid.nx - 1)),
                            std::clamp(y_um, grid.y0_um, grid.y_um(grid.ny - 1)));
}

/// Steps of a fifth change Ra by about 2 %.
double wear_on_rung(std::size_t rung) { return 0.02 * std::pow(1.2, real(rung)); }

bool has_own_edge(const Tool& tool) { return tool.edge || tool.flank_wear_um > 0; }

/// A scan with the marks that one hypothesis about the tool gives for it.
struct Explained {
  std::size_t condition = 0;
  const ScanMarks* scan = nullptr;
  MarkCell base;
  bool has_random_phases = false;

  bool has(std::size_t part) const { return !scan->measured[part].empty(); }
  /// Errors count against all the roughness in the part's direction, so that fine marks count as much as coarse ones.
  double weight(std::size_t part) const {
    return 1 / (mean_product(scan->measured[part], scan->measured[part]) + squared(scan->noise_um));
  }
  double error(std::size_t part, double gain, double size = 0, const Cell& shape = {}) const {
    const Cell left = plus(plus(scan->measured[part], -gain, base[part]), -size, shape);
    return std::sqrt(weight(part) * mean_product(left, left));
  }
};

struct PartFit {
  double gain = 1;
  Cell shape;  ///< empty for none
  std::optional<Growth> growth;

  double size(const Explained& one, std::size_t part) const {
    return growth ? growth->factor(one.scan->depth_um[part]) : 1;
  }
};

/// measured = gain·base + depth^exponent·shape, by least squares. Where the two cannot be told apart, the gain leads.
PartFit fit_part(std::span<const Explained* const> scans, std::size_t part, std::optional<double> exponent,
                 std::optional<double> fixed_gain) {
  constexpr double lead_of_gain = 0.02;
  double cross = 1e-9;
  double squares = 1e-9;
  Statistics depths;
  for (const Explained* one : scans) {
    cross += one->weight(part) * mean_product(one->scan->measured[part], one->base[part]);
    squares += one->weight(part) * mean_product(one->base[part], one->base[part]);
    depths.add(one->scan->depth_um[part]);
  }
  PartFit fit{fixed_gain.value_or(cross / squares)};
  if (!exponent) return fit;
  if (depths.min > 0) fit.growth = Growth{depths.min, depths.max, *exponent};
  double sizes = 0;
  for (const Explained* one : scans) sizes += one->weight(part) * squared(fit.size(*one, part));
  Cell of_measured(scans[0]->base[part].size());
  Cell of_base = of_measured;
  for (const Explained* one : scans) {
    const double share = one->weight(part) * fit.size(*one, part) / sizes;
    of_measured = plus(std::move(of_measured), share, one->scan->measured[part]);
    of_base = plus(std::move(of_base), share, one->base[part]);
  }
  if (!fixed_gain) {
    fit.gain = ((1 + lead_of_gain) * cross - sizes * mean_product(of_measured, of_base)) /
               ((1 + lead_of_gain) * squares - sizes * mean_product(of_base, of_base));
  }
  fit.shape = plus(of_measured, -fit.gain, of_base);
  return fit;
}

/// Whether a richer hypothesis has earned its place. Errors are shares of the roughness.
bool clearly_less(double error, double than) { return error < 0.9 * than && error < than - 0.005; }

struct Hypothesis {
  ToolEdge edge;
  std::vector<Explained> scans;
  std::array<PartFit, 2> parts;
  double error = 0;  ///< on left-out conditions, summed over the parts
};

/// Chooses the part's pattern, and adds its error.
void explain_part(Hypothesis& hypothesis, std::size_t part, std::optional<double> fixed_gain) {
  std::vector<const Explained*> scans;
  for (const Explained& one : hypothesis.scans) {
    if (one.has(part)) scans.push_back(&one);
  }
  if (scans.empty()) return;
  const auto left_out_error = [&](std::optional<double> exponent) {
    double sum = 0;
    for (const Explained* one : scans) {
      std::vector<const Explained*> others = scans;
      std::erase_if(others, [&](const Explained* other) { return other->condition == one->condition; });
      const PartFit fit = fit_part(others.empty() ? scans : others, part, exponent, fixed_gain);
      sum += one->error(part, fit.gain, fit.size(*one, part), fit.shape);
    }
    return sum / real(hypothesis.scans.size());
  };
  std::optional<double> best;
  double least = left_out_error(best);
  for (const double exponent : {1.0, 0.5, 0.0}) {
    if (part == 1 && scans[0]->has_random_phases) break;
    const double error = left_out_error(exponent);
    if (!(best ? error < 0.98 * least : clearly_less(error, least))) continue;
    best = exponent;
    least = error;
  }
  hypothesis.parts[part] = fit_part(scans, part, best, fixed_gain);
  hypothesis.error += least;
}

/// The part with the deeper marks sets the gain.
Hypothesis explained(ToolEdge edge, std::vector<Explained> scans) {
  Hypothesis hypothesis{std::move(edge), std::move(scans)};
  std::array<double, 2> squares{};
  for (const Explained& one : hypothesis.scans) {
    for (std::size_t part = 0; part < 2; ++part) {
      if (one.has(part)) squares[part] += mean_product(one.base[part], one.base[part]);
    }
  }
  const std::size_t lead = squares[1] > squares[0] ? 1 : 0;
  explain_part(hypothesis, lead, {});
  explain_part(hypothesis, 1 - lead, hypothesis.parts[lead].gain);
  return hypothesis;
}

double plain_error(std::span<const Explained> scans) {
  double sum = 0;
  for (const Explained& one : scans) sum += one.error(0, 1) + one.error(1, 1);
  return sum / real(scans.size());
}

std::optional<Hypothesis> with_wear(std::vector<Explained> scans) {
  std::size_t rungs = 0;
  for (const Explained& one : scans) rungs = std::max(rungs, one.scan->worn.size());
  const auto climb = [&](std::size_t rung) {
    for (Explained& one : scans) {
      if (!one.scan->worn.empty()) one.base = one.scan->worn[std::min(rung, one.scan->worn.size() - 1)];
    }
  };
  std::optional<std::size_t> best;
  double least = plain_error(scans);
  for (std::size_t rung = 0; rung < rungs; ++rung) {
    climb(rung);
    const double error = plain_error(scans);
    if (error < 0.999 * least) best = rung;
    least = std::min(least, error);
  }
  if (!best) return std::nullopt;
  climb(*best);
  return explained({wear_on_rung(*best)}, std::move(scans));
}

/// The widest edge, averaged with the others where they reach. A scan cannot know its edge's offset and slope, which
/// only move the groove, and its ends may hold a burr.
Surface pooled_edge(std::span<const Explained> scans, std::optional<std::size_t> left_out) {
  std::vector<const Surface*> edges;
  for (const Explained& one : scans) {
    if (one.condition != left_out && one.scan->edge.grid().nx > 2) edges.push_back(&one.scan->edge);
  }
  if (edges.empty()) return {};
  Surface pooled = **std::ranges::max_element(edges, {}, [](const Surface* edge) { return width_um(edge->grid()); });
  const Grid grid = pooled.grid();
  std::vector<double> sums(grid.nx);
  std::vector<double> weights(grid.nx, 1e-9);
  for (const Surface* edge : edges) {
    Surface difference(grid);
    for (std::size_t i = 0; i < grid.nx; ++i) difference(i) = interpolate_linear(*edge, grid.x_um(i)) - pooled(i);
    if (height_statistics(difference.heights()).measured < 4) continue;
    difference = remove_form(std::move(difference)).surface;
    for (std::size_t i = 0; i < grid.nx; ++i) {
      if (std::isnan(difference(i))) continue;
      const double weight = 1 - squared(2 * (grid.x_um(i) - middle(edge->grid()).x_um) / width_um(edge->grid()));
      sums[i] += weight * difference(i);
      weights[i] += weight;
    }
  }
  for (std::size_t i = 0; i < grid.nx; ++i) pooled(i) += sums[i] / weights[i];
  return pooled;
}

/// Absent unless the edge alone predicts left-out conditions clearly better than `error`.
std::optional<Hypothesis> with_learnt_edge(std::vector<Explained> scans, double error) {
  const ToolEdge edge{.deviation = pooled_edge(scans, {})};
  if (edge.deviation.heights().empty()) return std::nullopt;
  const auto cut_with = [](Explained& one, const ToolEdge& tool) {
    one.base = simulated_cell(with_edge(one.scan->process, tool).value_or(one.scan->process));
  };
  double sum = 0;
  for (Explained& one : scans) {
    cut_with(one, {.deviation = pooled_edge(scans, one.condition)});
    sum += plain_error({&one, 1}) / real(scans.size());
    if (!clearly_less(sum, error)) return std::nullopt;
  }
  for (Explained& one : scans) cut_with(one, edge);
  // The edge has taken up all that recurs in these scans, so they can no longer vouch for a pattern.
  return Hypothesis{edge, std::move(scans)};
}

DepthRatio depth_ratio(const Explained& one, const std::array<PartFit, 2>& parts) {
  constexpr double least = 0.05;
  constexpr double error_per_noise = 0.1;  // as from a hundred independent points
  double base = 1e-18;
  double cross = 0;
  double rest = 0;
  for (std::size_t part = 0; part < 2; ++part) {
    if (!one.has(part)) continue;
    const Cell pattern = plus(Cell(one.base[part].size()), parts[part].size(one, part), parts[part].shape);
    base += mean_product(one.base[part], one.base[part]);
    cross += mean_product(one.base[part], pattern);
    rest += mean_product(one.scan->measured[part], one.scan->measured[part]) - mean_product(pattern, pattern);
  }
  const double ratio =
      std::clamp((std::sqrt(std::max(cross * cross + base * rest, 0.0)) - cross) / base, least, 1 / least);
  return {ratio, error_per_noise * one.scan->noise_um / (std::min(ratio, 1.0) * std::sqrt(base))};
}

}  // namespace

MarkCell simulated_cell(const Process& process) {
  Process plain = process;
  plain.patch.heights = Heights::deviation;
  plain.cut.pass_phase = PassPhase::locked;
  const double feed_um = process.cut.feed_um;
  const std::size_t along = process.is_turning() ? 1 : 3;
  std::vector<Point> points;
  for (std::size_t index = 0; index < cell_rows[0] * along; ++index) {
    const double passes = place_in_cell(0, index / along).y_um;
    const double teeth = (real(index % along) + 0.5) / real(along);
    points.push_back(process.is_turning() ? Point{passes * feed_um}
                                          : Point{teeth * feed_um, passes * process.cut.stepover_um});
  }
  for (std::size_t index = 0; index < cell_rows[1] * cell_columns[1] && !process.is_turning(); ++index) {
    const Point place = place_in_cell(1, index);
    points.push_back({place.x_um * feed_um * process.tool.flutes, place.y_um * process.cut.stepover_um});
  }
  MarkCell cell{Cell(cell_rows[0])};
  std::size_t index = 0;
  for (const machining::Cut& cut : machining::cuts_at(plain, points)) {
    if (index < cell_rows[0] * along) {
      cell[0][index++ / along] += cut.height_um / real(along);
    } else {
      cell[1].push_back(cut.height_um);
    }
  }
  return {centred(std::move(cell[0]), 0), centred(std::move(cell[1]), 1)};
}

std::vector<std::vector<double>> as_rows(std::span<const double> cell, std::size_t part) {
  std::vector<std::vector<double>> rows(cell_rows[part]);
  for (std::size_t index = 0; index < cell.size(); ++index) rows[index / cell_columns[part]].push_back(cell[index]);
  return rows;
}

std::optional<Process> with_edge(const Process& process, const ToolEdge& edge) {
  const bool has_shape = !edge.deviation.heights().empty();
  // A mill in a program has no fixed point of contact for a flat.
  const bool has_flat = edge.flank_wear_um > 0 && (process.is_turning() || !process.program);
  if (has_own_edge(process.tool) || !(has_shape || has_flat)) return std::nullopt;
  Process result = process;
  if (has_flat) result.tool.flank_wear_um = edge.flank_wear_um;
  if (has_shape) result.tool.edge = effective_edge(edge.deviation, process.tool);
  return result;
}

Process with_flute_errors(Process process, const std::vector<double>& errors_um) {
  Tool& tool = process.tool;
  const bool has_own =
      tool.runout_um != 0 || !tool.flute_radius_error_um.empty() || !tool.flute_length_error_um.empty();
  if (!has_own && errors_um.size() == static_cast<std::size_t>(tool.flutes))
    (tool.type == ToolType::flat ? tool.flute_length_error_um : tool.flute_radius_error_um) = errors_um;
  return process;
}

ScanMarks measure_marks(const Comparison& comparison, const Process& process, std::size_t first_flute,
                        double noise_um) {
  const Identified& identified = comparison.identified;
  const double feed_um = identified.feed_um.value.value_or(process.cut.feed_um);
  const double pitch_um =
      process.is_turning() ? feed_um : identified.stepover_um.value.value_or(process.cut.stepover_um);
  const double flutes = process.tool.flutes;
  ScanMarks marks{.process = process,
                  .ideal = simulated_cell(process),
                  .depth_um = {mark_depth_um(process, false), mark_depth_um(process, true)},
                  .noise_um = noise_um};
  for (std::size_t part = 0; part < 2; ++part) {
    const Surface& shape = part == 0 ? comparison.recurring.pass_shape : comparison.recurring.tooth_shape;
    if (shape.heights().empty()) continue;
    Cell cell(marks.ideal[part].size());
    for (std::size_t index = 0; index < cell.size(); ++index) {
      const Point place = place_in_cell(part, index);
      const double along_um = fraction(place.x_um + real(first_flute) / flutes) * feed_um * flutes;
      cell[index] = part == 0 ? height_within(shape, place.y_um * pitch_um, 0)
                              : height_within(shape, along_um, place.y_um * pitch_um);
    }
    marks.measured[part] = plus(centred(std::move(cell), part), 1, marks.ideal[part]);
  }
  if (has_own_edge(process.tool)) return marks;

  marks.edge = identified.edge.deviation;
  const double depth_um = std::max(marks.depth_um[0], marks.depth_um[1]);
  const double radius_um =
      process.tool.type == ToolType::ball ? process.tool.diameter_um / 2 : process.tool.corner_radius_um;
  for (std::size_t rung = 0; wear_on_rung(rung) < std::min(1.5 * depth_um, radius_um / 20); ++rung) {
    const std::optional<Process> worn = with_edge(process, {wear_on_rung(rung)});
    if (worn) marks.worn.push_back(simulated_cell(*worn));
  }
  return marks;
}

MarksFit fit_marks(std::span<const ConditionMarks> scans, bool has_random_phases) {
  std::vector<Explained> ideal;
  ideal.reserve(scans.size());
  for (const ConditionMarks& one : scans)
    ideal.push_back({one.condition, one.marks, one.marks->ideal, has_random_phases});
  Hypothesis best = explained({}, ideal);
  // What the tool is given changes fine marks out of all proportion, so a few conditions must be clear about it. Wear
  // is a single number, and among many conditions a small gain is enough.
  std::set<std::size_t> conditions;
  for (const ConditionMarks& one : scans) conditions.insert(one.condition);
  const double needed = conditions.size() > 5 ? 0.97 : conditions.size() > 2 ? 0.7 : 0.4;
  if (auto worn = with_wear(ideal); worn && worn->error < needed * best.error) best = std::move(*worn);
  if (auto learnt = with_learnt_edge(ideal, needed * best.error)) best = std::move(*learnt);

  MarksFit fit{best.edge};
  for (std::size_t part = 0; part < 2; ++part) {
    Cell shape = best.parts[part].shape;
    const double rms_um = std::sqrt(mean_product(shape, shape));
    if (!(rms_um > 0)) continue;
    for (double& value : shape) value = std::round(1000 * value / rms_um) / 1000;
    fit.patterns[part] = Pattern{{{Term{}}, {rms_um}}, as_rows(shape, part), best.parts[part].growth};
  }
  for (const Explained& one : best.scans) fit.ratios.push_back(depth_ratio(one, best.parts));
  return fit;
}

}  // namespace asperity::models
