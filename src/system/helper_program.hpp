#pragma once

#include <filesystem>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>

// A parser that is not ours runs in a program of its own, so that its crash or endless loop costs only one file.
namespace asperity {

/// Looks beside the file that holds this library, in the folder that it was built to be installed to, and on the PATH.
std::optional<std::filesystem::path> find_helper(std::string_view name);

/// All that the program writes once it has read `input`, which is cut short if it dies. Absent if it cannot start.
std::optional<std::string> run_helper(const std::filesystem::path& program,
                                      std::initializer_list<std::string_view> input);

/// For the helper itself: it is ended after this much processor time, and leaves no core file.
void confine_helper(unsigned cpu_seconds);

}  // namespace asperity
