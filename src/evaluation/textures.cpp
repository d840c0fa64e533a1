#include "evaluation/textures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "core/surface_ops.hpp"
#include "core/warnings.hpp"
#include "evaluation/cutoffs.hpp"
#include "evaluation/intervals.hpp"
#include "params/elements.hpp"
#include "params/names.hpp"
#include "params/request.hpp"

namespace asperity {
namespace {

/// Symbols, and the names of families.
std::vector<std::string> wanted_names(const EvaluationOptions& settings) {
  std::vector<std::string> names = settings.parameters.parameters;
  if (names.empty()) names = {"default"};
  for (const Limit& limit : settings.limits) names.push_back(limit.symbol);
  return names;
}

bool is_of_core(const std::string& symbol) { return describes_core(quantity_of(symbol)); }

/// As many equal sections as leave a peak and a pit in each, up to `most`.
std::size_t sections_for_waves(const Surface& waviness, std::size_t most) {
  const std::vector<Excursion> runs = find_runs(waviness.heights());
  for (std::size_t count = std::min(most, runs.size() / 2); count > 1; --count) {
    std::vector<bool> found(2 * count);
    for (const Excursion& run : runs)
      found[2 * (run.extreme_at * count / waviness.grid().nx) + (run.extreme > 0 ? 1 : 0)] = true;
    if (std::ranges::count(found, false) == 0) return count;
  }
  return 1;
}

class Collector {
 public:
  Collector(const Layout& layout, Evaluation& result) : sectioned_(layout.sectioned), result_(result) {
    sectioned_.parameters = wanted_names(settings());
  }

  void add_areal() {
    const Parameters areal = areal_parameters(result_.surface(), sectioned_);
    add(areal, Texture::areal, true);
    if (!settings().simulated) result_.intervals = areal_intervals(result_.surface(), areal);
  }

  void add_profile() {
    const bool filtered = !result_.roughness.heights().empty();
    const Texture texture = filtered ? Texture::roughness : Texture::primary;
    const Parameters first =
        result_.core_filter ? with_own_core() : profile_parameters(result_.surface(), texture, sectioned_);
    add_leading(first, texture, sectioned_);
    result_.parameters.sections = first.sections;
    result_.parameters.section_length_um = first.section_length_um;
    if (result_.prefiltered) return;
    if (filtered) {
      ParameterOptions whole = sectioned_;  // the sections that belong to λc are not those of the primary profile
      whole.sections = 0;
      whole.section_length_um = 0;
      add(profile_parameters(result_.primary, Texture::primary, whole), Texture::primary, false);
      add_waviness();
    } else if (wants_unfiltered_roughness(settings())) {
      ParameterOptions named = sectioned_;
      named.parameters = named_symbols(settings(), Texture::roughness);
      add_leading(profile_parameters(result_.primary, Texture::roughness, named), Texture::roughness, named);
      result_.warnings.emplace_back("The R parameters are those of the profile as it is, since λc is none.");
    }
  }

  void explain_missing(const std::string& no_roughness_reason) {
    for (const Texture texture : {Texture::roughness, Texture::primary, Texture::waviness, Texture::areal}) {
      std::vector<std::string> expected = named_symbols(settings(), texture);
      if (!no_roughness_reason.empty() && texture != Texture::areal) {
        expected.clear();
        for (const Request& request : requests_for(texture, sectioned_)) expected.push_back(request.symbol);
      }
      for (const std::string& symbol : expected) {
        if (result_.parameters.find(symbol) != nullptr) continue;
        result_.parameters.values.push_back({symbol, {}, reason_for_missing(texture, no_roughness_reason)});
      }
    }
  }

 private:
  const EvaluationOptions& settings() const { return result_.settings; }

  /// Beside a verdict, a caveat on a core that only the default list brings would stand under every good turned part.
  void add(const Parameters& parameters, Texture texture, bool with_warnings) {
    const std::vector<std::string> named = named_symbols(settings(), texture);
    for (const std::string& warning : parameters.warnings) {
      const bool on_core = warning.find("S-shaped") != std::string::npos;
      if (on_core ? settings().limits.empty() || std::ranges::any_of(named, is_of_core) : with_warnings)
        add_warning(result_.warnings, warning);
    }
    for (const Parameter& parameter : parameters.values) {
      if (texture != Texture::roughness && parameter.value && parameter.at_most &&
          std::ranges::count(named, parameter.symbol) > 0)
        add_warning(result_.warnings,
                    fmt::format("A section without a peak or a pit counts as 0 in {}.", parameter.symbol));
      result_.parameters.values.push_back(parameter);
    }
  }

  void add_leading(const Parameters& parameters, Texture texture, const ParameterOptions& options) {
    add(parameters, texture, true);
    if (settings().simulated) return;
    std::ranges::move(profile_intervals(result_.surface(), texture, options, parameters),
                      std::back_inserter(result_.intervals));
  }

