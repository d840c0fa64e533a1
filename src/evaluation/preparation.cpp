#include "evaluation/preparation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "core/height_sums.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "evaluation/masks.hpp"
#include "filters/form_fits.hpp"

namespace asperity {
namespace {

double marked_pct(const Marked& set) {
  return set.empty() ? 0 : 100 * static_cast<double>(std::ranges::count(set, 1)) / real(set.size());
}

/// A region that misses the scan is most likely in the wrong unit or coordinates.
Marked union_of(const Surface& scan, const std::vector<Mask>& masks, std::string_view key,
                std::vector<std::string>& warnings) {
  Marked all(masks.empty() ? 0 : scan.grid().size());
  for (const Mask& mask : masks) {
    const Marked one = points_within(scan, mask);
    const bool by_height = mask.shape == Mask::Shape::above || mask.shape == Mask::Shape::below;
    if (!by_height && marked_pct(one) == 0) {
      warnings.push_back(worded(fmt::format("The region {} of `{}` lies outside the scan.", format_mask(mask), key)));
    }
    std::ranges::transform(all, one, all.begin(), std::bit_or<std::uint8_t>());
  }
  return all;
}

void drop_points(Surface& surface, const Marked& set, std::uint8_t mark) {
  for (std::size_t i = 0; i < set.size(); ++i) {
    if (set[i] == mark) surface.heights()[i] = unmeasured;
  }
}

void apply_masks(Prepared& prepared, const EvaluationOptions& options, std::vector<std::string>& warnings) {
  Surface& scan = prepared.surface;
  prepared.level_on = union_of(scan, options.level_on, "level_on", warnings);
  prepared.excluded = union_of(scan, options.exclude, "exclude", warnings);
  const Marked kept = union_of(scan, options.keep, "keep", warnings);
  if (!kept.empty()) prepared.excluded.resize(kept.size());
  for (std::size_t i = 0; i < kept.size(); ++i) {
    if (kept[i] == 0) prepared.excluded[i] = 1;
  }
  if (prepared.excluded.empty()) return;
  drop_points(scan, prepared.excluded, 1);
  prepared.excluded_pct = marked_pct(prepared.excluded);
  if (extent_of(scan.heights()).count < 3) {
    throw Error("`keep` and `exclude` leave fewer than 3 measured points; regions count in the file's coordinates.");
  }
}

void level_each_line(Prepared& prepared, const EvaluationOptions& options, std::vector<std::string>& warnings) {
  const std::size_t lost = level_rows(prepared.surface, options.form, prepared.level_on);
  if (lost == 0 || prepared.level_on.empty()) return;
  warnings.push_back(worded(
      fmt::format("{} of the {} lines have too few points within `level_on` to be levelled, and count as unmeasured.",
                  lost, prepared.surface.grid().ny)));
}

void fill_measured_part(Prepared& prepared) {
  Surface& scan = prepared.surface;
  prepared.filled.resize(scan.grid().size());
  for (std::size_t i = 0; i < prepared.filled.size(); ++i) {
    prepared.filled[i] =
        std::isnan(scan.heights()[i]) && (prepared.excluded.empty() || prepared.excluded[i] == 0) ? 1 : 0;
  }
  prepared.filled_pct = marked_pct(prepared.filled);
  if (prepared.filled_pct == 0) return;
  scan = fill_gaps(std::move(scan)).surface;
  drop_points(scan, prepared.excluded, 1);
}

void take_line(Prepared& prepared, const Point& from, const Point& to) {
  const Grid map = prepared.surface.grid();
  prepared.surface = extract_profile(prepared.surface, from, to);
  for (Marked* const set : {&prepared.excluded, &prepared.filled, &prepared.level_on}) {
    if (set->empty()) continue;
    const Surface shares = extract_profile(Surface(map, {set->begin(), set->end()}), from, to);
    set->clear();
    for (const double share : shares.heights()) set->push_back(share > 0 ? 1 : 0);
  }
}

}  // namespace

std::size_t level_rows(Surface& map, const Form& form, const Marked& part) {
  const std::size_t nx = map.grid().nx;
  const Form line{form.shape <= FormShape::mean ? FormShape::mean : FormShape::linear};
  return parallel_sum(map.grid().ny, lines_per_block(nx), std::size_t{0}, [&](std::size_t begin, std::size_t end) {
    std::size_t lost = 0;
    for (std::size_t iy = begin; iy < end; ++iy) {
      Surface fitted = row_profile(map, iy);
      for (std::size_t ix = 0; ix < nx && !part.empty(); ++ix) {
        if (part[iy * nx + ix] == 0) fitted(ix) = unmeasured;
      }
      if (extent_of(fitted.heights()).count >= 3) {
        std::ranges::copy(remove_form_fitted_to(row_profile(map, iy), line, &fitted).surface.heights(),
                          map.row(iy).begin());
      } else if (extent_of(map.row(iy)).count > 0) {
        std::ranges::fill(map.row(iy), unmeasured);
        ++lost;
      }
    }
    return lost;
  });
}

Prepared prepare(Surface scan, const EvaluationOptions& options, std::vector<std::string>& warnings) {
  Prepared prepared{std::move(scan)};
  Surface& surface = prepared.surface;
  apply_masks(prepared, options, warnings);
  if (options.invert) std::ranges::transform(surface.heights(), surface.heights().begin(), std::negate());
  if (options.level_lines && !surface.grid().is_profile()) level_each_line(prepared, options, warnings);
  if (options.spike_threshold > 0) {
    Repair repair = remove_spikes(surface, options.spike_threshold);
    surface = std::move(repair.surface);
    prepared.spikes_pct = repair.changed_pct;
  }
  if (options.fill_gaps) fill_measured_part(prepared);
  for (const auto& [operation, radius_um] : {std::pair{Morphology::dilation, options.tip_radius_um},
                                             {Morphology::erosion, options.tip_correction_um},
                                             {Morphology::closing, options.closing_radius_um},
                                             {Morphology::opening, options.opening_radius_um}}) {
    if (radius_um > 0) surface = morphological_filter(surface, operation, radius_um);
  }
  if (options.line && surface.grid().is_profile()) {
    warnings.push_back(worded("The scan is a profile already, so `line` was not applied."));
  } else if (options.line) {
    take_line(prepared, options.line->first, options.line->second);
  }
  return prepared;
}

FormRemoval remove_form_on(Surface surface, const Form& form, const Marked& part) {
  if (part.empty()) return remove_form(std::move(surface), form);
  Surface fitted = surface;
  drop_points(fitted, part, 0);
  if (extent_of(fitted.heights()).count < 3) {
    throw Error("`level_on` holds fewer than 3 measured points; regions count in the file's coordinates.");
  }
  FormRemoval removal = remove_form_fitted_to(std::move(surface), form, &fitted);
  removal.form.description += fmt::format(", fitted to {} % of the points", format_number(marked_pct(part), 3));
  return removal;
}

Surface repaired(Surface scan, EvaluationOptions& options, std::vector<std::string>& warnings) {
  const EvaluationOptions own{.spike_threshold = std::exchange(options.spike_threshold, 0),
                              .fill_gaps = std::exchange(options.fill_gaps, false),
                              .tip_correction_um = std::exchange(options.tip_correction_um, 0),
                              .form = options.form,
                              .keep = std::exchange(options.keep, {}),
                              .exclude = std::exchange(options.exclude, {}),
                              .invert = std::exchange(options.invert, false),
                              .level_lines = std::exchange(options.level_lines, false),
                              .level_on = std::exchange(options.level_on, {})};
  Prepared prepared = prepare(std::move(scan), own, warnings);
  for (const auto& [share_pct, what] :
       {std::pair{prepared.spikes_pct, "removed as spikes"}, {prepared.filled_pct, "filled in"}}) {
    if (share_pct == 0) continue;
    warnings.push_back(
        fmt::format("{} % of the points were {} before the comparison.", format_number(share_pct, 2), what));
  }
  if (own.tip_correction_um > 0) {
    warnings.push_back(fmt::format("The scan was corrected for a tip of radius {} before the comparison.",
                                   format_length(own.tip_correction_um)));
  }
  options.earlier.excluded_pct += prepared.excluded_pct;
  options.earlier.filled_pct += prepared.filled_pct;
  if (prepared.level_on.empty()) return std::move(prepared.surface);
  return remove_form_on(std::move(prepared.surface), {}, prepared.level_on).surface;
}

}  // namespace asperity
