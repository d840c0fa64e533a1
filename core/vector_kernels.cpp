#include "core/vector_kernels.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

// Highway includes this file once for each instruction set. These ones would gain little for their compile time.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SSE4 | HWY_AVX3_DL)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/vector_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace asperity::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;
using Vector = hn::Vec<Tag>;
constexpr Tag tag;

/// The values from `index` on, and NaN beyond `size`.
HWY_INLINE Vector load(const double* values, std::size_t index, std::size_t size) {
  if (HWY_LIKELY(index + Lanes(tag) <= size)) return LoadU(tag, values + index);
  std::array<double, MaxLanes(tag)> rest;
  rest.fill(std::numeric_limits<double>::quiet_NaN());
  std::copy(values + index, values + size, rest.begin());
  return LoadU(tag, rest.data());
}

HWY_INLINE double total(Vector lanes) { return GetLane(SumOfLanes(tag, lanes)); }

HWY_INLINE void add_measured(Vector value, Vector& count, Vector& sum) {
  const auto measured = Eq(value, value);
  count = Add(count, IfThenElseZero(measured, Set(tag, 1.0)));
  sum = Add(sum, IfThenElseZero(measured, value));
}

HWY_INLINE void add_shares(Vector share, Vector weight, Vector height, Vector& weights, Vector& heights) {
  weights = MulAdd(share, weight, weights);
  heights = MulAdd(share, height, heights);
}

void extent(std::span<const double> z, double reference, Extent& result) {
  Vector count = Zero(tag);
  Vector sum = Zero(tag);
  Vector low = Set(tag, result.min);
  Vector high = Set(tag, result.max);
  for (std::size_t i = 0; i < z.size(); i += Lanes(tag)) {
    const Vector value = load(z.data(), i, z.size());
    add_measured(Sub(value, Set(tag, reference)), count, sum);
    // Testing for NaN instead of against the extremes keeps the chain from one step to the next short.
    const auto measured = Eq(value, value);
    low = Min(low, IfThenElse(measured, value, Set(tag, result.min)));
    high = Max(high, IfThenElse(measured, value, Set(tag, result.max)));
  }
  result = {total(count), total(sum), GetLane(MinOfLanes(tag, low)), GetLane(MaxOfLanes(tag, high))};
}

void powers(std::span<const double> z, double reference, Powers& result) {
  Vector absolute = Zero(tag);
  Vector second = Zero(tag);
  Vector third = Zero(tag);
  Vector fourth = Zero(tag);
  for (std::size_t i = 0; i < z.size(); i += Lanes(tag)) {
    const Vector value = load(z.data(), i, z.size());
    const Vector d = IfThenElseZero(Eq(value, value), Sub(value, Set(tag, reference)));
    const Vector square = Mul(d, d);
    absolute = Add(absolute, Abs(d));
    second = Add(second, square);
    third = MulAdd(square, d, third);
    fourth = MulAdd(square, square, fourth);
  }
  result = {total(absolute), total(second), total(third), total(fourth)};
}

void share_out(std::span<const double> z, const double* weights, double reference, const double* shares,
               double* weight_sums, double* height_sums) {
  const std::size_t size = z.size();
  // Four rows at a time, whose sums fit the registers.
  for (std::size_t row = 0; row < share_rows; row += 4) {
    Vector w0 = Zero(tag), w1 = w0, w2 = w0, w3 = w0, h0 = w0, h1 = w0, h2 = w0, h3 = w0;
    for (std::size_t i = 0; i < size; i += Lanes(tag)) {
      const Vector value = load(z.data(), i, size);
      const auto measured = Eq(value, value);
      const Vector weight = IfThenElseZero(measured, weights != nullptr ? load(weights, i, size) : Set(tag, 1.0));
      const Vector height = IfThenElseZero(measured, Mul(weight, Sub(value, Set(tag, reference))));
      const double* const share = shares + row * size + i;
      add_shares(LoadU(tag, share), weight, height, w0, h0);
      add_shares(LoadU(tag, share + size), weight, height, w1, h1);
      add_shares(LoadU(tag, share + 2 * size), weight, height, w2, h2);
      add_shares(LoadU(tag, share + 3 * size), weight, height, w3, h3);
    }
    std::ranges::copy(std::array{total(w0), total(w1), total(w2), total(w3)}, weight_sums + row);
    std::ranges::copy(std::array{total(h0), total(h1), total(h2), total(h3)}, height_sums + row);
  }
}

