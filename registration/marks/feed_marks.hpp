#pragma once

#include <optional>

#include "registration/marks/mark_pattern.hpp"

namespace asperity::registration {

/// Looks for feed marks in what a texture leaves of the points.
class FeedSearch {
 public:
  FeedSearch(const MarkPattern& grooves, std::span<const Point> points);

  /// The texture with the feed, phases, flute heights and sense of the marks that fit best, near the nominal feed.
  MarkPattern best_marks() const;

  struct Stray {
    double period_um = 0;
    double squares = 0;  ///< the sum of squares that it accounts for
  };
  /// The strongest marks, at any period from `shortest_um`, that are as deep as the tool would make them.
  std::optional<Stray> strongest_marks(double shortest_um) const;

  /// The variance per point of a white noise that is as strong as the residuals near a harmonic of the revolution.
  double noise_at(std::size_t harmonic) const;
  /// The same over the harmonics of the texture's feed marks, by their shares. Roughness is stronger at long waves.
  double noise_at_marks() const;

  /// The sum of squares, in variances of the noise, that a search over feed and phases stays below on noise alone.
  double chance_level() const;

 private:
  static constexpr std::size_t lanes = 8;  // across a pass, since the marks slant and bend
  struct Datum {
    float u_um;
    float z_um;
    std::size_t lane;
  };
  struct Periodogram;
  struct Fold;
  struct Trial;

  Periodogram periodogram(std::size_t harmonic, std::size_t bins_per_mark) const;
  Fold fold(double revolution_um) const;
  Trial align(MarkPattern texture, const Fold& fold) const;
  double lane_centre_um(std::size_t lane) const;

  MarkPattern texture_;
  Bounds bounds_;
  std::vector<std::vector<Datum>> passes_;
  double variance_ = 0;
  double count_ = 0;
  double seen_passes_ = 0;
};

/// Tries every phase for each pass against its neighbours, which frees one that a fit left at a wrong mark.
/// Returns whether any has moved.
bool rephase(MarkPattern& texture, std::span<const Point> points);

}  // namespace asperity::registration
