#pragma once

#include <functional>
#include <string>
#include <vector>

// scripts/fuzz builds all files of this folder into one libFuzzer program, with core/, src/io/ and whatever
// files or folders a line "// needs: src/…" in one of them names.
namespace asperity::fuzz {

struct Target {
  std::string name;
  /// May throw Error, as for any bad input. Every other exception is a finding.
  std::function<void(const std::string&)> parse;
  std::vector<std::string> seeds;
};

/// A constant of this type adds a file's targets to the program.
struct Registration {
  explicit Registration(std::vector<Target> (*targets)());
};

}  // namespace asperity::fuzz