void interpolate_nodes(std::span<const double> z, const double* shares, const double* nodes, double* out,
                       CountedSum& result) {
  Vector count = Zero(tag);
  Vector sizes = Zero(tag);
  for (std::size_t i = 0; i < z.size(); i += Lanes(tag)) {
    const Vector value = load(z.data(), i, z.size());
    Vector sum = Sub(value, value);
    for (std::size_t row = 0; row < share_rows; ++row)
      sum = MulAdd(Set(tag, nodes[row]), LoadU(tag, shares + row * z.size() + i), sum);
    add_measured(Abs(Sub(value, sum)), count, sizes);
    if (HWY_LIKELY(i + Lanes(tag) <= z.size())) {
      StoreU(sum, tag, out + i);
    } else {
      std::array<double, MaxLanes(tag)> rest;
      StoreU(sum, tag, rest.data());
      std::copy_n(rest.begin(), z.size() - i, out + i);
    }
  }
  result = {total(count), total(sizes)};
}

void weighted_sum(std::span<const double> z, const double* weight, double reference, CountedSum& result) {
  Vector weights = Zero(tag);
  Vector sum = Zero(tag);
  for (std::size_t i = 0; i < z.size(); i += Lanes(tag)) {
    const Vector value = Sub(load(z.data(), i, z.size()), Set(tag, reference));
    const Vector w = load(weight, i, z.size());
    const auto measured = Eq(value, value);
    weights = Add(weights, IfThenElseZero(measured, w));
    sum = Add(sum, IfThenElseZero(measured, Mul(w, value)));
  }
  result = {total(weights), total(sum)};
}

void squared_differences(std::span<const double> a, const double* b, CountedSum& result) {
  Vector count = Zero(tag);
  Vector sum = Zero(tag);
  for (std::size_t i = 0; i < a.size(); i += Lanes(tag)) {
    const Vector difference = Sub(load(a.data(), i, a.size()), load(b, i, a.size()));
    add_measured(Mul(difference, difference), count, sum);
  }
  result = {total(count), total(sum)};
}

HWY_INLINE Vector squared_slope(Vector from, Vector to, double per_step) {
  const Vector slope = Mul(Sub(to, from), Set(tag, per_step));
  return Mul(slope, slope);
}

void excess_area(std::span<const double> row, const double* next_row, double dx, double dy, CountedSum& result) {
  const std::size_t cells = row.size() - 1;
  const Vector one = Set(tag, 1.0);
  Vector count = Zero(tag);
  Vector sum = Zero(tag);
  for (std::size_t i = 0; i < cells; i += Lanes(tag)) {
    const Vector a = load(row.data(), i, cells);
    const Vector b = load(row.data() + 1, i, cells);
    const Vector c = load(next_row, i, cells);
    const Vector d = load(next_row + 1, i, cells);
    const Vector bottom = Add(one, squared_slope(a, b, 1 / dx));
    const Vector top = Add(one, squared_slope(c, d, 1 / dx));
    const Vector left = squared_slope(a, c, 1 / dy);
    const Vector right = squared_slope(b, d, 1 / dy);
    const Vector four_triangles =
        Add(Add(Sqrt(Add(bottom, left)), Sqrt(Add(top, right))), Add(Sqrt(Add(bottom, right)), Sqrt(Add(top, left))));
    add_measured(MulSub(four_triangles, Set(tag, 0.25), one), count, sum);
  }
  result = {total(count), total(sum)};
}

