#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/parameters.hpp"

namespace asperity {

/// What a symbol stands for, whatever its first letter.
enum class Quantity {
  // clang-format off
  a, q, sk, ku, p, v, z, t, max, zx, pt, vt, mean_p, mean_v, y, z_jis, z3,
  sm, c, pc, smx, cx, smq, cq, band_count, spot_count, al, tr, td, sw,
  dq, dr, da, dt,
  mr, mc, cm, height_at_ratio, dc, k, pk, vk, mr1, mr2, pkx, vkx, ak1, ak2, ak1_pct, ak2_pct, oil,
  vm, vv, vmp, vmc, vvc, vvv,
  pq, vq, mq,
  pd, vd, mpc, mvc, p5, v5, z10, ha, dale_area, hv, dv,
  // clang-format on
};

/// A symbol to compute, with the levels that it carries or defaults to. Ratios are fractions.
struct Request {
  std::string symbol;
  Quantity quantity = Quantity::a;
  Family family = Family::height;
  Level level;
  double p = 0;
  double q = 0;
  Level second_level;
};

/// Throws like parameter_definition.
Quantity quantity_of(std::string_view symbol);

/// The Rk and Rpq families, which describe the plateau and need a mean line that valleys do not bend.
bool describes_core(Quantity quantity);

/// Whether it rests on the highest or lowest points, so that one unseen scratch can change it.
bool rests_on_extremes(Quantity quantity);

/// Those of `options.parameters` that belong to the texture. Validates the options.
std::vector<Request> requests_for(Texture texture, const ParameterOptions& options);

/// The first letter of a texture's symbols.
char letter_of(Texture texture);

/// A number, or the reason why there is none.
struct Value {
  Value(double value) : number(value) {}
  static Value none(std::string_view why) {
    Value value(unmeasured);
    value.reason = why;
    return value;
  }

  explicit operator bool() const { return reason.empty(); }
  Parameter named(const std::string& symbol) const {
    if (!reason.empty()) return {symbol, std::nullopt, reason, at_least, at_most};
    if (!std::isfinite(number)) return {symbol, std::nullopt, "the heights are too large to compute with"};
    return {symbol, number + 0.0, {}, at_least, at_most};  // -0 becomes 0
  }

  double number;
  std::string reason;
  std::optional<double> at_least;
  std::optional<double> at_most;
};

namespace reasons {
inline constexpr std::string_view too_few_points = "fewer than 3 points were measured";
inline constexpr std::string_view flat = "the surface is flat";
inline constexpr std::string_view no_spacing = "the point spacing is unknown";
}  // namespace reasons

/// The value in `cache`, computed on first use.
template <class Result, class Compute>
const Result& cached(std::optional<Result>& cache, const Compute& compute) {
  if (!cache) cache.emplace(compute());
  return *cache;
}

/// profile_parameters() with the requests already parsed.
Parameters evaluate_profile(std::span<const double> z, double dx_um, Texture texture, std::span<const Request> requests,
                            const ParameterOptions& options);

}  // namespace asperity
