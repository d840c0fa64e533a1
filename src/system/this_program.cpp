#include "system/this_program.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <ctime>

namespace asperity {

std::filesystem::path program_file() { return "/proc/self/exe"; }

bool error_stream_is_terminal() { return isatty(STDERR_FILENO) != 0; }

std::size_t terminal_columns() {
  if (const char* const stated = std::getenv("COLUMNS")) return std::strtoul(stated, nullptr, 10);
  winsize size{};
  return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 ? size.ws_col : 0;
}

std::string current_time() {
  const std::time_t now = std::time(nullptr);
  std::array<char, 32> text{};
  std::tm utc{};
  return {text.data(), std::strftime(text.data(), text.size(), "%Y-%m-%d %H:%M UTC", gmtime_r(&now, &utc))};
}

}  // namespace asperity
