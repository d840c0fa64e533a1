#pragma once

#include <optional>
#include <string>
#include <vector>

#include "asperity/filters.hpp"
#include "asperity/process.hpp"
#include "asperity/surface.hpp"

// A measured surface against a simulated one, from any starting pose (Denkena et al. 2011, section 4.2).
namespace asperity {

struct ComparisonOptions {
  /// The part's shape, removed from the scan. Tilt always is. If absent, a curvature is removed where there is one.
  std::optional<Form> form;
  /// Only move the nominal surface, as the paper does, and identify nothing.
  bool rigid = false;
  /// A part of the scan that the tool did not cut. It takes no part in the fit, and gives the absolute offset.
  std::optional<Region> reference;
  /// How far the reference lies above the programmed surface.
  double reference_height_um = 0;
  /// The part to compare. Unlike a scan that was cropped before, it may leave the reference outside.
  std::optional<Region> crop;
  /// From the feed direction to a profile, anticlockwise. If absent, uncertainties cover every angle that fits.
  std::optional<double> trace_angle_deg;
};

/// Why a scan does not match.
enum class Mismatch { none, no_texture, unrelated, wrong_stepover, wrong_feed, wrong_depth, mirrored, unsettled };

/// Seen from above, the simulated point p lies in the scan at R(yaw)·p + shift.
struct Alignment {
  bool converged = false;  ///< the fit settled, and the scan matches
  Mismatch mismatch = Mismatch::unrelated;
  std::string diagnosis;  ///< in plain words, with the likely cause of a mismatch

  double yaw_deg = 0;  ///< anticlockwise from the scan's x axis to the feed direction; turning feeds across its grooves
  double shift_x_um = 0;
  double shift_y_um = 0;
  double tilt_x_deg = 0;  ///< how the scan rises along its x axis
  double tilt_y_deg = 0;
  std::string form;  ///< as removed

  std::vector<std::string> unconstrained;  ///< of "feed", "stepover", "lay", "oblique" and "yaw"
  std::vector<std::string> other_poses;    ///< those that fit as well, in words

  double overlap_pct = 0;  ///< of the scan's measured points
  std::optional<double> residual_rms_um;
  std::optional<double> rigid_residual_rms_um;  ///< what the nominal surface leaves
  std::optional<double> explained_pct;          ///< of the variance of the levelled scan
  std::optional<double> observed_pitch_um;      ///< of the scan's strongest periodic texture, if that is not nominal
};

/// What the machine did, beside what it was told.
struct Estimate {
  std::optional<double> value;
  std::optional<double> uncertainty;  ///< one standard deviation
  std::optional<double> nominal;
  std::string reason;             ///< why there is no value
  std::optional<double> at_most;  ///< where the scan gives only a bound
};

struct IdentifiedPass {
  double position_um = 0;  ///< across the lay, from the simulated origin
  Estimate offset_um;      ///< positive where the pass lies higher than the others
  Estimate phase_deg;      ///< the spindle's turn from the origin to the first flute's next mark
  Estimate aside_um;       ///< from where evenly spaced passes would lie, as after backlash
};

/// The edge as it really cut: worn, chipped, and with the material that flowed aside.
struct EffectiveEdge {
  /// As MeasuredEdge::deviation, over the arc that shaped the scan; negative where material was left. Empty if unknown.
  Surface deviation;
  Surface nominal;   ///< the nominal edge against the arc length from where it touches the part; empty if unknown
  Surface measured;  ///< the same with the deviation
};

struct Identified {
  Estimate feed_um;      ///< per tooth in milling, per revolution in turning
  Estimate stepover_um;  ///< milling only
  /// Per flute, how much deeper it cuts than the deepest one: 0 or negative. Empty in turning.
  std::vector<Estimate> flute_error_um;
  /// The least offset of the axis that would, on its own, explain the flute errors' once-per-turn part.
  Estimate runout_um;
  std::vector<IdentifiedPass> passes;  ///< or the grooves of a turned surface, in order
  int drift_degree = 0;                ///< of the polynomial that the pitch follows; 0 if it is constant
  Estimate depth_ratio;                ///< of the marks in the scan to the ideal ones
  Estimate wear_um;                    ///< how much of the edge's lowest part is missing
  EffectiveEdge edge;
  /// Per flute, how far along the feed its mark lies from where even spacing puts it. Empty in turning.
  std::vector<Estimate> flute_shift_um;
  Estimate back_cut_um;  ///< how much higher a face mill's teeth pass at the back than at the front
};

/// A wave that is not locked to the teeth: vibration or chatter.
struct Vibration {
  double amplitude_um = 0;             ///< half of peak to valley
  double wavelength_um = 0;            ///< along `direction_deg`
  double direction_deg = 0;            ///< from the feed direction
  std::optional<double> frequency_hz;  ///< the lowest that leaves this wave; known only with the spindle's speed
};

enum class DefectKind { adhesion, crater, uncut_stock, other_machining };

/// A region that the process does not explain, in the scan's coordinates.
struct Defect {
  DefectKind kind = DefectKind::adhesion;
  Point centre;
  double area_um2 = 0;   ///< 0 on a profile
  double length_um = 0;  ///< the longer side of the box around it
  double height_um = 0;  ///< the extreme above (+) or below (-) the surface; of a foreign area the median
  std::vector<Point> outline;

