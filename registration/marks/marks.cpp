#include "registration/marks/marks.hpp"

#include <algorithm>
#include <complex>
#include <utility>

#include "core/units.hpp"

namespace asperity::registration {
namespace {

// Within about 1 nm RMS for a ball of 5 mm radius.
constexpr std::size_t columns_per_turn = 128;
constexpr std::size_t milled_rows = 161;
constexpr std::size_t turned_rows = 2049;

template <class Height>
MarkTable profile_table(double half_width_um, std::size_t rows, const Height& height) {
  std::vector<double> heights(rows);
  for (std::size_t row = 0; row < rows; ++row)
    heights[row] = height(half_width_um * (2 * real(row) / real(rows - 1) - 1));
  return {1, half_width_um, std::move(heights)};
}

// Points that the tool does not reach stay as high as the highest that it does.
std::vector<double> heights_of(const std::vector<Swept>& swept) {
  double highest = 0;
  for (const Swept& point : swept) highest = std::isfinite(point.z_um) ? std::max(highest, point.z_um) : highest;
  std::vector<double> heights;
  heights.reserve(swept.size());
  for (const Swept& point : swept) heights.push_back(std::isfinite(point.z_um) ? point.z_um : highest);
  return heights;
}

Marks::Flute flute_from(const std::vector<Swept>& swept, std::size_t columns, double half_width_um) {
  std::vector<double> heights = heights_of(swept);
  std::vector<double> lags(swept.size());
  std::ranges::transform(swept, lags.begin(), &Swept::lag_um);

  // The middle rows, since under a tool's tip the very middle one may be level.
  const std::size_t middle_row = heights.size() / columns / 2;
  std::complex<double> wave;
  for (std::size_t i = (middle_row - 1) * columns; i < (middle_row + 2) * columns; ++i) {
    wave -= heights[i] * std::polar(1.0, 2 * pi * real(i % columns) / real(columns));
  }
  const double lowest = std::ranges::min(std::span(heights).subspan(middle_row * columns, columns));
  for (double& z : heights) z -= lowest;
  return {MarkTable(columns, half_width_um, std::move(heights)), std::arg(wave) / (2 * pi), 0, lowest,
          MarkTable(columns, half_width_um, std::move(lags))};
}

void summarise(Marks::Pass& pass, std::size_t columns, std::size_t rows) {
  const double half_width = pass.flutes[0].table.half_width_um();
  pass.mean = profile_table(half_width, rows, [&](double v) {
    double sum = 0;
    for (std::size_t column = 0; column < columns; ++column) {
      double z = std::numeric_limits<double>::infinity();
      for (const Marks::Flute& flute : pass.flutes) {
        z = std::min(z,
                     flute.height_um + flute.table(real(column) / real(columns) - flute.place + flute.bottom, v).z_um);
      }
      sum += z;
    }
    return sum / real(columns);
  });
  pass.lowest = profile_table(half_width, rows, [&](double v) {
    double z = std::numeric_limits<double>::infinity();
    for (const Marks::Flute& flute : pass.flutes) {
      for (std::size_t column = 0; column < columns; ++column) {
        z = std::min(z, flute.table(real(column) / real(columns), v).z_um);
      }
    }
    return z;
  });
  pass.mean_lag = profile_table(half_width, rows, [&](double v) {
    double sum = 0;
    for (std::size_t column = 0; column < columns; ++column)
      sum += pass.flutes[0].lags.nearest(real(column) / real(columns), v);
    return sum / real(columns);
  });
}

void tabulate_passes(Marks& marks, const Kinematics& kinematics, std::size_t widths) {
  const std::size_t columns = kinematics.is_turning() ? 1 : columns_per_turn;
  const std::size_t rows = kinematics.is_turning() ? turned_rows : widths * (milled_rows - 1) + 1;
  // A mark reaches into the next pass where that pass is high, or between two of its marks.
  const double half_width = real(widths) * (1.1 * kinematics.pitch_um + kinematics.revolution_um() / 2);
  Points points;
  points.reserve(rows * columns);
  for (std::size_t i = 0; i < rows * columns; ++i) {
    points.push_back({marks.revolution_um * real(i % columns) / real(columns),
                      half_width * (2 * real(i / columns) / real(rows - 1) - 1)});
  }
  marks.passes.assign(kinematics.zigzag ? 2 : 1, {});
  for (std::size_t back = 0; back < marks.passes.size(); ++back) {
    std::vector<Marks::Flute>& flutes = marks.passes[back].flutes;
    for (std::size_t k = 0; k < kinematics.flutes(); ++k) {
      const std::vector<Swept> swept = kinematics.sweep(points, k, back == 1, marks.revolution_um);
      for (const Swept& point : swept) marks.longest_lag_um = std::max(marks.longest_lag_um, std::abs(point.lag_um));
      flutes.push_back(flute_from(swept, columns, half_width));
      flutes[k].place =
          (back == 1 ? -1 : 1) * kinematics.flute_places[k] + std::remainder(flutes[k].bottom - flutes[0].bottom, 1);
    }
    marks.passes[back].contact = kinematics.contact[back];
    summarise(marks.passes[back], columns, rows);
  }
}

void tabulate_ring(Marks& marks, const Kinematics& kinematics, const Ring& ring) {
  const double reach = 1.2 * marks.revolution_um;
  Points points;
  points.reserve(turned_rows);
  for (std::size_t row = 0; row < turned_rows; ++row)
    points.push_back({0, reach * (2 * real(row) / real(turned_rows - 1) - 1)});
  std::vector<double> heights = heights_of(kinematics.sweep(points, 0, false, marks.revolution_um));
  const double lowest = std::ranges::min(heights);
  for (double& z : heights) z -= lowest;
  marks.ring_edge = MarkTable(1, reach, std::move(heights));

  Marks::Pass& pass = marks.passes.emplace_back();
  for (std::size_t k = 0; k < kinematics.flutes(); ++k) {
    pass.flutes.push_back({.place = kinematics.flute_places[k], .height_um = ring.flute_heights_um[k]});
  }
  pass.mean = pass.lowest = profile_table(ring.radius_um, turned_rows,
                                          [&](double v) { return ring.slope * v - ring.bow * ring.advance_um(v, 0); });
  pass.mean_lag = profile_table(ring.radius_um, 2, [](double /*v*/) { return 0.0; });
}

}  // namespace

MarkTable::MarkTable(std::size_t columns, double half_width_um, std::vector<double> heights)
    : columns_(columns),
      rows_(heights.size() / columns),
      half_width_um_(half_width_um),
      rows_per_um_(real(rows_ - 1) / (2 * half_width_um)),
      heights_(std::move(heights)) {}

double Ring::advance_um(double across_um, double revolution_um) const {
  const double sine = std::clamp(across_um / radius_um, -1.0, 1.0);
  return radius_um * (std::sqrt(1 - sine * sine) - 1) + spin * revolution_um * std::asin(sine) / (2 * pi);
}

Marks::Marks(const Kinematics& kinematics, double revolution)
    : ring(kinematics.ring), revolution_um(revolution), nominal_pitch_um(kinematics.pitch_um) {
  ring ? tabulate_ring(*this, kinematics, *ring) : tabulate_passes(*this, kinematics, 1);

  const auto groove = [&](double pitches) { return passes[0].mean(0, pitches * kinematics.pitch_um).z_um; };
  groove_depth_um = std::min(groove(-0.5), groove(0.5)) - groove(0);
  is_symmetric = std::abs(groove(-0.5) - groove(0.5)) <= 0.02 * groove_depth_um;
  const auto middle = [&](std::size_t column) {
    const double turns = real(column) / real(columns_per_turn);
    double outwards = 0;
    return (ring ? on_ring(turns, 0, 1, outwards) : passes[0].flutes[0].table(turns, 0)).z_um;
  };
  double steepest = 0;
  for (std::size_t column = 0; column < columns_per_turn; ++column) {
    mark_depth_um = std::max(mark_depth_um, middle(column));
    double lowest = middle(column);
    for (const double place : kinematics.flute_places)
      lowest = std::min(lowest, middle(column + index_within(place * columns_per_turn + 0.5, columns_per_turn)));
    tooth_depth_um = std::max(tooth_depth_um, lowest);
    steepest = std::max(steepest, std::abs(middle(column + 1) - middle(column)));
  }
  // From one column to the next, a parabola rises by 3 % of its depth at most.
  has_steps = steepest > 0.15 * mark_depth_um && mark_depth_um > 0.1 * groove_depth_um;
  if (ring || !kinematics.has_grooves) {
    groove_depth_um = 0;
    is_symmetric = true;
  } else if (tooth_depth_um > 2 * groove_depth_um) {
    // A low pass then takes the tops off the marks of the next but one.
    tabulate_passes(*this, kinematics, 2);
  }
}

Marks Marks::widened(double factor) const {
  Marks wide = *this;
  wide.groove_depth_um *= squared(factor);
  wide.nominal_pitch_um *= factor;
  for (Pass& pass : wide.passes) {
    pass.mean = profile_table(factor * pass.mean.half_width_um(), milled_rows,
                              [&](double v) { return squared(factor) * pass.mean(0, v / factor).z_um; });
  }
  return wide;
}

}  // namespace asperity::registration
