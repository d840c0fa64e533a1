#pragma once

#include <optional>
#include <string>

#include "machining/nc/block.hpp"
#include "machining/nc/readers.hpp"

// The codes that the interpreter need not act on: those without effect on the path, and those it must refuse.
namespace asperity::nc {

/// The letters that the G code takes, if it leaves the path as it is. Throws Refusal otherwise.
std::string_view letters_of_harmless_g(const Word& code, Dialect dialect);

/// Whether the G code is a cycle that later blocks repeat at their own coordinates.
bool is_modal_cycle(const Word& code);

/// Throws Refusal unless the name leaves the path as it is.
void check_harmless_name(const Word& word, const Block& block);

/// A warning, if the M code is a machine builder's own. Throws Refusal for calls and jumps.
std::optional<std::string> check_m(const Word& code, Dialect dialect);

}  // namespace asperity::nc
