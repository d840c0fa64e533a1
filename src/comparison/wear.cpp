#include "comparison/wear.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <functional>

#include "asperity/filters.hpp"
#include "comparison/shared_texture.hpp"
#include "comparison/wear_regions.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/units.hpp"

namespace asperity {
namespace wearing {
namespace {

using registration::Points;
using registration::Polynomial;
using registration::Pose;

/// With fewer unchanged points, neither the level nor its uncertainty means anything.
constexpr std::size_t fewest_unchanged = 64;
/// Within this many standard deviations a point lies on the unchanged level.
constexpr double level_sigmas = 2.5;
/// Wear only lowers, so a level with intact texture above it is the floor of a scar. Each such point cancels this many.
constexpr double weight_above = 3;
/// Interpolating between the earlier scan's points errs by at least this share of the step from one point to the next.
constexpr double interpolation_share = 0.02;
/// Gaps are filled up to this share of the diagonal from a measured point.
constexpr double widest_filling = 0.03;

Point place_of(const Surface& surface, std::size_t i) {
  const Grid& grid = surface.grid();
  return {grid.x_um(i % grid.nx), grid.is_profile() ? 0 : grid.y_um(i / grid.nx), surface.heights()[i]};
}

/// The robust standard deviation of the steps between neighbours along x, where `set` has both.
double step_sigma(const Surface& surface, const Marked& set) {
  std::vector<double> steps;
  for (std::size_t i = 1; i < set.size(); ++i) {
    if (set[i] != 0 && set[i - 1] != 0 && i % surface.grid().nx != 0)
      steps.push_back(surface.heights()[i] - surface.heights()[i - 1]);
  }
  const double slope = registration::sampled_median(steps);
  for (double& step : steps) step -= slope;
  return registration::robust_sigma(steps);
}

/// Where the textures agree at least half as well as in the best tenth.
Marked intact_points(const Surface& scan, const Surface& agreement) {
  const Grid& cells = agreement.grid();
  const double least = best_agreement(agreement) / 2;
  Marked intact(scan.grid().size());
  for (std::size_t i = 0; i < intact.size(); ++i) {
    const Point point = place_of(scan, i);
    const std::size_t iy =
        cells.is_profile() ? 0 : index_within((point.y_um - cells.y0_um) / cells.dy_um + 0.5, cells.ny);
    intact[i] = agreement(index_within((point.x_um - cells.x0_um) / cells.dx_um + 0.5, cells.nx), iy) > least ? 1 : 0;
  }
  return intact;
}

struct Level {
  Polynomial plane;
  double sigma_um = 0;
};

/// The plane of the differences that did not change, which may be few: the best of many through three points, and then
/// least squares on those near it. Their scatter is judged from above, where wear does not reach.
Level unchanged_level(const Grid& grid, const Points& points, double sigma_um) {
  Random random(1);
  Level level{Polynomial(grid, 1), sigma_um};
  const Points few = registration::sample_points(points, 2000);
  double best = -std::numeric_limits<double>::infinity();
  for (int trial = 0; trial < 400; ++trial) {
    const Points three{few[random.index(few.size())], few[random.index(few.size())], few[random.index(few.size())]};
    const Polynomial plane = Polynomial(grid, 1).fitted(three, std::array{1.0, 1.0, 1.0});
    double score = 0;
    for (const Point& point : few) {
      const double above = (point.z_um - plane(point.x_um, point.y_um)) / (level_sigmas * sigma_um);
      score += above > 2 ? -weight_above : std::max(1 - squared(above), 0.0);
    }
    if (score > best) level.plane = plane;
    best = std::max(best, score);
  }
  std::vector<double> weights(points.size());
  for (int round = 0; round < 20; ++round) {
    std::vector<double> above;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const double height = points[i].z_um - level.plane(points[i].x_um, points[i].y_um);
      weights[i] = std::abs(height) < level_sigmas * level.sigma_um ? 1 : 0;
      if (height > 0 && height < 2 * level_sigmas * level.sigma_um) above.push_back(height);
    }
    level = {level.plane.fitted(points, weights), std::max(registration::robust_sigma(above), sigma_um)};
  }
  return level;
}

/// The scan on the earlier one, as the pose is improved.
class Overlay {
 public:
  Overlay(const Surface& scan, const Surface& earlier, const Pose& pose)
      : scan_(scan),
        earlier_(earlier),
        field_(registration::height_field(earlier)),
        icp_(registration::block_means(earlier, diagonal_um(earlier.grid()) / 300), field_) {
    move_to(pose);
  }

  const Pose& pose() const { return pose_; }
  const Surface& difference() const { return difference_; }

  /// Turns the scan until this plane of the differences is 0.
  void level(const Polynomial& plane) {
    Point pivot = middle(scan_.grid());
    pivot.z_um = height_statistics(scan_.heights()).mean_um;
    move_to(pose_.after({-std::atan(plane.slope_y()), std::atan(plane.slope_x()), 0}, pivot,
                        {0, 0, -plane(pivot.x_um, pivot.y_um)}));
  }

