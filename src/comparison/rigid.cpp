#include "comparison/rigid.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "comparison/shared_texture.hpp"
#include "core/parallel.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "registration/rigid/pose_search.hpp"
#include "registration/waves.hpp"

namespace asperity::comparing {
namespace {

using namespace registration;

constexpr std::size_t points_for_form = 2500;
constexpr std::size_t points_for_ranking = 12000;
constexpr std::size_t points_for_result = 1000000;

struct Candidate {
  Pose pose;
  Polynomial bend;  // taken from the scan's heights before the pose applies
  double variance = std::numeric_limits<double>::infinity();
  double unexplained = std::numeric_limits<double>::infinity();
  double overlap = 0;
  double count = 0;  // of the points in the overlap

  // Interpolation leaves about this much of a surface without noise.
  double least_variance() const { return 2e-5 * variance / (unexplained + 1e-30); }
  // But for the chance in which points each of them covers.
  bool fits_like(const Candidate& best) const {
    return variance <= best.variance * (1.01 + 3 * std::sqrt(2 / std::min(count, best.count))) + best.least_variance();
  }
};

// Bartlett's count for the product of two series, over the lags before the first of them loses its correlation.
double independent_points(const Points& shape, std::span<const double> residuals) {
  const auto covariances = [&](std::size_t lag) {
    std::pair sums{0.0, 0.0};
    for (std::size_t i = lag; i < shape.size(); ++i) {
      sums.first += shape[i].z_um * shape[i - lag].z_um;
      sums.second += residuals[i] * residuals[i - lag];
    }
    return sums;
  };
  const auto [shape_squares, residual_squares] = covariances(0);
  double inflation = 1;
  for (std::size_t lag = 1; lag < shape.size() / 4; ++lag) {
    const auto [of_shape, of_residuals] = covariances(lag);
    if (of_shape <= 0 || of_residuals <= 0) break;
    inflation += 2 * of_shape / shape_squares * of_residuals / residual_squares;
  }
  return real(shape.size()) / inflation;
}

// One scan, one simulated surface, and one coarseness of the search.
class Aligner {
 public:
  Aligner(const Surface& scan, const Surface& simulated, double cell_um)
      : scan_(scan),
        simulated_(simulated),
        cell_um_(cell_um),
        field_(height_field(simulated)),
        icp_(block_means(simulated, cell_um), field_),
        sample_(sample_points(scan, points_for_ranking)),
        few_(sample_points(sample_, points_for_form)),
        level_(without(sample_, Polynomial(scan.grid(), 2).fitted(sample_))) {}

  const Points& sample() const { return sample_; }
  std::vector<double> residuals(const Candidate& candidate) const {
    return heights_above(field_, without(sample_, candidate.bend), candidate.pose);
  }

  // The best comes first.
  std::vector<Candidate> search(const Surface& part, bool all_yaws, int degree) const {
    const PoseSearch search(part, simulated_, cell_um_);
    const std::size_t most = scan_.grid().is_profile() ? 12 : 3;
    std::vector<Candidate> found;
    add(found, search.placements(all_yaws ? search.all_yaws() : search.likely_yaws(), most), degree);
    if (found.empty()) return found;
    search_marks(found, part, found.front().pose.yaw_rad(), degree);
    return found;
  }

  // Periods that differ only in their faint marks are told apart at the exact yaw, and without the deep grooves.
  void search_marks(std::vector<Candidate>& found, const Surface& part, double yaw, int degree) const {
    const PoseSearch marks(part, simulated_, cell_um_, !scan_.grid().is_profile());
    for (const double turned : {yaw, yaw + pi}) add(found, marks.placements({&turned, 1}, 2), degree);
  }

