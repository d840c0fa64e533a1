#include "asperity/evaluate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/height_sums.hpp"
#include "core/parallel.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "core/wording.hpp"
#include "evaluation/cutoffs.hpp"
#include "evaluation/masks.hpp"
#include "evaluation/preparation.hpp"
#include "params/lines.hpp"
#include "params/names.hpp"

namespace asperity {
namespace {

double measured_points(std::span<const double> heights) { return extent_of(heights).count; }

double share_pct(double points, const Surface& surface) {
  return 100 * points / static_cast<double>(surface.grid().size());
}

/// The parameters that the user named one by one, those with a limit included. They get a value or a reason.
std::vector<ParameterDefinition> named_parameters(const EvaluationOptions& options) {
  std::vector<ParameterDefinition> named;
  for (const std::string& name : options.parameters.parameters) {
    const std::vector<std::string> symbols = select_parameters({&name, 1});
    if (symbols.size() == 1) named.push_back(parameter_definition(symbols.front()));
  }
  for (const Limit& limit : options.limits) named.push_back(parameter_definition(limit.symbol));
  return named;
}

/// One run of the chain. Each step fills its part of the result.
class Chain {
 public:
  explicit Chain(const EvaluationOptions& options) : options_(options), named_(named_parameters(options)) {
    result_.settings = options;
    result_.settings.prefiltered.reset();
    wanted_ = options.parameters;
    if (wanted_.parameters.empty()) wanted_.parameters = {"default"};
    for (const Limit& limit : options.limits) wanted_.parameters.push_back(limit.symbol);
  }

  Evaluation run(Surface surface, const std::optional<InstrumentFilter>& instrument, const Warnings& earlier) && {
    result_.warnings = earlier;
    const double measured = measured_points(surface.heights());
    if (measured < 3) throw Error("The scan has fewer than 3 measured points.");
    result_.measured_pct = share_pct(measured, surface);
    surface = prepared(std::move(surface));
    if (options_.prefiltered.value_or(instrument.has_value())) {
      take_as_roughness(std::move(surface), instrument.value_or(InstrumentFilter{}));
    } else {
      filter(std::move(surface));
    }
    warn_of_gaps();
    if (result_.surface().grid().is_profile()) {
      add_profile_parameters();
    } else {
      add(areal_parameters(result_.surface(), wanted_));
    }
    explain_missing_parameters();
    for (const Limit& limit : options_.limits) result_.checks.push_back(check(limit));
    return std::move(result_);
  }

 private:
  Surface prepared(Surface surface) {
    if (surface.grid().is_profile()) result_.settings.line.reset();
    Prepared done = prepare(std::move(surface), options_, result_.warnings);
    result_.spikes_pct = done.spikes_pct;
    result_.filled_pct = done.filled_pct;
    result_.excluded_pct = done.excluded_pct + options_.earlier.excluded_pct;
    level_on_ = std::move(done.level_on);
    return std::move(done.surface);
  }

  void take_as_roughness(Surface surface, const InstrumentFilter& instrument) {
    result_.prefiltered = true;
    result_.form.description = "the heights were filtered before";
    const auto keep = [&](const char* name, std::optional<double> applied_um, std::optional<double>& setting_um,
                          std::string& reason) {
      if (applied_um && setting_um > 0 && std::abs(*setting_um / *applied_um - 1) > 0.01) {
        result_.warnings.push_back(
            fmt::format("The instrument filtered this scan with {} {}, so the {} asked for was not applied.", name,
                        format_length(*applied_um), format_length(*setting_um)));
      }
      reason = applied_um       ? "applied by the instrument, and not again"
               : setting_um > 0 ? "taken to be the instrument's, and not applied again"
                                : "the instrument's is not known";
      setting_um = applied_um.value_or(setting_um.value_or(0));
    };
    EvaluationOptions& settings = result_.settings;
    keep("λs", instrument.lambda_s_um, settings.lambda_s_um, result_.lambda_s_reason);
    keep("λc", instrument.lambda_c_um, settings.lambda_c_um, result_.lambda_c_reason);
    settings.trim_um = options_.trim_um.value_or(0);
    if (!surface.grid().is_profile() && options_.along_lines) add_lines(surface);
    result_.roughness = trimmed_surface(std::move(surface), *settings.trim_um, *settings.trim_um);
  }

