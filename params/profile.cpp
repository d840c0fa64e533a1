#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "asperity/error.hpp"
#include "asperity/parameters.hpp"
#include "core/height_sums.hpp"
#include "core/statistics.hpp"
#include "core/units.hpp"
#include "params/distribution.hpp"
#include "params/elements.hpp"
#include "params/features.hpp"
#include "params/sections.hpp"
#include "params/spatial.hpp"
#include "params/spectrum.hpp"

namespace asperity {
namespace {

constexpr double um_per_cm = 1e4;

/// The largest range of heights within `width` points in a row, by van Herk's running extremes.
double largest_sliding_range(std::span<const double> z, std::size_t width) {
  std::vector<double> highest(width);
  std::vector<double> lowest(width);
  double largest = 0;
  // Each window is the tail of one block of `width` points and the head of the next.
  for (std::size_t block = 0; block < z.size(); block += width) {
    const std::size_t size = std::min(width, z.size() - block);
    kernels::Extent run;
    for (std::size_t i = size; i-- > 0;) {
      highest[i] = run.max = std::max(run.max, z[block + i]);
      lowest[i] = run.min = std::min(run.min, z[block + i]);
    }
    run = {};
    for (std::size_t i = 0; i < size; ++i) {
      largest = std::max(largest, std::max(run.max, highest[i]) - std::min(run.min, lowest[i]));
      if (block + width + i >= z.size()) break;
      run.max = std::max(run.max, z[block + width + i]);
      run.min = std::min(run.min, z[block + width + i]);
    }
  }
  return largest;
}

struct Section {
  std::size_t begin;
  std::size_t end;
  kernels::Extent heights;
};

struct MeanExtremes {
  Value peak{0};
  Value pit{0};  ///< its depth
};

class ProfileEvaluation {
 public:
  ProfileEvaluation(std::span<const double> z, double dx_um, Texture texture, const ParameterOptions& options)
      : z_(z),
        dx_um_(dx_um),
        texture_(texture),
        options_(options),
        by_points_(options.standard != ProfileStandard::iso21920),
        by_section_(by_points_ && options.standard != ProfileStandard::asme),
        heights_(z, false, options.conventions == Conventions::mitutoyo),
        layout_(lay_out_sections(z.size(), dx_um, texture, options)),
        features_([this](double sign) { return summits(sign); },
                  {.full_density = um_per_cm / dx_um, .peak_curvature = -1, .pit_curvature = 1}) {
    if (!layout_.warning.empty()) warnings_.push_back(layout_.warning);
    choose_sections();
  }

  Parameters evaluate(std::span<const Request> requests) {
    Parameters result{.sections = sections_.size(), .section_length_um = layout_.length * dx_um_};
    result.values.reserve(requests.size());
    for (const Request& request : requests) result.values.push_back(value(request).named(request.symbol));
    // P and W profiles are seldom S-shaped, and their cores are seldom on a drawing.
    if (const auto warning = heights_.core_warning("Rk"); warning && texture_ == Texture::roughness)
      warnings_.push_back(*warning);
    result.warnings = std::move(warnings_);
    return result;
  }

 private:
  /// A section that is mostly a gap would pull the mean of the extremes down.
  void choose_sections() {
    double fullest = 0;
    for (std::size_t k = 0; k < layout_.count(); ++k) {
      const std::size_t begin = layout_.borders[k];
      const std::size_t end = layout_.borders[k + 1];
      sections_.push_back({begin, end, kernels::extent(z_.subspan(begin, end - begin))});
      fullest = std::max(fullest, sections_.back().heights.count);
    }
    const std::size_t dropped = std::erase_if(
        sections_, [&](const Section& section) { return section.heights.count < std::max(2.0, fullest / 2); });
    if (dropped == 0) return;
    if (sections_.empty()) {
      layout_.failure = "no section has enough measured points";
    } else {
      warnings_.push_back(
          fmt::format("Left out as mostly unmeasured: {} of the {} sections.", dropped, layout_.count()));
    }
  }

