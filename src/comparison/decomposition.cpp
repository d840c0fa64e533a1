#include "comparison/decomposition.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "comparison/findings.hpp"
#include "comparison/recurring.hpp"
#include "comparison/single_marks.hpp"
#include "core/parallel.hpp"
#include "core/statistics.hpp"
#include "registration/flaws.hpp"
#include "registration/marks/mark_fit.hpp"
#include "registration/marks/vibration.hpp"

namespace asperity::comparing {
namespace {

using registration::MarkPattern;
using registration::point_at;
using registration::Polynomial;

constexpr std::size_t points_for_budget = 40000;
/// A smaller island is a spike of the instrument.
constexpr std::size_t least_defect_points = 5;

// `height(point)` where `area` is measured.
template <class Height>
Surface over_area(Surface area, const Height& height) {
  const Grid grid = area.grid();
  parallel_for(grid.size(), 16384, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      if (!std::isnan(area.heights()[i])) area.heights()[i] = height(point_at(grid, i));
    }
  });
  return area;
}

double variance_of(const Surface& surface) { return squared(height_statistics(surface.heights()).std_um); }

Surface zero_like(Surface area) {
  for (double& z : area.heights()) z *= 0;
  return area;
}

// In a large scan, the waves that are too short for the spline but still longer than roughness. Empty without any.
Surface shorter_waviness(const MarkPattern& pattern, const Surface& residual) {
  constexpr double width = registration::longest_vibration_um / 3;
  if (pattern.waviness.knot_spacing_um() < width) return {};
  Surface clipped = residual;
  const double limit = 5 * registration::robust_sigma(residual.heights());
  for (double& z : clipped.heights()) z = std::clamp(z, -limit, limit);
  const Surface cells = registration::block_means(clipped, width / 8);
  // Roughness would double its variance, or more, in a band twice as wide.
  if (variance_of(registration::smoothed(cells, width)) < 0.7 * variance_of(registration::smoothed(cells, width / 2)))
    return {};
  Surface waves = registration::smoothed(clipped, width);
  return waves + registration::smoothed(clipped - waves, width);
}

// Moves to the form what the waviness has of its shape.
void level_waviness(Surface& waviness, Polynomial& form, bool keeps_degree) {
  const registration::Points sample = registration::sample_points(waviness, 3000);
  const auto part_of = [&](int degree) {
    return Polynomial(waviness.grid(), degree).fitted(sample, std::vector<double>(sample.size(), 1));
  };
  const auto left_by = [&](const Polynomial& part) {
    double squares = 0;
    for (const Point& point : sample) squares += squared(point.z_um - part(point.x_um, point.y_um));
    return squares;
  };
  Polynomial part = part_of(form.degree());
  if (!keeps_degree && form.degree() == 2) {
    // A round part is no parabola, and what it has beyond one is small beside that.
    double curved = 0;
    const Polynomial plane = form.with_degree(1);
    for (const Point& point : sample) curved += squared(form(point.x_um, point.y_um) - plane(point.x_um, point.y_um));
    if (left_by(part) < 1e-4 * curved && left_by(part_of(4)) < 0.2 * left_by(part)) part = part_of(4);
  }
  form = form.with_degree(part.degree());
  form.add(part.coefficients());
  waviness = without(std::move(waviness), part);
}

Surface vibration_of(const MarkPattern& pattern, const Surface& area) {
  if (pattern.vibrations.empty()) return zero_like(area);
  MarkPattern calm = pattern;
  calm.vibrations.clear();
  return over_area(area, [&](const Point& point) {
    const MarkPattern::Place place = pattern.place(point);
    const MarkPattern::Cut cut = pattern.cut(place);
    const MarkPattern::Cut still = calm.cut(place);
    return cut.z_um + pattern.edge_um(cut) + pattern.vibration_um(place, cut, true) - still.z_um - calm.edge_um(still);
  });
}

// An entry for each island of `set`, with the height that `summary` gives of its points in `heights`.
template <class Summary>
void list_islands(std::vector<Defect>& defects, const Marked& set, const Surface& heights, const Summary& summary) {
  const Grid& grid = heights.grid();
  Islands islands = islands_of(grid, set);
  std::vector<std::vector<double>> own(islands.list.size());
  for (std::size_t i = 0; i < set.size(); ++i) {
    if (set[i] == 1 && !std::isnan(heights.heights()[i]))
      own[static_cast<std::size_t>(islands.labels[i] - 1)].push_back(heights.heights()[i]);
  }
  for (std::size_t k = 0; k < own.size(); ++k) {
    Island& island = islands.list[k];
    if (own[k].size() < least_defect_points) continue;
    const double across = grid.is_profile() ? 0 : grid.dy_um;
    Defect defect{.centre = island.centre,
                  .area_um2 = real(island.points) * grid.dx_um * across,
                  .length_um = std::max(island.box.x_max_um - island.box.x_min_um + grid.dx_um,
                                        grid.is_profile() ? 0 : island.box.y_max_um - island.box.y_min_um + across),
                  .outline = std::move(island.outline)};
    summary(defect, own[k]);
    defects.push_back(std::move(defect));
  }
  std::ranges::stable_sort(defects, std::greater(), [](const Defect& defect) {
    return std::pair{defect.area_um2, defect.length_um};
  });
}