  // With the form's curvature fitted in turn with the pose.
  Icp::Result refine(Candidate& candidate, int degree, const Points& points) const {
    Icp::Result result;
    candidate.bend = candidate.bend.with_degree(std::min(degree, candidate.bend.degree())).with_degree(degree);
    for (int round = 0; round < (degree > 1 ? 2 : 1); ++round) {
      bend(candidate);
      result = degree > 1 ? icp_.refine(without(points, candidate.bend), candidate.pose)
                          : icp_.refine(points, candidate.pose);
      candidate.pose = result.pose;
    }
    rate(candidate);
    return result;
  }

  Evidence evidence(const Candidate& candidate) const {
    const std::vector<double> all = residuals(candidate);
    Points shape;
    std::vector<double> covered;
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (std::isnan(all[i])) continue;
      shape.push_back({sample_[i].x_um, sample_[i].y_um, level_[i].z_um - all[i]});
      covered.push_back(all[i]);
    }
    Evidence found = weigh(shape, covered, Polynomial(scan_.grid(), 2), tiles(candidate));
    // Among a million poses, a smooth scan with few independent points finds a close fit by chance. The likelihood
    // ratio allows for that, where the t statistic does not, and the search takes a share of it.
    const double rest = std::clamp(1 - found.explained, 1e-12, 1 - 1e-12);
    double count = squared(found.significance) * rest / (1 - rest);
    if (scan_.grid().is_profile()) count = std::min(count, independent_points(shape, covered));
    found.significance = (simulated_.grid().is_profile() ? 1 : 0.75) * std::sqrt(-std::log(rest) * count);
    return found;
  }

  Tiles tiles(const Candidate& candidate) const {
    const Grid& grid = scan_.grid();
    const double side = grid.is_profile() ? candidate.overlap * width_um(grid) / 12
                                          : std::sqrt(candidate.overlap * width_um(grid) * height_um(grid)) / 8;
    return {candidate.pose.yaw_rad(), side, side};
  }

  // Tries each principal motion, because noise in the slopes makes even a free direction look slightly held.
  std::vector<std::string> unconstrained(const Candidate& best) const {
    Points points = without(sample_, best.bend);
    for (Point& point : points) point = best.pose(point);
    const Spread spread(points);
    const std::vector<double> before = residuals(best);
    std::vector<std::string> names;
    for (const auto& [x, y, turn] : icp_.principal_motions(points)) {
      const auto is_free = [&, x = x, y = y, turn = turn](double cells) {
        const double length = cells * cell_um_;
        const Pose moved =
            Pose().after({0, 0, turn * length / spread.radius_um}, spread.centre, {x * length, y * length, 0});
        return fits_as_well(best, before, heights_above(field_, points, moved));
      };
      if (!std::ranges::all_of(std::array{1.3, -3.1, 7.7}, is_free)) break;
      const double along_feed = std::abs(std::cos(std::atan2(y, x)));
      names.emplace_back(std::abs(turn) > 0.5 ? "yaw"
                         : along_feed > 0.97  ? "feed"
                         : along_feed < 0.25  ? "stepover"
                                              : "oblique");
    }
    return names;
  }

  std::vector<std::string> other_poses(const std::vector<Candidate>& found, const Candidate& best) const {
    const Point centre = Spread(sample_).centre;
    double nearest = std::numeric_limits<double>::infinity();
    double widest_turn = 0;
    for (const Candidate& other : found) {
      if (!other.fits_like(found.front())) continue;
      const double turn = std::abs(std::remainder(other.pose.yaw_rad() - best.pose.yaw_rad(), 2 * pi));
      const double distance = std::hypot(other.pose(centre).x_um - best.pose(centre).x_um,
                                         other.pose(centre).y_um - best.pose(centre).y_um);
      if (turn > radians(2)) widest_turn = std::max(widest_turn, turn);
      if (turn <= radians(2) && distance > 2 * cell_um_) nearest = std::min(nearest, distance);
    }
    std::vector<std::string> poses;
    if (std::isfinite(nearest)) poses.push_back(fmt::format("shifted by {} µm", format_number(nearest, 3)));
    if (widest_turn > 0) poses.push_back(fmt::format("turned by {:.0f}°", degrees(widest_turn)));
    return poses;
  }

