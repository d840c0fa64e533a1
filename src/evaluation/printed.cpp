#include "evaluation/printed.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/units.hpp"
#include "core/wording.hpp"
#include "evaluation/stated.hpp"
#include "evaluation/textures.hpp"
#include "filters/names.hpp"
#include "params/names.hpp"
#include "params/request.hpp"

namespace asperity {
namespace {

/// Empty for a name of the instrument's own, another unit, and what depends on levels, which are not printed.
std::string comparable_symbol(const InstrumentResult& printed) try {
  const ParameterDefinition definition = parameter_definition(printed.name);
  using enum Quantity;
  const Quantity quantity = quantity_of(definition.symbol);
  const bool has_levels =
      quantity == mr || quantity == mc || quantity == cm || quantity == dc || quantity == spot_count;
  return has_levels || definition.unit != printed.unit ? "" : definition.symbol;
} catch (const UsageError&) {
  return {};
}

/// Within 0.2 %, or the rounding of the digits that were printed.
bool agrees(std::optional<double> ours, double printed) {
  double digit = 0.1;
  while (digit > 1e-7 && std::abs(std::remainder(printed, digit)) > 1e-4 * digit) digit /= 10;
  const double size = std::abs(printed);
  return ours &&
         std::abs(*ours - printed) <= std::max(0.002 * size, std::min(0.6 * digit, std::max(0.01 * size, 6e-4)));
}

struct Variation {
  std::string words;
  std::function<void(EvaluationOptions&)> apply;
};

std::vector<Variation> rule_variations(const ParameterOptions& used) {
  std::vector<Variation> standards{{"", [](EvaluationOptions&) {}}};
  for (const auto standard :
       {ProfileStandard::iso4287, ProfileStandard::iso21920, ProfileStandard::asme, ProfileStandard::jis1994}) {
    if (standard == used.standard) continue;
    standards.push_back({fmt::format("`standard` {}", standard_name(standard)),
                         [=](EvaluationOptions& o) { o.parameters.standard = standard; }});
  }
  std::vector<Variation> all(standards.begin() + 1, standards.end());
  for (const Variation& first : standards) {
    for (const auto conventions : {Conventions::mitutoyo, Conventions::talyprofile, Conventions::iso}) {
      if (conventions == used.conventions) continue;
      all.push_back({fmt::format("{}{}`conventions` {}", first.words, first.words.empty() ? "" : " with ",
                                 conventions_name(conventions)),
                     [=](EvaluationOptions& o) {
                       first.apply(o);
                       o.parameters.conventions = conventions;
                     }});
    }
  }
  return all;
}

std::vector<Variation> variations_of(const Scan& scan, const EvaluationOptions& given, const Evaluation& evaluation) {
  std::vector<Variation> all = rule_variations(evaluation.settings.parameters);
  all.push_back({"`sections` 5", [](EvaluationOptions& o) { o.parameters.sections = 5; }});
  all.push_back({"`trim` none", [](EvaluationOptions& o) { o.trim_um = 0; }});
  if (evaluation.prefiltered) return all;
  for (const double cutoff_um : {scan.stated.lambda_c_um.value_or(0), 800.0, 2500.0, 250.0, 80.0, 8000.0}) {
    if (cutoff_um == 0 || same_cutoff(cutoff_um, evaluation.settings.lambda_c_um.value_or(0))) continue;
    all.push_back({"`lambda_c` " + format_length(cutoff_um), [=, &given](EvaluationOptions& o) {
                     o.lambda_c_um = cutoff_um;
                     o.lambda_s_um = given.lambda_s_um;
                     o.trim_um = given.trim_um;
                   }});
  }
  all.push_back({"`lambda_s` none", [](EvaluationOptions& o) { o.lambda_s_um = 0; }});
  for (const auto filter :
       {FilterType::gaussian, FilterType::double_gaussian, FilterType::robust, FilterType::two_rc, FilterType::pc75}) {
    all.push_back({fmt::format("`filter` {}", filter_type_name(filter)), [=, &given](EvaluationOptions& o) {
                     o.filter = filter;
                     o.named.filter = true;
                     o.trim_um = given.trim_um;
                   }});
  }
  for (const auto shape : {FormShape::linear, FormShape::none, FormShape::circle})
    all.push_back({"`form` " + form_name({shape}, true), [=](EvaluationOptions& o) { o.form = {shape}; }});
  return all;
}

}  // namespace

std::vector<PrintedValue> compare_printed(const Scan& scan, const EvaluationOptions& options,
                                          const Evaluation& evaluation) {
  std::vector<PrintedValue> values;
  std::vector<std::pair<std::size_t, std::string>> open;
  for (const InstrumentResult& printed : scan.instrument_results) {
    const Parameter* const parameter = evaluation.parameters.find(comparable_symbol(printed));
    values.push_back({printed, parameter != nullptr ? parameter->value : std::nullopt});
    if (parameter != nullptr && parameter->value && !agrees(parameter->value, printed.value))
      open.emplace_back(values.size() - 1, parameter->symbol);
  }
  if (!scan.surface.grid().is_profile()) return values;
  for (const Variation& variation : variations_of(scan, options, evaluation)) {
    if (open.empty()) break;
    EvaluationOptions other = evaluation.settings;
    other.prefiltered = evaluation.prefiltered;
    other.limits.clear();
    other.parameters.parameters.clear();
    // The Rk family alone would be taken over another length.
    if (core_share(evaluation.settings) != CoreShare::all) other.parameters.parameters = {"Ra"};
    for (const auto& entry : open) other.parameters.parameters.push_back(entry.second);
    variation.apply(other);
    try {
      const Parameters found = evaluate(scan, other).parameters;
      const auto is_met = [&](const auto& entry) {
        return agrees(found.find(entry.second)->value, values[entry.first].printed.value);
      };
      // The Rk family comes from one curve, so a setting that meets only some of it does so by chance.
      const auto is_of_core = [](const auto& entry) { return describes_core(quantity_of(entry.second)); };
      const bool meets_core =
          std::ranges::all_of(open, [&](const auto& entry) { return !is_of_core(entry) || is_met(entry); });
      std::erase_if(open, [&](const auto& entry) {
        PrintedValue& value = values[entry.first];
        if (is_of_core(entry) ? meets_core : is_met(entry))
          value.explanation = worded(variation.words + " gives the printed value");
        return !value.explanation.empty();
      });
    } catch (const Error&) {  // a setting that this scan cannot bear is not the instrument's
      continue;
    }
  }
  for (const auto& entry : open) values[entry.first].explanation = "no setting that was tried gives the printed value";
  return values;
}

}  // namespace asperity
