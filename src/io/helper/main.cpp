// The program asperity-datx. HDF5 and FreeXL crash or hang on some corrupt files, and HDF5 is slow to load.
#include <cstring>
#include <iostream>
#include <sstream>

#include "io/formats/helper.hpp"
#include "system/helper_program.hpp"

namespace asperity::io::helper {
namespace {

std::string answer(std::string input) {
  Source source;
  std::memcpy(&source.options.limits, input.data(), sizeof(ReadLimits));
  source.bytes = std::move(input.erase(0, sizeof(ReadLimits)));
  constexpr std::size_t bytes_a_second = 250'000;  // far less than either unpacks, unless it is caught in a loop
  confine_helper(static_cast<unsigned>(2 + source.bytes.size() / bytes_a_second));
  try {
    return success + (source.bytes.starts_with(xls_signature) ? unpack_xls(source) : unpack_datx(source));
  } catch (const Refusal& reason) {
    return refusal + std::string(reason.what());
  } catch (const std::bad_alloc&) {
    return {out_of_memory};
  }
}

}  // namespace
}  // namespace asperity::io::helper

int main() try {
  std::ios::sync_with_stdio(false);
  std::ostringstream input;
  input << std::cin.rdbuf();
  if (input.view().size() < sizeof(asperity::ReadLimits)) return 2;
  std::cout << asperity::io::helper::answer(std::move(input).str()) << asperity::io::helper::end_mark;
} catch (const std::exception&) {
  return 1;
}