  void fit_on(const Marked& reference) {
    move_to(icp_.refine(registration::sample_points(marked_points(scan_, reference), 60000), pose_).pose);
  }

  /// The earlier scan's heights under the scan's points, and 1 where it has a place for them, measured or not.
  std::pair<Surface, Marked> earlier_below() const {
    std::pair result{Surface(scan_.grid()), Marked(scan_.grid().size())};
    const Grid& grid = earlier_.grid();
    const double typical = height_statistics(scan_.heights()).mean_um;
    for (std::size_t i = 0; i < result.second.size(); ++i) {
      Point point = place_of(scan_, i);
      if (std::isnan(point.z_um)) point.z_um = typical;
      point = pose_(point);
      result.first.heights()[i] = point.z_um - difference_.heights()[i];
      const Point centre = middle(grid);
      const bool is_within = std::abs(point.x_um - centre.x_um) <= width_um(grid) / 2 &&
                             (grid.is_profile() || std::abs(point.y_um - centre.y_um) <= height_um(grid) / 2);
      result.second[i] = is_within ? 1 : 0;
    }
    return result;
  }

 private:
  void move_to(const Pose& pose) {
    pose_ = pose;
    difference_ = Surface(scan_.grid());
    parallel_for(scan_.grid().size(), 4096, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        if (std::isnan(scan_.heights()[i])) continue;
        const Point moved = pose(place_of(scan_, i));
        difference_.heights()[i] = moved.z_um - field_(moved.x_um, moved.y_um).z_um;
      }
    });
  }

  const Surface& scan_;
  const Surface& earlier_;
  registration::HeightField field_;
  registration::Icp icp_;
  Pose pose_;
  Surface difference_;
};

std::size_t count_of(const Marked& set) { return static_cast<std::size_t>(std::ranges::count(set, 1)); }

/// Levels and fits the overlay on the points that did not change, and returns them; none if they are too few.
Marked settle(Overlay& overlay, const Marked& intact, double least_sigma_um) {
  const Grid grid = overlay.difference().grid();
  Marked reference(grid.size());
  for (int round = 0; round < 2; ++round) {
    const Points points = registration::sample_points(marked_points(overlay.difference(), intact), 20000);
    if (points.size() < fewest_unchanged) return {};
    const double noise = std::max(step_sigma(overlay.difference(), intact) / std::sqrt(2), least_sigma_um);
    const Level level = unchanged_level(grid, points, noise);
    overlay.level(level.plane);
    for (std::size_t i = 0; i < reference.size(); ++i)
      reference[i] = intact[i] != 0 && std::abs(overlay.difference().heights()[i]) < 3 * level.sigma_um ? 1 : 0;
    overlay.fit_on(reference);
  }
  // The shallow borders of a scar have passed for unchanged so far.
  for (int round = 0; round < 2; ++round) {
    Marked clear = find_changes(overlay.difference(), reference, least_sigma_um).unchanged();
    std::ranges::transform(clear, intact, clear.begin(), std::bit_and<std::uint8_t>());
    if (count_of(clear) < std::max(count_of(reference) / 4, fewest_unchanged)) break;  // as where only valleys are left
    reference = std::move(clear);
    overlay.fit_on(reference);
  }
  return count_of(reference) < fewest_unchanged ? Marked() : reference;
}

/// An instrument loses points on the walls of a scar, whose volume would be missed. Returns the points that were
/// filled.
Marked fill_shared_gaps(Surface& difference, const Marked& shared) {
  const Grid grid = difference.grid();
  Marked filled(grid.size());
  for (std::size_t i = 0; i < filled.size(); ++i) filled[i] = std::isnan(difference.heights()[i]) ? 0 : 1;
  filled = grown(grid, std::move(filled), widest_filling * diagonal_um(grid));
  for (std::size_t i = 0; i < filled.size(); ++i) {
    if (shared[i] == 0 || !std::isnan(difference.heights()[i])) filled[i] = 0;
  }
  if (count_of(filled) == 0) return filled;
  const Surface whole = fill_gaps(difference).surface;
  for (std::size_t i = 0; i < filled.size(); ++i) {
    if (filled[i] != 0) difference.heights()[i] = whole.heights()[i];
  }
  return filled;
}