 private:
  static bool fits_as_well(const Candidate& best, std::span<const double> before, std::span<const double> after) {
    const double limit = 25 * best.variance + 100 * best.least_variance();
    double rise = 0;
    double count = 0;
    for (std::size_t i = 0; i < before.size(); ++i) {
      if (std::isnan(before[i] + after[i])) continue;
      rise += std::min(squared(after[i]), limit) - std::min(squared(before[i]), limit);
      ++count;
    }
    return rise < 25 * best.variance + count * best.least_variance();
  }

  void bend(Candidate& candidate) const {
    const std::vector<double> heights = heights_above(field_, without(few_, candidate.bend), candidate.pose);
    Points above;
    for (std::size_t i = 0; i < heights.size(); ++i) {
      const Point& point = few_[i];
      if (std::isnan(heights[i])) continue;
      above.push_back({point.x_um, point.y_um, heights[i] + candidate.bend(point.x_um, point.y_um)});
    }
    const Polynomial form = candidate.bend.fitted(above);
    // The tilt goes to the pose, which turns the scan where a polynomial would shear it.
    const Point centre = middle(scan_.grid());
    const double level = form(centre.x_um, centre.y_um);
    candidate.bend = form;
    candidate.bend.add_plane(-form.with_degree(1)(0, 0), -form.slope_x(), -form.slope_y());
    const Point pivot{centre.x_um, centre.y_um, Spread(without(few_, candidate.bend)).centre.z_um};
    candidate.pose =
        candidate.pose.after({-std::atan(form.slope_y()), std::atan(form.slope_x()), 0}, pivot, {0, 0, -level});
  }

  void rate(Candidate& candidate) const {
    const std::vector<double> heights = residuals(candidate);
    std::vector<double> relief;
    for (std::size_t i = 0; i < heights.size(); ++i) {
      if (!std::isnan(heights[i])) relief.push_back(level_[i].z_um);
    }
    const double centre = sampled_median(relief);
    for (double& z : relief) z -= centre;
    const double total = clipped_variance(relief, 0);
    candidate.overlap = real(relief.size()) / real(heights.size());
    candidate.count = real(relief.size());
    if (relief.size() < 12) return;
    candidate.variance = clipped_variance(heights, std::sqrt(total) / 2);
    candidate.unexplained = candidate.variance / (total + 1e-30);
  }

  void add(std::vector<Candidate>& found, const std::vector<Placement>& placements, int degree) const {
    const std::size_t known = found.size();
    found.resize(known + placements.size());
    parallel_for(placements.size(), 1, [&](std::size_t i, std::size_t /*end*/) {
      Candidate& candidate = found[known + i];
      candidate.pose = placements[i].pose;
      candidate.bend = Polynomial(scan_.grid(), degree);
      bend(candidate);
      candidate.pose = icp_.approach(without(sample_, candidate.bend), candidate.pose);
      bend(candidate);
      rate(candidate);
    });
    std::erase_if(found, [](const Candidate& candidate) { return !std::isfinite(candidate.variance); });
    if (!found.empty()) put_best_first(found);
  }

  // A small residual alone would favour an overlap on some flat part, or on the two passes whose marks happen to
  // agree. Among equals the widest overlap wins, and then the yaw within ±90°.
  static void put_best_first(std::vector<Candidate>& found) {
    const double share = std::ranges::min(found, {}, &Candidate::unexplained).unexplained;
    const auto is_close = [&](const Candidate& candidate) { return candidate.unexplained <= 2.5 * share; };
    double widest = 0;
    for (const Candidate& candidate : found) widest = std::max(widest, is_close(candidate) ? candidate.overlap : 0);
    const auto variance = [&](const Candidate& candidate) {
      const double handicap = 1 + 3 * std::pow(1 - candidate.overlap / widest, 3);
      return is_close(candidate) ? handicap * candidate.variance : std::numeric_limits<double>::infinity();
    };
    const Candidate closest = std::ranges::min(found, {}, variance);
    const auto merit = [&](const Candidate& candidate) {
      if (std::isinf(variance(candidate)) || !candidate.fits_like(closest)) return 0.0;
      return candidate.overlap * (std::cos(candidate.pose.yaw_rad()) >= 0 ? 1.1 : 1);
    };
    std::swap(found.front(), *std::ranges::max_element(found, {}, merit));
  }

