#pragma once

#include <memory>
#include <vector>

#include "registration/marks/marks.hpp"

namespace asperity::registration {

/// A machined surface as it lies in a scan: parallel passes, each a row of marks.
struct MarkPattern {
  struct Pass {
    double centre_um = 0;  ///< along v
    double offset_um = 0;
    double phase_um = 0;  ///< the u of one of the first flute's marks
  };
  struct Flute {
    double height_um = 0;
    double shift_um = 0;  ///< along u; an eccentric tool moves its marks as well as lifting them
  };
  struct Place {
    double u_um;
    double v_um;
  };
  /// The mark that is lowest at a place.
  struct Cut {
    double z_um = 0;      ///< without the form
    double shape_um = 0;  ///< the part of it that the process alone gives
    double per_u = 0;
    double per_v = 0;
    double across_um = 0;  ///< from the pass's centre
    double turns = 0;      ///< from the pass's phase
    std::size_t pass = 0;
    std::size_t flute = 0;
  };

  std::shared_ptr<const Marks> marks;
  Polynomial form;
  Point origin;  ///< of u and v in the scan
  double cosine = 1;
  double sine = 0;
  double lay_curvature = 0;  ///< per µm; the grooves of a turned face are arcs
  double bowl = 0;           ///< times across², added to each groove: what a part's curvature does to its depth

  std::vector<Pass> passes;  ///< in the order of v, with one to spare at each end
  double pitch_um = 0;       ///< their mean distance

  bool has_feed_marks = false;  ///< otherwise each pass is its mean groove
  double revolution_um = 0;
  std::vector<Flute> flutes;
  /// -1 reverses each mark about its bottom. Both together turn the tool round, and one alone mirrors it.
  double sense_u = 1;
  double sense_v = 1;
  std::size_t first_direction = 0;  ///< of a zigzag's passes

  double yaw_rad() const { return std::atan2(sine, cosine); }
  void set_yaw(double yaw_rad) {
    cosine = std::cos(yaw_rad);
    sine = std::sin(yaw_rad);
  }
  /// As if the grooves were straight.
  Place straight_place(const Point& point) const {
    const double x = point.x_um - origin.x_um;
    const double y = point.y_um - origin.y_um;
    return {cosine * x + sine * y, cosine * y - sine * x};
  }
  Place place(const Point& point) const {
    const auto [u, v] = straight_place(point);
    if (lay_curvature == 0) return {u, v};
    const double radius = std::sqrt(squared(lay_curvature * u) + squared(1 - lay_curvature * v));
    return {u, (2 * v - lay_curvature * (u * u + v * v)) / (1 + radius)};
  }
  const Marks::Pass& marks_of(std::size_t pass) const {
    return marks->passes[marks->passes.size() == 1 ? 0 : (pass + first_direction) % 2];
  }
  /// One flute's mark in one pass, without the heights of either.
  MarkTable::Value mark(std::size_t pass, std::size_t flute, double turns, double across_um) const {
    const Marks::Flute& tool = marks_of(pass).flutes[flute];
    return tool.table(sense_u * (turns - tool.place) + tool.bottom, sense_v * across_um);
  }

  std::size_t nearest_pass(double v_um) const;
  Cut cut(const Place& place) const;

  /// Evenly spaced passes over `points`, one of them at `centre_um`.
  void lay_passes(std::span<const Point> points, double centre_um);
  /// Adds or drops passes at the ends so that one is spare beyond `points`. Returns whether it had to.
  bool cover(std::span<const Point> points);
  /// The heights of `points` above the texture and its form.
  std::vector<double> residuals(std::span<const Point> points) const;
};

/// The nominal flutes and feed, with the origin in the middle of `grid`, and as yet no passes.
MarkPattern nominal_texture(std::shared_ptr<const Marks> marks, const Grid& grid, double yaw_rad, double pitch_um);

/// The area that points cover.
struct Bounds {
  Bounds(const MarkPattern& texture, std::span<const Point> points);
  double length_um() const { return high.u_um - low.u_um; }
  double width_um() const { return high.v_um - low.v_um; }

  MarkPattern::Place low{};
  MarkPattern::Place high{};
};

/// Half a pitch wide, and long enough for roughness that is drawn out along the lay.
Tiles tiles_of(const MarkPattern& texture, std::span<const Point> points);

}  // namespace asperity::registration
