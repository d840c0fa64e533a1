#pragma once

#include <span>
#include <vector>

#include "machining/cutting/cutter.hpp"
#include "machining/cutting/engine.hpp"
#include "machining/cutting/track.hpp"

// Branch and bound over the tool's motion. A stretch of it lies wholly beyond a supporting plane, so it cannot cut a
// line whose present top is on the near side. Neighbouring lines share these planes.
namespace asperity::machining {

struct Engine::Setup {
  Cutter cutter;
  SpindleDirection direction;
  std::vector<Track> tracks;
};

/// A stretch of the motion that may cut some lines.
struct Candidate {
  Stretch stretch;
  int pass = 0;
  Vector normal;
  double offset = 0;      ///< normal · point is at least this wherever the tool is
  double order = 0;       ///< about the least height that it could cut to
  bool is_fitted = true;  ///< whether the plane was chosen for the lines at hand
  int flute = -1;         ///< set once the stretch is narrowed to one flute's passage
  bool regular = false;   ///< as for Stroke::cross
  double speed = 0;
};

/// What can reach the stock of any of the lines.
std::vector<Candidate> candidates_for(const Engine::Setup& setup, std::span<const Line> lines);

/// Cuts a few lines that lie close together. `candidates` come from these lines, or from more that include them.
void cut_tile(const Engine::Setup& setup, std::span<const Candidate> candidates, std::span<const Line> lines,
              std::span<Cut> cuts);

}  // namespace asperity::machining