  const Surface& scan_;
  const Surface& simulated_;
  double cell_um_;
  HeightField field_;
  Icp icp_;
  Points sample_;
  Points few_;
  Points level_;
};

struct Attempt {
  double cell_um;
  double window_um;  // of the scan, for the search
  bool all_yaws;
};

// The whole scan first; then its middle in more detail, for a fine texture; then without trusting the spectra.
std::vector<Attempt> attempts(const Grid& scan, const Grid& simulated) {
  const double whole = diagonal_um(scan);
  const auto spacing = [](const Grid& grid) { return std::max(grid.dx_um, grid.is_profile() ? 0 : grid.dy_um); };
  const double finest = std::max(spacing(scan), spacing(simulated));
  if (simulated.is_profile()) return {{std::max(finest, (whole + width_um(simulated)) / 1e5), whole, true}};
  const double side = std::max(width_um(simulated), height_um(simulated));
  if (scan.is_profile()) return {{std::max({finest, whole / 200, (whole + side) / 320}), whole, true}};
  const double area = std::min(width_um(scan) * height_um(scan), width_um(simulated) * height_um(simulated));
  const double coarse = std::max({finest, std::sqrt(area) / 96, (whole + side) / 600});
  const double fine = std::max({finest, coarse / 4, side / 900});
  std::vector<Attempt> list{{coarse, whole, false}};
  if (fine < 0.6 * coarse) list.push_back({fine, 128 * fine, false});
  list.push_back({std::max(coarse, (whole + side) / 200), whole, true});
  return list;
}

struct Outcome {
  std::unique_ptr<Aligner> aligner;
  std::vector<Candidate> found;
  Attempt attempt{};