  FilterOptions long_filter() const {
    const EvaluationOptions& settings = result_.settings;
    return {*settings.lambda_c_um, settings.filter, *settings.ends, settings.truncation, settings.tension};
  }

  Surface taken(Filtered filtered) {
    add_warnings(result_.warnings, filtered.warnings);
    return std::move(filtered.surface);
  }

  Surface levelled(Surface surface) {
    FormRemoval removal = remove_form_on(std::move(surface), options_.form, level_on_);
    add_warnings(result_.warnings, removal.warnings);
    result_.form = std::move(removal.form);
    return std::move(removal.surface);
  }

  /// A λc of a few points leaves a roughness near 0, which would pass every upper limit.
  bool can_filter(const Grid& grid, double lambda_c_um) {
    const std::string cutoff = format_length(lambda_c_um);
    const std::string extent = format_length(extent_um(grid));
    const bool too_short = !fits(lambda_c_um, extent_um(grid));
    if (!grid.is_profile()) {
      if (!fits(3 * std::max(grid.dx_um, grid.dy_um), lambda_c_um)) {
        throw Error(fmt::format(
            "An L-filter of {} spans fewer than 3 points of the map; check `lambda_c` and its unit.", cutoff));
      }
      if (too_short) {
        result_.warnings.push_back(
            fmt::format("The L-filter acts only in part, because the map's shorter side ({}) is too short for λc {}.",
                        extent, cutoff));
      }
      return true;
    }
    if (too_short) no_roughness_reason_ = fmt::format("the profile ({}) is too short for λc {}", extent, cutoff);
    if (!fits(5 * grid.dx_um, lambda_c_um))
      no_roughness_reason_ = fmt::format("λc {} spans fewer than 5 points", cutoff);
    if (no_roughness_reason_.empty()) return true;
    result_.warnings.push_back(fmt::format("There are no R and W parameters, because {}.", no_roughness_reason_));
    return false;
  }

  void filter(Surface surface) {
    const Grid grid = surface.grid();
    // A profile is levelled before λs, and a map after its S-filter.
    if (grid.is_profile()) surface = levelled(std::move(surface));
    const auto settle = [](Choice choice, std::optional<double>& setting_um, std::string& reason) {
      reason = std::move(choice.reason);
      return setting_um.emplace(choice.length_um);
    };
    EvaluationOptions& settings = result_.settings;
    Warnings& warnings = result_.warnings;
    double lambda_c_um =
        settle(choose_lambda_c(surface, options_, warnings), settings.lambda_c_um, result_.lambda_c_reason);
    const double lambda_s_um =
        settle(choose_lambda_s(grid, lambda_c_um, options_, warnings), settings.lambda_s_um, result_.lambda_s_reason);
    if (lambda_c_um > 0 && grid.has_spacing() && !can_filter(grid, lambda_c_um)) lambda_c_um = 0;
    const double trim_um =
        settle(choose_trim(grid, lambda_c_um, options_, warnings), settings.trim_um, result_.trim_reason);

    settings.ends = choose_ends(surface, lambda_c_um, trim_um, options_);

    if (lambda_s_um > 0)
      surface = taken(low_pass(std::move(surface), {.cutoff_um = lambda_s_um, .truncation = options_.truncation}));
    if (!grid.is_profile()) surface = levelled(std::move(surface));
    if (!grid.is_profile() && options_.along_lines) add_lines(surface);
    if (lambda_c_um == 0) {
      result_.primary = trimmed_surface(std::move(surface), trim_um, trim_um);
      return;
    }
    result_.primary = trimmed_surface(surface, trim_um, trim_um);
    surface = taken(high_pass(std::move(surface), long_filter()));
    result_.roughness = trimmed_surface(std::move(surface), trim_um, trim_um);
    if (!grid.is_profile() && !options_.lambda_c_um) warn_of_removed_structure();
  }

