#include "params/probability.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include "core/statistics.hpp"

// The standard's annex finds the two parts with a conic. Here they come from the best split into two lines, less the
// rounded knee, and medians keep debris and single deep scratches at the curve's ends from tilting them.
namespace asperity {
namespace {

constexpr double quantile_step = 0.025;  // in standard deviations
constexpr std::size_t shortest_part = 12;

double normal_ratio(double u) { return std::erfc(-u / std::numbers::sqrt2) / 2; }

/// Over the index of the samples.
struct Line {
  double start;
  double slope;
};

double squared_error_of_line(std::span<const double> h) {
  const auto count = static_cast<double>(h.size());
  double sum = 0;
  double squares = 0;
  double moment = 0;
  for (std::size_t i = 0; i < h.size(); ++i) {
    const double z = h[i] - h[0];
    sum += z;
    squares += z * z;
    moment += (static_cast<double>(i) - (count - 1) / 2) * z;
  }
  return squares - sum * sum / count - moment * moment / (count * (count * count - 1) / 12);
}

std::size_t best_split(std::span<const double> h) {
  std::size_t best = shortest_part;
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t split = shortest_part; split + shortest_part <= h.size(); ++split) {
    const double error = squared_error_of_line(h.first(split)) + squared_error_of_line(h.subspan(split));
    if (error < least) {
      least = error;
      best = split;
    }
  }
  return best;
}

/// The number of samples before the dales level off again, as grooves of limited depth do. That tail is not normal.
std::size_t end_of_dales(std::span<const double> h) {
  constexpr std::size_t window = 20;
  std::vector<double> falls;
  for (std::size_t i = 0; i + window < h.size(); ++i) falls.push_back(h[i] - h[i + window]);
  const auto plateau = std::min_element(falls.begin(), falls.begin() + 2 * std::ssize(falls) / 3);
  const double steepest = *std::max_element(plateau, falls.end());
  double steepest_so_far = 0;
  for (auto fall = plateau; fall != falls.end(); ++fall) {
    steepest_so_far = std::max(steepest_so_far, *fall);
    if (steepest_so_far > steepest / 2 && *fall < 0.7 * steepest_so_far) {
      return std::max(2 * shortest_part, static_cast<std::size_t>(fall - falls.begin()) + window / 2);
    }
  }
  return h.size();
}

/// Theil and Sen's line through the samples [begin, end).
Line median_line(std::span<const double> h, std::size_t begin, std::size_t end) {
  std::vector<double> values;
  for (std::size_t i = begin; i < end; ++i) {
    for (std::size_t j = i + 1; j < end; ++j) values.push_back((h[j] - h[i]) / static_cast<double>(j - i));
  }
  const double slope = median(values);
  values.clear();
  for (std::size_t i = begin; i < end; ++i) values.push_back(h[i] - slope * static_cast<double>(i));
  return {median(values), slope};
}

}  // namespace

PlateauAndDales fit_plateau_and_dales(const MaterialRatioCurve& curve) {
  if (curve.size() < 200) return {.failure = "fewer than 200 points were measured"};
  // To 3 standard deviations, or as far as 5 points still lie beyond.
  int reach = 120;
  while (normal_ratio(-reach * quantile_step) * static_cast<double>(curve.size()) < 5) --reach;
  std::vector<double> h;
  for (int k = -reach; k <= reach; ++k) h.push_back(curve.height_at(normal_ratio(k * quantile_step)));

  h.resize(end_of_dales(h));

  PlateauAndDales result;
  std::size_t knee = best_split(h);
  for (int round = 0; round < 3; ++round) {
    const Line plateau = median_line(h, 0, knee - knee / 4);
    const Line dales = median_line(h, knee + (h.size() - knee) / 4, h.size());
    const double meeting = (dales.start - plateau.start) / (plateau.slope - dales.slope);
    const bool inside = meeting >= shortest_part && meeting <= static_cast<double>(h.size() - shortest_part);
    if (!(dales.slope < 1.5 * plateau.slope && inside)) {
      return {.failure = "the material probability curve has no plateau with clearly steeper dales"};
    }
    result = {-plateau.slope / quantile_step, -dales.slope / quantile_step,
              normal_ratio((meeting - reach) * quantile_step)};
    knee = static_cast<std::size_t>(std::lround(meeting + 0.25));
  }
  // The crests of a sine look like a plateau of about 20 %.
  if (result.ratio < 0.3) return {.failure = "there is no plateau that bears at least 30 % of the surface"};
  return result;
}

}  // namespace asperity
