#pragma once

#include <string>

namespace asperity::test {

/// What a shell command prints on its standard output. Throws, with its error output, if it fails.
std::string output_of(const std::string& command);

}  // namespace asperity::test
