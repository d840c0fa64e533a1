#include "asperity/evaluate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "core/height_sums.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "core/wording.hpp"
#include "evaluation/cutoffs.hpp"
#include "evaluation/doubts.hpp"
#include "evaluation/findings.hpp"
#include "evaluation/levelling.hpp"
#include "evaluation/map_lines.hpp"
#include "evaluation/masks.hpp"
#include "evaluation/preparation.hpp"
#include "evaluation/sampling.hpp"
#include "evaluation/stated.hpp"
#include "evaluation/step_height.hpp"
#include "evaluation/textures.hpp"
#include "evaluation/verdict.hpp"
#include "params/request.hpp"

namespace asperity {
namespace {

/// Enough for a picture.
constexpr std::size_t thinned_side = 512;

/// One run of the chain. Each step fills its part of the result, whose settings gain each choice as it is made.
class Chain {
 public:
  Chain(Scan scan, const EvaluationOptions& options) : earlier_(options.earlier) {
    result_.settings = options;
    result_.prefiltered = std::exchange(settings().prefiltered, {}).value_or(scan.filtered.has_value());
    result_.warnings = scan.warnings;
    const double measured = extent_of(scan.surface.heights()).count;
    if (measured < 3) throw Error("The scan has fewer than 3 measured points.");
    result_.measured_pct = 100 * measured / real(scan.surface.grid().size());
    adopt_stated_settings(scan, result_);
    if (scan.surface.grid().is_profile()) settings().line.reset();

    prepared_ = prepare(std::move(scan.surface), options, result_.warnings);
    earlier_.filled_pct += scan.filled_pct;
    result_.spikes_pct = prepared_.spikes_pct;
    result_.filled_pct = prepared_.filled_pct + earlier_.filled_pct;
    result_.excluded_pct = prepared_.excluded_pct + earlier_.excluded_pct;
    if (options.step_height) add_step();
    if (!options.simulated && !options.step_height) doubts_.clipped = clipping_of(prepared_.surface, scan.stated);
    if (result_.prefiltered) adopt_instrument_filter(scan.filtered.value_or(InstrumentFilter{}));
    // A profile is levelled before λs, and a map after its S-filter.
    if (!result_.prefiltered && is_profile()) level(prepared_, result_);
  }

  Evaluation run() && {
    const Choice choice = choose_lambda_c(prepared_.surface, settings(), result_.warnings);
    std::vector<LimitCheck> checks;
    Warnings other_warnings;
    for (Limit& limit : settings().limits) checks.push_back(check_apart(limit, choice.length_um, other_warnings));
    evaluate_at(choice);
    for (std::size_t i = 0; i < checks.size(); ++i) {
      if (!checks[i].limit.cutoffs) checks[i] = check(settings().limits[i]);
    }
    add_warnings(result_.warnings, other_warnings);
    result_.undecided = undecided_reason(checks);
    result_.checks = std::move(checks);
    return std::move(result_);
  }

 private:
  EvaluationOptions& settings() { return result_.settings; }
  bool is_profile() const { return prepared_.surface.grid().is_profile(); }
  void warn(const std::optional<std::string>& warning) {
    if (warning) add_warning(result_.warnings, *warning);
  }

  void add_step() {
    const bool curved = settings().form.shape > FormShape::linear;
    const Step& step = result_.step.emplace(measure_step(
        curved ? remove_form_on(prepared_.surface, settings().form, prepared_.level_on).surface : prepared_.surface));
    if (!step.height_um) warn("There is no step height, because " + step.note + ".");
  }

  void adopt_instrument_filter(const InstrumentFilter& instrument) {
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
    keep("λs", instrument.lambda_s_um, settings().lambda_s_um, result_.lambda_s_reason);
    keep("λc", instrument.lambda_c_um, settings().lambda_c_um, result_.lambda_c_reason);
    settings().trim_um = settings().trim_um.value_or(0);
  }

  /// Evaluates a limit whose cut-offs are not those of the result, and notes them in it. Others are left for later.
  LimitCheck check_apart(Limit& limit, double lambda_c_um, Warnings& warnings) {
    if (result_.prefiltered) limit.cutoffs.reset();
    Warnings own;
    const std::optional<Choice> choice =
        limit.cutoffs ? Choice{limit.cutoffs->lambda_c_um} : lambda_c_for(limit, prepared_.surface, settings(), own);
    if (!choice || (!limit.cutoffs && choice->length_um == lambda_c_um)) return {};
    Chain apart = *this;
    apart.result_.warnings = own;
    EvaluationOptions& other = apart.settings();
    other.limits = {limit};
    other.parameters.parameters = {limit.symbol};
    other.keep_surfaces = false;
    if (limit.cutoffs)
      std::tie(other.lambda_s_um, other.trim_um) = std::pair(limit.cutoffs->lambda_s_um, limit.cutoffs->trim_um);
    apart.evaluate_at(*choice);
    limit.cutoffs = {other.lambda_s_um.value_or(0), choice->length_um, other.trim_um.value_or(0)};
    LimitCheck check = judge(limit, apart.doubts_, apart.result_);
    const std::string cutoff = "λc " + format_length(choice->length_um);
    append(check.note,
           fmt::format("at its own {}{}", cutoff, choice->reason.empty() ? "" : " (" + choice->reason + ")"));
    for (const std::string& warning : apart.result_.warnings)
      warnings.push_back(fmt::format("For {} at {}: {}", limit.symbol, cutoff, warning));
    return check;
  }