  Value value(const Request& request) {
    if (heights_.count() < 3) return Value::none(reasons::too_few_points);
    using enum Quantity;
    const Quantity quantity = request.quantity;
    if (request.family == Family::spacing || request.family == Family::hybrid) {
      if (!(dx_um_ > 0)) return Value::none(reasons::no_spacing);
      if (request.family == Family::spacing) return spacing_value(request);
      if (!by_section_ || quantity == dt) return slope(quantity, 0, z_.size());
      return mean_over_sections([&](const Section& s) { return slope(quantity, s.begin, s.end); });
    }
    if (quantity == mean_p || quantity == mean_v)
      return mean_over_sections([&](const Section& s) { return Value(quantity == mean_p ? s.heights.max : -s.heights.min); });
    if (quantity == z_jis || quantity == z3)
      return mean_over_sections([&](const Section& s) { return ranked_height(quantity, s); });
    if (request.family == Family::feature) {
      const Value pruning = in_um(options_.wolf_pruning);
      return pruning ? features_.value(quantity) : pruning;
    }
    if (quantity == p || quantity == v || quantity == z || quantity == max || quantity == zx) return extreme(quantity);
    if (by_section_ && !heights_.is_flat() && (quantity == a || quantity == q || quantity == sk || quantity == ku)) {
      return mean_over_sections([&](const Section& s) {
        const Value value =
            moment_parameter(quantity, s.heights, kernels::powers(z_.subspan(s.begin, s.end - s.begin), 0));
        return value ? value : Value::none("a section is flat");
      });
    }
    const Value level = in_um(request.level);
    return level ? heights_.value(request, level.number) : level;
  }

  template <class Measure>
  Value mean_over_sections(const Measure& measure) const {
    if (sections_.empty()) return Value::none(layout_.failure);
    double sum = 0;
    for (const Section& section : sections_) {
      Value value = measure(section);
      if (!value) return value;
      sum += value.number;
    }
    return sum / static_cast<double>(sections_.size());
  }

  Value in_um(const Level& level) {
    if (level.unit == Level::Unit::um) return level.value;
    const Value whole = level.unit == Level::Unit::percent_of_rt ? heights_.total_height() : extreme(Quantity::z);
    return whole ? level.value / 100 * whole.number : whole;
  }

  const std::vector<Excursion>& runs() {
    return cached(runs_, [&] { return find_runs(z_); });
  }

  std::span<const double> points_of(const Section& section) const {
    return z_.subspan(section.begin, section.end - section.begin);
  }

  /// The mean over the sections of the highest (`side` 1) or the deepest (-1) point. Under ISO 21920 that is the peak
  /// of a hill or the pit of a dale, so a flank that a border cuts does not count, and a section may have none.
  Value mean_extreme(double side) {
    const auto count = static_cast<double>(sections_.size());
    double of_points = 0;
    kernels::CountedSum of_runs;
    for (const Section& section : sections_) {
      of_points += (side > 0 ? section.heights.max : -section.heights.min) / count;
      if (by_points_) continue;
      double furthest = 0;
      auto run = std::ranges::lower_bound(runs(), section.begin, {}, &Excursion::extreme_at);
      for (; run != runs().end() && run->extreme_at < section.end; ++run) furthest = std::max(furthest, side * run->extreme);
      if (furthest > 0) of_runs += {1, furthest};
    }
    Value mean = by_points_ ? of_points : of_runs.sum / count;
    if (!by_points_ && of_runs.count < count) mean.at_most = std::max(of_points, of_runs.sum / std::max(1.0, of_runs.count));
    return mean;
  }

  MeanExtremes mean_extremes() {
    MeanExtremes means{mean_extreme(1), mean_extreme(-1)};
    if ((means.peak.at_most || means.pit.at_most) && texture_ == Texture::roughness) {
      warnings_.emplace_back("A section without a peak or a pit counts as 0 in Rp, Rv and Rz; λc may be too short.");
    }
    return means;
  }

