#pragma once

#include <optional>
#include <string>

#include "registration/marks/mark_fit.hpp"
#include "registration/waves.hpp"

namespace asperity::registration {

/// One reading of a scan as the work of a process.
struct PatternFit {
  MarkFit fit;
  Evidence evidence;
  double groove_variance = 0;  ///< what evenly high grooves without feed marks leave
  double feed_noise = 0;       ///< the variance per point that counts for the feed marks
  double flute_noise = 0;      ///< and for the heights of the flutes
  std::string why_no_feed;
  std::optional<double> stray_marks_um;  ///< the period of feed marks that the process cannot have left
  bool is_mirrored = false;
  bool knows_sense = false;  ///< whether the scan tells the feed direction from its opposite
};

/// Tries each direction in which a scan may have been machined.
class PatternSearch {
 public:
  PatternSearch(const Surface& scan, const Kinematics& kinematics, std::optional<int> form_degree);

  /// The best reading near the nominal pitch, if the scan has any texture there.
  std::optional<PatternFit> best() const;

  /// The scan's strongest period, if it stands out.
  std::optional<Wave> strongest_wave() const;
  /// Grooves of the same tool at the pitch of `wave`.
  MarkFit grooves_at(const Wave& wave) const;

  const Points& sample() const { return sample_; }
  const std::shared_ptr<const Marks>& nominal_marks() const { return marks_; }

 private:
  MarkFit fit_grooves(MarkPattern start, Freedom freedom) const;
  std::vector<MarkFit> groove_starts() const;
  std::optional<MarkFit> start_from_marks() const;
  std::optional<PatternFit> trace_off_square() const;
  PatternFit turned(MarkFit fit) const;
  PatternFit milled(MarkFit fit, bool has_grooves) const;
  void add_feed_marks(PatternFit& finding) const;
  void settle_sense(PatternFit& finding) const;
  int start_degree() const;
  double yaw_of(const Wave& wave) const;

  const Surface& scan_;
  const Kinematics& kinematics_;
  std::optional<int> form_degree_;
  std::shared_ptr<const Marks> marks_;
  Points all_;
  Points sample_;
  WaveSpectrum spectrum_;
};

}  // namespace asperity::registration
