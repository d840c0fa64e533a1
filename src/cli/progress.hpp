#pragma once

#include <fmt/format.h>

#include <ostream>
#include <string>

namespace asperity::cli {

/// A bar on one line of a terminal, which is cleared when all files are done.
inline void show_progress(std::ostream& terminal, std::size_t done, std::size_t all) {
  constexpr std::size_t width = 40;
  constexpr std::size_t steps = 500;
  if (done == all) {
    terminal << '\r' << std::string(2 * width - 10, ' ') << '\r' << std::flush;
  } else if (done * steps / all != (done - 1) * steps / all) {
    terminal << fmt::format("\r[{:<{}}] {} of {} files", std::string(done * width / all, '#'), width, done, all)
             << std::flush;
  }
}

}  // namespace asperity::cli