  /// An automatic L knows only the size of the map, and may take away the very marks that the user is after.
  void warn_of_removed_structure() {
    const double before_um = height_statistics(result_.primary.heights()).std_um;
    const double after_um = height_statistics(result_.roughness.heights()).std_um;
    if (before_um < 1e-9 || !(after_um < before_um / 2)) return;
    result_.warnings.push_back(worded(fmt::format(
        "The automatic L-filter of {} lowers Sq from {} to {} µm; if the longer structure matters, set `lambda_c`.",
        format_length(*result_.settings.lambda_c_um), format_number(before_um, 3), format_number(after_um, 3))));
  }

  void warn_of_gaps() {
    constexpr double enough_pct = 90;
    const double evaluated_pct = share_pct(measured_points(result_.surface().heights()), result_.surface());
    if (evaluated_pct == 0) throw Error("No measured point is left after trimming; shorten `trim` or crop the scan.");
    if (result_.filled_pct >= 1) {
      result_.warnings.push_back(worded(
          fmt::format("{} % of the points were filled in. They are smooth and count as measured, so the roughness "
                      "reads too low; compare without `fill_gaps`.",
                      format_number(result_.filled_pct, 3))));
    }
    const double real_pct = options_.fill_gaps ? result_.measured_pct : evaluated_pct;
    if (real_pct >= enough_pct) return;
    result_.warnings.push_back(
        fmt::format("Only {} % of the {} is measured, which may not stand for the whole surface.",
                    format_number(real_pct, 3), options_.fill_gaps ? "scan" : "evaluated part"));
  }

  /// Whether R parameters are asked of a profile that the user does not want filtered.
  bool unfiltered_roughness_wanted() const {
    return options_.lambda_c_um == 0.0 &&
           std::ranges::count(named_, Texture::roughness, &ParameterDefinition::texture) > 0;
  }

  void add(const Parameters& parameters) {
    add_warnings(result_.warnings, parameters.warnings);
    std::ranges::copy(parameters.values, std::back_inserter(result_.parameters.values));
  }

  void add_profile_parameters() {
    const bool filtered = !result_.roughness.heights().empty();
    const double lambda_c_um = filtered ? *result_.settings.lambda_c_um : 0;
    ParameterOptions sectioned = with_sections(wanted_, result_.surface().grid(), lambda_c_um, result_.warnings);
    const Parameters first =
        profile_parameters(result_.surface(), filtered ? Texture::roughness : Texture::primary, sectioned);
    add(first);
    result_.parameters.sections = first.sections;
    result_.parameters.section_length_um = first.section_length_um;
    if (result_.prefiltered) return;
    if (filtered) {
      ParameterOptions whole = wanted_;  // the sections that belong to λc are not those of the primary profile
      whole.sections = 0;
      whole.section_length_um = 0;
      add(profile_parameters(result_.primary, Texture::primary, whole));
      add(profile_parameters(result_.primary - result_.roughness, Texture::waviness, sectioned));
    } else if (unfiltered_roughness_wanted()) {
      sectioned.parameters = named_symbols(Texture::roughness);
      add(profile_parameters(result_.primary, Texture::roughness, sectioned));
      result_.warnings.emplace_back("The R parameters are those of the profile as it is, since λc is none.");
    }
  }

  std::vector<std::string> named_symbols(Texture texture) const {
    std::vector<std::string> symbols;
    for (const ParameterDefinition& parameter : named_) {
      if (parameter.texture == texture) symbols.push_back(parameter.symbol);
    }
    return symbols;
  }

  /// Without λc each row is levelled by itself, as a stylus trace would be.
  void level_rows(Surface& rows) const {
    const Form form{options_.form.shape <= FormShape::mean ? FormShape::mean : FormShape::linear};
    parallel_for(rows.grid().ny, 32, [&](std::size_t begin, std::size_t end) {
      for (std::size_t iy = begin; iy < end; ++iy) {
        if (measured_points(rows.row(iy)) < 3) {
          std::ranges::fill(rows.row(iy), unmeasured);
        } else {
          std::ranges::copy(remove_form(row_profile(rows, iy), form).surface.heights(), rows.row(iy).begin());
        }
      }
    });
  }

