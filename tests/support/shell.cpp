#include "tests/support/shell.hpp"

#include <cstdlib>
#include <stdexcept>

#include "tests/support/paths.hpp"

namespace asperity::test {

std::string output_of(const std::string& command) {
  const TempFolder folder;
  if (std::system(("(" + command + ") >" + folder / "out" + " 2>" + folder / "err").c_str()) != 0) {
    throw std::runtime_error(command + " failed: " + read_text(folder / "err"));
  }
  return read_text(folder / "out");
}

}  // namespace asperity::test
