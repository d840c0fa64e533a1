#pragma once

#include <array>
#include <memory>
#include <vector>

#include "registration/marks/marks.hpp"
#include "registration/waviness.hpp"

namespace asperity::registration {

/// A machined surface as it lies in a scan: passes side by side, each a row of marks, on a form with waviness.
struct MarkPattern {
  struct Pass {
    double centre_um = 0;  ///< along v, on the smooth run of all passes
    double offset_um = 0;
    double phase_um = 0;  ///< the u of one of the first flute's marks
    double aside_um = 0;  ///< from `centre_um`
    bool cuts = true;     ///< of the overlapping passes of a ring, some may leave nothing
  };
  struct Flute {
    double height_um = 0;
    double shift_um = 0;  ///< along u; an eccentric tool moves its marks as well as lifting them
    /// What its edge leaves standing, by the place along the edge, where it is worn or chipped.
    std::optional<MarkTable> wear;
    double least_wear_um = 0;
  };
  /// The marks that a ring's teeth leave as they pass at its back.
  struct BackCut {
    double height_um = 0;
    double shift_um = 0;
  };
  struct Place {
    double u_um;
    double v_um;
  };
  struct Vibration {
    /// It moves the instrument, or the tool from point to point, or the tool from one mark to the next.
    enum class Moves { scan, pass, marks };
    Moves moves = Moves::scan;
    double per_u = 0;  ///< in rad per µm
    double per_v = 0;
    std::vector<std::array<double, 2>> amplitudes;  ///< of cosine and sine: one for all, or one per pass

    bool by_sides = false;  ///< or one for the front of a ring and one for its back

    std::size_t member(std::size_t pass, bool is_back = false) const {
      return by_sides ? (is_back ? 1 : 0) : amplitudes.size() == 1 ? 0 : pass;
    }
  };
  /// The standard deviations of what scatters. What has none is absent.
  struct Scatter {
    double form_um = 0;  ///< of its terms above the plane; 0 also where those are known to be there
    double waviness_um = 0;
    std::size_t waviness_length = 0;  ///< the index of its correlation
    double offset_um = 0;
    double aside_um = 0;
    double bend = 0;
    double fan = 0;
    double splay = 0;
    double edge_um = 0;
    double flute_shift_um = 0;
    double lift_um = 0;
  };
  /// The mark that is lowest at a place.
  struct Cut {
    double z_um = 0;       ///< without form, waviness and edge
    double shape_um = 0;   ///< the part of it that the marks give, without offsets and vibration
    double groove_um = 0;  ///< the ideal tool's part of it across the lay
    double feed_um = 0;    ///< and along the lay
    double per_u = 0;
    double per_v = 0;
    double across_um = 0;   ///< from the pass's centre
    double lag_um = 0;      ///< from the mark's middle, where it is needed; on a ring, outwards from that
    double turns = 0;       ///< from the pass's phase
    double on_edge_um = 0;  ///< outwards from the point of contact, where the lag is known
    Place outwards{};       ///< the direction in which that grows
    std::size_t pass = 0;
    std::size_t flute = 0;
    std::size_t lift = 0;  ///< the index of its mark in `lifts`
    bool is_back = false;
  };
  static constexpr std::size_t edge_nodes = 33;

  std::shared_ptr<const Marks> marks;
  Polynomial form;
  Waviness waviness;
  Point origin;  ///< of u and v in the scan
  double cosine = 1;
  double sine = 0;
  double bend = 0;      ///< the curvature of the passes, which are concentric arcs
  double fan = 0;       ///< the share by which they part per µm along u
  double splay = 0;     ///< the share by which the marks crowd together per µm along v, as on the inside of a bend
  Curvature curvature;  ///< of the part: the form is taken off, and so the marks lose it

  std::vector<Pass> passes;  ///< in the order of v, with one to spare at each end
  double pitch_um = 0;       ///< their mean distance
  double depth = 1;          ///< of the grooves against the ideal ones
  std::vector<double> edge;  ///< empty, or what the real edge adds to each groove, at nodes across 1.2 pitches

  bool has_feed_marks = false;  ///< otherwise each pass is its mean groove
  double revolution_um = 0;
  double feed_depth = 1;
  std::vector<Flute> flutes;
  std::optional<BackCut> back;
  /// Empty, or within a single pass how much higher each mark lies, tooth by tooth from revolution `first_turn`.
  std::vector<double> lifts;
  double first_turn = 0;
  /// -1 reverses each mark about its bottom. Both together turn the tool round, and one alone mirrors it.
  double sense_u = 1;
  double sense_v = 1;
  std::size_t first_direction = 0;  ///< of a zigzag's passes

  std::vector<Vibration> vibrations;
  Scatter scatter;