  /// RzJIS or R3z of a section. Peaks and pits within a tenth of its range from the mean line do not count.
  Value ranked_height(Quantity quantity, const Section& section) const {
    if (heights_.is_flat()) return 0.0;
    const std::size_t needed = quantity == Quantity::z3 ? 3 : 5;
    const std::vector<Excursion> own_runs = find_runs(points_of(section));
    double sum = 0;
    for (const double side : {1.0, -1.0}) {
      std::vector<double> reaches;
      for (const Excursion& run : own_runs) {
        if (side * run.extreme >= (section.heights.max - section.heights.min) / 10) reaches.push_back(side * run.extreme);
      }
      if (reaches.size() < needed) return Value::none(fmt::format("a section has fewer than {} peaks or pits", needed));
      sort_descending(reaches);
      sum += quantity == Quantity::z3 ? reaches[2] : std::accumulate(reaches.begin(), reaches.begin() + 5, 0.0) / 5;
    }
    return sum;
  }

  Value extreme(Quantity quantity) {
    if (sections_.empty()) return Value::none(layout_.failure);
    using enum Quantity;
    if (heights_.is_flat()) return heights_.value({.quantity = quantity == p ? pt : quantity == v ? vt : t}, 0);
    if (quantity == zx) return largest_sliding_range(z_, static_cast<std::size_t>(std::ceil(layout_.length - 1e-6)));
    if (quantity == max) {
      double largest = 0;
      for (const Section& section : sections_) largest = std::max(largest, section.heights.max - section.heights.min);
      return largest;
    }
    if (!by_points_ && runs().size() < 2) return Value::none("the profile never crosses its mean line");
    const auto& [peak, pit] = cached(mean_extremes_, [&] { return mean_extremes(); });
    if (quantity != z) return quantity == p ? peak : pit;
    Value sum = peak.number + pit.number;
    if (peak.at_most || pit.at_most) sum.at_most = peak.at_most.value_or(peak.number) + pit.at_most.value_or(pit.number);
    return sum;
  }

  Value slope(Quantity quantity, std::size_t begin, std::size_t end) const {
    using enum Quantity;
    double sum = 0;
    double count = 0;
    for (std::size_t i = std::max<std::size_t>(begin, 3); i < end && i + 3 < z_.size(); ++i) {
      const double slope = std::abs(seven_point_slope(z_, i, dx_um_));
      if (std::isnan(slope) || std::isnan(z_[i])) continue;
      const double square = slope * slope;
      count += 1;
      if (quantity == dt) {
        sum = std::max(sum, slope);
      } else {
        sum += quantity == dq ? square : quantity == da ? slope : 100 * square / (1 + std::sqrt(1 + square));
      }
    }
    if (count == 0) return Value::none("a slope needs 7 measured points in a row");
    return heights_.is_flat() ? 0 : quantity == dq ? std::sqrt(sum / count) : quantity == dt ? sum : sum / count;
  }

  Value spacing_value(const Request& request) {
    using enum Quantity;
    if (request.quantity == band_count || request.quantity == spot_count) {
      Value upper = in_um(request.level);
      if (!upper) return upper;
      const std::size_t count = request.quantity == spot_count ? count_rises(z_, upper.number)
                                                               : count_peaks(z_, upper.number, in_um(request.second_level).number);
      return um_per_cm * static_cast<double>(count) / (heights_.count() * dx_um_);
    }
    if (heights_.is_flat()) return Value::none(reasons::flat);
    if (request.quantity != al && request.quantity != sw) return element_value(request.quantity);
    if (heights_.count() < 10) return Value::none("fewer than 10 points were measured");
    const Surface profile(Grid{.nx = z_.size(), .dx_um = dx_um_}, {z_.begin(), z_.end()});
    if (request.quantity == sw) return dominant_wavelength(profile);
    return correlation_length(autocorrelation(profile), options_.correlation_threshold);
  }

  double least_element_um(double usual_pct_of_rz) {
    return in_um(options_.element_height.value_or(Level{usual_pct_of_rz, Level::Unit::percent_of_rz})).number;
  }

