#pragma once

#include <optional>

#include "registration/marks/mark_fit.hpp"
#include "registration/marks/presence.hpp"
#include "registration/waves.hpp"

namespace asperity::registration {

/// A fit takes no more points than these.
inline constexpr std::size_t most_points = 250000;
/// Up to so many passes, each has a side step of its own, and in turning a height.
inline constexpr std::size_t most_single_passes = 100;

/// Why a milled pattern has no feed marks.
enum class NoFeed { has_them, short_run, coarse_grid, faint };

/// One reading of a scan as the work of a process.
struct PatternFit {
  MarkFit fit;
  Presence presence;
  double feed_noise = 0;   ///< the variance per point that counts for the feed marks
  double flute_noise = 0;  ///< and for the heights of the flutes
  NoFeed no_feed = NoFeed::has_them;
  std::optional<double> stray_marks_um;  ///< the period of feed marks that the process cannot have left
  std::optional<double> rival_yaw_rad;   ///< of another pose that fits about as well
  bool has_other_feed = false;           ///< whether the fitted marks have left the tolerance of the nominal one
  bool is_inverted = false;
  bool is_mirrored = false;
  std::optional<MarkFit> single_cut;  ///< of a ring, before further cuts were added
  bool knows_sense = false;           ///< whether the scan tells the feed direction from its opposite
};

struct SearchOptions {
  std::optional<int> form_degree;         ///< if absent, the one that the scan needs
  std::optional<double> trace_angle_rad;  ///< from the feed direction to a profile
  Polynomial removed_form;                ///< what was taken off the scan before, and still shapes its marks
};

/// Tries each direction in which a scan may have been machined.
class PatternSearch {
 public:
  /// `marks` are those of `kinematics` at the nominal feed.
  PatternSearch(const Surface& scan, const Kinematics& kinematics, std::shared_ptr<const Marks> marks,
                const SearchOptions& options);

  /// The best reading near the nominal pitch, if the scan has any texture there. `earlier` is that of the same scan
  /// before it was cleaned, and stays if it still fits clearly better.
  std::optional<PatternFit> best(std::optional<PatternFit> earlier) const;

  /// Gives the flutes of a match their wear, and fits all else again with that and without defects. Returns whether the
  /// scan asked for it.
  bool polish(PatternFit& found) const;

  /// Grooves of the same tool at another pitch, if they explain the scan where `best` does not.
  std::optional<PatternFit> other_grooves(const std::optional<PatternFit>& best) const;
  /// The scan's strongest period, if it stands out.
  std::optional<Wave> strongest_wave() const;

  /// The scan's robust RMS height.
  double roughness_um() const;
  double ideal_relief_um() const { return blank_.marks->relief_um(); }
  /// Whether the scan is a profile whose direction is not stated.
  bool is_open_trace() const { return scan_.grid().is_profile() && !options_.trace_angle_rad; }

  /// Those of the last fit, and a few of them.
  const Points& points() const { return all_; }
  const Points& sample() const { return sample_; }

 private:
  struct Start {
    MarkPattern pattern;
    Freedom freedom;
    bool from_grooves = true;
  };

  std::vector<Start> map_starts() const;
  std::vector<Start> trace_starts() const;
  Start from_grooves(MarkPattern pattern) const;
  MarkPattern with_background(MarkPattern pattern) const;
  MarkPattern with_scatter(MarkPattern pattern, const Freedom& freedom) const;
  MarkFit with_short_waves(MarkPattern pattern, const Freedom& freedom) const;
  PatternFit plain(const Start& start) const;
  PatternFit read(const Start& start, PatternFit found) const;
  bool leaves_grooves(const PatternFit& found, const MarkPattern& other) const;
  std::optional<PatternFit> best_reading() const;
  void read_grooves(std::vector<PatternFit>& readings) const;
  void read_marks(std::vector<PatternFit>& readings) const;
  void add_feed_marks(PatternFit& found) const;
  bool stand_out(const MarkFit& marks, std::size_t fitted_points, double chance_level) const;
  MarkFit refined(MarkFit marks, const Points& points) const;
  void follow_form(MarkFit& fit) const;
  bool keeps_pitches(const MarkFit& later, const MarkFit& fit) const;
  void finish(PatternFit& found) const;
  std::optional<MarkFit> polished(MarkFit fit, bool& knows_sense) const;
  MarkFit relearnt(const MarkFit& fit, std::span<const Point> points) const;

  const Kinematics& kinematics_;
  SearchOptions options_;
  Surface scan_;   // on as few points as show its marks
  Surface image_;  // its middle, if it is large
  Points all_;
  Points sample_;
  MarkPattern blank_;
  WaveSpectrum spectrum_;
};

}  // namespace asperity::registration
