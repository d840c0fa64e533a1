// FUZZ_TARGET chooses the target, whose seeds go to the folder FUZZ_CORPUS. Without it the targets are listed.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "asperity/error.hpp"
#include "io/files.hpp"
#include "tests/fuzz/target.hpp"

namespace asperity::fuzz {
namespace {

std::vector<std::vector<Target> (*)()>& registered() {
  static std::vector<std::vector<Target> (*)()> sources;
  return sources;
}

Target chosen;

}  // namespace

Registration::Registration(std::vector<Target> (*targets)()) { registered().push_back(targets); }

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  const char* const name = std::getenv("FUZZ_TARGET");
  for (const auto targets : registered()) {
    for (const Target& target : targets()) {
      if (name == nullptr) std::puts(target.name.c_str());
      if (name != nullptr && target.name == name) chosen = target;
    }
  }
  if (!chosen.parse) std::exit(name == nullptr ? EXIT_SUCCESS : EXIT_FAILURE);
  const char* const corpus = std::getenv("FUZZ_CORPUS");
  for (std::size_t i = 0; corpus != nullptr && i < chosen.seeds.size(); ++i) {
    io::write_file(std::filesystem::path(corpus) / ("seed-" + std::to_string(i)), chosen.seeds[i]);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    chosen.parse(std::string(data, data + size));
  } catch (const Error&) {
    return 0;
  }
  return 0;
}

}  // namespace asperity::fuzz
