#include "io/stated.hpp"

#include <algorithm>
#include <initializer_list>

#include "core/text.hpp"
#include "io/reader.hpp"

namespace asperity::io {
namespace {

/// A text in lower case, without blanks and punctuation.
class Wording {
 public:
  explicit Wording(std::string_view text) : text_(lower_case(text)) {
    std::erase_if(text_, [](char letter) { return std::string_view(" '-_.:").find(letter) != std::string_view::npos; });
  }
  bool has(std::initializer_list<std::string_view> words) const {
    return std::ranges::any_of(words, [&](std::string_view word) { return text_.find(word) != std::string::npos; });
  }

 private:
  std::string text_;
};

}  // namespace

std::string standard_named(std::string_view text) {
  const Wording wording(text);
  if (wording.has({"21920", "iso2021", "iso21"})) return "iso21920";
  // JIS B 0601 has followed ISO 4287 since 2001, and VDA 2006 builds on it.
  if (wording.has({"4287", "iso1997", "iso97", "iso2009", "iso09", "jis2001", "jis01", "jis2013", "jis13", "vda"}))
    return "iso4287";
  if (wording.has({"jis1994", "jis94"})) return "jis1994";
  return wording.has({"asme", "ansi"}) ? "asme" : "";
}

std::string filter_named(std::string_view text) {
  const Wording wording(text);
  if (wording.has({"pc75"})) return "pc75";
  if (wording.has({"2rc", "2cr"})) {
    // Whether "phase" is followed by "corrected" or "uncorrected" cannot be told in every language.
    return wording.has({"phas", "fase", "位相"}) ? "" : "2rc";
  }
  const bool is_robust = wording.has({"robust"});
  if (wording.has({"spline"})) return is_robust ? "" : "spline";
  if (!wording.has({"gaus", "gauß", "ガウ", "高斯"})) return "";
  return is_robust ? "robust" : wording.has({"doubl", "doppel", "doble"}) ? "double-gaussian" : "gaussian";
}

void note_instrument(Scan& scan, std::string_view maker, Probe probe) {
  note(scan, "Manufacturer", maker);
  if (probe != Probe::unknown) note(scan, "Probe type", probe == Probe::stylus ? "Contacting" : "NonContacting");
}

Probe probe_named(std::string_view text) {
  const Wording wording(text);
  if (wording.has({"noncontact", "contactless", "optic"})) return Probe::optical;
  return wording.has({"contact", "stylus", "tactile"}) ? Probe::stylus : Probe::unknown;
}

}  // namespace asperity::io