void correlate(const double* in, std::span<const double> taps, std::span<double> out) {
  const std::size_t lanes = Lanes(tag);
  std::size_t i = 0;
  // Four independent sums hide the latency of the multiply-add.
  for (; i + 4 * lanes <= out.size(); i += 4 * lanes) {
    Vector a = Zero(tag);
    Vector b = Zero(tag);
    Vector c = Zero(tag);
    Vector d = Zero(tag);
    for (std::size_t k = 0; k < taps.size(); ++k) {
      const Vector tap = Set(tag, taps[k]);
      const double* const values = in + i + k;
      a = MulAdd(tap, LoadU(tag, values), a);
      b = MulAdd(tap, LoadU(tag, values + lanes), b);
      c = MulAdd(tap, LoadU(tag, values + 2 * lanes), c);
      d = MulAdd(tap, LoadU(tag, values + 3 * lanes), d);
    }
    StoreU(a, tag, &out[i]);
    StoreU(b, tag, &out[i + lanes]);
    StoreU(c, tag, &out[i + 2 * lanes]);
    StoreU(d, tag, &out[i + 3 * lanes]);
  }
  for (; i < out.size(); ++i) {
    double sum = 0;
    for (std::size_t k = 0; k < taps.size(); ++k) sum += taps[k] * in[i + k];
    out[i] = sum;
  }
}

// With A = L·D·Lᵀ the first unknown is Σ e_k r_k / d_k, where e = L⁻¹(1, 0, …) and r = L⁻¹ right.
// Rows of `cells` are those of A, followed by r and e.
template <std::size_t Terms>
void solve(const double* const* matrix, const double* const* right, std::span<double> out) {
  constexpr std::size_t lanes = MaxLanes(tag);
  constexpr std::size_t r = Terms;
  constexpr std::size_t e = Terms + 1;
  HWY_ALIGN double cells[Terms][Terms + 2][lanes];
  for (std::size_t i = 0; i < out.size(); i += Lanes(tag)) {
    for (std::size_t row = 0; row < Terms; ++row) {
      for (std::size_t column = row; column < Terms; ++column) {
        Store(load(matrix[row * Terms + column], i, out.size()), tag, cells[row][column]);
      }
      Store(load(right[row], i, out.size()), tag, cells[row][r]);
      Store(Set(tag, row == 0 ? 1.0 : 0.0), tag, cells[row][e]);
    }
    Vector unknown = Zero(tag);
    for (std::size_t k = 0; k < Terms; ++k) {
      const Vector pivot = Load(tag, cells[k][k]);
      const Vector noise = MulAdd(load(matrix[k * Terms + k], i, out.size()), Set(tag, 1e-11), Set(tag, 1e-14));
      const Vector inverse = IfThenElseZero(Gt(pivot, k == 0 ? Zero(tag) : noise), Div(Set(tag, 1.0), pivot));
      unknown = MulAdd(Mul(Load(tag, cells[k][e]), inverse), Load(tag, cells[k][r]), unknown);
      for (std::size_t row = k + 1; row < Terms; ++row) {
        const Vector factor = Mul(Load(tag, cells[k][row]), inverse);
        for (std::size_t column = row; column <= e; ++column) {
          Store(NegMulAdd(factor, Load(tag, cells[k][column]), Load(tag, cells[row][column])), tag, cells[row][column]);
        }
      }
    }
    if (i + Lanes(tag) <= out.size()) {
      StoreU(unknown, tag, &out[i]);
    } else {
      Store(unknown, tag, cells[0][0]);
      std::copy_n(cells[0][0], out.size() - i, &out[i]);
    }
  }
}

void solve_first_unknown(std::span<const double* const> matrix, std::span<const double* const> right,
                         std::span<double> out) {
  constexpr std::array by_terms{&solve<1>, &solve<2>, &solve<3>, &solve<4>, &solve<5>, &solve<6>};
  by_terms.at(right.size() - 1)(matrix.data(), right.data(), out);
}

