#include "workflows/info/program.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"

namespace asperity::nc {
namespace {

std::set<int> cutting_tools(const Program& program) {
  std::set<int> tools;
  for (const Move& move : program.moves) {
    if (move.motion == Motion::feed) tools.insert(program.mode(move).tool);
  }
  return tools;
}

/// Over the ends of the feed moves.
std::optional<std::array<Vector, 2>> extent(const Program& program) {
  std::optional<std::array<Vector, 2>> box;
  for (std::size_t i = 1; i < program.moves.size(); ++i) {
    if (program.moves[i].motion != Motion::feed) continue;
    for (const Vector& point : {program.moves[i - 1].end.position, program.moves[i].end.position}) {
      const auto [low, high] = box.value_or(std::array{point, point});
      box = {Vector{std::min(low.x, point.x), std::min(low.y, point.y), std::min(low.z, point.z)},
             Vector{std::max(high.x, point.x), std::max(high.y, point.y), std::max(high.z, point.z)}};
    }
  }
  return box;
}

/// Keeps the lowest and the highest value of each of a fixed number of bins, so that no dip is lost.
class ThinnedSeries {
 public:
  ThinnedSeries(report::Series& series, double bin_width) : series_(series), bin_width_(bin_width) {}

  void add(double x, double y) {
    if (!bin_.empty() && x - bin_.front().first >= bin_width_) flush();
    bin_.emplace_back(x, y);
  }

  void flush() {
    if (bin_.empty()) return;
    const auto [low, high] = std::ranges::minmax_element(bin_, {}, &std::pair<double, double>::second);
    for (const auto point : {std::min(low, high), std::max(low, high)}) {
      series_.x.push_back(point->first);
      series_.y.push_back(point->second);
    }
    bin_.clear();
  }

