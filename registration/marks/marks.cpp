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
Marks::Flute flute_from(std::vector<double> heights, std::size_t columns, double half_width_um) {
  double highest = 0;
  for (const double z : heights) highest = std::isfinite(z) ? std::max(highest, z) : highest;
  for (double& z : heights) z = std::isfinite(z) ? z : highest;

  // The middle rows, since under a tool's tip the very middle one may be level.
  const std::size_t middle_row = heights.size() / columns / 2;
  std::complex<double> wave;
  for (std::size_t i = (middle_row - 1) * columns; i < (middle_row + 2) * columns; ++i) {
    wave -= heights[i] * std::polar(1.0, 2 * pi * real(i % columns) / real(columns));
  }
  const double lowest = std::ranges::min(std::span(heights).subspan(middle_row * columns, columns));
  for (double& z : heights) z -= lowest;
  return {MarkTable(columns, half_width_um, std::move(heights)), std::arg(wave) / (2 * pi), 0, lowest};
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
}

}  // namespace

MarkTable::MarkTable(std::size_t columns, double half_width_um, std::vector<double> heights)
    : columns_(columns),
      rows_(heights.size() / columns),
      half_width_um_(half_width_um),
      rows_per_um_(real(rows_ - 1) / (2 * half_width_um)),
      heights_(std::move(heights)) {}

Marks::Marks(const Kinematics& kinematics, double revolution)
    : revolution_um(revolution), nominal_pitch_um(kinematics.pitch_um) {
  const std::size_t columns = kinematics.is_turning() ? 1 : columns_per_turn;
  const std::size_t rows = kinematics.is_turning() ? turned_rows : milled_rows;
  // A mark reaches into the next pass where that pass is high, or between two of its marks.
  const double half_width = 1.1 * kinematics.pitch_um + kinematics.revolution_um() / 2;
  Points points;
  for (std::size_t i = 0; i < rows * columns; ++i) {
    points.push_back(
        {revolution * real(i % columns) / real(columns), half_width * (2 * real(i / columns) / real(rows - 1) - 1)});
  }
  passes.resize(kinematics.zigzag ? 2 : 1);
  for (std::size_t back = 0; back < passes.size(); ++back) {
    std::vector<Flute>& flutes = passes[back].flutes;
    for (std::size_t k = 0; k < kinematics.flutes; ++k) {
      flutes.push_back(flute_from(kinematics.sweep(points, k, back == 1, revolution), columns, half_width));
      flutes[k].place = (back == 1 ? -1 : 1) * real(k) / real(kinematics.flutes) +
                        std::remainder(flutes[k].bottom - flutes[0].bottom, 1);
    }
    summarise(passes[back], columns, rows);
  }

  const auto groove = [&](double pitches) { return passes[0].mean(0, pitches * kinematics.pitch_um).z_um; };
  groove_depth_um = std::min(groove(-0.5), groove(0.5)) - groove(0);
  is_symmetric = std::abs(groove(-0.5) - groove(0.5)) <= 0.02 * groove_depth_um;
  const Flute& first = passes[0].flutes[0];
  mark_depth_um = first.table(first.bottom + 0.5, 0).z_um;
}

Marks Marks::widened(double factor) const {
  Marks wide = *this;
  for (Pass& pass : wide.passes) {
    pass.mean = profile_table(factor * pass.mean.half_width_um(), milled_rows,
                              [&](double v) { return squared(factor) * pass.mean(0, v / factor).z_um; });
  }
  return wide;
}

}  // namespace asperity::registration