  /// `rows` are the lines that the trim keeps, at their full length.
  LineParameters along(Surface rows) const {
    const double lambda_c_um = *result_.settings.lambda_c_um;
    const bool roughness = lambda_c_um > 0 || result_.prefiltered || unfiltered_roughness_wanted();
    const Texture texture = roughness ? Texture::roughness : Texture::primary;
    ParameterOptions wanted = wanted_;
    wanted.parameters.clear();
    for (const char* const name : {"a", "q", "z", "t", "sk", "ku", "Sm"}) {
      wanted.parameters.push_back((roughness ? "R" : "P") + std::string(name));
    }
    std::ranges::copy(named_symbols(texture), std::back_inserter(wanted.parameters));
    LineParameters lines;
    if (!fits(lambda_c_um, static_cast<double>(rows.grid().nx) * rows.grid().dx_um)) {
      for (const std::string& symbol : select_parameters(wanted.parameters)) {
        lines.mean.values.push_back({symbol, {}, "the lines are shorter than λc"});
      }
      lines.spread = lines.mean;
      return lines;
    }
    if (!result_.prefiltered && lambda_c_um > 0) {
      FilterOptions filter = long_filter();
      filter.row_by_row = true;
      rows = high_pass(std::move(rows), filter).surface;
    }
    rows = trimmed_surface(std::move(rows), *result_.settings.trim_um, 0);
    if (!result_.prefiltered && lambda_c_um == 0) level_rows(rows);
    Warnings few_sections;  // the rule for maps; the number is reported instead
    wanted = with_sections(wanted, rows.grid(), lambda_c_um, few_sections);
    lines.mean.sections = wanted.sections;
    lines.mean.section_length_um = wanted.section_length_um;
    for (const LineStatistics& parameter : row_parameters(rows, texture, wanted)) {
      lines.lines = std::max(lines.lines, parameter.lines);
      lines.mean.values.push_back({parameter.symbol, parameter.mean, parameter.reason});
      const bool single = parameter.mean && !parameter.std;
      lines.spread.values.push_back(
          {parameter.symbol, parameter.std, single ? "only one line has a value" : parameter.reason});
    }
    return lines;
  }

  void add_lines(const Surface& map) {
    const double trim_um = *result_.settings.trim_um;
    result_.along_x = along(trimmed_surface(map, 0, trim_um));
    Surface columns = transposed(trimmed_surface(map, trim_um, 0));  // a statement of its own frees the copy
    result_.along_y = along(std::move(columns));
  }

  std::string reason_for_missing(Texture texture) const {
    if (!result_.surface().grid().is_profile())
      return "the scan is a map, whose profile parameters are given along x and y";
    if (texture == Texture::areal) return "the scan is a profile, not a map";
    if (result_.prefiltered) return "the file holds only the roughness profile";
    return no_roughness_reason_.empty() ? "there is no λc" : no_roughness_reason_;
  }

  void explain_missing_parameters() {
    std::vector<ParameterDefinition> expected;
    if (!no_roughness_reason_.empty()) {
      for (const std::string& symbol : select_parameters(wanted_.parameters)) {
        ParameterDefinition parameter = parameter_definition(symbol);
        if (parameter.texture != Texture::areal) expected.push_back(std::move(parameter));
      }
    }
    std::ranges::copy(named_, std::back_inserter(expected));
    for (const ParameterDefinition& parameter : expected) {
      if (result_.parameters.find(parameter.symbol) != nullptr) continue;
      result_.parameters.values.push_back({parameter.symbol, {}, reason_for_missing(parameter.texture)});
    }
  }