  LimitCheck check(const Limit& limit) {
    LimitCheck check = judge(limit, doubts_, result_);
    const std::optional<Choice> asked = setting_class(limit, settings().parameters.standard);
    const double used_um = settings().lambda_c_um.value_or(0);
    if (!asked || used_um == 0 || same_cutoff(asked->length_um, used_um)) return check;
    append(check.note, "its setting class would be λc " + format_length(asked->length_um));
    if (!result_.lambda_c_reason.empty()) {
      warn(fmt::format("{} asks for λc {}, but the file's {} was used.", asked->reason, format_length(asked->length_um),
                       format_length(used_um)));
    }
    return check;
  }

  static void append(std::string& note, const std::string& more) { note += (note.empty() ? "" : "; ") + more; }

  void evaluate_at(const Choice& lambda_c) {
    const bool areal_choice = !is_profile() && !settings().lambda_c_um;
    const double lambda_c_um = result_.prefiltered ? lambda_c.length_um : settle_cutoffs(lambda_c);
    const Surface& surface = prepared_.surface;
    if (!result_.prefiltered) {
      if (settings().lambda_s_um > 0) {
        const FilterOptions filter{.cutoff_um = settings().lambda_s_um.value_or(0),
                                   .truncation = settings().truncation};
        prepared_.surface = taken(low_pass(std::move(prepared_.surface), filter));
      }
      if (!is_profile()) level(prepared_, result_);
    }
    const Grid whole = surface.grid();
    result_.whole = is_profile() || settings().keep_surfaces ? surface : block_means(surface, thinned_side);
    const std::vector<SampleLines> samples = sample_lines(surface);
    if (!is_profile() && settings().along_lines) {
      const Texture texture = result_.prefiltered || lambda_c_um > 0 || wants_unfiltered_roughness(settings())
                                  ? Texture::roughness
                                  : Texture::primary;
      add_line_parameters(surface, texture, named_symbols(settings(), texture), result_);
    }
    const Layout layout = separate(std::move(prepared_.surface), lambda_c_um);
    examine(whole);
    const bool filtered_here = !result_.prefiltered && lambda_c_um > 0;
    if (!settings().simulated && !settings().step_height && settings().level_on.empty()) warn(step_warning(samples));
    if (filtered_here && !(areal_choice && warn_of_removed_structure()))
      warn(removed_texture_warning(samples, lambda_c_um, height_statistics(result_.roughness.heights()).std_um));
    add_parameters(layout, no_roughness_reason_, result_);
  }