  /// In the order asked for.
  Parameters with_own_core() const {
    const std::vector<Request> all = requests_for(Texture::roughness, sectioned_);
    const auto evaluated = [&](const Surface& profile, bool core) {
      std::vector<Request> requests = all;
      std::erase_if(requests, [&](const Request& request) { return describes_core(request.quantity) != core; });
      return evaluate_profile(profile.heights(), profile.grid().dx_um, Texture::roughness, requests, sectioned_);
    };
    const Parameters usual = evaluated(result_.roughness, false);
    const Parameters core = evaluated(result_.core_roughness, true);
    Parameters both{{}, usual.sections, usual.section_length_um, usual.warnings};
    add_warnings(both.warnings, core.warnings);
    for (const Request& request : all)
      both.values.push_back(*(describes_core(request.quantity) ? core : usual).find(request.symbol));
    return both;
  }

  /// Waves are longer than λc, so sections of that length would hold no whole one.
  void add_waviness() {
    ParameterOptions options = sectioned_;
    const Grid& grid = result_.waviness.grid();
    if (settings().parameters.section_length_um == 0) {
      const bool holds_lambda_f = settings().lambda_f_um > 0 && fits(settings().lambda_f_um, extent_um(grid));
      options.section_length_um = holds_lambda_f ? settings().lambda_f_um : 0;
      options.sections = holds_lambda_f               ? 0
                         : settings().lambda_f_um > 0 ? 1
                                                      : sections_for_waves(result_.waviness, options.sections);
    }
    const Parameters waves = profile_parameters(result_.waviness, Texture::waviness, options);
    if (waves.values.empty()) return;
    add(waves, Texture::waviness, false);
    result_.waviness_sections = waves.sections;
    result_.waviness_section_length_um = waves.section_length_um;
  }

  std::string reason_for_missing(Texture texture, const std::string& no_roughness_reason) const {
    if (!result_.surface().grid().is_profile())
      return "the scan is a map, whose profile parameters are given along x and y";
    if (texture == Texture::areal) return "the scan is a profile, not a map";
    if (result_.prefiltered) return "the file holds only the roughness profile";
    return no_roughness_reason.empty() ? "there is no λc" : no_roughness_reason;
  }

  ParameterOptions sectioned_;
  Evaluation& result_;
};

}  // namespace

Surface Layout::cut(const Surface& whole) const { return window(whole, first_x, first_y, grid.nx, grid.ny); }

Surface Layout::cut(Surface&& whole) const {
  Surface own = std::move(whole);  // so that its memory is free on return
  return own.grid() == grid ? std::move(own) : cut(own);
}

Layout lay_out(const Grid& whole, double lambda_c_um, const EvaluationOptions& settings,
               std::vector<std::string>& warnings) {
  const double trim_um = settings.trim_um.value_or(0);
  const Grid kept = trimmed_grid(whole, trim_um, trim_um);
  Layout layout{kept, (whole.nx - kept.nx) / 2, (whole.ny - kept.ny) / 2, settings.parameters, kept.nx};
  if (!whole.is_profile()) return layout;
  if (settings.parameters.sections == 0 && core_share(settings) == CoreShare::all) {
    layout.sectioned.sections = settings.parameters.section_length_um > 0 ? 0 : 1;
    return layout;
  }
  layout.sectioned = with_sections(settings.parameters, kept, lambda_c_um, warnings);
  layout.points_in_sections = points_in_sections(kept, layout.sectioned);
  // TalyProfile takes Rt and the material ratio up to the trim, and its printed values come out only so.
  const ParameterOptions& given = settings.parameters;
  const bool to_the_trim = given.conventions == Conventions::talyprofile ||
                           (given.standard == ProfileStandard::iso4287 && given.section_length_um > 0);
  if (!to_the_trim) layout.grid.nx = layout.points_in_sections;
  return layout;
}

std::vector<std::string> named_symbols(const EvaluationOptions& settings, Texture texture) {
  std::vector<std::string> named;
  for (const std::string& name : wanted_names(settings)) {
    if (is_group_name(name)) continue;
    const ParameterDefinition definition = parameter_definition(name);
    if (definition.texture == texture) named.push_back(definition.symbol);
  }
  return named;
}

bool wants_unfiltered_roughness(const EvaluationOptions& settings) {
  return settings.lambda_c_um == 0.0 && !named_symbols(settings, Texture::roughness).empty();
}

CoreShare core_share(const EvaluationOptions& settings) {
  const std::vector<std::string> symbols = select_parameters(wanted_names(settings));
  if (std::ranges::all_of(symbols, is_of_core)) return CoreShare::all;
  const bool some = std::ranges::any_of(symbols, [](const std::string& symbol) {
    return is_of_core(symbol) && parameter_definition(symbol).texture == Texture::roughness;
  });
  return some ? CoreShare::some : CoreShare::none;
}

void add_parameters(const Layout& layout, const std::string& no_roughness_reason, Evaluation& result) {
  Collector collector(layout, result);
  if (layout.grid.is_profile()) {
    collector.add_profile();
  } else {
    collector.add_areal();
  }
  collector.explain_missing(no_roughness_reason);
  add_calibration(result.intervals, result.parameters, result.settings.z_calibration_pct);
}

}  // namespace asperity
