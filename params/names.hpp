#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/parameters.hpp"

// The words of flags, recipes and results.
namespace asperity {

/// "height", "material-ratio" and so on.
std::string_view family_name(Family family);

/// Whether it is the name of a family, "default" or "all".
bool is_group_name(std::string_view name);

/// Symbols for a list of symbols, family names, "default" and "all", without repeats. Throws like parameter_definition.
std::vector<std::string> select_parameters(std::span<const std::string> names);

/// iso21920, iso4287, asme or jis1994, or a longer spelling such as "ASME B46.1". Throws UsageError.
ProfileStandard parse_standard(std::string_view name);
std::string_view standard_name(ProfileStandard standard);
/// For the eye: "ISO 21920-2".
std::string_view standard_title(ProfileStandard standard);

/// iso, mitutoyo, talyprofile or mountains. Throws UsageError.
Conventions parse_conventions(std::string_view name);
std::string_view conventions_name(Conventions conventions);

/// inner-summits, closed or all. Throws UsageError.
BorderRule parse_border_rule(std::string_view name);
std::string_view border_rule_name(BorderRule rule);
/// The one that is given, or else that of the conventions.
BorderRule border_rule_of(const ParameterOptions& options);

/// "0.5um", "25%Rz" or "10%Rt"; a bare "5%" is of Rz. Throws UsageError, naming `setting`.
Level parse_level(std::string_view text, std::string_view setting);
/// The text that parse_level reads.
std::string format_level(const Level& level);

}  // namespace asperity
