#include "comparison/judgement.hpp"

#include <fmt/format.h>

#include "comparison/verdict.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"

namespace asperity::comparing {
namespace {

using registration::is_within_tolerance;
using registration::Kinematics;

std::string angle_hint(const registration::PatternSearch& search, bool is_longer) {
  return search.is_open_trace() && is_longer ? worded(" If the trace ran obliquely, give `trace_angle`.") : "";
}

void reject_pitch(Alignment& alignment, const registration::PatternSearch& search, const Kinematics& kinematics,
                  double pitch_um) {
  alignment.observed_pitch_um = pitch_um;
  reject(alignment, kinematics.is_turning() ? Mismatch::wrong_feed : Mismatch::wrong_stepover,
         fmt::format("its grooves are {} µm apart, and the process has a {} of {} µm. Check the process file and the "
                     "scan's spacing.{}",
                     format_number(pitch_um, 3), kinematics.is_turning() ? "feed" : "stepover",
                     format_number(kinematics.pitch_um), angle_hint(search, pitch_um > kinematics.pitch_um)));
}

void reject_feed(Alignment& alignment, const registration::PatternSearch& search, const Kinematics& kinematics,
                 double period_um) {
  alignment.observed_pitch_um = period_um;
  reject(alignment, Mismatch::wrong_feed,
         fmt::format("its feed marks are {} µm apart, and the process has {} µm per tooth. Check the feed and the "
                     "number of flutes.{}",
                     format_number(period_um, 3), format_number(kinematics.feed_um),
                     angle_hint(search, period_um > kinematics.feed_um)));
}

void reject_absent(Alignment& alignment, const registration::PatternSearch& search,
                   const std::optional<registration::PatternFit>& found, const Kinematics& kinematics) {
  std::optional<double>& length_um = alignment.observed_pitch_um;
  // Waviness may be stronger than grooves that have just missed the test.
  if (found && found->presence.odds() > 0 && found->fit.freedom.pitch && found->fit.shows_pitch() &&
      registration::is_ideal_depth(found->fit.depth()) &&
      is_within_tolerance(found->fit.pattern.pitch_um, kinematics.pitch_um)) {
    length_um = found->fit.pattern.pitch_um;
  } else if (const std::optional<registration::Wave> wave = search.strongest_wave()) {
    length_um = wave->wavelength_um;
  }
  for (const double own : {kinematics.pitch_um, kinematics.feed_um, kinematics.revolution_um()}) {
    if (!length_um || own == 0 || !is_within_tolerance(*length_um, own)) continue;
    reject(alignment, Mismatch::no_texture,
           fmt::format("it has waves of {} µm, as the process would leave, but they are too few or too irregular to "
                       "rule out chance. Measure a larger area.",
                       format_number(*length_um, 3)));
    return;
  }
  reject_shape(alignment, search.roughness_um(), 0.3 * search.ideal_relief_um());
}

}  // namespace

Alignment judged(const registration::PatternSearch& search, const std::optional<registration::PatternFit>& found,
                 const Kinematics& kinematics) {
  Alignment alignment;
  const bool is_there = found && found->presence.is_beyond_chance();
  if (const std::optional<registration::PatternFit> other = search.other_grooves(found)) {
    reject_pitch(alignment, search, kinematics, other->fit.pattern.pitch_um);
    return alignment;
  }
  if (!found || !is_there) {
    found && found->stray_marks_um ? reject_feed(alignment, search, kinematics, *found->stray_marks_um)
                                   : reject_absent(alignment, search, found, kinematics);
    return alignment;
  }
  const registration::MarkPattern& pattern = found->fit.pattern;
  if (!kinematics.ring && found->fit.shows_pitch() && !is_within_tolerance(pattern.pitch_um, kinematics.pitch_um) &&
      std::abs(pattern.pitch_um - kinematics.pitch_um) > 3 * found->fit.deviations.pitch_um) {
    reject_pitch(alignment, search, kinematics, pattern.pitch_um);
  } else if (found->is_inverted) {
    reject_as_inverted(alignment);
  } else if (!registration::is_possible_depth(found->fit.depth())) {
    reject_depth(alignment, found->fit.depth());
  } else if (found->stray_marks_um) {
    reject_feed(alignment, search, kinematics, *found->stray_marks_um);
  } else if (pattern.has_feed_marks && !is_within_tolerance(pattern.feed_um(), kinematics.feed_um)) {
    reject_feed(alignment, search, kinematics, pattern.feed_um());
  } else if (found->rival_yaw_rad) {
    reject(
        alignment, Mismatch::unsettled,
        fmt::format(
            "its marks fit about as well with the feed at {:.0f}° as at {:.0f}°. Measure a larger or a smoother area.",
            std::remainder(degrees(pattern.yaw_rad()) + (kinematics.is_turning() ? 90 : 0), 180),
            std::remainder(degrees(*found->rival_yaw_rad) + (kinematics.is_turning() ? 90 : 0), 180)));
  } else if (found->is_mirrored) {
    reject_as_mirrored(alignment);
  } else {
    accept(alignment);
  }
  return alignment;
}

}  // namespace asperity::comparing
