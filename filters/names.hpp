#pragma once

#include <string>
#include <string_view>

#include "asperity/filters.hpp"

// The words of flags, recipes and results. An unknown one throws UsageError.
namespace asperity {

/// none, mean, line, plane, poly2 … poly12, circle, sphere or cylinder.
Form parse_form(std::string_view name);
/// The name that parse_form reads, in the spelling for a profile or for a map.
std::string form_name(const Form& form, bool for_profile);

/// gaussian, double-gaussian, robust, spline, 2rc or pc75.
FilterType parse_filter_type(std::string_view name);
std::string_view filter_type_name(FilterType type);
/// linear, constant or mirror.
EndTreatment parse_end_treatment(std::string_view name);
std::string_view end_treatment_name(EndTreatment ends);

}  // namespace asperity