VarianceBudget budget_of(const Comparison& result, const MarkPattern& ideal) {
  // The marks are those of equal flutes in even passes. Then come the passes, and then the real edges.
  MarkPattern equal = ideal;
  for (MarkPattern::Flute& flute : equal.flutes) flute = {};
  const MarkPattern even = equal.even();
  std::array<Statistics, 3> parts;
  double products = 0;
  Statistics kinematic;
  Statistics found;
  for (const Point& point :
       registration::sample_points(result.kinematic + result.recurring.surface, points_for_budget)) {
    const MarkPattern::Place place = ideal.place(point);
    const double marks = even.cut(place).z_um;
    const double with_passes = equal.cut(place).z_um;
    parts[0].add(marks);
    parts[1].add(marks + point.z_um - with_passes);
    parts[2].add(with_passes - marks);
    const double z = ideal.cut(place).z_um;
    kinematic.add(z);
    found.add(point.z_um);
    products += z * point.z_um;
  }
  const auto variance = [&](std::size_t i) { return parts[i].squares / real(parts[i].n); };
  // An edge that flattens the marks takes variance away, so they count only as deep as the scan has them.
  const double depth = (products - real(found.n) * found.mean * kinematic.mean) / (kinematic.squares + 1e-30);
  const double of_marks = std::min(squared(std::clamp(depth, 0.0, 1.0)) * variance(0), variance(1));
  VarianceBudget budget{variance_of(result.waviness),
                        of_marks,
                        variance(1) - of_marks,
                        variance(2),
                        variance_of(result.vibration_surface),
                        variance_of(result.defect_surface),
                        variance_of(result.stochastic)};
  return as_shares(budget);
}

}  // namespace

Surface rendered(const MarkPattern& pattern, Surface area) {
  return over_area(std::move(area), [&](const Point& point) { return pattern.cut(pattern.place(point)).z_um; });
}

void take_defects(Comparison& result, double relief_um) {
  const Marked set = registration::defect_points(result.stochastic, registration::least_defect_per_relief * relief_um);
  result.defect_surface = zero_like(result.stochastic);
  if (std::ranges::count(set, 1) == 0) return;
  for (std::size_t i = 0; i < set.size(); ++i) {
    if (set[i] == 1) std::swap(result.defect_surface.heights()[i], result.stochastic.heights()[i]);
  }
  list_islands(result.defects, set, result.defect_surface, [](Defect& defect, const std::vector<double>& heights) {
    defect.height_um = std::ranges::max(heights, {}, [](double z) { return std::abs(z); });
    defect.kind = defect.height_um > 0 ? DefectKind::adhesion : DefectKind::crater;
  });
}

void decompose(Fitted& fitted, Reading reading, bool keeps_degree) {
  const MarkPattern& pattern = reading.pattern;
  const Surface& area = reading.machined;
  Comparison& result = fitted.comparison;
  fitted.form = pattern.form;

  const bool is_wavy = !pattern.waviness.coefficients.empty();
  result.waviness = is_wavy ? over_area(area, std::cref(pattern.waviness)) : zero_like(area);
  const Surface shorter = shorter_waviness(pattern, reading.residual);
  if (!shorter.heights().empty()) reading.residual = std::move(reading.residual) - shorter;
  bool has_waves = is_wavy;
  for (const Surface* part : {&shorter, &std::as_const(reading.steps)}) {
    if (part->heights().empty()) continue;
    result.waviness = std::move(result.waviness) + *part;
    has_waves = true;
  }
  if (has_waves) level_waviness(result.waviness, fitted.form, keeps_degree);
  result.vibration_surface = vibration_of(pattern, area);

  const MarkPattern ideal = pattern.ideal();
  const FoldedScan folded(ideal, area, reading.first_flute);
  result.kinematic = folded.kinematic();
  result.measured = without(area, fitted.form);
  // What the fitted edge and depth add to the ideal marks. Its mean belongs to the form.
  Surface known = result.measured - result.kinematic - result.waviness - result.vibration_surface - reading.residual;
  const double level = height_statistics(known.heights()).mean_um;
  fitted.form.add_plane(level, 0, 0);
  for (Surface* surface : {&known, &result.measured}) {
    for (double& z : surface->heights()) z -= level;
  }
  result.recurring = folded.recurring_effects(reading.residual, known);
  result.stochastic = std::move(reading.residual) + known - result.recurring.surface;
  result.recurring.single_marks = single_marks(ideal, result.stochastic);
  if (const Surface& single = result.recurring.single_marks; !single.heights().empty()) {
    result.recurring.surface = std::move(result.recurring.surface) + single;
    result.stochastic = std::move(result.stochastic) - single;
  }
  take_defects(result, relief_um(pattern));

  if (pattern.scatter.offset_um > 0 || !pattern.lifts.empty()) {
    MarkPattern level_passes = ideal;
    level_passes.lifts.clear();
    for (MarkPattern::Pass& pass : level_passes.passes) pass.offset_um = 0;
    result.pass_offsets = result.kinematic - rendered(level_passes, area);
  }
  result.budget = budget_of(result, ideal);
}

void add_foreign_areas(Fitted& fitted, const Surface& scan) {
  Comparison& result = fitted.comparison;
  Surface foreign = without(scan, fitted.form);
  for (std::size_t i = 0; i < fitted.foreign.size(); ++i) {
    if (fitted.foreign[i] == 0) foreign.heights()[i] = unmeasured;
  }
  result.excluded_pct =
      100 * real(height_statistics(foreign.heights()).measured) / real(height_statistics(scan.heights()).measured);
  const HeightStatistics cut = height_statistics(result.kinematic.heights());
  list_islands(result.defects, fitted.foreign, foreign, [&](Defect& defect, std::vector<double>& heights) {
    defect.height_um = median(heights) - cut.mean_um;
    // Stock stands above the highest cusps.
    defect.kind = defect.height_um > 3 * cut.std_um ? DefectKind::uncut_stock : DefectKind::other_machining;
  });
  result.foreign = std::move(foreign);
}

}  // namespace asperity::comparing
