#include <fmt/format.h>

#include <cmath>
#include <memory>
#include <nlohmann/json.hpp>

#include "asperity/error.hpp"
#include "cli/command.hpp"
#include "cli/output.hpp"
#include "cli/program_flags.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/files.hpp"
#include "workflows/optimize/report.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity::cli {
namespace {

/// "0.03,0.14", or "0,03;0,14" and "0,03,0,14" with decimal commas.
std::optional<optimize::Range> parse_range(std::string_view flag, const std::string& text, bool in_mm = false) {
  if (text.empty()) return std::nullopt;
  std::vector<std::string_view> parts = split(text, text.find(';') != std::string::npos ? ';' : ',');
  if (parts.size() == 4) {
    const std::size_t middle = text.find(',', text.find(',') + 1);
    parts = {std::string_view(text).substr(0, middle), std::string_view(text).substr(middle + 1)};
  }
  const auto number = [&](std::string_view part) {
    const bool has_unit = in_mm && !parse_number(part) && part.find_first_of("0123456789") == 0;
    return has_unit ? parse_length_um(part, flag) / um_per_mm : parse_number(part);
  };
  const auto low = number(parts.front());
  const auto high = number(parts.back());
  if (parts.size() != 2 || !low || !high)
    throw UsageError(fmt::format("{} is '{}', but must be two numbers, MIN,MAX.", flag, text));
  return optimize::Range{*low, *high};
}

std::optional<double> length_mm(std::string_view flag, const std::string& text) {
  return text.empty() ? std::nullopt : std::optional(parse_length_um(text, flag) / um_per_mm);
}

std::optional<double> cut_off_um(std::string_view flag, const std::string& text) {
  if (text.empty() || text == "auto") return std::nullopt;
  return text == "none" ? 0 : parse_length_um(text, flag);
}

struct CommonFlags {
  void add_to(Command& command) {
    command.required("PROGRAM", "FILE", request.program, "The program to optimise, which is left as it is");
    command.required("--model", "MODEL.json", request.forecast.models,
                     "An empirical model, or a stochastic one with --process");
    command.required("--limit", "LIMIT", limits, "Such as \"Ra<=0.63um\"; repeatable");
    command.required("-o,--output", "OUT", target, "The new program");
    command.option("--lines", "FIRST,LAST", lines, "Optimise the feed moves on these lines of the file");
    command.option("--at", "NAME=VALUE", request.forecast.fixed,
                   "A factor of the model that the program does not give");
    command.option("--process", "P.toml", request.forecast.process, "What a stochastic model adds to");
    command.option("--force", "N", request.forecast.force_n,
                   "For a stochastic model; computed from the material if absent");
    command.option("--lambda-s", "L", lambda_s, "For the surface that a stochastic model predicts");
    command.option("--lambda-c", "L", lambda_c, "Likewise");
    command.option("--seed", "N", request.forecast.seed, "Likewise");
    program.add_to(command);
    output.add_to(command, "optimize");
  }

  optimize::Request checked_request(const std::filesystem::path& machine = {}) const {
    if (request.forecast.process.empty() && (request.forecast.force_n || !lambda_s.empty() || !lambda_c.empty()))
      throw UsageError("--force, --lambda-s and --lambda-c serve only a stochastic model with --process; drop them.");
    optimize::Request checked = request;
    checked.read = program.options();
    for (const std::string& limit : limits) checked.forecast.limits.push_back(parse_limit(limit));
    checked.forecast.lambda_s_um = cut_off_um("--lambda-s", lambda_s);
    checked.forecast.lambda_c_um = cut_off_um("--lambda-c", lambda_c);
    if (const auto range = parse_range("--lines", lines)) {
      const auto [first, last] = *range;
      if (first < 1 || last < first || last > 1e9 || first != std::floor(first) || last != std::floor(last))
        throw UsageError(fmt::format("--lines is '{}', but must be FIRST,LAST, counted from 1.", lines));
      checked.lines = {static_cast<std::size_t>(first), static_cast<std::size_t>(last)};
    }
    std::vector<std::filesystem::path> inputs = request.forecast.models;
    inputs.insert(inputs.end(), {request.program, request.forecast.process, machine});
    for (const auto& input : inputs) {
      // The output's folders need not exist yet, so "new/../part.nc" must be resolved by its text too.
      if (io::same_file(input, target) || io::same_file(input, std::filesystem::weakly_canonical(target)))
        throw UsageError(
            fmt::format("-o names the input {}, which is never overwritten; choose another name.", io::utf8(input)));
    }
    output.check();
    return checked;
  }

