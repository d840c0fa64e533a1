#include "workflows/optimize/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "core/text.hpp"
#include "core/units.hpp"
#include "evaluation/limits.hpp"
#include "io/json_values.hpp"
#include "workflows/info/program.hpp"

namespace asperity::optimize {
namespace {

using Json = nlohmann::ordered_json;
using io::or_null;
using report::Colour;
using report::Mark;
using report::Series;

/// A flat has no radius.
double radius_mm(const LeadPoint& point) {
  return std::abs(point.curvature_per_mm) < 1e-5 ? unmeasured : 1 / point.curvature_per_mm;
}

std::string unit_of(const Limit& limit) { return parameter_definition(limit.symbol).unit; }

std::string limits_text(const Outcome& outcome) {
  std::vector<std::string> texts;
  texts.reserve(outcome.limits.size());
  for (const Limit& limit : outcome.limits) texts.push_back(format_limit(limit));
  return joined(texts, ", ");
}

std::string span_text(const Range& span, int decimals, std::string_view unit) {
  const std::string low = nc_number(span[0], decimals);
  const std::string high = nc_number(span[1], decimals);
  return low == high ? fmt::format("{}{}", low, unit) : fmt::format("{} to {}{}", low, high, unit);
}

template <class Item, class Value>
Range range_of(const std::vector<Item>& items, const Value& value) {
  const auto [low, high] = std::ranges::minmax_element(items, {}, value);
  return {std::invoke(value, *low), std::invoke(value, *high)};
}

Json forecast_json(const Outcome& outcome, const Forecast& forecast) {
  Json values = Json::object();
  for (std::size_t i = 0; i < outcome.limits.size(); ++i) values[outcome.limits[i].symbol] = forecast.values[i];
  return values;
}

Json outcome_json(const Outcome& outcome, const std::string& span_key) {
  Json json{
      {"verdict", verdict_name(outcome.problems.empty())}, {"limits", Json::array()}, {"problems", Json::array()}};
  for (const Limit& limit : outcome.limits) json["limits"].push_back({{"limit", format_limit(limit)}});
  for (const Problem& problem : outcome.problems) {
    json["problems"].push_back({{"line", problem.first_line},
                                {"last_line", problem.last_line},
                                {"status", status_name(problem.status)},
                                {"reason", problem.reason},
                                {span_key, problem.span}});
  }
  json["changes"] = Json::array();
  for (const auto& [line, before, after] : outcome.changes)
    json["changes"].push_back({{"line", line}, {"before", before}, {"after", after}});
  json["warnings"] = outcome.warnings;
  return json;
}

void add_forecast_columns(report::Table& table, const Outcome& outcome) {
  for (const Limit& limit : outcome.limits) table.columns.push_back({limit.symbol, unit_of(limit)});
  table.columns.push_back({"status"});
  table.searchable = true;
}

void add_forecast_cells(std::vector<report::Cell>& row, const Forecast& forecast) {
  row.insert(row.end(), forecast.values.begin(), forecast.values.end());
  row.emplace_back(std::string(status_name(status_of(forecast))),
                   forecast.met ? report::Tone::plain : report::Tone::bad);
}

/// `series` over the same x, with the limit drawn in.
report::Chart limit_chart(const Limit& limit, const std::string& x_label, std::vector<Series> series) {
  const auto [first, last] = std::ranges::minmax(series[0].x);
  for (const auto& bound : {limit.lower, limit.upper}) {
    if (bound) series.push_back({"limit", {first, last}, {bound->value, bound->value}, Colour::red, Mark::dashed});
  }
  const std::string unit = unit_of(limit);
  return {"Predicted " + limit.symbol,
          {x_label},
          {unit.empty() ? limit.symbol : fmt::format("{} ({})", limit.symbol, unit)},
          std::move(series)};
}

/// A step for each piece.
template <class Value>
Series steps(const FeedResult& result, std::string label, Colour colour, const Value& value) {
  Series series{std::move(label), {}, {}, colour};
  double along = 0;
  for (const FeedPiece& piece : result.pieces) {
    series.x.insert(series.x.end(), {along, along + piece.length_mm});
    series.y.insert(series.y.end(), 2, std::invoke(value, piece));
    along += piece.length_mm;
  }
  return series;
}

/// With a gap between passes.
template <class Value>
Series curve(const LeadResult& result, std::string label, Colour colour, const Value& value) {
  Series series{std::move(label), {}, {}, colour};
  for (const LeadPoint& point : result.points) {
    if (point.along_mm == 0 && !series.x.empty()) {
      series.x.push_back(0);
      series.y.push_back(unmeasured);
    }
    series.x.push_back(point.along_mm);
    series.y.push_back(std::invoke(value, point));
  }
  return series;
}

report::Chart contour_chart(const FeedResult& result) {
  report::Chart chart{.title = "Contour", .x = {"z (mm)"}, .y = {"radius (mm)"}};
  const std::array<std::pair<const char*, Colour>, 3> looks{
      {{"limits met", Colour::blue}, {"unreachable", Colour::red}, {"outside the model", Colour::grey}}};
  for (std::size_t status = 0; status < looks.size(); ++status) {
    Series series{looks[status].first, {}, {}, looks[status].second};
    for (const FeedPiece& piece : result.pieces) {
      if (status_of(piece.after) != static_cast<Status>(status)) continue;
      series.x.insert(series.x.end(), {piece.start.z, piece.end.z, piece.end.z});
      series.y.insert(series.y.end(), {piece.start.x, piece.end.x, unmeasured});
    }
    if (!series.x.empty()) chart.series.push_back(std::move(series));
  }
  return chart;
}

}  // namespace

Presentation present(const FeedResult& result) {
  std::size_t added = 0;
  for (const Change& change : result.changes) added += change.after.size() - 1;
  Presentation shown;
  shown.facts = {"Result",
                 {{"Dialect", nc::dialect_name(result.dialect)},
                  {"Contour", fmt::format("{}, {}", line_range(result.pieces.front().line, result.pieces.back().line),
                                          result.pieces[0].bore ? "in a bore" : "on the outside")},
                  {"Lines changed", fmt::format("{}, and {} added", result.changes.size(), added)},
                  {"Limits", limits_text(result)},
                  {"Feed before", span_text(range_of(result.pieces, &FeedPiece::feed_before_mm), 4, " mm")},
                  {"Feed after", span_text(range_of(result.pieces, &FeedPiece::feed_mm), 4, " mm")}}};
  const auto add_times = [&](const char* name, const std::optional<double>& before,
                             const std::optional<double>& after) {
    if (before && after)
      shown.facts.items.emplace_back(
          name, fmt::format("{} before, {} after", nc::format_duration(*before), nc::format_duration(*after)));
  };
  add_times("Time on the contour", result.before.contour_s, result.after.contour_s);
  add_times("Machining time", result.before.program_s, result.after.program_s);
  shown.facts.items.emplace_back(
      "Read back", fmt::format("within {:.2f} µm of the contour; the last digit is {}", result.deviation_mm * um_per_mm,
                               format_length(result.last_digit_mm * um_per_mm)));
  for (const Problem& problem : result.problems) {
    shown.problems.push_back(fmt::format("{}, surface angle {}: {}", line_range(problem.first_line, problem.last_line),
                                         span_text(problem.span, 1, "°"), problem.reason));
  }

  shown.table = {"Pieces",
                 {{"line", "", 8},
                  {"z", "mm", 6},
                  {"radius", "mm", 6},
                  {"surface angle", "°"},
                  {"feed before", "mm"},
                  {"feed", "mm"}}};
  add_forecast_columns(shown.table, result);
  for (const FeedPiece& piece : result.pieces) {
    shown.table.rows.push_back(
        {piece.line, piece.end.z, piece.end.x, piece.angle_deg, piece.feed_before_mm, piece.feed_mm});
    add_forecast_cells(shown.table.rows.back(), piece.after);
  }

  const std::string along = "along the contour (mm)";
  shown.charts = {contour_chart(result),
                  {"Surface angle", {along}, {"angle (°)"}, {steps(result, "", Colour::blue, &FeedPiece::angle_deg)}},
                  {.title = "Feed",
                   .x = {along},
                   .y = {"feed (mm/rev)"},
                   .series = {steps(result, "before", Colour::grey, &FeedPiece::feed_before_mm),
                              steps(result, "after", Colour::blue, &FeedPiece::feed_mm)},
                   .wide = true}};
  for (std::size_t i = 0; i < result.limits.size(); ++i) {
    shown.charts.push_back(limit_chart(
        result.limits[i], along,
        {steps(result, "before", Colour::grey, [&](const FeedPiece& piece) { return piece.before.values[i]; }),
         steps(result, "after", Colour::blue, [&](const FeedPiece& piece) { return piece.after.values[i]; })}));
  }
  return shown;
}

Presentation present(const LeadResult& result) {
  Presentation shown;
  const Range spare =
      range_of(result.points, [](const LeadPoint& point) { return point.lead_deg - point.minimum_deg; });
  shown.facts = {
      "Result",
      {{"Cutter", fmt::format("diameter {} mm, corner radius {} mm", format_number(result.cutter.diameter_mm),
                              format_number(result.cutter.corner_radius_mm))},
       {"Passes", fmt::format("{} on {}, with {} points", result.points.back().pass,
                              line_range(result.points.front().line, result.points.back().line), result.points.size())},
       {"Limits", limits_text(result)},
       {"Lead", span_text(range_of(result.points, &LeadPoint::lead_deg), 1, "°")},
       {"Above the gouging minimum", fmt::format("by at least {:.1f}°", spare[0])},
       {"Read back", fmt::format("contacts within {:.2f} µm, deepest gouge {:.2f} µm",
                                 result.contact_shift_mm * um_per_mm, result.gouge_mm * um_per_mm)}}};
  for (const Problem& problem : result.problems) {
    constexpr double flat_mm = 1e5;
    const std::string radius = problem.span[0] > flat_mm   ? "flat"
                               : problem.span[1] > flat_mm ? fmt::format("radius from {:.1f} mm", problem.span[0])
                                                           : "radius " + span_text(problem.span, 1, " mm");
    shown.problems.push_back(
        fmt::format("{}, {}: {}", line_range(problem.first_line, problem.last_line), radius, problem.reason));
  }

  shown.table = {"Points",
                 {{"line", "", 8},
                  {"pass", "", 8},
                  {"along", "mm", 6},
                  {"concave radius", "mm"},
                  {"minimum lead", "°"},
                  {"lead before", "°"},
                  {"lead", "°"}}};
  add_forecast_columns(shown.table, result);
  for (const LeadPoint& point : result.points) {
    shown.table.rows.push_back({point.line, point.pass, point.along_mm, radius_mm(point), point.minimum_deg,
                                point.lead_before_deg, point.lead_deg});
    add_forecast_cells(shown.table.rows.back(), point.after);
  }

  const std::string along = "along the pass (mm)";
  std::vector<Series> leads{curve(result, "lead", Colour::blue, &LeadPoint::lead_deg),
                            curve(result, "gouging minimum", Colour::red, &LeadPoint::minimum_deg)};
  if (result.points[0].lead_before_deg)
    leads.push_back(curve(result, "before", Colour::grey,
                          [](const LeadPoint& point) { return point.lead_before_deg.value_or(unmeasured); }));
  shown.charts = {
      {"Curvature",
       {along},
       {"curvature, concave up (1/m)"},
       {curve(result, "", Colour::blue, [](const LeadPoint& point) { return 1000 * point.curvature_per_mm; })}},
      {"Lead", {along}, {"lead (°)"}, std::move(leads)}};
  for (std::size_t i = 0; i < result.limits.size(); ++i) {
    shown.charts.push_back(limit_chart(
        result.limits[i], along,
        {curve(result, "after", Colour::blue, [&](const LeadPoint& point) { return point.after.values[i]; })}));
  }
  return shown;
}

Json to_json(const FeedResult& result) {
  Json json{{"dialect", nc::dialect_name(result.dialect)},
            {"first_line", result.pieces.front().line},
            {"last_line", result.pieces.back().line},
            {"bore", result.pieces[0].bore},
            {"feed_range_mm", result.feed_range_mm},
            {"contour_time_before_s", or_null(result.before.contour_s)},
            {"contour_time_after_s", or_null(result.after.contour_s)},
            {"machining_time_before_s", or_null(result.before.program_s)},
            {"machining_time_after_s", or_null(result.after.program_s)},
            {"deviation_um", result.deviation_mm * um_per_mm},
            {"last_digit_um", result.last_digit_mm * um_per_mm}};
  json.update(outcome_json(result, "surface_angle_deg"));
  Json& pieces = json["pieces"];
  for (const FeedPiece& piece : result.pieces) {
    pieces.push_back({{"line", piece.line},
                      {"z_mm", piece.end.z},
                      {"radius_mm", piece.end.x},
                      {"length_mm", piece.length_mm},
                      {"surface_angle_deg", piece.angle_deg},
                      {"feed_before_mm", piece.feed_before_mm},
                      {"feed_mm", piece.feed_mm},
                      {"predicted", forecast_json(result, piece.after)},
                      {"status", status_name(status_of(piece.after))}});
  }
  return json;
}

Json to_json(const LeadResult& result) {
  Json json{{"diameter_mm", result.cutter.diameter_mm},
            {"corner_radius_mm", result.cutter.corner_radius_mm},
            {"contact_shift_um", result.contact_shift_mm * um_per_mm},
            {"gouge_um", result.gouge_mm * um_per_mm}};
  json.update(outcome_json(result, "radius_mm"));
  Json& points = json["points"];
  for (const LeadPoint& point : result.points) {
    points.push_back({{"line", point.line},
                      {"pass", point.pass},
                      {"contact_mm", {point.contact.x, point.contact.y, point.contact.z}},
                      {"concave_radius_mm", radius_mm(point)},
                      {"minimum_lead_deg", point.minimum_deg},
                      {"lead_before_deg", or_null(point.lead_before_deg)},
                      {"lead_deg", point.lead_deg},
                      {"predicted", forecast_json(result, point.after)},
                      {"status", status_name(status_of(point.after))}});
  }
  return json;
}

report::Document document(const std::string& title, const Presentation& presentation, const Outcome& outcome) {
  constexpr std::size_t most_rows = 2000;
  report::Section summary{"Summary"};
  summary.blocks.emplace_back(
      outcome.problems.empty()
          ? report::Paragraph{"The limits are predicted to be met everywhere.", report::Tone::good}
          : report::Paragraph{"The limits are not shown to be met on the lines below.", report::Tone::bad});
  summary.blocks.emplace_back(presentation.facts);
  if (!presentation.problems.empty()) {
    report::Table problems{"", {{"Where the limits are not met"}}};
    for (const std::string& text : presentation.problems) problems.rows.push_back({text});
    summary.blocks.emplace_back(std::move(problems));
  }
  for (const std::string& text : outcome.warnings)
    summary.blocks.emplace_back(report::Paragraph{text, report::Tone::warning});
  report::Section along{"Along the path", {presentation.charts.begin(), presentation.charts.end()}};
  if (presentation.table.rows.size() <= most_rows) along.blocks.emplace_back(presentation.table);
  report::Table changes{"", {{"line", "", 8}, {"before"}, {"after"}}};
  std::size_t shown = 0;
  for (; shown < outcome.changes.size() && changes.rows.size() < most_rows; ++shown) {
    const Change& change = outcome.changes[shown];
    for (std::size_t i = 0; i < change.after.size(); ++i)
      changes.rows.push_back({i == 0 ? report::Cell(change.line) : report::Cell(std::string()),
                              i == 0 ? change.before : std::string(), change.after[i]});
  }
  report::Section changed{"Changed lines", {std::move(changes)}};
  if (shown < outcome.changes.size())
    changed.blocks.emplace_back(
        report::Paragraph{fmt::format("The JSON result has the other {}.", outcome.changes.size() - shown)});
  return {title, {std::move(summary), std::move(changed), std::move(along)}};
}

}  // namespace asperity::optimize
