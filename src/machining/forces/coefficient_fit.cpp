#include "machining/forces/coefficient_fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "core/least_squares.hpp"
#include "core/text.hpp"
#include "core/wording.hpp"
#include "machining/forces/mechanics.hpp"

namespace asperity::machining {
namespace {

/// The mean forces of all cuts under each coefficient alone.
std::vector<std::vector<double>> unit_responses(Process process, std::span<const MeanForce> cuts,
                                                std::size_t coefficients) {
  std::vector<std::vector<double>> columns(coefficients);
  for (const MeanForce& cut : cuts) {
    process.cut.feed_um = cut.feed_um;
    validate(process);
    for (std::size_t index = 0; index < coefficients; ++index) {
      Coefficients alone{};
      alone[index] = 1;
      const Vector mean = integrate_loads(process, alone, {1800, 48}).mean().force_n;
      columns[index].insert(columns[index].end(), {mean.x, mean.y, mean.z});
    }
  }
  return columns;
}

Identification fit(const GrowingQr& qr, std::span<const MeanForce> cuts, const Axes& axes) {
  std::vector<double> residuals;
  for (const MeanForce& cut : cuts) {
    for (const double component : axes(cut.recorded_n)) residuals.push_back(component);
  }
  const std::vector<double> solution = qr.solve(residuals);
  const auto squares = static_cast<double>(dot(residuals, residuals));
  Identification result{.axes = axes, .residual_rms_n = std::sqrt(squares / static_cast<double>(residuals.size()))};
  std::vector<double> variances(qr.size());
  for (std::size_t index = 0; index < qr.size(); ++index) {
    const std::vector<double> column = qr.inverse_column(index);
    for (std::size_t row = 0; row <= index; ++row) variances[row] += static_cast<double>(column[row] * column[row]);
  }
  for (std::size_t index = 0; index < qr.size(); ++index) {
    result.coefficients[index] = static_cast<double>(solution[index]);
    if (residuals.size() == qr.size()) continue;
    result.std_errors[index] =
        std::sqrt(variances[index] * squares / static_cast<double>(residuals.size() - qr.size()));
  }
  for (std::size_t cut = 0; cut < cuts.size(); ++cut) {
    Force& fitted = result.fitted_n.emplace_back(axes(cuts[cut].recorded_n));
    for (std::size_t axis = 0; axis < 3; ++axis) fitted[axis] -= static_cast<double>(residuals[3 * cut + axis]);
  }
  return result;
}

bool is_plausible(const Identification& result) {
  return result.coefficients[0] > result.coefficients[1] && result.coefficients[1] > 0;
}

/// In milling z is the record's Fz. In turning the largest channel is the cutting force, and the others are the feed
/// force and the passive force in that order.
std::vector<Axes> likely_axes(const Process& process, const Force& recorded) {
  if (process.is_turning()) {
    const auto size = [](double a, double b) { return std::abs(a) < std::abs(b); };
    const auto main =
        static_cast<std::size_t>(std::max_element(recorded.begin(), recorded.end(), size) - recorded.begin());
    Axes axes{{main == 0 ? 1U : 0U, main, main == 2 ? 1U : 2U}};
    const Force expected{-1, process.cut.spindle_direction == SpindleDirection::clockwise ? 1.0 : -1.0, 1};
    for (std::size_t axis = 0; axis < 3; ++axis)
      axes.sign[axis] = std::copysign(1.0, expected[axis] * recorded[axes.channel[axis]]);
    return {axes};
  }
  std::vector<Axes> all;
  for (const std::size_t feed : {0U, 1U}) {
    for (const double x : {1, -1}) {
      for (const double y : {1, -1}) {
        for (const double z : {1, -1}) {
          if (z * recorded[2] >= 0) all.push_back({{feed, 1 - feed, 2}, {x, y, z}});
        }
      }
    }
  }
  return all;
}

}  // namespace

TimeWindow cutting_window(const ForceRecord& record) {
  const std::size_t samples = record.time_s.size();
  const std::size_t blocks = std::min<std::size_t>(200, samples);
  std::vector<double> levels(blocks);
  for (std::size_t block = 0; block < blocks; ++block) {
    const std::size_t begin = block * samples / blocks;
    const std::size_t end = (block + 1) * samples / blocks;
    for (std::size_t sample = begin; sample < end; ++sample) {
      const Force& force = record.force_n[sample];
      levels[block] += std::hypot(force[0], force[1], force[2]) / static_cast<double>(end - begin);
    }
  }
  // A level that several blocks reach, so that one shock does not set it.
  std::vector<double> sorted = levels;
  std::sort(sorted.begin(), sorted.end());
  const double threshold = sorted[blocks - 1 - blocks / 40] / 2;
  std::vector<std::size_t> busy;
  std::size_t longest_pause = 0;
  for (std::size_t block = 0; block < blocks; ++block) {
    if (levels[block] < threshold) continue;
    if (!busy.empty()) longest_pause = std::max(longest_pause, block - busy.back() - 1);
    busy.push_back(block);
  }
  const std::size_t idle = std::max(busy.front(), blocks - 1 - busy.back());
  if (idle <= longest_pause + 1) return {record.time_s.front(), record.time_s.back()};  // only pauses between teeth
  const double from = record.time_s[busy.front() * samples / blocks];
  const double to = record.time_s[(busy.back() + 1) * samples / blocks - 1];
  return {std::lerp(from, to, 0.1), std::lerp(from, to, 0.9)};
}

ForceRecord excerpt(const ForceRecord& record, const TimeWindow& window) {
  const auto begin = std::lower_bound(record.time_s.begin(), record.time_s.end(), window.from_s);
  const auto end = std::upper_bound(begin, record.time_s.end(), window.to_s);
  if (end - begin < 2) {
    throw Error(fmt::format(
        "The record runs from {:g} to {:g} s and has no samples from {:g} to {:g} s; choose another `window`.",
        record.time_s.front(), record.time_s.back(), window.from_s, window.to_s));
  }
  const auto forces = record.force_n.begin() + (begin - record.time_s.begin());
  return {{begin, end}, {forces, forces + (end - begin)}, record.warnings};
}

Force mean_force(const ForceRecord& record) {
  Force mean{};
  for (const Force& force : record.force_n) {
    for (std::size_t axis = 0; axis < 3; ++axis) mean[axis] += force[axis] / static_cast<double>(record.force_n.size());
  }
  return mean;
}

Axes parse_axes(std::string_view text) {
  const std::string lower = lower_case(text);
  const std::vector<std::string_view> names = split(lower, ',');
  Axes axes{{3, 3, 3}};
  for (std::size_t axis = 0; axis < 3 && names.size() == 3; ++axis) {
    std::string_view name = names[axis];
    if (name.starts_with('-')) axes.sign[axis] = -1;
    if (name.starts_with('-') || name.starts_with('+')) name.remove_prefix(1);
    if (name.starts_with('f')) name.remove_prefix(1);
    if (name.size() == 1) axes.channel[axis] = std::string_view("xyz").find(name);
  }
  if (!std::is_permutation(axes.channel.begin(), axes.channel.end(), Axes{}.channel.begin())) {
    throw UsageError(
        fmt::format("`axes` is '{}', but must name each of the channels x, y and z once, as in y,-x,z.", text));
  }
  return axes;
}

std::string format_axes(const Axes& axes) {
  std::vector<std::string> names;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    names.push_back(fmt::format("{}{}", axes.sign[axis] < 0 ? "-" : "", "xyz"[axes.channel[axis]]));
  }
  return joined(names, ",");
}

