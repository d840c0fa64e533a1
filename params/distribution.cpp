#include "params/distribution.hpp"

#include <cmath>

#include "core/height_sums.hpp"
#include "core/units.hpp"

namespace asperity {

Value moment_parameter(Quantity quantity, const kernels::Extent& extent, const kernels::Powers& powers) {
  if (quantity == Quantity::a) return powers.absolute / extent.count;
  const double variance = powers.second / extent.count;
  if (quantity == Quantity::q) return std::sqrt(variance);
  if (is_flat(extent)) return Value::none(reasons::flat);
  return quantity == Quantity::sk ? powers.third / extent.count / (variance * std::sqrt(variance))
                                  : powers.fourth / extent.count / (variance * variance);
}

Distribution::Distribution(std::span<const double> z, bool centred, bool secant_core) : z_(z), secant_core_(secant_core) {
  const double some_height = first_measured(z);
  extent_ = extent_of(z, some_height);
  is_flat_ = asperity::is_flat(extent_);
  if (centred && extent_.count > 0) reference_ = some_height + extent_.sum / extent_.count;
}

bool Distribution::needs_curve(const Request& request) {
  return request.family == Family::material_ratio || request.family == Family::volume ||
         request.family == Family::probability;
}

const MaterialRatioCurve& Distribution::curve() {
  return cached(curve_, [&] { return MaterialRatioCurve(z_, reference_); });
}

Value Distribution::value(const Request& request, double level_um) {
  if (is_flat_) return flat_value(request);
  const auto material = [&](double ratio) { return curve().material_above(curve().height_at(ratio)); };
  const auto voids = [&](double ratio) { return curve().void_below(curve().height_at(ratio)); };
  constexpr double peaks = 0.1;  // the default ratios of ISO 25178-2
  constexpr double dales = 0.8;
  using enum Quantity;
  switch (request.quantity) {
    case a:
    case q:
    case sk:
    case ku:
      return moment_parameter(request.quantity, extent_, cached(powers_, [&] {
                                return parallel_sum(z_.size(), points_per_block, kernels::Powers{},
                                                    [&](std::size_t begin, std::size_t end) {
                                                      return kernels::powers(z_.subspan(begin, end - begin),
                                                                             reference_);
                                                    });
                              }));
    case t:
      return total_height();
    case pt:
      return extent_.max - reference_;
    case vt:
      return reference_ - extent_.min;
    case mr:
      return 100 * curve().ratio_at(curve().height_at(request.p) - level_um);
    case mc:
      return 100 * curve().ratio_at(level_um);
    case cm:
      return curve().height_at(request.p) - curve().height_at(0);
    case height_at_ratio:
      return curve().height_at(request.p);
    case dc:
      return curve().height_at(request.p) - curve().height_at(request.q);
    case vm:
      return material(request.p);
    case vv:
      return voids(request.p);
    case vmp:
      return material(peaks);
    case vmc:
      return material(dales) - material(peaks);
    case vvc:
      return voids(peaks) - voids(dales);
    case vvv:
      return voids(dales);
    default:
      return request.family == Family::probability ? probability_value(request.quantity) : core_value(request.quantity);
  }
}

/// Lengths are those of an exact plane. Ratios and shapes would only describe rounding noise.
Value Distribution::flat_value(const Request& request) const {
  const double offset = extent_.max - reference_;
  const double height = std::abs(offset) <= rounding_noise_um(extent_) ? 0 : offset;
  using enum Quantity;
  const Quantity quantity = request.quantity;
  if (quantity == a || quantity == q) return std::abs(height);
  if (quantity == pt || quantity == height_at_ratio) return height;
  if (quantity == vt) return -height;
  const bool is_ratio = quantity == mr || quantity == mc || quantity == mr1 || quantity == mr2;
  if (is_ratio || quantity == sk || quantity == ku || request.family == Family::probability)
    return Value::none(reasons::flat);
  return 0.0;
}

Value Distribution::core_value(Quantity quantity) {
  if (extent_.count < 10) return Value::none("fewer than 10 points were measured");
  const Core& core = cached(core_, [&] { return curve().core(secant_core_); });
  using enum Quantity;
  switch (quantity) {
    case k:
      return core.top_um - core.bottom_um;
    case pk:
      return core.reduced_peak_um;
    case vk:
      return core.reduced_valley_um;
    case mr1:
      return 100 * core.peak_ratio;
    case mr2:
      return 100 * core.valley_ratio;
    case pkx:
      return std::max(0.0, curve().height_at(0) - core.top_um);
    case vkx:
      return std::max(0.0, core.bottom_um - curve().height_at(1));
    case ak1_pct:
      return 100 * core.peak_area_um;
    case ak2_pct:
      return 100 * core.valley_area_um;
    case oil:
      return core.valley_area_um / 10;  // a layer of 1 µm holds 0.1 mm³ on each cm²
    default:
      return um_per_mm * (quantity == ak1 ? core.peak_area_um : core.valley_area_um);
  }
}

Value Distribution::probability_value(Quantity quantity) {
  const PlateauAndDales& parts = cached(parts_, [&] { return fit_plateau_and_dales(curve()); });
  if (!parts.failure.empty()) return Value::none(parts.failure);
  return quantity == Quantity::pq ? parts.plateau_um : quantity == Quantity::vq ? parts.dales_um : 100 * parts.ratio;
}

std::optional<std::string> Distribution::core_warning(const std::string& symbol) const {
  if (!core_ || core_->s_shaped) return std::nullopt;
  return "The material ratio curve is not S-shaped, which " + symbol + " and its family presume.";
}

}  // namespace asperity