  double unexplained() const { return found.empty() ? std::numeric_limits<double>::max() : found[0].unexplained; }
  bool is_convincing() const { return !found.empty() && aligner->evidence(found[0]).significance > 12; }
};

Outcome best_outcome(const Surface& scan, const Surface& simulated, std::span<const Attempt> list, int degree) {
  Outcome best;
  for (const Attempt& attempt : list) {
    Outcome outcome{std::make_unique<Aligner>(scan, simulated, attempt.cell_um), {}, attempt};
    outcome.found = outcome.aligner->search(central_window(scan, attempt.window_um), attempt.all_yaws, degree);
    if (!best.aligner || outcome.unexplained() < best.unexplained()) best = std::move(outcome);
    if (best.is_convincing()) break;
  }
  return best;
}

Surface mirror_image(Surface surface) {
  for (std::size_t iy = 0; iy < surface.grid().ny; ++iy) std::ranges::reverse(surface.row(iy));
  return surface;
}

bool is_the_truth(const Outcome& other, const Outcome& straight) {
  if (other.unexplained() >= straight.unexplained()) return false;
  const Evidence evidence = other.aligner->evidence(other.found[0]);
  if (!evidence.is_present() || !is_ideal_depth(evidence.gain)) return false;
  if (other.unexplained() < 0.25 * straight.unexplained()) return true;
  return follows_second(straight.aligner->sample(), straight.aligner->residuals(straight.found[0]),
                        other.aligner->residuals(other.found[0]), other.aligner->tiles(other.found[0]));
}

bool is_mirrored(const Surface& scan, const Surface& simulated, const Outcome& straight, int degree) {
  if (scan.grid().is_profile() || straight.unexplained() < 1e-4) return false;
  const Surface mirrored = mirror_image(simulated);
  Outcome other;
  if (straight.is_convincing()) {
    // Then the grooves are their own mirror image, and only the marks between them can differ.
    other.aligner = std::make_unique<Aligner>(scan, mirrored, straight.attempt.cell_um);
    other.aligner->search_marks(other.found, central_window(scan, straight.attempt.window_um),
                                straight.found[0].pose.yaw_rad(), degree);
  } else {
    other = best_outcome(scan, mirrored, attempts(scan.grid(), mirrored.grid()), degree);
  }
  return is_the_truth(other, straight);
}

// Grooves that are upside down still explain three quarters of each other, but not much more.
bool fits_inverted(const Surface& scan, const Surface& simulated, const Outcome& straight, int degree) {
  if (straight.unexplained() < 0.03) return false;
  const Surface inverted = Surface(simulated.grid(), 0.0) - simulated;
  const Attempt attempt = straight.is_convincing() ? straight.attempt : attempts(scan.grid(), inverted.grid()).front();
  return is_the_truth(best_outcome(scan, inverted, {&attempt, 1}, degree), straight);
}

// The period of a map that one period dominates.
std::optional<double> dominant_pitch(const Surface& surface, double least_share) {
  const double size = diagonal_um(surface.grid());
  const Surface level = levelled(block_means(surface, surface.grid().is_profile() ? 0 : size / 360), 2);
  const std::vector<Wave> waves = WaveSpectrum(level).peaks(0, size, 1);
  if (waves.empty() || waves[0].share < least_share || waves[0].wavelength_um > size / 4) return {};
  return waves[0].wavelength_um;
}

double relief_um(const Surface& surface) {
  return height_statistics(levelled(block_means(surface, diagonal_um(surface.grid()) / 360), 1).heights()).std_um;
}

// Whether the pitches of both sides differ, which a small overlap can hide from the fit.
bool reject_scale(Alignment& alignment, const Surface& scan, const Surface& simulated) {
  if (scan.grid().is_profile() != simulated.grid().is_profile()) return false;
  const std::optional<double> ours = dominant_pitch(scan, 0.4);
  const std::optional<double> theirs = dominant_pitch(simulated, 0.4);
  if (!ours || !theirs || is_within_tolerance(*ours, *theirs)) return false;
  alignment.observed_pitch_um = ours;
  reject(alignment, Mismatch::wrong_stepover,
         fmt::format("its marks are {} µm apart, and the simulated ones {} µm. Check the stepover or the feed, and the "
                     "spacing of both files.",
                     format_number(*ours, 3), format_number(*theirs, 3)));
  return true;
}

int needed_degree(const Aligner& aligner, Candidate& best) {
  Candidate flat = best;
  aligner.refine(flat, 1, aligner.sample());
  int degree = 1;
  for (const int higher : {2, 4}) {
    Candidate curved = best;
    aligner.refine(curved, higher, aligner.sample());
    if (curved.variance + curved.least_variance() >= form_gain * flat.variance) continue;
    flat = curved;
    degree = higher;
  }
  best = flat;
  return degree;
}

// Sets the pose, and the surfaces where `field` covers the scan.
void apply_pose(Fitted& fitted, const Surface& scan, const Polynomial& bend, const Pose& pose,
                const HeightField& field) {
  const Grid& grid = scan.grid();
  Comparison& result = fitted.comparison;
  result.measured = without(scan, bend);
  result.kinematic = Surface(grid);
  parallel_for(grid.ny, 16, [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy) {
      for (std::size_t ix = 0; ix < grid.nx; ++ix) {
        double& z = result.measured(ix, iy);
        if (std::isnan(z)) continue;
        const Point moved = pose({grid.x_um(ix), grid.is_profile() ? 0 : grid.y_um(iy), z});
        result.kinematic(ix, iy) = field(moved.x_um, moved.y_um).z_um;
        z = std::isnan(result.kinematic(ix, iy)) ? unmeasured : moved.z_um;
      }
    }
  });
  fitted.form = pose.with_tilt(bend);
  set_form(result.alignment, fitted.form);
  result.alignment.yaw_deg = degrees(pose.yaw_rad());
  // Taken in the middle of the scan, so that its tilt has no lever on the shift.
  Point centre = middle(grid);
  centre.z_um = fitted.form(centre.x_um, centre.y_um) - bend(centre.x_um, centre.y_um);
  const Point origin = Pose::planar(pose.yaw_rad(), centre, pose(centre)).inverse({});
  result.alignment.shift_x_um = origin.x_um;
  result.alignment.shift_y_um = origin.y_um;
}

