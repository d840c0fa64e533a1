#pragma once

#include "asperity/compare.hpp"
#include "registration/marks/pattern_search.hpp"

namespace asperity::comparing {

/// Only the nominal values, with `reason` for the missing ones.
Identified unidentified(const Process& process, const std::string& reason);

/// The values of a reading of `search`, in the machining frame. `nominal` are the marks of the process as it is
/// written.
Identified estimates(const registration::PatternSearch& search, const registration::PatternFit& found,
                     const Process& process, const registration::Marks& nominal);

/// Whether a scan gives no pitch of its grooves, and has nothing else to prove them. Arcs of any height and place fit
/// any smooth curve.
bool hides_pitch(const registration::PatternSearch& search, const registration::MarkFit& fit);

/// The length of a fitted wave of which grooves without feed marks are only the leftovers: it is stronger than they are
/// and near their pitch, or half as strong where they show no pitch.
std::optional<double> overriding_wave_um(const registration::PatternSearch& search, const registration::MarkFit& fit);

/// The strongest first.
std::vector<Vibration> vibrations_of(const registration::MarkFit& fit, const Process& process);

/// The origin of the machining frame: the mark, near the middle of the scan, of the flute that the process calls first.
registration::MarkPattern::Place frame_origin(const registration::MarkFit& fit, const registration::Marks& nominal);

/// The same surface, with the deepest flute as deep as the process has it.
void seat_flutes(registration::MarkPattern& pattern, const registration::Marks& nominal);

/// The flute that the results call the first: in the order that agrees best with the process, and among equals the
/// deepest.
std::size_t first_flute(const registration::MarkPattern& pattern, const registration::Marks& nominal);

}  // namespace asperity::comparing
