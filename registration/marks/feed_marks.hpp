#pragma once

#include <optional>

#include "registration/marks/mark_pattern.hpp"

namespace asperity::registration {

/// Looks for feed marks in what a pattern leaves of the points.
class FeedSearch {
 public:
  FeedSearch(const MarkPattern& grooves, std::span<const Point> points);

  /// The pattern with the feed, phases, flute heights and sense of the marks that fit best, near the nominal feed.
  MarkPattern best_marks() const;

  /// The splay at which the marks of all passes add up best.
  double best_splay() const;

  /// The period of marks that the process cannot have left: arcs as deep as the tool would make them, `shortest_um` or
  /// more apart. `found_revolution_um` is that of the process's own marks, if they stand out too.
  std::optional<double> stray_marks_um(double shortest_um, std::optional<double> found_revolution_um) const;

  /// The variance per point of a white noise that is as strong as the residuals near a harmonic of the revolution.
  double noise_at(std::size_t harmonic) const;
  /// The same over the harmonics of the pattern's feed marks, by their shares. Roughness is stronger at long waves.
  double noise_at_marks() const;

  /// The share of the residuals' variance that repeats with each revolution within its pass, beyond chance.
  double share_of_turns() const;

  /// The sum of squares, in variances of the noise, that a search over feed and phases stays below on noise alone.
  double chance_level() const;

 private:
  static constexpr std::size_t lanes = 8;  // across a pass, since the marks slant and bend
  struct Datum {
    float u_um;
    float v_um;
    float z_um;
    std::size_t lane;
  };
  struct Periodogram;
  struct Fold;
  struct Trial;

  Periodogram periodogram(std::size_t harmonic, std::size_t bins_per_mark, double splay = 0) const;
  std::optional<std::size_t> strongest_arcs(const Periodogram& spectrum, double shortest_um) const;
  Fold fold(double revolution_um) const;
  Trial align(MarkPattern pattern, const Fold& fold) const;
  double lane_centre_um(std::size_t lane) const;

  MarkPattern pattern_;
  Bounds bounds_;
  std::vector<std::vector<Datum>> passes_;
  double variance_ = 0;
  double count_ = 0;
  double seen_passes_ = 0;
};

/// By how much the feed marks of `pattern` lower the sum of squares.
double squares_of_feed_marks(const MarkPattern& pattern, std::span<const Point> points);

/// Tries every phase for each pass against its neighbours, which frees one that a fit left at a wrong mark.
/// Returns whether any has moved.
bool rephase(MarkPattern& pattern, std::span<const Point> points);

}  // namespace asperity::registration
