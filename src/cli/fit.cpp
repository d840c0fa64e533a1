#include "asperity/fit.hpp"

#include <fmt/format.h>

#include <memory>
#include <nlohmann/json.hpp>
#include <ostream>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "cli/setting_flags.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/files.hpp"
#include "workflows/fit/fit.hpp"
#include "workflows/fit/json.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity::cli {
namespace {

struct FitFlags {
  std::optional<std::filesystem::path> input;
  std::vector<std::string> responses;
  std::vector<std::string> factors;
  std::string model = "linear";
  std::vector<std::string> terms;
  std::vector<std::string> categorical;
  std::string break_at;
  std::optional<double> remove_above;
  bool means = false;
  std::vector<std::string> run;
  std::vector<std::string> roles;
  std::optional<std::string> nose_radius;
  std::vector<std::string> limits;
  std::vector<std::string> at;
  double confidence = 0.95;
  std::vector<std::string> plan;
  std::uint64_t repeats = 1;
  std::optional<std::uint64_t> seed;
  std::optional<std::filesystem::path> output_file;
  SettingFlags settings;
  OutputFlags output;
};

std::vector<std::string> all_items(const std::vector<std::string>& lists) {
  std::vector<std::string> items;
  for (const std::string& list : lists) {
    for (std::string& item : list_items(list)) items.push_back(std::move(item));
  }
  return items;
}

FitOptions fit_options(const FitFlags& flags) {
  FitOptions options{.table = flags.input.value(),
                     .read = flags.settings.options().read,
                     .responses = all_items(flags.responses),
                     .factors = all_items(flags.factors),
                     .categorical = all_items(flags.categorical),
                     .run = all_items(flags.run),
                     .means = flags.means,
                     .model = flags.model,
                     .terms = all_items(flags.terms),
                     .remove_above_p = flags.remove_above,
                     .at = flags.at,
                     .confidence = flags.confidence,
                     .output = flags.output_file};
  const std::vector<std::string_view> break_parts = split(flags.break_at, '=');
  if (!flags.break_at.empty()) options.break_factor = break_parts[0];
  for (std::size_t part = 1; part < break_parts.size(); ++part) {
    for (const std::string_view text : split(break_parts[part], ';')) {
      const std::optional<double> value = parse_number(text);
      if (!value) throw UsageError(fmt::format("--break is \"{}\" but must be such as delta=-8.", flags.break_at));
      options.breaks.push_back(*value);
    }
  }
  for (const std::string& role : all_items(flags.roles)) {
    const std::vector<std::string_view> parts = split(role, '=');
    if (parts.size() != 2) throw UsageError(fmt::format("--role is \"{}\" but must be such as feed=x1.", role));
    options.roles.emplace_back(parts[0], parts[1]);
  }
  if (flags.nose_radius) options.nose_radius_um = parse_length_um(*flags.nose_radius, "--nose-radius");
  for (const std::string& limit : flags.limits) options.limits.push_back(parse_limit(limit));
  return options;
}

/// For the modes whose whole result fits on the terminal: they make a folder only when --out asks for one.
void publish_briefly(const FitFlags& flags, Publication publication, Console& console) {
  if (flags.output.options.pdf || !flags.output.options.plots.empty())
    throw UsageError("Only a fit has a report; drop --pdf and --plots.");
  if (flags.output.options.xlsx && !flags.output.options.out)
    throw UsageError("--xlsx needs a folder here; add --out DIR.");
  OutputFlags tables = flags.output;
  tables.options.tables_only = true;
  tables.default_folder.clear();
  hand_over(to_report(std::move(publication)), tables, console);
}

void write_plan(const FitFlags& flags, Console& console) {
  if (flags.input) throw UsageError("--plan makes a new table and reads none; name the new one with -o.");
  const report::Table plan = factorial_plan({flags.plan, all_items(flags.responses), flags.repeats, flags.seed});
  Publication publication{
      .result = {{"runs", plan_json(plan)}}, .summary = report::to_text(plan), .tables = {{"plan", plan}}};
  if (flags.output_file) {
    if (std::filesystem::exists(*flags.output_file)) {
      throw Error(fmt::format("{} exists and may hold results; choose another name.", io::utf8(*flags.output_file)));
    }
    const auto produce = [&](std::ostream& stream) {
      if (io::ending_of(*flags.output_file) == ".xlsx") return report::write_xlsx({report::in_one_part(plan)}, stream);
      report::write_csv(report::in_one_part(plan), flags.output.options.decimal_comma, stream);
    };
    publication.product = io::OutputFile{.path = *flags.output_file, .produce = produce};
  }
  publish_briefly(flags, std::move(publication), console);
}

void evaluate_model(const FitFlags& flags, Console& console) {
  const models::EmpiricalModel model = models::read_empirical_model(*flags.input);
  if (flags.at.empty() || flags.output_file || !flags.factors.empty()) {
    throw UsageError("A saved model is evaluated with --at alone, such as --at f=0.1,delta=0.");
  }
  publish_briefly(flags, model_predictions(model, flags.at, flags.confidence), console);
}

ExitCode run_fit(const FitFlags& flags, Console& console) {
  if (!flags.plan.empty()) {
    write_plan(flags, console);
  } else if (!flags.input) {
    throw UsageError("Name a table to fit or a saved model to evaluate, or ask for a --plan.");
  } else if (io::ending_of(*flags.input) == ".json") {
    evaluate_model(flags, console);
  } else {
    flags.output.check();
    hand_over(fit(fit_options(flags)).report, flags.output, console);
  }
  return ExitCode::done;
}

void declare_fit(Command& program) {
  Command command = program.subcommand(
      "fit", "Fit an empirical model to a table of experiments, evaluate one, or plan the experiments",
      "asperity fit runs.csv --response Ra --factors vc,f,ap --model quadratic -o model.json");
  const auto flags = std::make_shared<FitFlags>();
  command.option("input", "TABLE", flags->input, "A table of experiments, or a saved MODEL.json to evaluate");
  command.option("--response", "NAME,…", flags->responses, "The columns to explain, such as Ra or Ra,Rz");
  command.option("--factors", "NAME,…", flags->factors, "The columns that explain them, by heading or number");
  command.option("--model", "KIND", flags->model,
                 "linear (default), interactions, quadratic, power, logarithmic, or poly2 to poly12");
  command.group("Model", false);
  command.option("--terms", "TERM,…", flags->terms, "Exactly these terms and a constant, such as f,delta,delta^2");
  command.option("--categorical", "NAME,…", flags->categorical, "Factors whose numbers are only names of levels");
  command.option("--break", "NAME[=VALUE]", flags->break_at, "Fit pieces on either side of a given or searched value");
  command.option("--remove-above", "P", flags->remove_above, "Remove terms with a higher p-value, one at a time");
  command.flag("--means", flags->means, "Average the rows that have the same settings");
  command.option("--run", "NAME,…", flags->run, "Average the readings of each run, which these columns identify");
  command.option("--role", "ROLE=NAME", flags->roles, "What a factor means, such as feed=x1 or surface_angle=x2");
  command.option("--nose-radius", "L", flags->nose_radius, "For the ideal roughness, unless it is a factor");
  command.option("--limit", "LIMIT", flags->limits, "A tolerance to draw in, such as \"Ra<=0.8um\"");
  command.group("Options");
  command.option("--at", "NAME=VALUE,…", flags->at, "Predict at this setting; repeatable");
  command.option("--confidence", "P", flags->confidence, "Of the prediction interval (default 0.95)");
  command.option("--plan", "NAME=LEVELS", flags->plan,
                 "A factor of a full-factorial plan: lead=7,15,23 or lead=7:23:3");
  command.option("--repeats", "N", flags->repeats, "How often the plan runs each setting");
  command.option("--seed", "N", flags->seed, "Put the plan's runs in a random order");
  command.option("-o,--output", "FILE", flags->output_file, "The model as JSON, or the plan as CSV or xlsx");
  flags->settings.add_to(command, SettingFlags::Scope::table, SettingFlags::Scope::table);
  flags->output.add_to(command, "fit");
  command.on_run([flags](Console& console) { return run_fit(*flags, console); });
}

const Registration fit_registration(80, declare_fit);

}  // namespace
}  // namespace asperity::cli
