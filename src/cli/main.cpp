#include <iostream>

#include "cli/command.hpp"
#include "system/this_program.hpp"

int main(int argc, char** argv) {
  asperity::cli::Console console{
      std::cout, std::cerr, asperity::error_stream_is_terminal(), {}, asperity::terminal_columns()};
  return static_cast<int>(asperity::cli::run({argv + 1, argv + argc}, console));
}