// A scar may outweigh the rest of a scan, whose fine texture still shows where it lies.
bool align_on_shared_part(Fitted& fitted, const Aligner& aligner, const Surface& scan, const Surface& simulated,
                          int degree) {
  if (scan.grid().is_profile() || simulated.grid().is_profile()) return false;
  const wearing::SharedTexture shared = wearing::find_shared_texture(scan, simulated);
  if (shared.finding != wearing::SharedTexture::Finding::found) return false;
  Candidate candidate{shared.pose, Polynomial(scan.grid(), degree)};
  aligner.refine(candidate, degree, aligner.sample());
  fitted = {};
  apply_pose(fitted, scan, candidate.bend, candidate.pose, height_field(simulated));
  accept(fitted.comparison.alignment);
  fitted.comparison.warnings.push_back(
      worded("Only a part of the scan has the simulated texture. For the wear since an earlier scan, give that as "
             "`against`."));
  return true;
}

}  // namespace

Fitted align_rigidly(const Surface& scan, const Surface& simulated, std::optional<int> form_degree) {
  const int search_degree = std::min(form_degree.value_or(2), 2);
  const Outcome outcome = best_outcome(scan, simulated, attempts(scan.grid(), simulated.grid()), search_degree);
  const Aligner& aligner = *outcome.aligner;
  Fitted fitted;
  Alignment& alignment = fitted.comparison.alignment;
  Evidence evidence;
  bool settled = false;
  if (!outcome.found.empty()) {
    Candidate best = outcome.found.front();
    const int degree = form_degree ? *form_degree : needed_degree(aligner, best);
    settled = aligner.refine(best, degree, sample_points(scan, points_for_result)).settled;
    evidence = aligner.evidence(best);
    apply_pose(fitted, scan, best.bend, best.pose, height_field(simulated));
    if (!simulated.grid().is_profile()) alignment.unconstrained = aligner.unconstrained(best);
    alignment.other_poses = aligner.other_poses(outcome.found, best);
  }

  if (reject_scale(alignment, scan, simulated)) return fitted;
  if (fits_inverted(scan, simulated, outcome, search_degree)) {
    reject_as_inverted(alignment);
  } else if (is_mirrored(scan, simulated, outcome, search_degree)) {
    reject_as_mirrored(alignment);
  } else if (!evidence.is_present() || (!is_ideal_depth(evidence.gain) && evidence.explained < 0.5)) {
    // Among so many poses, a shape at another depth counts only if it is most of the scan.
    if (align_on_shared_part(fitted, aligner, scan, simulated, form_degree.value_or(1))) return fitted;
    alignment.observed_pitch_um = dominant_pitch(scan, 0.1);
    reject_shape(alignment, relief_um(scan), relief_um(simulated));
  } else if (!is_possible_depth(evidence.gain)) {
    reject_depth(alignment, evidence.gain);
  } else if (!settled) {
    reject_as_unsettled(alignment);
  } else {
    accept(alignment);
    fitted.comparison.identified.depth_ratio = {evidence.gain, evidence.gain / evidence.significance, 1};
  }
  return fitted;
}

}  // namespace asperity::comparing
