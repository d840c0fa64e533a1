#include "registration/marks/worn_edges.hpp"

#include <algorithm>
#include <utility>

#include "core/statistics.hpp"
#include "registration/marks/feed_marks.hpp"
#include "registration/split_means.hpp"

namespace asperity::registration {
namespace {

constexpr std::size_t points_for_wear = 40000;
/// A chip is about a tenth of a feed wide.
constexpr double cells_per_feed = 24;
constexpr std::size_t most_cells = 200;
/// Roughness is alike in neighbouring cells, and reaches this about once in a hundred.
constexpr double least_signal_to_noise = 6;
/// Of the variance that the other sense leaves. Two fits of the same sense differ by up to about 3 %.
constexpr double share_left_by_sense = 0.92;

struct Sample {
  double on_edge_um;
  double residual_um;
  std::size_t flute;
  bool is_odd;  // of the tooth's passages
};

std::vector<Sample> samples_of(const MarkPattern& pattern, std::span<const Point> points) {
  std::vector<Sample> samples;
  std::vector<double> residuals;
  samples.reserve(points.size());
  residuals.reserve(points.size());
  for (const Point& point : points) {
    const MarkPattern::Place place = pattern.place(point);
    const MarkPattern::Cut cut = pattern.cut(place, true);
    const double turns = cut.turns - pattern.from_tool_um(cut) / pattern.revolution_um -
                         pattern.marks_of(cut.pass).flutes[cut.flute].place;
    residuals.push_back(point.z_um - cut.z_um - pattern.base_um(point, place, cut));
    samples.push_back(
        {cut.on_edge_um, residuals.back(), cut.flute, (cut.pass % 2 == 1) != (fraction(turns / 2 + 0.25) >= 0.5)});
  }
  const double limit = 4 * robust_sigma(residuals);
  for (Sample& sample : samples) sample.residual_um = std::clamp(sample.residual_um, -limit, limit);
  return samples;
}

// With room to spare, since a worn edge leaves more of the cutting to its sides.
MarkTable sharp_edge(std::span<const Sample> samples, double step_um) {
  std::vector<double> reaches(samples.size());
  std::ranges::transform(samples, reaches.begin(), [](const Sample& sample) { return std::abs(sample.on_edge_um); });
  const double reach = 1.3 * ranked(reaches, reaches.size() - 1 - reaches.size() / 200) + step_um;
  return {1, reach, std::vector<double>(5 + index_within(2 * reach / step_um, most_cells))};
}

// Moves to the wear of `flutes` what `samples` have in common. Its mean goes to their heights.
void take_wear(std::span<MarkPattern::Flute> flutes, std::span<Sample> samples) {
  const MarkTable known = flutes[0].wear.value();
  const double reach = known.half_width_um();
  const std::size_t cells = known.heights().size();
  SplitMeans means({.nx = cells, .dx_um = 2 * reach / real(cells - 1), .x0_um = -reach});
  for (const Sample& sample : samples) means.add(sample.on_edge_um, 0, sample.is_odd, sample.residual_um);
  Surface found = means.significant(least_signal_to_noise);
  // The table then goes on level.
  found(0) = found(1);
  found(cells - 1) = found(cells - 2);
  const MarkTable change(1, reach, {found.heights().begin(), found.heights().end()});
  Statistics changes;
  for (Sample& sample : samples) {
    const double z = change(0, sample.on_edge_um).z_um;
    sample.residual_um -= z;
    changes.add(z);
  }
  for (MarkPattern::Flute& flute : flutes) {
    std::vector<double> heights(cells);
    for (std::size_t i = 0; i < cells; ++i) heights[i] = flute.wear.value().heights()[i] + found(i) - changes.mean;
    flute.height_um += changes.mean;
    flute.least_wear_um = std::ranges::min(heights);
    flute.wear = MarkTable(1, reach, std::move(heights));
  }
}

}  // namespace

// The passages of a tooth fall on different points of the grid, and so resolve the edge more finely than one does.
WearSearch::WearSearch(std::span<const Point> points, std::span<const Point> sample, const Grid& grid)
    : points_(sample_points(points, points_for_wear)), sample_(sample), finest_um_(grid.dx_um / 3) {}

// Returns the share of the residuals' variance that it adds.
double WearSearch::add_wear(MarkPattern& pattern) const {
  std::vector<Sample> samples = samples_of(pattern, points_);
  const auto squares = [&] {
    double sum = 1e-300;
    for (const Sample& sample : samples) sum += squared(sample.residual_um);
    return sum;
  };
  const double before = squares();
  if (!pattern.flutes[0].wear) {
    const MarkTable sharp = sharp_edge(samples, std::max(pattern.feed_um() / cells_per_feed, finest_um_));
    for (MarkPattern::Flute& flute : pattern.flutes) flute.wear = sharp;
  }
  // First what all flutes share, and then what each has of its own.
  take_wear(pattern.flutes, samples);
  auto first = samples.begin();
  for (std::size_t k = 0; k < pattern.flutes.size() && pattern.flutes.size() > 1; ++k) {
    const auto end = std::partition(first, samples.end(), [&](const Sample& sample) { return sample.flute == k; });
    take_wear({&pattern.flutes[k], 1}, {first, end});
    first = end;
  }
  return 1 - squares() / before;
}

bool WearSearch::learn(MarkPattern& pattern) const {
  if (!pattern.has_feed_marks) return false;
  MarkPattern worn = pattern;
  if (add_wear(worn) < least_gain && !pattern.flutes[0].wear) return false;
  pattern = std::move(worn);
  return true;
}

MarkFit WearSearch::fitted_with_wear(MarkFit fit) const {
  for (int round = 0; round < 2; ++round) {
    rephase(fit.pattern, sample_);
    add_wear(fit.pattern);
  }
  Freedom freedom = fit.freedom;
  freedom.background = false;
  MarkFit worn = fit_pattern(fit.pattern, freedom, sample_, fit.pattern.marks->has_steps ? 8 : 3);
  worn.freedom = fit.freedom;
  return worn;
}

void WearSearch::sort_flutes(MarkFit& fit) const {
  if (fit.pattern.flutes.size() == 1) return;
  MarkFit trial = fit;
  add_wear(trial.pattern);
  const double share = FeedSearch(trial.pattern, points_).share_of_turns();
  if (share < least_gain / 2) return;
  // One flute that stands out is enough for each pass to find its order.
  trial = fit;
  std::ranges::min_element(trial.pattern.flutes, {}, &MarkPattern::Flute::height_um)->height_um -=
      3 * std::sqrt(share * fit.variance);
  trial = fitted_with_wear(std::move(trial));
  if (trial.variance < (1 - least_gain) * fit.variance) fit = std::move(trial);
}

bool WearSearch::choose_sense(MarkFit& fit) const {
  const Marks& marks = *fit.pattern.marks;
  // Walls and lopsided grooves have told the direction already.
  const bool may_turn = marks.is_symmetric && !marks.has_steps;
  std::array<MarkFit, 2> best;  // as it is, and half a turn round
  for (std::size_t turned = 0; turned < (may_turn ? 2 : 1); ++turned) {
    for (std::size_t direction = 0; direction < marks.passes.size(); ++direction) {
      MarkFit trial = fit;
      trial.pattern.sense_u *= turned == 1 ? -1 : 1;
      trial.pattern.sense_v *= turned == 1 ? -1 : 1;
      if (direction != fit.pattern.first_direction && marks.has_steps) {
        // The side steps of a flat end's passes have made up for the other slant of its arcs.
        for (MarkPattern::Pass& pass : trial.pattern.passes) pass.aside_um = 0;
      }
      trial.pattern.first_direction = direction;
      if (may_turn) trial.pattern.sharpen();
      trial = fitted_with_wear(std::move(trial));
      if (trial.variance < best[turned].variance) best[turned] = std::move(trial);
    }
  }
  const bool is_turned = best[1].variance < share_left_by_sense * best[0].variance;
  const bool is_known = is_turned || (may_turn && best[0].variance < share_left_by_sense * best[1].variance);
  if (std::isfinite(best[0].variance)) fit = std::move(best[is_turned ? 1 : 0]);
  return is_known;
}

}  // namespace asperity::registration