  LimitCheck check(const Limit& limit) const {
    const std::string symbol = parameter_definition(limit.symbol).symbol;
    const Parameter* parameter = result_.parameters.find(symbol);
    std::string note = parameter->reason;
    if (result_.along_x.mean.find(symbol) != nullptr) {
      // ISO 4288: a profile is taken in the direction that gives the largest heights. Ra or Pa comes first.
      const auto x_um = result_.along_x.mean.values.front().value;
      const auto y_um = result_.along_y.mean.values.front().value;
      const bool along_x = !x_um || (y_um && *x_um >= *y_um);
      parameter = (along_x ? result_.along_x : result_.along_y).mean.find(symbol);
      note = parameter->value ? fmt::format("mean of the lines along {}, the rougher direction", along_x ? 'x' : 'y')
                              : fmt::format("along {}, {}", along_x ? 'x' : 'y', parameter->reason);
      if (!x_um || !y_um) note += worded("; choose another `lambda_c`, or one direction with `line`");
    }
    return {limit, parameter->value, parameter->value && limit.admits(*parameter->value), note};
  }

  const EvaluationOptions& options_;
  std::vector<ParameterDefinition> named_;
  ParameterOptions wanted_;
  std::string no_roughness_reason_;  ///< where there is a λc that the profile cannot hold
  Evaluation result_;
  Marked level_on_;
};

}  // namespace

void validate(const EvaluationOptions& options) {
  for (const auto& [name, value] : {std::pair{"λs", options.lambda_s_um.value_or(0)},
                                    {"λc", options.lambda_c_um.value_or(0)},
                                    {"λf", options.lambda_f_um},
                                    {"The uncertainty of the z calibration", options.z_calibration_pct},
                                    {"The trim", options.trim_um.value_or(0)},
                                    {"The spike threshold", options.spike_threshold},
                                    {"The tip radius", options.tip_radius_um},
                                    {"The radius of the tip correction", options.tip_correction_um},
                                    {"The closing radius", options.closing_radius_um},
                                    {"The opening radius", options.opening_radius_um}}) {
    if (!std::isfinite(value) || value < 0)
      throw UsageError(fmt::format("{} is {}, but must be 0 or more.", name, value));
  }
  if (options.lambda_c_um > 0 && options.lambda_s_um >= options.lambda_c_um) {
    throw UsageError(fmt::format("λs is {}, but must be shorter than λc, which is {}.",
                                 format_length(*options.lambda_s_um), format_length(*options.lambda_c_um)));
  }
  if (options.spike_threshold > 0 && options.spike_threshold < 1) {
    throw UsageError(
        fmt::format("`spike_threshold` is {}, but a spike threshold must be at least 1 standard deviation.",
                    options.spike_threshold));
  }
  if (!(options.truncation >= 0.5 && options.truncation <= 3)) {
    throw UsageError(fmt::format("`truncation` is {}, but must be from 0.5 to 3.", options.truncation));
  }
  if (!(options.tension >= 0 && options.tension <= 1)) {
    throw UsageError(fmt::format("`tension` is {}, but must be from 0 to 1.", options.tension));
  }
  if (options.lambda_f_um > 0 && options.lambda_c_um >= options.lambda_f_um) {
    throw UsageError(fmt::format("λf is {}, but must be longer than λc, which is {}.",
                                 format_length(options.lambda_f_um), format_length(*options.lambda_c_um)));
  }
  for (const std::vector<Mask>* masks : {&options.keep, &options.exclude, &options.level_on}) {
    for (const Mask& mask : *masks) validate(mask);
  }
  validate(options.parameters);
  for (const Limit& limit : options.limits) {
    if (!limit.lower && !limit.upper) throw UsageError(fmt::format("The limit on {} has no bound.", limit.symbol));
  }
}

std::optional<bool> Evaluation::passed() const {
  if (checks.empty()) return std::nullopt;
  return std::ranges::all_of(checks, &LimitCheck::passed);
}

Evaluation evaluate(Surface surface, const EvaluationOptions& options) {
  return evaluate(Scan{.surface = std::move(surface)}, options);
}

Evaluation evaluate(Scan scan, const EvaluationOptions& options) {
  validate(options);
  return Chain(options).run(std::move(scan.surface), scan.filtered, scan.warnings);
}

}  // namespace asperity