 private:
  report::Series& series_;
  double bin_width_;
  std::vector<std::pair<double, double>> bin_;
};

std::string tool_name(int tool) { return tool == 0 ? "unnumbered" : fmt::format("T{}", tool); }

nlohmann::ordered_json operations_json(const Program& program) {
  using Json = nlohmann::ordered_json;
  Json operations = Json::array();
  for (const Operation& operation : program.operations) {
    operations.push_back({{"tool", operation.tool},
                          {"first_line", operation.first_line},
                          {"last_line", operation.last_line},
                          {"understood", !operation.fault},
                          {"reason", operation.fault ? Json(operation.fault->text()) : Json()}});
  }
  return operations;
}

}  // namespace

nlohmann::ordered_json run_json(const ProgramRun& run) {
  using Json = nlohmann::ordered_json;
  const Program& program = run.program;
  Json json{{"file", program.name},
            {"format", dialect_name(program.dialect)},
            {"status", program.refusals.empty() ? "ok" : (program.is_refused() ? "refused" : "partial")},
            {"blocks", program.blocks}};
  if (run.plan && !program.is_refused()) {
    const Totals& totals = run.plan->totals();
    const auto time = [&](double seconds, bool known = true) {
      return known && !totals.unknown_because && program.refusals.empty() ? Json(seconds) : Json();
    };
    json["arcs"] = std::ranges::count_if(program.moves, [](const Move& move) { return move.arc >= 0; });
    json["tools"] = cutting_tools(program);
    if (const auto box = extent(program)) {
      json["min_mm"] = {(*box)[0].x, (*box)[0].y, (*box)[0].z};
      json["max_mm"] = {(*box)[1].x, (*box)[1].y, (*box)[1].z};
    }
    json["feed_length_mm"] = totals.feed_length_mm;
    json["rapid_length_mm"] = totals.rapid_length_mm;
    json["machine"] = run.machine ? Json(run.machine->name) : Json();
    json["programmed_feed_time_s"] = time(totals.programmed_s);
    json["actual_feed_time_s"] = time(totals.feed_s, run.machine.has_value());
    json["rapid_time_s"] = time(totals.rapid_s, run.machine.has_value());
    json["dwell_time_s"] = totals.dwell_s;
    json["machining_time_s"] = time(totals.seconds());
  }
  json["understood_pct"] = program.understood_pct();
  json["operations"] = operations_json(program);
  json["refusals"] = Json::array();
  for (const Remark& refusal : program.refusals)
    json["refusals"].push_back(
        {{"line", refusal.line > 0 ? Json(refusal.line) : Json()}, {"reason", worded(refusal.reason)}});
  json["warnings"] = run.warnings();
  return json;
}

report::Facts run_facts(const ProgramRun& run) {
  const Program& program = run.program;
  report::Facts facts{
      "Program",
      {{"File", program.name}, {"Dialect", dialect_name(program.dialect)}, {"Blocks", std::to_string(program.blocks)}}};
  if (!program.refusals.empty())
    facts.items.emplace_back("Understood", fmt::format("{:.1f} % of the blocks that move the tool",
                                                       std::floor(10 * program.understood_pct()) / 10));
  if (!run.plan || program.is_refused()) return facts;
  const Totals& totals = run.plan->totals();
  std::vector<std::string> tools;
  for (const int tool : cutting_tools(program)) tools.push_back(tool_name(tool));
  facts.items.emplace_back("Tools", joined(tools, ", "));
  if (const auto box = extent(program)) {
    const auto [low, high] = *box;
    const std::string y = program.dialect.lathe ? "" : fmt::format("y {:.3f} to {:.3f}, ", low.y, high.y);
    facts.items.emplace_back("Cuts within",
                             fmt::format("{} {:.3f} to {:.3f}, {}z {:.3f} to {:.3f} mm",
                                         program.dialect.lathe ? "radius" : "x", low.x, high.x, y, low.z, high.z));
  }
  facts.items.emplace_back("Feed moves", format_number(totals.feed_length_mm, 6) + " mm");
  facts.items.emplace_back("Rapids", format_number(totals.rapid_length_mm, 6) + " mm");
  if (run.machine) facts.items.emplace_back("Machine", run.machine->name);
  if (!program.refusals.empty())
    facts.items.emplace_back("Machining time", "unknown, and the lengths leave out what is not understood");
  if (totals.unknown_because || !program.refusals.empty()) return facts;
  facts.items.emplace_back("Feed time as programmed", format_duration(totals.programmed_s));
  if (run.machine) facts.items.emplace_back("Actual feed time", format_duration(totals.feed_s));
  facts.items.emplace_back(
      "Machining time", format_duration(totals.seconds()) + (run.machine ? "" : ", without rapids and acceleration"));
  return facts;
}

std::string operations_text(const Program& program) {
  constexpr std::size_t most = 100;  // understood ones; a loop may change tools without end
  if (program.operations.size() < 2) return "";
  std::string text = "Operations\n";
  for (std::size_t i = 0; i < program.operations.size(); ++i) {
    const Operation& operation = program.operations[i];
    if (i == most) text += fmt::format("  and {} more\n", program.operations.size() - most);
    if (i >= most && !operation.fault) continue;
    text += fmt::format(
        "  {:<10}  lines {} to {}{}\n", tool_name(operation.tool), operation.first_line, operation.last_line,
        operation.fault ? fmt::format(", not understood because of line {}", operation.fault->line) : "");
  }
  return text;
}

report::Chart feed_chart(std::string title, const Program& program, const FeedPlan& plan, std::size_t first,
                         std::size_t last) {
  constexpr double bins = 1000;
  const auto length_of = [&](std::size_t i) {
    return program.moves[i].motion == Motion::feed ? program.path(i).length_mm() : 0;
  };
  double total_mm = 0;
  for (std::size_t i = first; i <= last; ++i) total_mm += length_of(i);
  report::Series programmed{.label = "programmed", .colour = report::Colour::orange, .mark = report::Mark::dashed};
  report::Series actual{.label = "actual"};
  ThinnedSeries programmed_points(programmed, total_mm / bins);
  ThinnedSeries actual_points(actual, total_mm / bins);
  double along_mm = 0;
  double highest = 1;
  for (std::size_t i = first; i <= last; ++i) {
    const double length = length_of(i);
    if (length <= 0) continue;
    const int steps = static_cast<int>(std::ceil(2 * bins * length / total_mm));
    for (int step = 0; step <= steps; ++step) {
      const double share = static_cast<double>(step) / steps;
      const double asked = programmed_feed(program, i, share);
      highest = std::max(highest, asked);
      programmed_points.add(along_mm + share * length, asked);
      actual_points.add(along_mm + share * length, plan.at(i, share).feed_mm_min);
    }
    along_mm += length;
  }
  programmed_points.flush();
  actual_points.flush();
  return {.title = std::move(title),
          .x = {"path (mm)"},
          .y = {"feed (mm/min)", report::Range{0, 1.1 * highest}},
          .series = {std::move(actual), std::move(programmed)},
          .wide = true};
}

std::string format_duration(double seconds) {
  if (seconds < 100) return format_number(seconds, 3) + " s";
  const double whole = std::round(seconds);
  if (whole < 3600) return fmt::format("{:.0f} min {:02.0f} s", std::floor(whole / 60), std::fmod(whole, 60));
  const double minutes = std::round(seconds / 60);
  return fmt::format("{:.0f} h {:02.0f} min", std::floor(minutes / 60), std::fmod(minutes, 60));
}

}  // namespace asperity::nc
