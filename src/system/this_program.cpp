#include "system/this_program.hpp"

#include <array>
#include <ctime>

namespace asperity {

std::filesystem::path program_file() { return "/proc/self/exe"; }

std::string current_time() {
  const std::time_t now = std::time(nullptr);
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%Y-%m-%d %H:%M UTC", std::gmtime(&now))};
}

}  // namespace asperity