  /// In the groups whose means are averaged: the sections, or all as one. Needs sections.
  std::vector<std::vector<Element>> grouped_elements() {
    ElementRule rule{.least_width = options_.element_width_pct / 100 * layout_.length};
    std::vector<std::vector<Element>> groups;
    if (options_.conventions == Conventions::mitutoyo) {
      for (const Section& section : sections_) {
        rule.least_peak_um = rule.least_pit_um =
            options_.element_height ? least_element_um(0) : (section.heights.max - section.heights.min) / 10;
        groups.push_back(find_elements(points_of(section), find_runs(points_of(section)), rule));
      }
      return groups;
    }
    if (options_.conventions == Conventions::talyprofile) {
      rule.least_height_um = least_element_um(10);
      return {find_elements(z_, runs(), rule)};
    }
    const bool own_sides = !by_points_ && !options_.element_height;
    rule.least_peak_um = own_sides ? extreme(Quantity::p).number / 10 : least_element_um(5);
    rule.least_pit_um = own_sides ? extreme(Quantity::v).number / 10 : rule.least_peak_um;
    rule.both_directions = !by_points_;
    rule.wide_first_element = by_points_;
    groups.resize(by_section_ ? layout_.count() : 1);
    for (const Element& element : find_elements(z_, runs(), rule)) {
      // An element belongs to the section that holds its middle.
      const auto group = by_section_ ? static_cast<std::size_t>((element.start + element.end) / 2 / layout_.length) : 0;
      if (group < groups.size()) groups[group].push_back(element);
    }
    return groups;
  }

  Value element_value(Quantity quantity) {
    if (sections_.empty()) return Value::none(layout_.failure);
    if (runs().size() < 2) return Value::none("the profile never crosses its mean line");
    using enum Quantity;
    Statistics all;
    Statistics means;
    for (const std::vector<Element>& group : cached(elements_, [&] { return grouped_elements(); })) {
      double sum = 0;
      for (const Element& element : group) {
        const double size = quantity == c || quantity == cx || quantity == cq ? element.height_um : element.width() * dx_um_;
        sum += size;
        all.add(size);
      }
      if (!group.empty()) means.add(sum / static_cast<double>(group.size()));
    }
    if (all.n == 0) return Value::none("there is no complete profile element");
    if (quantity == smx || quantity == cx) return all.max;
    if (quantity != smq && quantity != cq) return quantity == pc ? um_per_cm / means.mean : means.mean;
    const std::optional<double> spread = all.std();
    return spread ? Value(*spread) : Value::none("there is only one complete profile element");
  }

  Summits summits(double sign) {
    if (heights_.is_flat()) return {.searched_points = heights_.count()};
    return profile_summits(z_, dx_um_, sign, in_um(options_.wolf_pruning).number);
  }

  std::span<const double> z_;
  double dx_um_;
  Texture texture_;
  const ParameterOptions& options_;
  bool by_points_;  ///< Rp, Rv and Rz take the highest and lowest points, whether or not they are peaks and pits
  bool by_section_;  ///< Ra and its like are means over the sections
  Distribution heights_;
  Sections layout_;
  Features features_;
  std::vector<Section> sections_;  ///< those of the layout that count
  std::vector<std::string> warnings_;
  std::optional<std::vector<Excursion>> runs_;
  std::optional<MeanExtremes> mean_extremes_;
  std::optional<std::vector<std::vector<Element>>> elements_;
};

}  // namespace

Parameters evaluate_profile(std::span<const double> z, double dx_um, Texture texture, std::span<const Request> requests,
                            const ParameterOptions& options) {
  if (texture == Texture::areal) throw UsageError("Profile parameters are primary, roughness or waviness, not areal.");
  return ProfileEvaluation(z, dx_um, texture, options).evaluate(requests);
}

Parameters profile_parameters(const Surface& profile, Texture texture, const ParameterOptions& options) {
  const std::vector<Request> requests = requests_for(texture, options);
  if (!profile.grid().is_profile()) throw UsageError("Profile parameters need a profile; take one from the map first.");
  return evaluate_profile(profile.heights(), profile.grid().dx_um, texture, requests, options);
}

}  // namespace asperity