  optimize::Request request;
  std::vector<std::string> limits;
  std::filesystem::path target;
  std::string lines;
  std::string lambda_s;
  std::string lambda_c;
  ProgramFlags program;
  OutputFlags output;
};

template <class Result>
ExitCode finish(const CommonFlags& flags, const Result& result, const std::string& title, Console& console) {
  optimize::Presentation shown = optimize::present(result);
  shown.facts.items.insert(shown.facts.items.begin(),
                           {{"Program", io::utf8(flags.request.program)}, {"Written to", io::utf8(flags.target)}});
  nlohmann::ordered_json json{{"file", io::utf8(flags.request.program)}};
  for (const auto& model : flags.request.forecast.models) {
    json["models"].push_back(io::utf8(model));
    shown.facts.items.emplace_back("Model", io::utf8(model));
  }
  json.update(optimize::to_json(result));
  std::string summary = aligned(shown.facts);
  for (const std::string& warning : result.warnings) summary += "Warning: " + warning + '\n';
  for (const std::string& problem : shown.problems) summary += "Not met: " + problem + '\n';
  hand_over(to_report({.result = json,
                       .summary = summary,
                       .report = [&] { return optimize::document(title, shown, result); },
                       .tables = {{"results", shown.table}},
                       .product = io::OutputFile{flags.target, result.bytes}}),
            flags.output, console);
  return result.problems.empty() ? ExitCode::done : ExitCode::limit_violated;
}

void declare_feed(Command command) {
  struct Flags : CommonFlags {
    std::string range;
    std::string piece;
    optimize::FeedOptions options;
  };
  const auto flags = std::make_shared<Flags>();
  flags->add_to(command);
  command.option("--feed-range", "MIN,MAX", flags->range,
                 "Per revolution, in mm unless a unit is given (default: the model's)");
  command.option("--piece-length", "L", flags->piece, "How often the feed may change (default 0.5mm)");
  command.flag("--bore", flags->options.bore, "The contour is inside the part (default: as the tool's way out shows)");
  command.flag("--outside", flags->options.outside, "The contour is on the outside of the part");
  command.option("--machine", "M.toml", flags->options.machine, "For times with acceleration and rapids");
  command.on_run([flags](Console& console) {
    optimize::FeedOptions options = flags->options;
    options.feed_range_mm = parse_range("--feed-range", flags->range, true);
    options.piece_mm = length_mm("--piece-length", flags->piece).value_or(options.piece_mm);
    options.request = flags->checked_request(options.machine);
    return finish(*flags, optimize::optimize_feed(options), "Feed optimisation", console);
  });
}

void declare_lead(Command command) {
  struct Flags : CommonFlags {
    std::string range;
    std::string points = "tip";
    std::string diameter;
    std::string corner;
    optimize::LeadOptions options;
  };
  const auto flags = std::make_shared<Flags>();
  flags->add_to(command);
  command.option("--lead-range", "MIN,MAX", flags->range, "In degrees (default: the model's)");
  command.option("--lead-rate", "DEG", flags->options.max_rate_deg_mm,
                 "The fastest change of lead per mm (default 0.5)");
  command.option("--points", "tip|contact", flags->points, "What the coordinates of GOTO are (default tip)");
  command.option("--tool-diameter", "L", flags->diameter, "For a file that does not state its cutter");
  command.option("--corner-radius", "L", flags->corner, "Likewise");
  command.on_run([flags](Console& console) {
    if (flags->points != "tip" && flags->points != "contact")
      throw UsageError(fmt::format("--points is '{}', but must be tip or contact.", flags->points));
    optimize::LeadOptions options = flags->options;
    options.points_are_contacts = flags->points == "contact";
    options.lead_range_deg = parse_range("--lead-range", flags->range);
    options.diameter_mm = length_mm("--tool-diameter", flags->diameter);
    options.corner_radius_mm = length_mm("--corner-radius", flags->corner);
    options.request = flags->checked_request();
    return finish(*flags, optimize::optimize_lead(options), "Lead optimisation", console);
  });
}

void declare_optimize(Command& program) {
  const std::string feed =
      "asperity optimize feed shaft.nc --model turning.json --limit \"Ra<=0.63um\" --feed-range 0.03,0.14 -o better.nc";
  const std::string lead = "asperity optimize lead blade.cls --model milling.json --limit \"Rz<=1.6um\" -o better.cls";
  Command command =
      program.subcommand("optimize", "Rewrite an NC program so that it meets roughness limits", feed + "\n  " + lead);
  declare_feed(command.subcommand("feed", "The largest feed along a lathe program's finishing contour", feed));
  declare_lead(command.subcommand("lead", "A lead angle that follows the curvature along a 5-axis path", lead));
}

const Registration optimize_registration(90, declare_optimize);

}  // namespace
}  // namespace asperity::cli