Identification identify(const Process& process, std::span<const MeanForce> cuts, const std::optional<Axes>& axes) {
  require_depth(process);
  const bool has_feeds =
      std::any_of(cuts.begin(), cuts.end(), [&](const MeanForce& cut) { return cut.feed_um != cuts[0].feed_um; });
  GrowingQr qr;
  for (std::vector<double>& column : unit_responses(process, cuts, has_feeds ? 6 : 3)) {
    if (!qr.add(std::move(column)))
      throw Error("These cuts cannot tell the coefficients apart; use feeds that differ more.");
  }
  std::optional<Identification> best;
  for (const Axes& candidate : axes ? std::vector{*axes} : likely_axes(process, cuts.back().recorded_n)) {
    Identification result = fit(qr, cuts, candidate);
    if (!axes && !is_plausible(result)) continue;
    if (!best || result.residual_rms_n < best->residual_rms_n * (1 - 1e-6)) best = std::move(result);
  }
  if (!best || !(best->coefficients[0] > 0)) {
    throw Error(
        "The records give no plausible Ktc and Krc; check that each `feed` belongs to its record, and name the "
        "channels along x, y and z with `axes`.");
  }
  if (!axes) {
    best->warnings.push_back(
        worded(fmt::format("The dynamometer's channels were taken as `axes` {}, which gives Ktc > Krc > 0; "
                           "check this against its mounting.",
                           format_axes(best->axes))));
  } else if (!is_plausible(*best)) {
    best->warnings.emplace_back(worded("Krc is not between 0 and Ktc, as it nearly always is; check `axes`."));
  }
  if (!has_feeds) {
    best->warnings.emplace_back(
        "One feed cannot separate the edge forces, so the cutting coefficients include them and "
        "hold only near this feed.");
  }
  return *best;
}

}  // namespace asperity::machining
