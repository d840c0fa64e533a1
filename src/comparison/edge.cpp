#include "comparison/edge.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/interpolation.hpp"
#include "core/statistics.hpp"
#include "machining/cutting/contact.hpp"

namespace asperity::comparing {
namespace {

using registration::MarkPattern;

constexpr std::size_t points_for_edge = 12000;
constexpr std::size_t edge_bins = 64;

// A point of the scan as the edge made it.
struct EdgeSample {
  double left_um = 0;  // above the ideal surface
  double arc_um = unmeasured;
  double closing = 1;
  double above_edge_um = 0;    // the ideal edge above its lowest point
  double above_groove_um = 0;  // the ideal groove above its bottom
};

// An edge that has lost its lowest part leaves a flat.
struct Flat {
  double wear_um = 0;
  double level_um = 0;  // of what the whole edge leaves
  double gain = 0;      // in the sum of squares
  double uncertainty_um = 0;
};

Flat flat_of(std::span<const EdgeSample> samples, double EdgeSample::*above, double noise) {
  std::vector<double> heights;
  heights.reserve(samples.size());
  for (const EdgeSample& sample : samples) heights.push_back(sample.*above);
  // Side flow piles up near the cusps, and is no part of the edge.
  const double highest = ranked(heights, heights.size() * 4 / 5);
  std::array<double, 4 * edge_bins> sums{};
  std::array<double, 4 * edge_bins> counts{};
  for (const EdgeSample& sample : samples) {
    if (sample.*above > highest || highest <= 0) continue;
    const std::size_t bin = index_within(sample.*above / highest * real(sums.size()), sums.size());
    sums[bin] += sample.left_um;
    ++counts[bin];
  }
  const double count = std::accumulate(counts.begin(), counts.end(), 1e-9);
  const double mean = std::accumulate(sums.begin(), sums.end(), 0.0) / count;
  std::vector<Flat> flats;
  for (std::size_t top = 0; top <= sums.size(); ++top) {
    double own = 0, squares = 0, products = 0;
    for (std::size_t bin = 0; bin < top; ++bin) {
      const double fill = (real(top - bin) - 0.5) / real(sums.size()) * highest;
      own += counts[bin] * fill;
      squares += counts[bin] * fill * fill;
      products += (sums[bin] - counts[bin] * mean) * fill;
    }
    flats.push_back(
        {real(top) / real(sums.size()) * highest, mean - own / count, 2 * products - squares + own * own / count});
  }
  Flat best = std::ranges::max(flats, {}, &Flat::gain);
  // Half the reach of the flats that fit within two standard deviations.
  best.uncertainty_um = highest / real(sums.size()) / 2;
  for (const Flat& flat : flats) {
    if (flat.gain > best.gain - 4 * noise)
      best.uncertainty_um = std::max(best.uncertainty_um, std::abs(flat.wear_um - best.wear_um) / 2);
  }
  return best;
}

// Absent where the scan does not tell which part of the edge made a point.
class EdgeLocator {
 public:
  EdgeLocator(const MarkPattern& pattern, const Process& process) : pattern_(pattern), process_(process) {
    if (!process.is_turning())
      contact_.emplace(process.tool, pattern.marks->ring ? 0 : process.cut.lead_deg,
                       pattern.marks->ring ? 0 : process.cut.tilt_deg);
  }

  // Without its feed marks, a groove shows the edge only if the tool leans aside rather than ahead.
  bool knows_places() const {
    if (!contact_) return true;
    if (machining::cuts_with_side(process_.cut)) return false;
    return pattern_.has_feed_marks || std::abs(process_.cut.tilt_deg) > std::abs(process_.cut.lead_deg);
  }

  std::optional<machining::EdgePlace> operator()(const MarkPattern::Cut& cut) const {
    const double across = pattern_.sense_v * cut.across_um;
    if (!contact_) return machining::edge_place(process_, across, 0);
    if (pattern_.marks->ring) return contact_->place(cut.lag_um, 0);
    const bool is_mirrored = process_.cut.mirror_lead && pattern_.direction_of(cut.pass) == 1;
    return contact_->place((is_mirrored ? -1 : 1) * pattern_.sense_u * cut.lag_um, across);
  }

