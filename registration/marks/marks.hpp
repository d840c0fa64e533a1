#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <numbers>
#include <optional>
#include <vector>

#include "core/vector.hpp"
#include "registration/evidence.hpp"

// A machined texture is the lowest of many copies of one mark. Tabulating that mark once lets a fit move every copy
// at the cost of a look-up. u runs along the lay and v across it.
namespace asperity::registration {

/// The amplitude of the first harmonic of a row of parabolas, against their depth.
inline constexpr double first_harmonic = 4 / squared(std::numbers::pi);

/// The second derivatives of a part's height.
struct Curvature {
  double uu = 0;
  double uv = 0;
  double vv = 0;

  bool operator==(const Curvature&) const = default;
};

/// The circle on which the corners of an upright cutter run. Its marks bend by too many feeds for a table.
struct Ring {
  double radius_um = 0;
  double bow = 0;    ///< how much it rises per µm behind its front
  double slope = 0;  ///< and per µm along v
  double spin = -1;  ///< 1 if its front moves towards +v
  std::vector<double> flute_heights_um;

  /// How far a mark at the front lies ahead of its middle.
  double advance_um(double across_um, double revolution_um) const;
};

/// What one flute leaves at a point.
struct Swept {
  double z_um = 0;
  double lag_um = 0;  ///< along u, from where the tool touched the part as it cut this point
};

/// What a fit needs to know of a process.
struct Kinematics {
  double pitch_um = 0;                  ///< of the grooves: the stepover, or in turning the feed
  double feed_um = 0;                   ///< per tooth along the grooves; 0 in turning
  std::vector<double> flute_places{0};  ///< in revolutions after the first flute
  bool zigzag = false;
  bool has_grooves = true;        ///< the side of a cutter leaves none, and the scan lies within one pass
  std::optional<Curvature> part;  ///< if the process states a curved one
  std::optional<Ring> ring;
  /// From the tool's axis to its point of contact, in forward and in return passes. x is u, and y is v.
  std::array<Point, 2> contact{};
  /// One flute in one pass along v = 0, at points whose x is u and whose y is v. For a ring, y runs outwards from it.
  std::function<std::vector<Swept>(const Points&, std::size_t flute, bool returning, double revolution_um)> sweep;

  bool is_turning() const { return feed_um == 0; }
  std::size_t flutes() const { return flute_places.size(); }
  double revolution_um() const { return feed_um * real(flutes()); }
};

/// Heights over one revolution and across one pass, with bilinear interpolation.
class MarkTable {
 public:
  struct Value {
    double z_um;
    double per_turn;  ///< slope along u, per revolution
    double per_um;    ///< slope along v
  };

  MarkTable() = default;
  /// Row by row. The rows span v = ±`half_width_um`, and the columns one period.
  MarkTable(std::size_t columns, double half_width_um, std::vector<double> heights);

  double half_width_um() const { return half_width_um_; }
  std::span<const double> heights() const { return heights_; }

  /// Goes on straight beyond the outer rows.
  Value operator()(double turns, double v_um) const {
    const double y = (v_um + half_width_um_) * rows_per_um_;
    const std::size_t row = index_within(y, rows_ - 1);
    const double up = y - real(row);
    const double* low = &heights_[row * columns_];
    const double* high = low + columns_;
    if (columns_ == 1) return {*low + up * (*high - *low), 0, (*high - *low) * rows_per_um_};
    const double x = fraction(turns) * real(columns_);
    const std::size_t left = index_within(x, columns_);
    const std::size_t right = left + 1 == columns_ ? 0 : left + 1;
    const double on = x - real(left);
    const double low_step = low[right] - low[left];
    const double high_step = high[right] - high[left];
    const double below = low[left] + on * low_step;
    const double rise = high[left] + on * high_step - below;
    return {below + up * rise, (low_step + up * (high_step - low_step)) * real(columns_), rise * rows_per_um_};
  }

  /// For values that jump.
  double nearest(double turns, double v_um) const {
    const std::size_t column = index_within(fraction(turns + 0.5 / real(columns_)) * real(columns_), columns_);
    return heights_[index_within((v_um + half_width_um_) * rows_per_um_ + 0.5, rows_) * columns_ + column];
  }

 private:
  std::size_t columns_ = 1;
  std::size_t rows_ = 0;
  double half_width_um_ = 0;
  double rows_per_um_ = 0;
  std::vector<double> heights_;
};

/// The tables of one process at one feed.
struct Marks {
  struct Flute {
    MarkTable table;       ///< with its lowest point at height 0
    double bottom = 0;     ///< where the table is lowest, in revolutions
    double place = 0;      ///< of that point in a pass, in revolutions after the first flute's
    double height_um = 0;  ///< of that point
    MarkTable lags;
  };
  struct Pass {
    std::vector<Flute> flutes;
    MarkTable mean;    ///< of the lowest flute, along u
    MarkTable lowest;  ///< along u, of any flute at height 0
    MarkTable mean_lag;
    Point contact;  ///< as in `Kinematics`
  };

  Marks(const Kinematics& kinematics, double revolution_um);

  /// The mean groove as it would be `factor` times as wide, if it is a parabola. The flutes stay as they are.
  Marks widened(double factor) const;

  /// A ring's mark at its front, or mirrored along u at its back.
  /// The angle is that of its normal from the feed.
  MarkTable::Value on_ring(double turns, double sine, double cosine, double& outwards_um) const {
    const double sag = squared(sine) / (2 * ring->radius_um);
    const auto outwards = [&](double along) { return along * (cosine + along * sag); };
    const double ahead = fraction(turns) * revolution_um;
    const MarkTable::Value outer = ring_edge(0, outwards(ahead));
    const MarkTable::Value inner = ring_edge(0, outwards(ahead - revolution_um));
    const MarkTable::Value& edge = outer.z_um < inner.z_um ? outer : inner;
    outwards_um = outwards(outer.z_um < inner.z_um ? ahead : ahead - revolution_um);
    return {edge.z_um, edge.per_um * cosine * revolution_um, edge.per_um * sine};
  }

  /// How deep a parabola with this second derivative is over one pitch, against the groove; 0 if there is none.
  double depth_of(double curvature) const {
    return groove_depth_um > 0 ? curvature * squared(nominal_pitch_um) / 8 / groove_depth_um : 0;
  }
  double relief_um() const { return std::max(groove_depth_um, tooth_depth_um); }

  std::optional<Ring> ring;
  MarkTable ring_edge;  ///< outwards from the ring
  double revolution_um = 0;
  double nominal_pitch_um = 0;
  std::vector<Pass> passes;    ///< forward, and for a zigzag back
  double groove_depth_um = 0;  ///< at the nominal pitch
  double mark_depth_um = 0;    ///< in the middle of a pass, if one flute cuts alone
  double tooth_depth_um = 0;   ///< if all cut alike
  bool is_symmetric = true;    ///< whether both sides of the mean groove are alike
  bool has_steps = false;      ///< whether a sharp corner ends each mark with a wall
  double longest_lag_um = 0;
};

}  // namespace asperity::registration
