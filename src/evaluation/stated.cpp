#include "evaluation/stated.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/units.hpp"
#include "filters/names.hpp"
#include "params/names.hpp"

namespace asperity {
namespace {

constexpr const char* stated_reason = "stated in the file";

void name_conflict(Evaluation& result, std::string_view what, std::string_view stated, std::string_view used) {
  result.warnings.push_back(fmt::format("The file states {} {}, but {} was used as asked.", what, stated, used));
}

void adopt_cutoff(Evaluation& result, std::string_view name, std::optional<double> stated_um,
                  std::optional<double>& setting_um, std::string& reason) {
  if (!stated_um) return;
  if (!setting_um) {
    setting_um = stated_um;
    reason = stated_reason;
  } else if (!same_cutoff(*setting_um, *stated_um)) {
    const auto text = [](double length_um) { return length_um > 0 ? format_length(length_um) : "none"; };
    name_conflict(result, name, text(*stated_um), text(*setting_um));
  }
}

void adopt_filters(const StatedSettings& stated, Evaluation& result) {
  EvaluationOptions& settings = result.settings;
  const bool usable = stated.lambda_c_um > settings.lambda_s_um.value_or(0) &&
                      (settings.lambda_f_um == 0 || stated.lambda_c_um < settings.lambda_f_um);
  if (usable || (stated.lambda_c_um > 0 && settings.lambda_c_um)) {
    adopt_cutoff(result, "λc", stated.lambda_c_um, settings.lambda_c_um, result.lambda_c_reason);
  } else if (stated.lambda_c_um > 0) {
    name_conflict(result, "λc", format_length(*stated.lambda_c_um), "a band that leaves it out");
    return;
  }
  // The rest goes with the file's λc.
  if (stated.lambda_c_um > 0 && !same_cutoff(settings.lambda_c_um.value_or(0), *stated.lambda_c_um)) return;
  if (settings.lambda_c_um > stated.lambda_s_um)
    adopt_cutoff(result, "λs", stated.lambda_s_um, settings.lambda_s_um, result.lambda_s_reason);
  if (settings.lambda_f_um == 0 && stated.lambda_f_um > settings.lambda_c_um)
    settings.lambda_f_um = stated.lambda_f_um.value_or(0);
  if (stated.filter.empty()) return;
  const FilterType filter = parse_filter_type(stated.filter);
  if (!settings.named.filter) {
    settings.filter = filter;
    settings.named.filter = filter != FilterType::gaussian;  // an instrument set to the Gaussian has its own for Rk
  } else if (filter != settings.filter) {
    name_conflict(result, "the filter", stated.filter, filter_type_name(settings.filter));
  }
}

void adopt_rules(const StatedSettings& stated, Evaluation& result) {
  ParameterOptions& parameters = result.settings.parameters;
  const EvaluationOptions::Named& named = result.settings.named;
  if (!stated.standard.empty()) {
    const ProfileStandard standard = parse_standard(stated.standard);
    if (!named.standard) {
      parameters.standard = standard;
      result.standard_reason = stated_reason;
    } else if (standard != parameters.standard) {
      name_conflict(result, "the standard", standard_title(standard), standard_title(parameters.standard));
    }
  }
  if (!stated.conventions.empty() && !named.conventions) parameters.conventions = parse_conventions(stated.conventions);
}

}  // namespace

bool same_cutoff(double one_um, double other_um) {
  return std::abs(one_um - other_um) <= 0.01 * std::max(one_um, other_um);
}

void adopt_stated_settings(const Scan& scan, Evaluation& result) {
  EvaluationOptions& settings = result.settings;
  EvaluationOptions::Named& named = settings.named;
  named.form = named.form || settings.form.shape != FormShape::linear;
  named.filter = named.filter || settings.filter != FilterType::gaussian;
  named.standard = named.standard || settings.parameters.standard != ProfileStandard::iso21920;
  named.conventions = named.conventions || settings.parameters.conventions != Conventions::iso;

  const StatedSettings& stated = scan.stated;
  adopt_rules(stated, result);
  named.standard = named.conventions = true;
  if (!result.prefiltered) adopt_filters(stated, result);
  const bool same_band =
      result.prefiltered || same_cutoff(settings.lambda_c_um.value_or(0), stated.lambda_c_um.value_or(-1));
  // A single section would be the whole length, and not one cut-off.
  if (same_band && stated.sections > 1 && settings.parameters.sections == 0 &&
      settings.parameters.section_length_um == 0)
    settings.parameters.sections = stated.sections.value_or(0);
}

}  // namespace asperity
