#include "workflows/analyze/trends.hpp"

#include <algorithm>
#include <set>

#include "core/units.hpp"

namespace asperity::batch {
namespace {

using namespace report;

/// A line for each combination of the other fields.
void add_groups(Chart& chart, const Summary& summary, const std::string& name) {
  std::vector<const Group*> groups = summary.sorted_groups();
  std::erase_if(groups, [&](const Group* group) { return !group->statistics.contains(name); });
  const bool numeric = std::ranges::all_of(
      groups, [](const Group* group) { return field_cell(group->fields[0].second).number.has_value(); });
  for (const Group* group : groups) {
    const auto& [field, value] = group->fields.front();
    chart.x.label = field;
    std::vector<std::string>& categories = chart.x.categories;
    if (!numeric && (categories.empty() || categories.back() != value)) categories.push_back(value);
    const std::string label = Group{Fields(group->fields.begin() + 1, group->fields.end())}.label();
    auto series = std::ranges::find(chart.series, label, &Series::label);
    if (series == chart.series.end()) {
      constexpr std::size_t colours = 5;  // red is for the limits
      series = chart.series.insert(series, {.label = label,
                                            .colour = static_cast<Colour>(chart.series.size() % colours),
                                            .mark = numeric ? Mark::line_and_points : Mark::points});
    }
    const Statistics& values = group->statistics.at(name);
    series->x.push_back(numeric ? *field_cell(value).number : static_cast<double>(categories.size() - 1));
    series->y.push_back(values.mean);
    series->y_error.push_back(values.std().value_or(0));
  }
}

/// Only where all scans have the same bounds, since one line would otherwise mislead.
void add_limits(Chart& chart, const Summary& summary, const std::string& name) {
  std::set<double> lower;
  std::set<double> upper;
  for (const auto& [group, checks] : summary.tally.groups()) {
    for (const auto& [text, check] : checks) {
      if (check.limit.symbol != name) continue;
      if (check.limit.lower) lower.insert(check.limit.lower->value);
      if (check.limit.upper) upper.insert(check.limit.upper->value);
    }
  }
  std::vector<double> all_x;
  for (const Series& series : chart.series) std::ranges::copy(series.x, std::back_inserter(all_x));
  const auto [left, right] = std::ranges::minmax(all_x);
  for (const std::set<double>* bounds : {&lower, &upper}) {
    if (bounds->size() != 1) continue;
    const double bound = *bounds->begin();
    chart.series.push_back({"Limit", {left, right}, {bound, bound}, Colour::red, Mark::dashed});
  }
}

}  // namespace

Trends::Trends(const Summary& summary) : summary_(summary), columns_(summary.headline()) {
  by_scan_.resize(columns_.size(), {.mark = Mark::points});
}

void Trends::add(std::size_t index, const std::map<std::string, double>& numbers) {
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const auto number = numbers.find(columns_[i].name);
    if (number == numbers.end()) continue;
    by_scan_[i].x.push_back(static_cast<double>(index + 1));
    by_scan_[i].y.push_back(number->second);
  }
}

std::vector<Chart> Trends::charts() const {
  constexpr std::size_t least_scans = 5;
  std::vector<Chart> charts;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const Column& column = columns_[i];
    Chart chart{.y = {column.unit.empty() ? column.name : column.name + " (" + column.unit + ")"}};
    if (summary_.grouped()) {
      chart.title = column.name + ": mean and standard deviation";
      add_groups(chart, summary_, column.name);
    } else if (by_scan_[i].x.size() >= least_scans) {
      chart.title = column.name + " from scan to scan";
      chart.x.label = "Number of the file";
      chart.series = {by_scan_[i]};
    }
    if (chart.series.empty()) continue;
    add_limits(chart, summary_, column.name);
    charts.push_back(std::move(chart));
  }
  return charts;
}

}  // namespace asperity::batch