  double yaw_rad() const { return std::atan2(sine, cosine); }
  void set_yaw(double yaw_rad) {
    cosine = std::cos(yaw_rad);
    sine = std::sin(yaw_rad);
  }
  /// From the scan's x axis to the feed direction, which in turning runs across the grooves.
  double feed_yaw_rad() const;
  /// Whether the second half of `lifts` is that of the back's marks. On a trace they would stand in for roughness.
  bool lifts_back() const { return back && !form.is_profile(); }
  double feed_um() const { return revolution_um / real(flutes.size()); }
  /// Of the second derivatives by x, by x and y, and by y.
  Curvature along_lay(const std::array<double, 3>& derivatives) const;
  /// As if the passes were straight and parallel.
  Place straight_place(const Point& point) const {
    const double x = point.x_um - origin.x_um;
    const double y = point.y_um - origin.y_um;
    return {cosine * x + sine * y, cosine * y - sine * x};
  }
  Place place(const Point& point) const {
    const auto [u, v] = straight_place(point);
    const double bent = bend == 0 ? v : (2 * v - bend * (u * u + v * v)) / (1 + norm(bend * u, 1 - bend * v));
    return {u * (1 + splay * v), bent - fan * u * v};
  }
  std::size_t direction_of(std::size_t pass) const {
    return marks->passes.size() == 1 ? 0 : (pass + first_direction) % 2;
  }
  const Marks::Pass& marks_of(std::size_t pass) const { return marks->passes[direction_of(pass)]; }
  /// The ideal mark of one flute in one pass, without the heights of either.
  MarkTable::Value mark(std::size_t pass, std::size_t flute, double turns, double across_um) const;
  /// How far a ring's marks lie ahead of their middle; otherwise 0.
  double advance_um(double across_um) const {
    return marks->ring ? sense_u * marks->ring->advance_um(sense_v * across_um, revolution_um) : 0;
  }

  /// Along u, from where the tool was as it made a cut. The tool of a ring stands behind the arc that it cuts.
  double from_tool_um(const Cut& cut) const {
    return marks->ring ? (cut.is_back ? -1 : 1) * (sense_u * cut.lag_um + advance_um(cut.across_um)) : cut.lag_um;
  }

  std::size_t nearest_pass(double v_um) const;
  Cut cut(const Place& place, bool with_lag = false) const;
  /// The phase of a vibration where it acts on a cut, and that place.
  double angle_of(const Vibration& vibration, const Place& place, const Cut& cut) const;
  Place place_of(const Vibration& vibration, const Place& place, const Cut& cut) const;
  /// The sum of the vibrations that move the scan, or of the others.
  double vibration_um(const Place& place, const Cut& cut, bool of_scan) const;
  /// In nodes of the edge.
  double edge_position(const Cut& cut, double further_um = 0) const {
    const double width = 1.2 * (marks->ring ? marks->revolution_um / real(flutes.size()) : marks->nominal_pitch_um);
    const double place = (marks->ring ? cut.on_edge_um : cut.across_um) + further_um;
    return std::clamp((place / width + 0.5) * real(edge_nodes - 1), 0.0, real(edge_nodes - 1));
  }
  double edge_um(const Cut& cut) const;
  /// All that is not in the cut.
  double base_um(const Point& point, const Place& place, const Cut& cut) const {
    return form(point.x_um, point.y_um) + waviness(point) + edge_um(cut) + vibration_um(place, cut, true);
  }
  /// The heights of `points` above the whole pattern.
  std::vector<double> residuals(std::span<const Point> points) const;

  /// Evenly spaced passes over `points`, one of them at `centre_um`.
  void lay_passes(std::span<const Point> points, double centre_um);
  /// Adds or drops passes at the ends so that one is spare beyond `points`. Returns whether it had to.
  bool cover(std::span<const Point> points);

  /// Takes the wear off the flutes.
  void sharpen() {
    for (Flute& flute : flutes) flute = {flute.height_um, flute.shift_um};
  }

  /// Where a place lies in the scan.
  Point point_of(const Place& wanted) const;

  /// The same passes and flutes, cut by the ideal edge and without vibration.
  MarkPattern ideal() const;
  /// With all passes and marks at the same height and on their smooth run.
  MarkPattern even() const;
};

/// The nominal flutes and feed, with the origin in the middle of `grid`, and as yet no passes.
MarkPattern nominal_pattern(std::shared_ptr<const Marks> marks, const Grid& grid);

/// The area that points cover.
struct Bounds {
  Bounds(const MarkPattern& pattern, std::span<const Point> points);
  double length_um() const { return high.u_um - low.u_um; }
  double width_um() const { return high.v_um - low.v_um; }

  MarkPattern::Place low{};
  MarkPattern::Place high{};
};

/// Half a pitch wide, and long enough for roughness that is drawn out along the lay.
Tiles tiles_of(const MarkPattern& pattern, std::span<const Point> points);

}  // namespace asperity::registration
