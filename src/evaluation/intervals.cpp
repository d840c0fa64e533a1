#include "evaluation/intervals.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numeric>

#include "core/distributions.hpp"
#include "core/height_sums.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "params/lines.hpp"
#include "params/request.hpp"
#include "params/sections.hpp"

namespace asperity {
namespace {

/// Twice the kurtosis of normal heights. A few pores then carry the mean, and most sections miss them.
constexpr double spiky_kurtosis = 6;

bool is_spiky(const kernels::Powers& powers, double count) {
  return powers.fourth * count > spiky_kurtosis * squared(powers.second);
}

using Parts = std::vector<kernels::CountedSum>;  ///< the sums of a quantity, or of its square for a root mean square

/// Half the width of the interval of a mean, and from how many parts it comes.
struct HalfWidth {
  double size = 0;
  std::size_t n = 0;
};

kernels::CountedSum total_of(const Parts& parts) {
  kernels::CountedSum all;
  for (const kernels::CountedSum& part : parts) all += part;
  return all;
}

std::optional<HalfWidth> from_scatter(Parts parts) {
  std::erase_if(parts, [](const kernels::CountedSum& part) { return part.count == 0; });
  if (parts.size() < 2) return std::nullopt;
  const kernels::CountedSum all = total_of(parts);
  double squares = 0;
  for (const kernels::CountedSum& part : parts) squares += squared(part.sum - part.count * all.sum / all.count);
  const double n = real(parts.size());
  return HalfWidth{t_quantile(0.975, parts.size() - 1) * std::sqrt(squares * n / (n - 1)) / all.count, parts.size()};
}

/// Eight strips with soft borders: the longest waves over `lanes`, which scatter as the mean does (Müller 2007). A hard
/// border cuts through a regular mark, so hard strips differ more than whole maps. The map's own borders do so too;
/// only the cosine sees that, and it counts no more often than in the mean.
HalfWidth from_soft_strips(const Parts& lanes) {
  constexpr std::size_t sines = 7;
  const kernels::CountedSum all = total_of(lanes);
  std::array<double, 1 + sines> sums{};
  double before = 0;
  for (const kernels::CountedSum& lane : lanes) {
    const std::complex<double> turn = std::polar(1.0, 2 * pi * (before + lane.count / 2) / all.count);
    std::complex<double> wave = std::sqrt(2.0) * (lane.sum - lane.count * all.sum / all.count);
    sums[0] += (wave * turn).real();
    for (std::size_t k = 1; k <= sines; ++k) sums[k] += (wave *= turn).imag();
    before += lane.count;
  }
  const double variance = std::inner_product(sums.begin(), sums.end(), sums.begin(), 0.0) / real(sums.size());
  return {t_quantile(0.975, sums.size()) * std::sqrt(variance) / all.count, sums.size()};
}

Interval interval_of(const std::string& symbol, double value, const HalfWidth& half, bool spiky) {
  const Quantity quantity = quantity_of(symbol);
  if (quantity != Quantity::q && quantity != Quantity::dq)
    return {symbol, std::max(std::min(0.0, value), value - half.size), value + half.size, half.n, spiky};
  return {symbol, std::sqrt(std::max(0.0, value * value - half.size)), std::sqrt(value * value + half.size), half.n,
          spiky};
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

/// Sums over the heights about their mean, in one part of a map.
struct Sums {
  double count = 0;
  kernels::Powers powers;
  double heights = 0;  ///< these two only in lanes
  double signs = 0;

  Sums& operator+=(const Sums& other) {
    count += other.count;
    powers += other.powers;
    heights += other.heights;
    signs += other.signs;
    return *this;
  }
};

struct PartSums {
  std::vector<Sums> parts;

  PartSums& operator+=(const PartSums& other) {
    for (std::size_t i = 0; i < parts.size(); ++i) parts[i] += other.parts[i];
    return *this;
  }
};

/// `add(parts, iy)` adds one row.
template <class Add>
std::vector<Sums> sums_of_parts(const Grid& grid, std::size_t parts, const Add& add) {
  const PartSums zero{std::vector<Sums>(parts)};
  const auto of_rows = [&](std::size_t begin, std::size_t end) {
    PartSums sums = zero;
    for (std::size_t iy = begin; iy < end; ++iy) add(sums.parts, iy);
    return sums;
  };
  return parallel_sum(grid.ny, 4 * lines_per_block(grid.nx), zero, of_rows).parts;
}

std::vector<Sums> blocks_of(const Surface& map, const kernels::Extent& heights) {
  constexpr std::size_t per_side = 4;
  const Grid& grid = map.grid();
  return sums_of_parts(grid, per_side * per_side, [&](std::vector<Sums>& blocks, std::size_t iy) {
    for (std::size_t column = 0; column < per_side; ++column) {
      const std::size_t left = column * grid.nx / per_side;
      const std::span<const double> z = map.row(iy).subspan(left, (column + 1) * grid.nx / per_side - left);
      blocks[iy * per_side / grid.ny * per_side + column] +=
          {heights.count == real(grid.size()) ? real(z.size()) : kernels::extent(z).count,
           kernels::powers(z, heights.sum / heights.count)};
    }
  });
}

/// Narrow lanes along the lay, in their order across it.
std::vector<Sums> lanes_of(const Surface& map, double mean_um, double lay_rad) {
  constexpr std::size_t count = 1024;
  const Grid& grid = map.grid();
  const double over_x = -width_um(grid) * std::sin(lay_rad);
  const double over_y = height_um(grid) * std::cos(lay_rad);
  const double scale = count / (std::abs(over_x) + std::abs(over_y));
  const double first = -scale * (std::min(0.0, over_x) + std::min(0.0, over_y));
  const double per_column = scale * over_x / real(grid.nx);
  return sums_of_parts(grid, count, [&](std::vector<Sums>& lanes, std::size_t iy) {
    double position = first + scale * over_y * real(iy) / real(grid.ny);
    for (const double z : map.row(iy)) {
      Sums& lane = lanes[index_within(position += per_column, count)];
      if (std::isnan(z)) continue;
      const double d = z - mean_um;
      ++lane.count;
      lane.powers.absolute += std::abs(d);
      lane.powers.second += d * d;
      lane.powers.fourth += squared(d * d);
      lane.heights += d;
      lane.signs += std::copysign(1.0, d);
    }
  });
}

ParameterOptions as_one_section(ParameterOptions options) {
  options.sections = 1;
  options.section_length_um = 0;
  return options;
}

/// Of each section, the mean over all rows.
Parts section_means(const Surface& rows, Texture texture, const ParameterOptions& options, const std::string& symbol) {
  const Sections layout = lay_out_sections(rows.grid().nx, rows.grid().dx_um, texture, options);
  ParameterOptions single = as_one_section(options);
  single.parameters = {symbol};
  Parts parts;
  for (std::size_t at = 0; at < layout.count(); ++at) {
    const Surface section =
        window(rows, layout.borders[at], 0, layout.borders[at + 1] - layout.borders[at], rows.grid().ny);
    if (const auto mean = row_parameters(section, texture, single).front().mean) parts.push_back({1, *mean});
  }
  return parts;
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
  const ParameterOptions single = as_one_section(options);
  std::vector<Parts> parts(requests.size());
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
    const std::optional<double> value = parameters.find(requests[i].symbol)->value;
    const std::optional<HalfWidth> half = from_scatter(parts[i]);
    if (value && half) intervals.push_back(interval_of(requests[i].symbol, *value, *half, spiky));
  }
  return intervals;
}

std::vector<Interval> areal_intervals(const Surface& map, const Parameters& parameters) {
  if (parameters.find("Sa") == nullptr && parameters.find("Sq") == nullptr) return {};
  const kernels::Extent heights = extent_of(map.heights());
  const std::optional<double> lay = lay_deg(map);
  const std::vector<Sums> sums =
      lay ? lanes_of(map, heights.sum / heights.count, radians(*lay)) : blocks_of(map, heights);
  Sums all;
  for (const Sums& part : sums) all += part;
  Parts absolute;
  Parts second;
  for (const Sums& part : sums) {
    // A part that lies high lifts the mean too, which on skewed heights takes back some of what it adds to Sa.
    absolute.push_back({part.count, part.powers.absolute - all.signs / all.count * part.heights});
    second.push_back({part.count, part.powers.second});
  }
  std::vector<Interval> intervals;
  for (const auto& [symbol, parts] : {std::pair{"Sa", &absolute}, {"Sq", &second}}) {
    const Parameter* const parameter = parameters.find(symbol);
    const std::optional<HalfWidth> half = lay ? from_soft_strips(*parts) : from_scatter(*parts);
    if (parameter != nullptr && parameter->value && half)
      intervals.push_back(interval_of(symbol, *parameter->value, *half, is_spiky(all.powers, all.count)));
  }
  return intervals;
}

std::vector<Interval> line_intervals(const Surface& rows, Texture texture, const ParameterOptions& options,
                                     const Parameters& means) {
  using enum Quantity;
  std::vector<Request> requests = requests_for(texture, options);
  std::erase_if(requests, [&](const Request& request) {
    return std::ranges::count(std::array{a, q, z}, request.quantity) == 0 || !means.find(request.symbol)->value;
  });
  if (requests.empty() || rows.grid().is_profile()) return {};
  const Parameters areal = areal_parameters(rows, {{"Sa", "Sq"}});
  const std::vector<Interval> of_area = areal_intervals(rows, areal);
  if (of_area.size() < 2 || !(areal.at("Sa") > 0)) return {};
  std::vector<Interval> intervals;
  for (const Request& request : requests) {
    const Interval& like = of_area[request.quantity == a ? 0 : 1];
    const double value = means.at(request.symbol);
    const double factor = value / areal.at(like.symbol);
    intervals.push_back({request.symbol, factor * like.low, factor * like.high, like.n, like.spiky});
    // One deep groove sets Rz in its section of every line, and hardly changes Sq.
    const std::optional<HalfWidth> half =
        request.quantity == z ? from_scatter(section_means(rows, texture, options, request.symbol)) : std::nullopt;
    if (half && value + half->size > intervals.back().high)
      intervals.back() = interval_of(request.symbol, value, *half, like.spiky);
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
