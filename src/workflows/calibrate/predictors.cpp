#include "workflows/calibrate/predictors.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "core/text.hpp"
#include "core/wording.hpp"
#include "models/regression.hpp"
#include "models/stochastic/model.hpp"

namespace asperity::calibrating {
namespace {

std::vector<const Run*> usable(std::span<const Run> runs) {
  std::vector<const Run*> result;
  for (const Run& run : runs) {
    if (run.ok()) result.push_back(&run);
  }
  return result;
}

/// Those of `names` whose effect the conditions can tell from that of the earlier ones.
std::vector<std::string> separable(std::span<const Run> runs, std::span<const std::string> names) {
  std::map<std::size_t, models::Observation> conditions;
  for (const Run* run : usable(runs)) {
    std::vector<double>& values = conditions[run->condition].factors;
    for (std::size_t index = values.size(); index < names.size(); ++index) values.push_back(*run->value(names[index]));
  }
  std::vector<models::Observation> observations;
  observations.reserve(conditions.size());
  for (const auto& entry : conditions) observations.push_back(entry.second);
  std::vector<models::Term> terms(1);
  for (std::size_t index = 0; index < names.size(); ++index) terms.push_back({{{index}}});
  std::vector<std::string> result;
  for (const models::Term& term : models::regress(observations, terms).equation.terms) {
    if (!term.parts.empty()) result.push_back(names[term.parts[0].factor]);
  }
  return result;
}

/// Returns the number of conditions that remain.
std::size_t require_values(std::span<Run> runs, std::span<const std::string> names) {
  for (const std::string& name : names) {
    const auto has_value = [&](const Run& run) { return run.ok() && run.value(name); };
    if (std::none_of(runs.begin(), runs.end(), has_value)) {
      throw Error(fmt::format("No run has a value for the predictor {}; add a column for it.", name));
    }
    for (Run& run : runs) {
      if (run.ok() && !run.value(name)) run.error = fmt::format("The row has no {}, which the other rows have.", name);
    }
  }
  return assign_conditions(runs);
}

bool has_readings(std::span<const Run> runs) {
  return std::ranges::any_of(runs, [](const Run& run) { return run.ok() && run.is_reading(); });
}

/// Beside the settings: a measured force, and the speed at the point of contact if a mill's inclination varies.
std::vector<std::string> further_predictors(Campaign& campaign, std::span<const std::string> settings) {
  const std::vector<const Run*> runs = usable(campaign.runs);
  const auto all_have = [&](const std::string& name) {
    return std::ranges::all_of(runs, [&](const Run* run) { return run->value(name).has_value(); }) &&
           std::ranges::any_of(runs, [&](const Run* run) { return run->value(name) != runs[0]->value(name); });
  };
  const auto is_inclination = [](const std::string& key) {
    return key.ends_with("lead_deg") || key.ends_with("tilt_deg");
  };
  std::vector<std::string> names;
  const std::string speed(models::effective_speed_predictor);
  if (std::ranges::any_of(settings, is_inclination) && all_have(speed)) names.push_back(speed);
  if (std::ranges::none_of(runs, [](const Run* run) { return run->force_n && run->force_source != "material"; }))
    return names;
  if (all_have(force_key)) {
    names.push_back(force_key);
  } else {
    campaign.warnings.emplace_back("The force is no predictor, because some rows lack it or it does not vary.");
  }
  return names;
}

/// Scans show the remainder, which follows the force. Readings show it only together with the marks, and need all the
/// settings to part the two.
std::vector<std::string> automatic_predictors(Campaign& campaign) {
  std::vector<std::string> force{force_key};
  const std::vector<Run>& runs = campaign.runs;
  if (!has_readings(runs) && std::ranges::any_of(runs, [](const Run& run) { return run.ok() && run.force_n; })) {
    require_values(campaign.runs, force);
    if (separable(runs, force) == force) return force;
  }
  const std::size_t conditions = assign_conditions(campaign.runs);
  const std::vector<std::string> varying = varying_settings(campaign);
  std::vector<std::string> names = separable(runs, varying);
  if (!has_readings(runs)) names.resize(std::min(names.size(), conditions > 2 ? conditions - 2 : 1));
  std::vector<std::string> unused;
  std::copy_if(varying.begin(), varying.end(), std::back_inserter(unused),
               [&](const std::string& name) { return std::count(names.begin(), names.end(), name) == 0; });
  if (!unused.empty()) {
    campaign.warnings.push_back(worded(fmt::format(
        "Not used as predictors, because {} conditions are too few or too alike to tell their effect from that of the "
        "others: {}. Add conditions, or choose with `predictors`.",
        conditions, joined(unused, ", "))));
  }
  if (has_readings(runs)) std::ranges::move(further_predictors(campaign, varying), std::back_inserter(names));
  return names;
}

}  // namespace

std::vector<std::string> varying_settings(const Campaign& campaign) {
  const std::vector<const Run*> runs = usable(campaign.runs);
  std::vector<std::string> keys;
  for (const std::string& key : campaign.keys) {
    const auto has_value = [&](const Run* run) { return run->value(key).has_value(); };
    const auto differs = [&](const Run* run) { return run->value(key) != runs[0]->value(key); };
    if (std::all_of(runs.begin(), runs.end(), has_value) && std::any_of(runs.begin(), runs.end(), differs))
      keys.push_back(key);
  }
  const auto rank = [](const std::string& key) {
    constexpr std::array words{"feed", "stepover", "depth", "speed", "rpm"};
    return std::find_if(words.begin(), words.end(),
                        [&](const char* word) { return key.find(word) != std::string::npos; }) -
           words.begin();
  };
  std::stable_sort(keys.begin(), keys.end(),
                   [&](const auto& left, const auto& right) { return rank(left) < rank(right); });
  return keys;
}

std::size_t assign_conditions(std::span<Run> runs) {
  std::vector<Run*> firsts;
  std::vector<Run*> by_force;
  for (Run& run : runs) {
    if (run.ok()) by_force.push_back(&run);
  }
  // Repeats of a process never measure quite the same force. Only where the table has nothing else to tell its
  // conditions apart is a small difference in force taken to be meant.
  const bool one_process = std::ranges::all_of(by_force, [&](const Run* run) { return run->cut == by_force[0]->cut; });
  const double tolerance = one_process ? 1.08 : 1.5;
  std::stable_sort(by_force.begin(), by_force.end(),
                   [](const Run* a, const Run* b) { return a->force_n < b->force_n; });
  std::map<const Run*, const Run*> first_of;
  for (Run* run : by_force) {
    const auto same = std::find_if(firsts.begin(), firsts.end(), [&](const Run* first) {
      if (!run->label.empty() || !first->label.empty()) return run->label == first->label;
      const bool same_force = !run->force_n || !first->force_n || *run->force_n <= tolerance * *first->force_n;
      return same_force && run->cut == first->cut;
    });
    first_of[run] = same == firsts.end() ? firsts.emplace_back(run) : *same;
  }
  std::map<const Run*, std::size_t> numbers;
  for (Run& run : runs) {
    if (run.ok()) run.condition = numbers.try_emplace(first_of[&run], numbers.size()).first->second;
  }
  return numbers.size();
}

std::vector<std::string> choose_predictors(Campaign& campaign) {
  const std::optional<std::vector<std::string>>& wanted = campaign.wanted_predictors;
  if (!wanted) return automatic_predictors(campaign);
  const std::size_t conditions = require_values(campaign.runs, *wanted);
  if (conditions <= wanted->size()) {
    throw Error(
        fmt::format("Too few conditions: {} needs at least {}, and the usable rows have {} (repeats count once). "
                    "Add conditions or use fewer `predictors`.",
                    joined(*wanted, " with "), wanted->size() + 1, conditions));
  }
  std::vector<std::string> usable_names = separable(campaign.runs, *wanted);
  for (const std::string& name : *wanted) {
    if (std::count(usable_names.begin(), usable_names.end(), name) > 0) continue;
    throw Error(
        fmt::format("The predictor {} does not vary independently of the others; leave it out of `predictors`.", name));
  }
  return usable_names;
}

}  // namespace asperity::calibrating