 private:
  const MarkPattern& pattern_;
  const Process& process_;
  std::optional<machining::Contact> contact_;
};

// The mean of each stretch of the edge that made enough of the scan.
Surface deviation_of(std::span<const EdgeSample> samples, double level_um) {
  std::vector<double> arcs;
  for (const EdgeSample& sample : samples) {
    if (!std::isnan(sample.arc_um)) arcs.push_back(sample.arc_um);
  }
  const std::size_t bins = std::min(edge_bins, arcs.size() / 12);
  if (bins < 8) return {};
  const double low = ranked(arcs, arcs.size() / 200);
  const double step = (ranked(arcs, arcs.size() - 1 - arcs.size() / 200) - low) / real(bins);
  if (!(step > 1e-6)) return {};
  std::vector<Statistics> means(bins);
  for (const EdgeSample& sample : samples) {
    if (!std::isnan(sample.arc_um))
      means[index_within((sample.arc_um - low) / step, bins)].add((level_um - sample.left_um) * sample.closing);
  }
  Surface deviation({.nx = bins, .dx_um = step, .x0_um = low + step / 2});
  for (std::size_t i = 0; i < bins; ++i) deviation(i) = means[i].n > 0 || i == 0 ? means[i].mean : deviation(i - 1);
  return deviation;
}

void set_edge(EffectiveEdge& edge, Surface deviation, double contact_arc_um, double radius_um, const Tool& tool) {
  if (deviation.heights().empty()) return;
  Grid grid = deviation.grid();
  grid.x0_um -= contact_arc_um;
  edge.nominal = edge.measured = Surface(grid, 0.0);
  for (std::size_t i = 0; i < grid.nx; ++i) {
    const double sag = radius_um > 0 ? radius_um * (1 - std::cos(grid.x_um(i) / radius_um)) : 0;
    // The ideal marks had what the process says of the edge already.
    if (tool.edge) {
      const Grid& known = tool.edge->deviation.grid();
      deviation(i) += interpolate_linear(tool.edge->deviation,
                                         std::clamp(deviation.grid().x_um(i), known.x0_um, known.x_um(known.nx - 1)));
    }
    deviation(i) -= std::max(0.0, tool.flank_wear_um - sag);
    edge.nominal(i) = sag;
    edge.measured(i) = sag - deviation(i);
  }
  edge.deviation = std::move(deviation);
}

}  // namespace

void learn_edge(Comparison& result, const MarkPattern& ideal, const Process& process) {
  Identified& identified = result.identified;
  registration::Points points =
      registration::sample_points(result.recurring.surface + result.stochastic, points_for_edge);
  const EdgeLocator locate(ideal, process);
  const double radius =
      process.is_turning() ? process.tool.corner_radius_um : machining::nominal_body(process.tool).corner_radius;
  const double contact_arc = locate({}).value_or(machining::EdgePlace{}).arc_um;
  std::vector<EdgeSample> samples;
  std::vector<double> left;
  samples.reserve(points.size());
  left.reserve(points.size());
  for (Point& point : points) {
    const MarkPattern::Cut cut = ideal.cut(ideal.place(point), true);
    EdgeSample& sample = samples.emplace_back(EdgeSample{.left_um = point.z_um, .above_groove_um = cut.groove_um});
    if (const auto place = locate.knows_places() ? locate(cut) : std::nullopt) {
      sample.arc_um = place->arc_um;
      sample.closing = place->closing;
    }
    const bool is_on_arc =
        radius > 0 && ideal.marks->groove_depth_um > 0 && !process.is_turning() && !std::isnan(sample.arc_um);
    sample.above_edge_um =
        is_on_arc ? std::max(0.0, squared(sample.arc_um - contact_arc) / (2 * radius) - process.tool.flank_wear_um)
                  : cut.feed_um;
    left.push_back(std::exchange(point.z_um, cut.shape_um));
  }

  const registration::Tiles tiles = tiles_of(ideal, points);
  const registration::Evidence depth =
      registration::weigh(points, left, registration::Polynomial(result.measured.grid(), 1), tiles);
  identified.depth_ratio = {depth.gain, std::abs(depth.gain / (depth.significance + 1e-30)), 1};

  const registration::Points rough = registration::sample_points(result.stochastic, points_for_edge);
  left.resize(rough.size());
  std::ranges::transform(rough, left.begin(), &Point::z_um);
  const double noise = registration::clipped_variance(left, 0) * tiles.inflation(rough, left);
  // Wear flattens the marks along the edge, which on a tool that leans ahead is along the feed.
  Flat flat;
  if (ideal.has_feed_marks) flat = flat_of(samples, &EdgeSample::above_edge_um, noise);
  if (ideal.marks->groove_depth_um > 0) {
    const Flat across = flat_of(samples, &EdgeSample::above_groove_um, noise);
    if (!ideal.has_feed_marks || across.gain > flat.gain) flat = across;
  }
  identified.wear_um = {.nominal = process.tool.flank_wear_um,
                        .reason = "it would show in the feed marks, which are not identified"};
  if (locate.knows_places() || ideal.has_feed_marks || flat.wear_um > 3 * flat.uncertainty_um) {
    identified.wear_um = {process.tool.flank_wear_um + flat.wear_um, flat.uncertainty_um, process.tool.flank_wear_um};
  }
  set_edge(identified.edge, deviation_of(samples, flat.level_um), contact_arc, radius, process.tool);
}

}  // namespace asperity::comparing