  /// Returns the λc that can be applied.
  double settle_cutoffs(const Choice& lambda_c) {
    const auto settle = [](const Choice& choice, std::optional<double>& setting_um, std::string& reason) {
      if (!setting_um) reason = choice.reason;
      return setting_um.emplace(choice.length_um);
    };
    const Grid& grid = prepared_.surface.grid();
    Warnings& warnings = result_.warnings;
    double lambda_c_um = settle(lambda_c, settings().lambda_c_um, result_.lambda_c_reason);
    settle(choose_lambda_s(grid, lambda_c_um, settings(), warnings), settings().lambda_s_um, result_.lambda_s_reason);
    if (lambda_c_um > 0 && grid.has_spacing() && !can_filter(grid, lambda_c_um)) lambda_c_um = 0;
    // Beside other parameters the core takes their length. Alone, it also drops the end zones of its own filter.
    EvaluationOptions trimmed_for = settings();
    if (grid.is_profile() && core_filter(settings()) == FilterType::double_gaussian && core_share(settings()) == CoreShare::all)
      trimmed_for.filter = FilterType::double_gaussian;
    const double trim_um = settle(choose_trim(grid, lambda_c_um, trimmed_for, warnings), settings().trim_um, result_.trim_reason);
    settings().ends = choose_ends(prepared_.surface, lambda_c_um, trim_um, settings());
    return lambda_c_um;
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

  Surface taken(Filtered filtered) {
    add_warnings(result_.warnings, filtered.warnings);
    return std::move(filtered.surface);
  }

  /// Splits the whole primary surface into its textures, each cut to the evaluated part.
  Layout separate(Surface surface, double lambda_c_um) {
    Layout layout = lay_out(surface.grid(), lambda_c_um, settings(), result_.warnings);
    if (result_.prefiltered || lambda_c_um == 0) {
      warn_of_unexamined_defect(surface, layout);
      (result_.prefiltered ? result_.roughness : result_.primary) = layout.cut(std::move(surface));
      return layout;
    }
    result_.primary = layout.cut(surface);
    FilterOptions filter = long_filter(settings());
    if (layout.grid.is_profile() && core_share(settings()) != CoreShare::none) result_.core_filter = core_filter(settings());
    if (result_.core_filter) {
      FilterOptions own = filter;
      own.type = *result_.core_filter;
      result_.core_roughness = layout.cut(taken(high_pass(surface, own)));
    }
    Surface mean_line = settings().lambda_f_um > 0 ? surface : Surface();
    surface = taken(high_pass(std::move(surface), filter));
    if (settings().lambda_f_um > 0) {
      const FilterOptions longest{.cutoff_um = settings().lambda_f_um, .truncation = filter.truncation};
      result_.waviness = layout.cut(taken(high_pass(std::move(mean_line) - surface, longest)));
    }
    warn_of_unexamined_defect(surface, layout);
    result_.roughness = layout.cut(std::move(surface));
    if (filter.type == FilterType::two_rc && extent_of(result_.roughness.heights()).count >= 3)
      result_.roughness = remove_form(std::move(result_.roughness)).surface;  // its mean line is a least-squares line
    if (settings().lambda_f_um == 0 && (layout.grid.is_profile() || settings().keep_surfaces))
      result_.waviness = result_.primary - result_.roughness;
    return layout;
  }

  void warn_of_unexamined_defect(const Surface& whole, const Layout& layout) {
    if (!whole.grid().has_spacing()) return;
    const Grid& grid = layout.grid;
    Region examined{grid.x0_um, grid.x_um(grid.nx - 1), grid.y0_um, grid.y_um(grid.ny - 1)};
    std::optional<double> limit_um;
    for (const Limit& limit : settings().limits) {
      if (!limit.upper || !rests_on_extremes(quantity_of(limit.symbol))) continue;
      limit_um = std::min(limit_um.value_or(limit.upper->value), limit.upper->value);
      if (parameter_definition(limit.symbol).texture == Texture::areal) continue;
      const auto end_with = [](const Parameters& lines, double from_um, double& to_um) {
        if (lines.section_length_um > 0)
          to_um = std::min(to_um, from_um + real(lines.sections) * lines.section_length_um);
      };
      end_with(result_.along_x.mean, examined.x_min_um, examined.x_max_um);
      end_with(result_.along_y.mean, examined.y_min_um, examined.y_max_um);
    }
    if (limit_um || grid != whole.grid()) warn(outside_defect_warning(whole, examined, limit_um));
  }

  /// An automatic L knows only the size of the map, and may take away the very marks that the user is after.
  bool warn_of_removed_structure() {
    const double before_um = height_statistics(result_.primary.heights()).std_um;
    const double after_um = height_statistics(result_.roughness.heights()).std_um;
    if (before_um < 1e-9 || !(after_um < before_um / 2)) return false;
    result_.warnings.push_back(worded(fmt::format(
        "The automatic L-filter of {} lowers Sq from {} to {} µm; if the longer structure matters, set `lambda_c`.",
        format_length(*result_.settings.lambda_c_um), format_number(before_um, 3), format_number(after_um, 3))));
    return true;
  }

  /// Finds out how much of its surface the evaluated part shows.
  void examine(const Grid& whole) {
    const Surface& evaluated = result_.surface();
    const Gaps& gaps = doubts_.gaps = gaps_of(evaluated, whole, prepared_, earlier_);
    if (extent_of(evaluated.heights()).count == 0)
      throw Error("No measured point is left after trimming; shorten `trim` or crop the scan.");
    result_.evaluated_pct = 100 * gaps.real_points / real(whole.size());
    doubts_.flat = !settings().simulated && shows_no_texture(evaluated);
    if (doubts_.flat)
      warn("The scan is flat, and shows no texture at all; check the instrument and the unit of the heights.");
    if (!doubts_.clipped.empty()) warn("The scan is clipped, so its heights read too low: " + doubts_.clipped + ".");
    if (result_.filled_pct >= 1) {
      warn(fmt::format("{} % of the points were filled in. They are smooth, so the roughness reads too low.",
                       format_number(result_.filled_pct, 3)));
    }
    constexpr double most_gaps = 0.1;
    if (gaps.share > most_gaps) {
      warn(fmt::format("Only {} % of the evaluated part is measured, which may not stand for the whole surface.",
                       format_number(100 * (1 - gaps.share), 3)));
    }
  }

  Evaluation result_;
  Prepared prepared_;
  EvaluationOptions::Earlier earlier_;
  Doubts doubts_;
  std::string no_roughness_reason_;  ///< where there is a λc that the profile cannot hold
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
  return Chain(std::move(scan), options).run();
}

}  // namespace asperity
