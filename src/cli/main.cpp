#include <iostream>

#ifdef _WIN32
#include <io.h>
#define isatty _isatty
#else
#include <unistd.h>
#endif

#include "cli/command.hpp"

int main(int argc, char** argv) {
  constexpr int standard_error = 2;
  asperity::cli::Console console{std::cout, std::cerr, isatty(standard_error) != 0};
  return static_cast<int>(asperity::cli::run({argv + 1, argv + argc}, console));
}
