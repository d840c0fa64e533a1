#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "asperity/error.hpp"
#include "asperity/parameters.hpp"
#include "core/height_sums.hpp"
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

class ProfileEvaluation {
 public:
  ProfileEvaluation(std::span<const double> z, double dx_um, Texture texture, const ParameterOptions& options)
      : z_(z),
        dx_um_(dx_um),
        texture_(texture),
        options_(options),
        by_section_(options.standard == ProfileStandard::iso4287),
        heights_(z, false),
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
      if (quantity == dq)
        return by_section_ ? mean_over_sections([&](const Section& s) { return slope(s.begin, s.end); })
                           : slope(0, z_.size());
      if (heights_.is_flat()) return Value::none(reasons::flat);
      return quantity == al ? autocorrelation_length() : element_value(quantity);
    }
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

  /// The means over the sections of the highest (`max`) and lowest (`min`) points. Under ISO 21920 those are peaks of
  /// hills and pits of dales, so a flank that a border cuts does not count.
  kernels::Extent mean_extremes() {
    kernels::Extent mean{.min = 0, .max = 0};
    const auto count = static_cast<double>(sections_.size());
    bool lacking = false;
    for (const Section& section : sections_) {
      kernels::Extent extremes = section.heights;
      if (!by_section_) {
        extremes.min = extremes.max = 0;
        auto run = std::ranges::lower_bound(runs(), section.begin, {}, &Excursion::extreme_at);
        for (; run != runs().end() && run->extreme_at < section.end; ++run) {
          extremes.min = std::min(extremes.min, run->extreme);
          extremes.max = std::max(extremes.max, run->extreme);
        }
        lacking = lacking || extremes.min == 0 || extremes.max == 0;
      }
      mean.min += extremes.min / count;
      mean.max += extremes.max / count;
    }
    if (lacking && texture_ == Texture::roughness) {
      warnings_.emplace_back("A section without a peak or a pit counts as 0 in Rp, Rv and Rz; λc may be too short.");
    }
    return mean;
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
    if (!by_section_ && runs().size() < 2) return Value::none("the profile never crosses its mean line");
    const kernels::Extent& mean = cached(mean_extremes_, [&] { return mean_extremes(); });
    return quantity == p ? mean.max : quantity == v ? -mean.min : mean.max - mean.min;
  }

  Value slope(std::size_t begin, std::size_t end) const {
    double squares = 0;
    double count = 0;
    for (std::size_t i = std::max<std::size_t>(begin, 3); i < end && i + 3 < z_.size(); ++i) {
      const double slope = seven_point_slope(z_, i, dx_um_);
      if (std::isnan(slope) || std::isnan(z_[i])) continue;
      squares += slope * slope;
      count += 1;
    }
    if (count == 0) return Value::none("a slope needs 7 measured points in a row");
    return heights_.is_flat() ? 0 : std::sqrt(squares / count);
  }

  Value autocorrelation_length() const {
    if (heights_.count() < 10) return Value::none("fewer than 10 points were measured");
    const Surface profile(Grid{.nx = z_.size(), .dx_um = dx_um_}, {z_.begin(), z_.end()});
    return correlation_length(autocorrelation(profile), options_.correlation_threshold);
  }

  /// Needs sections.
  ElementRule element_rule() {
    ElementRule rule{.least_width = options_.element_width_pct / 100 * layout_.length, .both_directions = !by_section_};
    if (options_.element_height || by_section_) {
      const Level least = options_.element_height.value_or(Level{5, Level::Unit::percent_of_rz});
      rule.least_peak_um = rule.least_pit_um = in_um(least).number;
    } else {
      rule.least_peak_um = extreme(Quantity::p).number / 10;
      rule.least_pit_um = extreme(Quantity::v).number / 10;
    }
    return rule;
  }

  Value element_value(Quantity quantity) {
    if (sections_.empty()) return Value::none(layout_.failure);
    if (runs().size() < 2) return Value::none("the profile never crosses its mean line");
    const std::vector<Element>& elements = cached(elements_, [&] { return find_elements(z_, runs(), element_rule()); });
    using enum Quantity;
    // Under ISO 4287 an element belongs to the section that holds its middle.
    std::vector<kernels::CountedSum> groups(by_section_ ? layout_.count() : 1);
    double largest = 0;
    for (const Element& element : elements) {
      const double size = quantity == c || quantity == cx ? element.height_um : element.width() * dx_um_;
      const std::size_t group =
          by_section_ ? static_cast<std::size_t>((element.start + element.end) / 2 / layout_.length) : 0;
      if (group >= groups.size()) continue;
      groups[group].count += 1;
      groups[group].sum += size;
      largest = std::max(largest, size);
    }
    kernels::CountedSum means;
    for (const kernels::CountedSum& group : groups) {
      if (group.count > 0) means += {1, group.sum / group.count};
    }
    if (means.count == 0) return Value::none("there is no complete profile element");
    if (quantity == smx || quantity == cx) return largest;
    return quantity == pc ? um_per_cm * means.count / means.sum : means.sum / means.count;
  }

  Summits summits(double sign) {
    if (heights_.is_flat()) return {.searched_points = heights_.count()};
    return profile_summits(z_, dx_um_, sign, in_um(options_.wolf_pruning).number);
  }

  std::span<const double> z_;
  double dx_um_;
  Texture texture_;
  const ParameterOptions& options_;
  bool by_section_;  ///< ISO 4287
  Distribution heights_;
  Sections layout_;
  Features features_;
  std::vector<Section> sections_;  ///< those of the layout that count
  std::vector<std::string> warnings_;
  std::optional<std::vector<Excursion>> runs_;
  std::optional<kernels::Extent> mean_extremes_;
  std::optional<std::vector<Element>> elements_;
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
