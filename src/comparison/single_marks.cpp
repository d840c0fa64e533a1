#include "comparison/single_marks.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/statistics.hpp"
#include "core/surface_ops.hpp"
#include "registration/flaws.hpp"

namespace asperity::comparing {
namespace {

using registration::MarkPattern;

constexpr std::size_t points_for_paths = 24000;
constexpr std::size_t lanes = 8;
constexpr int most_paths = 3;  // the cusps, the arcs of the edge, and those of the return passes
/// Of the remainder's variance. Less changes its RMS by under 3 %.
constexpr double least_share_of_paths = 0.04;
/// A path must agree this many times as well as the best line that no tooth took.
constexpr double lead_over_chance = 1.3;

/// A point within its pass.
struct Station {
  double along_um = 0;
  double across = 0;  ///< from -1 to 1
  std::size_t row = 0;
  double z_um = 0;
};

/// How far a tooth's path has advanced at the side of its pass.
struct Path {
  double slant_um = 0;
  double sag_um = 0;
};

/// The sums of the heights along each path, in each lane of each pass.
class PathSums {
 public:
  PathSums(std::span<const Station> stations, std::size_t rows, double reach_um, double step_um, const Path& path)
      : path_(path),
        reach_um_(reach_um),
        per_um_(1 / step_um),
        columns_(static_cast<std::size_t>(2 * reach_um / step_um) + 1),
        cells_(rows * columns_) {
    for (const Station& station : stations) {
      Sum& own = cells_[index_of(station)][index_within(lane_of(station), lanes)];
      own = {own.sum + static_cast<float>(station.z_um), own.count + 1};
    }
  }

  /// Of two points on one path with a lane or two between them, the first from lanes [first, end).
  double covariance(std::size_t first = 0, std::size_t end = lanes) const {
    double products = 0;
    double pairs = 1;
    for (const auto& cell : cells_) {
      for (std::size_t lane = first; lane < end; ++lane) {
        for (std::size_t other = lane + 2; other < std::min(lanes, lane + 4); ++other) {
          products += cell[lane].sum * cell[other].sum;
          pairs += cell[lane].count * cell[other].count;
        }
      }
    }
    return products / pairs;
  }

  /// Over a third of the path, since a chip may show in only a part of a mark.
  double mean_at(const Station& station) const {
    const auto& cell = cells_[index_of(station)];
    double sum = 0;
    double count = 1;  // so that the few points in a corner of the scan count for less
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const double weight = std::max(0.0, 1 - std::abs(real(lane) + 0.5 - lane_of(station)) / 2.5);
      sum += weight * cell[lane].sum;
      count += weight * cell[lane].count;
    }
    return sum / count;
  }

 private:
  struct Sum {
    float sum = 0;
    float count = 0;
  };

  static double lane_of(const Station& station) { return std::clamp(station.across + 1, 0.0, 2.0) / 2 * lanes; }
  std::size_t index_of(const Station& station) const {
    const double along = station.along_um - station.across * (path_.slant_um + station.across * path_.sag_um);
    return station.row * columns_ + index_within((along + reach_um_) * per_um_, columns_);
  }

  Path path_;
  double reach_um_;
  double per_um_;
  std::size_t columns_;
  std::vector<std::array<Sum, lanes>> cells_;
};

class PathSearch {
 public:
  PathSearch(const MarkPattern& pattern, const Surface& remainder)
      : pattern_(pattern),
        has_borders_(pattern.marks->groove_depth_um > 0),
        rows_(2 * pattern.passes.size()),
        step_um_(std::max(remainder.grid().dx_um, remainder.grid().dy_um)) {
    Statistics along;
    Statistics across;
    const registration::Points points = registration::sample_points(remainder, points_for_paths);
    for (const Point& point : points) {
      const Station station = station_at(point);
      along.add(station.along_um);
      across.add(station.across);
    }
    middle_ = {along.mean, has_borders_ ? 0 : across.mean};
    half_width_um_ = (has_borders_ ? pattern.pitch_um : across.max - across.min) / 2;
    reach_um_ = std::max(along.max - along.mean, along.mean - along.min) + 2 * pattern.feed_um();
  }

  Station station_at(const Point& point) const {
    const MarkPattern::Place place = pattern_.place(point);
    if (!pattern_.marks->ring) {
      const std::size_t pass = pattern_.nearest_pass(place.v_um);
      const double across = place.v_um - pattern_.passes[pass].centre_um - pattern_.passes[pass].aside_um;
      return {place.u_um - middle_.u_um, (across - middle_.v_um) / half_width_um_, pass, point.z_um};
    }
    const MarkPattern::Cut cut = pattern_.cut(place);
    const double middle_um = pattern_.advance_um(cut.across_um - place.v_um);
    const double advance_um = (cut.is_back ? -1 : 1) * (pattern_.advance_um(cut.across_um) - middle_um);
    return {place.u_um - advance_um - middle_.u_um, (place.v_um - middle_.v_um) / half_width_um_,
            2 * cut.pass + (cut.is_back ? 1 : 0), point.z_um};
  }

