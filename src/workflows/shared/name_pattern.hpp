#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

// Patterns for the end of a path, in any case: ? is a character, * a part of one name, ** any folders, and {field} a
// part of one name that is kept. The file's ending may be left out.
namespace asperity {

using Fields = std::vector<std::pair<std::string, std::string>>;

/// Throws UsageError for unpaired braces and for empty or repeated names.
std::vector<std::string> field_names(std::string_view pattern);

/// Absent if the path does not match. A field takes as little as it can.
std::optional<Fields> match_name(std::string_view pattern, std::string_view path);

/// "pos2" comes before "pos10".
bool natural_less(std::string_view left, std::string_view right);

}  // namespace asperity
