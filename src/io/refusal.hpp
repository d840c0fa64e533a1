#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

// Parsers do not know their file's name. They say what is wrong with it, and whoever opened it makes the sentence.
namespace asperity::io {

/// The rest of a sentence that starts with the file's name, without the full stop.
class Refusal : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

[[noreturn]] inline void damaged(std::string_view symptom) {
  throw Refusal("is damaged (" + std::string(symptom) + "); copy or export it again");
}

[[noreturn]] inline void truncated() { throw Refusal("is truncated or states a wrong size; copy or export it again"); }

/// For a sound file of a kind that the reader does not know. `what` is like "a PLY file with 64-bit integers".
[[noreturn]] inline void unread_variant(std::string_view what) {
  throw Refusal("is " + std::string(what) + ", which cannot be read; export it as X3P or as plain text");
}

[[noreturn]] inline void too_deep() {
  throw Refusal("is nested more deeply than the limit allows; if that is right, raise `max_nesting`");
}

}  // namespace asperity::io
