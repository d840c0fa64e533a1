#include "params/names.hpp"

#include <algorithm>
#include <array>

#include "core/text.hpp"
#include "core/wording.hpp"

namespace asperity {
namespace {

// In the order of the enumerations.
constexpr std::array<std::string_view, 4> standard_names{"iso21920", "iso4287", "asme", "jis1994"};
constexpr std::array<std::string_view, 4> standard_titles{"ISO 21920-2", "ISO 4287", "ASME B46.1", "JIS B 0601:1994"};
constexpr std::array<std::string_view, 4> conventions_names{"iso", "mitutoyo", "talyprofile", "mountains"};
constexpr std::array<std::string_view, 3> border_rule_names{"inner-summits", "closed", "all"};

std::string squeezed(std::string_view text) {
  std::string word = lower_case(text);
  std::erase(word, ' ');
  return word;
}

std::size_t place_among(std::span<const std::string_view> names, std::string_view key, std::string_view text) {
  const auto found = std::ranges::find(names, squeezed(text));
  if (found != names.end()) return static_cast<std::size_t>(found - names.begin());
  const std::vector<std::string> first(names.begin(), names.end() - 1);
  reject_setting(key, text, joined(first, ", ") + " or " + std::string(names.back()));
}

}  // namespace

ProfileStandard parse_standard(std::string_view name) {
  const auto titled = std::ranges::find(standard_titles, squeezed(name), squeezed);
  if (titled != standard_titles.end()) return static_cast<ProfileStandard>(titled - standard_titles.begin());
  return static_cast<ProfileStandard>(place_among(standard_names, "standard", name));
}

std::string_view standard_name(ProfileStandard standard) {
  return standard_names.at(static_cast<std::size_t>(standard));
}

std::string_view standard_title(ProfileStandard standard) {
  return standard_titles.at(static_cast<std::size_t>(standard));
}

Conventions parse_conventions(std::string_view name) {
  return static_cast<Conventions>(place_among(conventions_names, "conventions", name));
}

std::string_view conventions_name(Conventions conventions) {
  return conventions_names.at(static_cast<std::size_t>(conventions));
}

BorderRule parse_border_rule(std::string_view name) {
  return static_cast<BorderRule>(place_among(border_rule_names, "border_rule", name));
}

std::string_view border_rule_name(BorderRule rule) { return border_rule_names.at(static_cast<std::size_t>(rule)); }

BorderRule border_rule_of(const ParameterOptions& options) {
  return options.border_rule.value_or(options.conventions == Conventions::mountains ? BorderRule::closed : BorderRule::inner_summits);
}

}  // namespace asperity
