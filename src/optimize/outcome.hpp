#pragma once

#include <array>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "machining/nc/program.hpp"
#include "optimize/forecast.hpp"

// What the two optimisers have in common.
namespace asperity::optimize {

struct Request {
  std::filesystem::path program;
  nc::ReadOptions read;
  ForecastOptions forecast;
  std::optional<std::array<std::size_t, 2>> lines;  ///< the first and last line to optimise

  bool covers(std::size_t line) const { return !lines || (line >= (*lines)[0] && line <= (*lines)[1]); }
};

enum class Status { ok, unreachable, outside_model };

Status status_of(const Forecast& forecast);
std::string_view status_name(Status status);

/// Lines on which the limits are not known to be met.
struct Problem {
  std::size_t first_line = 0;
  std::size_t last_line = 0;
  Status status = Status::ok;
  std::string reason;
  Range span{};  ///< of the surface angle or the radius of curvature there
};

/// A line of the old program, and what stands in its place.
struct Change {
  std::size_t line = 0;
  std::string before;
  std::vector<std::string> after;
};

/// What the edits do, line by line. Characters beyond ASCII are shown as question marks.
std::vector<Change> changes_of(const nc::Source& source, const std::vector<nc::Edit>& edits);

struct Outcome {
  std::string bytes;  ///< the new program, which has been read back and checked
  std::vector<Change> changes;
  std::vector<Limit> limits;
  std::vector<Problem> problems;
  std::vector<std::string> warnings;

  /// Extends the last problem if this one goes on from it.
  void add_problem(const Problem& problem, bool goes_on);
};

/// "line 7", "lines 7 to 9".
std::string line_range(std::size_t first, std::size_t last);

/// With a decimal point, which Fanuc controls need, and never as -0.
std::string nc_number(double value, int decimals);

/// Throws Error: the new program is not what was meant, at this line of the old one.
[[noreturn]] void fail_check(const nc::Program& original, std::size_t line, std::string_view how);

bool same_mode(const nc::Mode& one, nc::Mode other);

/// Whether both moves go to the same place in the same way, but for the feed.
bool same_course(const nc::Program& first, const nc::Move& one, const nc::Program& second, const nc::Move& other);

}  // namespace asperity::optimize
