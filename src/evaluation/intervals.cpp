#include "evaluation/intervals.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/distributions.hpp"
#include "core/height_sums.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "params/request.hpp"
#include "params/sections.hpp"

namespace asperity {
namespace {

/// Twice the kurtosis of normal heights. A few pores then carry the mean, and most sections miss them.
constexpr double spiky_kurtosis = 6;

bool is_spiky(const kernels::Powers& powers, double count) {
  return powers.fourth * count > spiky_kurtosis * squared(powers.second);
}

/// `parts` hold the sums of a quantity, or of its square for a root mean square.
std::optional<Interval> interval_from(const Parameter& parameter, std::vector<kernels::CountedSum> parts, bool spiky) {
  std::erase_if(parts, [](const kernels::CountedSum& part) { return part.count == 0; });
  if (parts.size() < 2 || !parameter.value) return std::nullopt;
  kernels::CountedSum all;
  for (const kernels::CountedSum& part : parts) all += part;
  double squares = 0;
  for (const kernels::CountedSum& part : parts) squares += squared(part.sum - part.count * all.sum / all.count);
  const double n = real(parts.size());
  const double half = t_quantile(0.975, parts.size() - 1) * std::sqrt(squares * n / (n - 1)) / all.count;
  const Quantity quantity = quantity_of(parameter.symbol);
  const double value = *parameter.value;
  if (quantity != Quantity::q && quantity != Quantity::dq)
    return Interval{parameter.symbol, std::max(std::min(0.0, value), value - half), value + half, parts.size(), spiky};
  return Interval{parameter.symbol, std::sqrt(std::max(0.0, value * value - half)), std::sqrt(value * value + half),
                  parts.size(), spiky};
}

/// The direction of a pronounced lay. The middle of a large map shows it as well as the whole.
std::optional<double> lay_deg(const Surface& map) {
  const Grid& grid = map.grid();
  if (!grid.has_spacing()) return std::nullopt;
  constexpr std::size_t most = 160;
  const std::size_t nx = std::min(most, grid.nx);
  const std::size_t ny = std::min(most, grid.ny);
  const Parameters spatial =
      areal_parameters(window(map, (grid.nx - nx) / 2, (grid.ny - ny) / 2, nx, ny), {{"Str", "Std"}});
  return spatial.values[0].value > 0.5 ? std::nullopt : spatial.values[1].value;
}

struct Patch {
  std::size_t block = 0;
  double across_lay_um = 0;
  double count = 0;
  kernels::Powers powers;
};

std::vector<Patch> patches_of(const Surface& map, double angle) {
  const Grid& grid = map.grid();
  const kernels::Extent heights = extent_of(map.heights());
  const bool complete = heights.count == real(grid.size());
  constexpr std::size_t per_side = 32;
  std::vector<Patch> patches(per_side * per_side);
  parallel_for(per_side, 1 + per_side * points_per_block / grid.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin * per_side; i < end * per_side; ++i) {
      const std::size_t column = i % per_side;
      const std::size_t row = i / per_side;
      Patch& patch = patches[i];
      patch.block = row * 4 / per_side * 4 + column * 4 / per_side;
      patch.across_lay_um =
          real(row) * height_um(grid) * std::cos(angle) - real(column) * width_um(grid) * std::sin(angle);
      const std::size_t left = column * grid.nx / per_side;
      for (std::size_t iy = row * grid.ny / per_side; iy < (row + 1) * grid.ny / per_side; ++iy) {
        const std::span<const double> z = map.row(iy).subspan(left, (column + 1) * grid.nx / per_side - left);
        patch.count += complete ? real(z.size()) : kernels::extent(z).count;
        patch.powers += kernels::powers(z, heights.sum / heights.count);
      }
    }
  });
  std::ranges::stable_sort(patches, {}, &Patch::across_lay_um);
  return patches;
}

}  // namespace

std::vector<Interval> profile_intervals(const Surface& profile, Texture texture, const ParameterOptions& options,
                                        const Parameters& parameters) {
  using enum Quantity;
  constexpr std::array means{a, q, p, v, z, mean_p, mean_v, z_jis, z3, dq, da, sm, c};
  std::vector<Request> requests = requests_for(texture, options);
  std::erase_if(requests, [&](const Request& request) { return std::ranges::count(means, request.quantity) == 0; });
  const Sections layout = lay_out_sections(profile.grid().nx, profile.grid().dx_um, texture, options);
  if (requests.empty() || layout.count() < 2) return {};
  ParameterOptions single = options;
  single.sections = 1;
  single.section_length_um = 0;
  std::vector<std::vector<kernels::CountedSum>> parts(requests.size());
  for (std::size_t at = 0; at < layout.count(); ++at) {
    const auto section = profile.heights().subspan(layout.borders[at], layout.borders[at + 1] - layout.borders[at]);
    if (kernels::extent(section).count < real(section.size()) / 2) continue;
    const Parameters own = evaluate_profile(section, profile.grid().dx_um, texture, requests, single);
    for (std::size_t i = 0; i < requests.size(); ++i) {
      const bool root = requests[i].quantity == q || requests[i].quantity == dq;
      if (const auto value = own.values[i].value) parts[i].push_back({1, root ? squared(*value) : *value});
    }
  }
  const bool spiky = is_spiky(kernels::powers(profile.heights(), 0), kernels::extent(profile.heights()).count);
  std::vector<Interval> intervals;
  for (std::size_t i = 0; i < requests.size(); ++i) {
    if (auto interval = interval_from(*parameters.find(requests[i].symbol), parts[i], spiky))
      intervals.push_back(std::move(*interval));
  }
  return intervals;
}

std::vector<Interval> areal_intervals(const Surface& map, const Parameters& parameters) {
  if (parameters.find("Sa") == nullptr && parameters.find("Sq") == nullptr) return {};
  const std::optional<double> lay = lay_deg(map);
  const std::vector<Patch> patches = patches_of(map, radians(lay.value_or(0)));
  Patch all;
  for (const Patch& patch : patches) {
    all.count += patch.count;
    all.powers += patch.powers;
  }
  std::vector<Interval> intervals;
  for (const auto& [symbol, power] : {std::pair{"Sa", &kernels::Powers::absolute}, {"Sq", &kernels::Powers::second}}) {
    const Parameter* const parameter = parameters.find(symbol);
    if (parameter == nullptr) continue;
    std::vector<kernels::CountedSum> blocks(16);
    std::vector<kernels::CountedSum> strips(8);
    for (std::size_t i = 0; i < patches.size(); ++i) {
      blocks[patches[i].block] += {patches[i].count, patches[i].powers.*power};
      strips[i * strips.size() / patches.size()] += {patches[i].count, patches[i].powers.*power};
    }
    const auto of_blocks = interval_from(*parameter, blocks, is_spiky(all.powers, all.count));
    if (!of_blocks) continue;
    const auto of_strips = interval_from(*parameter, strips, of_blocks->spiky);
    intervals.push_back(lay && of_strips && of_strips->high > of_blocks->high ? *of_strips : *of_blocks);
  }
  return intervals;
}

void add_calibration(std::vector<Interval>& intervals, const Parameters& parameters, double calibration_pct) {
  for (Interval& interval : intervals) {
    if (calibration_pct == 0 || quantity_of(interval.symbol) == Quantity::sm) continue;
    const double value = parameters.at(interval.symbol);
    interval.low =
        std::max(std::min(0.0, value), value - std::hypot(value - interval.low, value * calibration_pct / 100));
    interval.high = value + std::hypot(interval.high - value, value * calibration_pct / 100);
  }
}

}  // namespace asperity