void add_warnings_of(Wear& wear, const Marked& lost) {
  const Grid& grid = wear.difference.grid();
  const Marked wider = grown(grid, lost, 1.5 * pitch_um(grid));
  std::size_t cut_off = 0;
  for (std::size_t i = 0; i < lost.size(); ++i) {
    const bool is_outermost = (i + 1) % grid.nx < 2 || (!grid.is_profile() && (i / grid.nx + 1) % grid.ny < 2);
    if (is_outermost ? lost[i] != 0 : wider[i] != 0 && std::isnan(wear.difference.heights()[i])) ++cut_off;
  }
  if (cut_off > 0) {
    wear.warnings.emplace_back(
        "The wear reaches beyond what both scans measured, so its area and volume are those of the shared part only.");
  }
  if (wear.filled_pct > 20) {
    wear.warnings.push_back(fmt::format(
        "{:.0f} % of the worn area is unmeasured in one of the scans, and was interpolated.", wear.filled_pct));
  }
  if (wear.gained.volume_um3.value > 2 * wear.lost.volume_um3.value && wear.gained.area_pct.value > 2) {
    wear.warnings.emplace_back(
        "Far more was gained than lost; check that the scans are in the right order, and that the part was clean.");
  }
}

void set_pose(Wear& wear, const Surface& scan, const Pose& pose) {
  Point centre = middle(scan.grid());
  centre.z_um = height_statistics(scan.heights()).mean_um;
  const Point origin = Pose::planar(pose.yaw_rad(), centre, pose(centre)).inverse({});
  wear.yaw_deg = degrees(pose.yaw_rad());
  wear.shift_x_um = origin.x_um;
  wear.shift_y_um = origin.y_um;
}

void require_comparable(const Surface& scan, const Surface& earlier) {
  if (!scan.grid().has_spacing() || !earlier.grid().has_spacing())
    throw Error("Both scans need a point spacing; state it with `spacing`.");
  if (scan.grid().is_profile() != earlier.grid().is_profile())
    throw Error("One scan is a map and the other a profile; wear needs two of a kind.");
  if (std::min(height_statistics(scan.heights()).measured, height_statistics(earlier.heights()).measured) <
      fewest_unchanged)
    throw Error(fmt::format("Both scans need at least {} measured points.", fewest_unchanged));
}

}  // namespace

Wear measure(const Surface& scan, const Surface& earlier, const Marked& excluded) {
  require_comparable(scan, earlier);
  const SharedTexture texture = find_shared_texture(scan, earlier);
  Wear wear{.significance = texture.significance};
  if (texture.finding != SharedTexture::Finding::found) {
    wear.diagnosis =
        texture.finding == SharedTexture::Finding::ambiguous
            ? "The scans share only marks that could be those of another place; scan the same place, with some of it "
              "unworn."
            : "The scans share no texture; check that they show the same place at the same scale, with some of it "
              "unworn.";
    return wear;
  }
  const Marked intact = intact_points(scan, texture.agreement);
  const double least_sigma = std::max(interpolation_share * step_sigma(scan, intact), 1e-6);
  Overlay overlay(scan, earlier, texture.pose);
  const Marked reference = settle(overlay, intact, least_sigma);
  if (reference.empty()) {
    wear.diagnosis =
        "The scans share a texture, but too little of it lies at one level; scan more of the unworn surface.";
    return wear;
  }
  wear.is_aligned = true;
  set_pose(wear, scan, overlay.pose());
  auto [below, shared] = overlay.earlier_below();
  for (std::size_t i = 0; i < excluded.size(); ++i) shared[i] = excluded[i] == 0 ? shared[i] : 0;
  wear.earlier = std::move(below);
  wear.difference = overlay.difference();
  const Marked filled = fill_shared_gaps(wear.difference, shared);
  const Changes changes = find_changes(wear.difference, reference, least_sigma);
  wear.lost = size_of_change(wear.difference, changes, -1, reference, filled);
  wear.gained = size_of_change(wear.difference, changes, 1, reference, filled);
  wear.noise_floor_um = changes.floor_um();

  wear.regions = wear.difference;
  std::vector<double> noise;
  double overlap = 0;
  double filled_and_lost = 0;
  for (std::size_t i = 0; i < filled.size(); ++i) {
    double& region = wear.regions.heights()[i];
    if (reference[i] != 0) noise.push_back(region);
    if (!std::isnan(region)) region = changes.gained[i] - changes.lost[i];
    overlap += std::isnan(scan.heights()[i]) ? 0 : shared[i];
    filled_and_lost += filled[i] * changes.lost[i];
  }
  wear.noise_um = registration::robust_sigma(noise);
  wear.overlap_pct = 100 * overlap / real(height_statistics(scan.heights()).measured);
  wear.reference_pct = 100 * real(noise.size()) / real(height_statistics(wear.difference.heights()).measured);
  wear.filled_pct = 100 * filled_and_lost / real(std::max<std::size_t>(count_of(changes.lost), 1));
  wear.diagnosis =
      fmt::format("The scans are aligned on the {:.0f} % of their shared part that is unchanged.", wear.reference_pct);
  add_warnings_of(wear, changes.lost);
  return wear;
}

}  // namespace wearing

Wear measure_wear(const Surface& scan, const Surface& earlier) { return wearing::measure(scan, earlier, {}); }

}  // namespace asperity
