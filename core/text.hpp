#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace asperity {

/// Without the ASCII white space at either end.
std::string_view trimmed(std::string_view text);

/// ASCII letters only, whatever the locale.
std::string lower_case(std::string_view text);

/// The parts between separators, trimmed, empty ones included.
std::vector<std::string_view> split(std::string_view text, char separator);

/// The items of a list with commas, or with semicolons if its numbers have decimal commas.
std::vector<std::string> list_items(std::string_view list);

std::string joined(std::span<const std::string> parts, std::string_view separator);

/// The candidate with the fewest edits from `word`, ignoring case, for "did you mean". Empty without candidates.
std::string nearest_word(std::string_view word, std::span<const std::string> candidates);

}  // namespace asperity
