#include "params/elements.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <queue>
#include <set>
#include <tuple>
#include <utility>

#include "asperity/surface.hpp"
#include "core/statistics.hpp"
#include "core/vector_kernels.hpp"

namespace asperity {
namespace {

/// The runs that pass the rule, with neighbours of the same kind merged.
std::vector<Excursion> significant_runs(std::span<const Excursion> runs, const ElementRule& rule) {
  std::vector<Excursion> merged;
  for (const Excursion& run : runs) {
    const bool is_hill = run.extreme > 0;
    if (std::abs(run.extreme) < (is_hill ? rule.least_peak_um : rule.least_pit_um)) continue;
    if (run.end - run.start < rule.least_width) continue;
    if (merged.empty() || (merged.back().extreme > 0) != is_hill) {
      merged.push_back(run);
    } else {
      merged.back().end = run.end;
      if (std::abs(run.extreme) > std::abs(merged.back().extreme)) merged.back().extreme = run.extreme;
    }
  }
  return merged;
}

std::vector<Excursion> without_low_pairs(std::vector<Excursion> runs, double least_height_um) {
  std::set<std::size_t> left;
  using Pair = std::tuple<double, std::size_t, std::size_t>;
  std::priority_queue<Pair, std::vector<Pair>, std::greater<>> pairs;
  const auto height = [&](std::size_t first, std::size_t second) { return std::abs(runs[first].extreme - runs[second].extreme); };
  const auto offer = [&](auto second) {
    if (second == left.begin() || second == left.end()) return;
    const std::size_t first = *std::prev(second);
    if (height(first, *second) < least_height_um) pairs.emplace(height(first, *second), first, *second);
  };
  for (std::size_t i = 0; i < runs.size(); ++i) offer(left.insert(left.end(), i));
  while (!pairs.empty()) {
    const auto [offered, first, second] = pairs.top();
    pairs.pop();
    if (!left.contains(first) || !left.contains(second) || offered != height(first, second)) continue;
    auto after = left.erase(left.find(std::abs(runs[first].extreme) < std::abs(runs[second].extreme) ? first : second));
    if (after == left.begin() || after == left.end()) continue;
    Excursion& joined = runs[*std::prev(after)];
    joined.end = runs[*after].end;
    if (std::abs(runs[*after].extreme) > std::abs(joined.extreme)) joined.extreme = runs[*after].extreme;
    after = left.erase(after);
    offer(after);
    offer(std::prev(after));
  }
  std::vector<Excursion> kept;
  kept.reserve(left.size());
  for (const std::size_t i : left) kept.push_back(runs[i]);
  return kept;
}

/// Pairs the runs up in their order, each element beginning at `border` of its first run.
void add_elements(std::span<const Excursion> runs, double Excursion::*border, std::vector<Element>& elements) {
  for (std::size_t i = !runs.empty() && std::isnan(runs[0].*border) ? 1 : 0; i + 2 < runs.size(); i += 2) {
    const auto [start, end] = std::minmax(runs[i].*border, runs[i + 2].*border);
    elements.push_back({start, end, std::abs(runs[i].extreme - runs[i + 1].extreme)});
  }
}

/// Counts the element that the start of the profile cuts, if what is left of it is wider than the mean of the others.
/// Its true width is larger still, so leaving it out would understate the mean. NIST's reference values count it.
void add_wide_first_element(std::span<const double> z, std::vector<Excursion> runs, std::vector<Element>& elements) {
  if (elements.empty() || !std::isnan(runs[0].start)) return;
  runs[0].start =
      static_cast<double>(std::ranges::find_if_not(z, [](double height) { return std::isnan(height); }) - z.begin());
  const double mean_width = (elements.back().end - elements.front().start) / static_cast<double>(elements.size());
  if (runs[2].start - runs[0].start <= mean_width + 1) return;
  elements.clear();
  add_elements(runs, &Excursion::start, elements);
}

void drop_elements_with_wide_gaps(std::span<const double> z, std::vector<Element>& elements) {
  std::vector<double> widths(elements.size());
  std::ranges::transform(elements, widths.begin(), &Element::width);
  const double widest_gap = std::max(1.0, median(widths) / 4);
  std::vector<Element> gaps;
  for (std::size_t i = 0, first_missing = 0; i < z.size(); ++i) {
    if (std::isnan(z[i])) continue;
    const Element gap{static_cast<double>(first_missing), static_cast<double>(i)};
    if (gap.width() > widest_gap) gaps.push_back({gap.start - 1, gap.end});
    first_missing = i + 1;
  }
  std::erase_if(elements, [&](const Element& element) {
    const auto next = std::ranges::upper_bound(gaps, element.start, {}, &Element::end);
    return next != gaps.end() && next->start < element.end;
  });
}

}  // namespace

std::vector<Excursion> find_runs(std::span<const double> z) {
  std::vector<Excursion> runs;
  std::size_t i = 0;
  while (i < z.size() && !(std::abs(z[i]) > 0)) ++i;
  double start = unmeasured;
  while (i < z.size()) {
    // Points on the mean line, and unmeasured ones, belong to the run before them.
    const double side = z[i] > 0 ? 1 : -1;
    double furthest = 0;
    std::size_t furthest_at = i;
    for (; i < z.size() && !(side * z[i] < 0); ++i) {
      furthest_at = side * z[i] > furthest ? i : furthest_at;
      furthest = std::max(furthest, side * z[i]);
    }
    double end = unmeasured;
    if (i < z.size()) {
      std::size_t last = i - 1;
      while (std::isnan(z[last])) --last;
      end = static_cast<double>(last) + static_cast<double>(i - last) * z[last] / (z[last] - z[i]);
    }
    runs.push_back({start, end, side * furthest, furthest_at});
    start = end;
  }
  return runs;
}

std::vector<Element> find_elements(std::span<const double> z, std::span<const Excursion> runs,
                                   const ElementRule& rule) {
  std::vector<Excursion> significant = significant_runs(runs, rule);
  if (rule.least_height_um > 0) significant = without_low_pairs(std::move(significant), rule.least_height_um);
  std::vector<Element> elements;
  add_elements(significant, &Excursion::start, elements);
  if (rule.both_directions) {
    std::ranges::reverse(significant);
    add_elements(significant, &Excursion::end, elements);
  } else if (rule.wide_first_element) {
    add_wide_first_element(z, std::move(significant), elements);
  }
  if (!elements.empty() && kernels::extent(z).count < static_cast<double>(z.size())) {
    drop_elements_with_wide_gaps(z, elements);
  }
  return elements;
}

std::size_t count_peaks(std::span<const double> z, double upper_um, double lower_um) {
  std::size_t count = 0;
  bool above = false;
  for (const double height : z) {
    if (above && height < lower_um) ++count;
    above = height > upper_um || (above && !(height < lower_um));
  }
  return count;
}

std::size_t count_rises(std::span<const double> z, double height_um) {
  std::size_t count = 0;
  double before = unmeasured;
  for (const double height : z) {
    if (before <= height_um && height > height_um) ++count;
    if (!std::isnan(height)) before = height;
  }
  return count;
}

}  // namespace asperity