  /// Whether the process did not make this area at all.
  bool is_foreign() const { return kind == DefectKind::uncut_stock || kind == DefectKind::other_machining; }
};

/// Shares of the variance of the levelled scan, in %. They add up to 100.
struct VarianceBudget {
  double waviness = 0;
  double marks = 0;   ///< of the ideal tool
  double edge = 0;    ///< what the real edges change: wear, chips, side flow, unequal flutes
  double passes = 0;  ///< their offsets in height and to the side
  double vibration = 0;
  double defects = 0;
  double stochastic = 0;
};

/// The part of the residual that every pass and every tooth repeat, with noise suppressed.
struct Recurring {
  /// Positive where material was left standing, as by a deflected tool. Known only with a reference.
  Estimate offset_um;
  Surface pass_shape;   ///< a profile across the lay, with x = 0 in the middle of a pass; empty if unknown
  Surface tooth_shape;  ///< a map over one revolution (x, from the first flute's mark) and one pass (y); or empty
  Surface surface;      ///< both shapes on the scan's grid, and `single_marks`
  /// What one passage of a tooth left along its whole path, and others did not, as when it met a chip; or empty.
  Surface single_marks;
};

/// All surfaces have the scan's grid and the same unmeasured points, and are not filtered:
/// measured = kinematic + residual, and
/// residual = recurring.surface + stochastic + waviness + vibration_surface + defect_surface.
/// The last three are 0 where none is found. Foreign areas are unmeasured in all surfaces but `foreign`.
/// Unless the alignment converged, only `measured` is filled.
struct Comparison {
  Alignment alignment;
  Identified identified;
  Recurring recurring;
  Surface measured;  ///< the scan without tilt and form
  Surface kinematic;
  Surface residual;
  Surface stochastic;
  Surface pass_offsets;  ///< what the passes' offsets add to `kinematic`; empty if none were fitted
  Surface nominal;       ///< the process as it is written, moved rigidly, with all passes in phase
  std::vector<std::string> warnings;

  std::vector<Vibration> vibration;      ///< the strongest first
  std::vector<Defect> defects;           ///< the largest first; single spikes are only in `defect_surface`
  std::optional<VarianceBudget> budget;  ///< absent unless the scan matches
  double excluded_pct = 0;               ///< of the measured points, in foreign areas
  Surface waviness;                      ///< long waves, and the steps between stitched fields
  Surface vibration_surface;
  Surface defect_surface;
  Surface foreign;  ///< the levelled scan in foreign areas, and unmeasured elsewhere; empty if there are none
};

/// Throws Error for a scan that cannot be compared at all, such as one without a spacing. A mismatch is a result.
Comparison compare(const Surface& scan, const Process& process, const ComparisonOptions& options = {});

/// Against any simulated surface, whose x axis counts as the feed direction. The fit is rigid.
Comparison compare(const Surface& scan, const Surface& simulated, const ComparisonOptions& options = {});

}  // namespace asperity