  /// The path along which `remainder` agrees best, and the covariance there; 0 unless it is the tool's.
  std::pair<Path, double> best(const Surface& remainder) const {
    std::vector<Station> stations;
    for (const Point& point : registration::sample_points(remainder, points_for_paths))
      stations.push_back(station_at(point));
    const auto [path, covariance] = best_path(stations, 0, lanes);
    if (!(covariance > least_share_of_paths * squared(height_statistics(remainder.heights()).std_um))) return {};
    // Scratches run in other directions too, or else on over the borders of the passes, where the paths end.
    double by_chance = 0;
    for (const double slope : {-0.5, -0.35, -0.2, 0.2, 0.35, 0.5}) {
      const Path aslant{path.slant_um + slope * half_width_um_};
      by_chance = std::max(by_chance, PathSums(stations, rows_, reach_um_, search_step_um(), aslant).covariance());
    }
    if (has_borders_) {
      for (Station& station : stations) {
        if (station.across > 0) ++station.row;
        station.across -= std::copysign(1.0, station.across);
      }
      by_chance = std::max(by_chance, best_path(stations, lanes / 2 - 2, lanes / 2).second);
    }
    return {path, covariance > lead_over_chance * by_chance ? covariance : 0};
  }

  PathSums sums(std::span<const Station> stations, const Path& path) const {
    return {stations, rows_, reach_um_, 0.7 * step_um_, path};
  }

 private:
  double search_step_um() const { return std::max(step_um_, pattern_.feed_um() / 12); }

  std::pair<Path, double> best_path(std::span<const Station> stations, std::size_t first, std::size_t end) const {
    const double step = search_step_um();
    std::pair best{Path{}, -std::numeric_limits<double>::infinity()};
    const auto offer = [&](const Path& path) {
      const double found = PathSums(stations, rows_, reach_um_, step, path).covariance(first, end);
      if (found > best.second) best = {path, found};
    };
    // A steeper arc would follow oblique scratches.
    const int most = static_cast<int>(std::min(0.8 * pattern_.feed_um(), half_width_um_ / 4) / (2 * step));
    for (int i = -most; i <= most; ++i) offer({0, 2 * i * step});
    for (const double stride : {step, 0.4 * step}) {
      const Path around = best.first;
      for (const int i : {-2, -1, 1, 2}) offer({around.slant_um + i * stride, around.sag_um});
      for (const int i : {-1, 1}) offer({best.first.slant_um, around.sag_um + i * stride});
    }
    return best;
  }

  const MarkPattern& pattern_;
  bool has_borders_;
  std::size_t rows_;
  double step_um_;
  MarkPattern::Place middle_{};
  double half_width_um_ = 1;
  double reach_um_ = 0;
};

}  // namespace

Surface single_marks(const MarkPattern& pattern, const Surface& remainder) {
  const Grid& grid = remainder.grid();
  if (grid.is_profile() || pattern.revolution_um == 0) return {};
  // A defect would be drawn out over its whole path.
  Surface rest = remainder;
  const double limit = 6 * registration::robust_sigma(rest.heights());
  const Marked defects = registration::defect_points(rest, 0);
  for (std::size_t i = 0; i < grid.size(); ++i)
    rest.heights()[i] = defects[i] == 1 ? unmeasured : std::clamp(rest.heights()[i], -limit, limit);

  const PathSearch search(pattern, rest);
  Surface found;
  for (int round = 0; round < most_paths; ++round) {
    const auto [path, covariance] = search.best(rest);
    if (!(covariance > 0)) break;
    if (round == 0) found = remainder - remainder;
    std::vector<Station> stations;
    for (const Point& point : registration::sample_points(rest, grid.size()))
      stations.push_back(search.station_at(point));
    const PathSums sums = search.sums(stations, path);
    Surface means = rest;
    for (std::size_t i = 0, next = 0; i < grid.size(); ++i) {
      if (!std::isnan(rest.heights()[i])) means.heights()[i] = sums.mean_at(stations[next++]);
    }
    // Each mean keeps what it has beyond those of the roughness, as in a Wiener filter.
    const double noise = std::max(0.0, std::min(squared(registration::robust_sigma(means.heights())),
                                                squared(height_statistics(means.heights()).std_um) - covariance));
    for (std::size_t i = 0; i < grid.size(); ++i) {
      const double mean = means.heights()[i];
      const double z = squared(mean) > 2 * noise ? mean - 2 * noise / mean : 0;
      found.heights()[i] += z;
      rest.heights()[i] -= z;
    }
  }
  return found;
}

}  // namespace asperity::comparing