void find_line_starts(std::string_view text, std::vector<std::size_t>& starts) {
  constexpr std::size_t chunk = 64;
  const hn::CappedTag<std::uint8_t, chunk> bytes;
  const auto* const letters = reinterpret_cast<const std::uint8_t*>(text.data());
  std::size_t at = 0;
  for (; at + chunk <= text.size(); at += chunk) {
    std::uint64_t found = 0;
    for (std::size_t lane = 0; lane < chunk; lane += Lanes(bytes)) {
      std::array<std::uint8_t, chunk / 8> bits{};
      StoreMaskBits(bytes, Eq(LoadU(bytes, letters + at + lane), Set(bytes, '\n')), bits.data());
      for (std::size_t i = 0; i < bits.size(); ++i) found |= std::uint64_t{bits[i]} << (8 * i) << lane;
    }
    for (; found != 0; found &= found - 1) starts.push_back(at + 1 + static_cast<std::size_t>(std::countr_zero(found)));
  }
  for (; at < text.size(); ++at) {
    if (text[at] == '\n') starts.push_back(at + 1);
  }
}

}  // namespace asperity::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace asperity::kernels {

HWY_EXPORT(extent);
HWY_EXPORT(powers);
HWY_EXPORT(weighted_sum);
HWY_EXPORT(squared_differences);
HWY_EXPORT(excess_area);
HWY_EXPORT(correlate);
HWY_EXPORT(share_out);
HWY_EXPORT(interpolate_nodes);
HWY_EXPORT(solve_first_unknown);
HWY_EXPORT(find_line_starts);

Extent& Extent::operator+=(const Extent& other) {
  return *this = {count + other.count, sum + other.sum, std::min(min, other.min), std::max(max, other.max)};
}

Powers& Powers::operator+=(const Powers& other) {
  return *this = {absolute + other.absolute, second + other.second, third + other.third, fourth + other.fourth};
}

CountedSum& CountedSum::operator+=(const CountedSum& other) { return *this = {count + other.count, sum + other.sum}; }

Extent extent(std::span<const double> z, double reference) {
  Extent result;
  HWY_DYNAMIC_DISPATCH(extent)(z, reference, result);
  return result;
}

Powers powers(std::span<const double> z, double reference) {
  Powers result;
  HWY_DYNAMIC_DISPATCH(powers)(z, reference, result);
  return result;
}

CountedSum weighted_sum(std::span<const double> z, const double* weight, double reference) {
  CountedSum result;
  HWY_DYNAMIC_DISPATCH(weighted_sum)(z, weight, reference, result);
  return result;
}

CountedSum squared_differences(std::span<const double> a, const double* b) {
  CountedSum result;
  HWY_DYNAMIC_DISPATCH(squared_differences)(a, b, result);
  return result;
}

CountedSum excess_area(std::span<const double> row, const double* next_row, double dx, double dy) {
  CountedSum result;
  HWY_DYNAMIC_DISPATCH(excess_area)(row, next_row, dx, dy, result);
  return result;
}

void correlate(const double* in, std::span<const double> taps, std::span<double> out) {
  HWY_DYNAMIC_DISPATCH(correlate)(in, taps, out);
}

void share_out(std::span<const double> z, const double* weights, double reference, const double* shares,
               double* weight_sums, double* height_sums) {
  HWY_DYNAMIC_DISPATCH(share_out)(z, weights, reference, shares, weight_sums, height_sums);
}

CountedSum interpolate_nodes(std::span<const double> z, const double* shares, const double* nodes, double* out) {
  CountedSum result;
  HWY_DYNAMIC_DISPATCH(interpolate_nodes)(z, shares, nodes, out, result);
  return result;
}

void solve_first_unknown(std::span<const double* const> matrix, std::span<const double* const> right,
                         std::span<double> out) {
  HWY_DYNAMIC_DISPATCH(solve_first_unknown)(matrix, right, out);
}

void find_line_starts(std::string_view text, std::vector<std::size_t>& starts) {
  HWY_DYNAMIC_DISPATCH(find_line_starts)(text, starts);
}

}  // namespace asperity::kernels
#endif
