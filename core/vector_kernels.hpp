#pragma once

#include <cstddef>
#include <limits>
#include <span>
#include <string_view>
#include <vector>

// The inner loops of the readers, filters and parameters, compiled for several instruction sets and chosen at run time.
// All sums pass over NaN.
namespace asperity::kernels {

struct Extent {
  double count = 0;
  double sum = 0;  ///< of z - reference
  double min = std::numeric_limits<double>::infinity();
  double max = -std::numeric_limits<double>::infinity();

  Extent& operator+=(const Extent& other);
};

Extent extent(std::span<const double> z, double reference = 0);

/// Sums of |d|, d², d³ and d⁴ for d = z - reference.
struct Powers {
  double absolute = 0;
  double second = 0;
  double third = 0;
  double fourth = 0;

  Powers& operator+=(const Powers& other);
};

Powers powers(std::span<const double> z, double reference);

struct CountedSum {
  double count = 0;
  double sum = 0;

  CountedSum& operator+=(const CountedSum& other);
};

/// Of weight and of weight × (z - reference), where z is measured.
CountedSum weighted_sum(std::span<const double> z, const double* weight, double reference);

/// Of (a - b)².
CountedSum squared_differences(std::span<const double> a, const double* b);

/// Over the cells between two rows: developed area / projected area - 1, as the mean of both triangulations.
CountedSum excess_area(std::span<const double> row, const double* next_row, double dx, double dy);

/// out[i] = Σ taps[k] · in[i + k].
void correlate(const double* in, std::span<const double> taps, std::span<double> out);

/// The next two take eight rows of `shares`, each as long as `z`, and then `share_padding` zeros.
inline constexpr std::size_t share_rows = 8;
inline constexpr std::size_t share_padding = 32;  ///< the longest vector

/// For each row, Σ share · weight and Σ share · weight · (z - reference). Null weights are all 1.
void share_out(std::span<const double> z, const double* weights, double reference, const double* shares,
               double* weight_sums, double* height_sums);

/// out[i] = Σ nodes[row] · shares[row][i], and NaN where z is. Returns the sum of |z - out|.
CountedSum interpolate_nodes(std::span<const double> z, const double* shares, const double* nodes, double* out);

/// The first unknown of many small sets of normal equations, one for each element of `out`. `matrix` has
/// terms × terms arrays, of which the upper triangle is read, and `right` has one array for each of up to 6 terms.
/// A term that the earlier ones explain to within rounding is left out. The matrices' scale must be about 1.
void solve_first_unknown(std::span<const double* const> matrix, std::span<const double* const> right,
                         std::span<double> out);

/// Appends the position after each line feed.
void find_line_starts(std::string_view text, std::vector<std::size_t>& starts);

}  // namespace asperity::kernels
