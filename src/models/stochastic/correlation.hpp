#pragma once

#include <span>
#include <vector>

#include "asperity/surface.hpp"

// The spatial correlation of a remainder, in physical lengths and free of any grid.
namespace asperity::models {

/// Half the mean squared height difference at each lag, as a share of the variance: 1 − autocorrelation.
struct Variogram {
  std::vector<double> lags_um;
  std::vector<double> values;
};

/// A share of the variance with the autocorrelation exp(−(lag / length)²). Sums of these can follow any correlation
/// that falls steadily, from white noise to waviness, and have spectra in closed form.
struct Scale {
  double share = 0;
  double length_um = 0;
};

/// The scales, finest first and with shares that add up to 1, that come nearest to a variogram.
std::vector<Scale> fit_scales(const Variogram& variogram);

/// The lag at which the autocorrelation has fallen to 0.2, as for Sal.
double correlation_length_um(std::span<const Scale> scales);

/// Scales with the autocorrelation 0.2^(lag / length).
std::vector<Scale> exponential_scales(double correlation_length_um);
/// The scale with the autocorrelation 0.2^((lag / length)²).
std::vector<Scale> gaussian_scales(double correlation_length_um);

/// A share of the variance with the autocorrelation exp(−(xx·x² + 2·xy·x·y + yy·y²)) at the lag (x, y) in µm.
struct Component {
  double share = 0;
  double xx = 0;
  double xy = 0;
  double yy = 0;
};

using Correlation = std::vector<Component>;

/// Pairs the scales of two directions, fine with fine and coarse with coarse, so that a section in either direction
/// has exactly its scales. `obliquity`, between −1 and 1, leans the texture to the diagonal where x·y has its sign.
Correlation combined(std::span<const Scale> along_x, std::span<const Scale> along_y, double obliquity);

/// Turned anticlockwise.
Correlation turned(Correlation correlation, double angle_deg);

double autocorrelation(const Correlation& correlation, double x_um, double y_um);

/// Lags that double from the spacing to a third of the extent.
std::vector<double> octave_lags(double spacing_um, double extent_um);

/// The distance between neighbouring points, and the length of the longest line, at an angle to the grid's x axis.
double spacing_along(const Grid& grid, double angle_deg);
double extent_along(const Grid& grid, double angle_deg);

/// Reads a surface's correlation in any direction. Heights are never interpolated, which would smooth them: each
/// value is measured at the nearest lag between grid points, and only the step from there is taken from a fit.
class CorrelationGauge {
 public:
  /// `surface` must outlive the gauge. Throws Error if it is flat or has too few measured points.
  explicit CorrelationGauge(const Surface& surface);

  /// At an angle to the surface's x axis, which is 0 for a profile.
  Variogram variogram(std::span<const double> lags_um, double angle_deg) const;
  /// For combined(), given the scales at `angle_deg` and at a right angle to it.
  double obliquity(std::span<const Scale> along, std::span<const Scale> across, double angle_deg) const;

 private:
  struct Reading {
    double x_um = 0;
    double y_um = 0;
    double value = 0;  ///< NaN where no two measured points lie so far apart
  };
  Reading read_near(double x_um, double y_um) const;
  std::vector<Scale> axis_scales(double angle_deg) const;

  const Surface& surface_;
  double variance_um2_ = 0;
  Correlation fitted_;
};

}  // namespace asperity::models
