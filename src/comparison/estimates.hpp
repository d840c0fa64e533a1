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
