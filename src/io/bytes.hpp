#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "core/buffer.hpp"
#include "io/refusal.hpp"

// Binary data, with every access checked against the real size.
namespace asperity::io {

template <class Number>
Number load(const char* bytes, std::endian order = std::endian::little) {
  std::array<char, sizeof(Number)> copy{};
  std::memcpy(copy.data(), bytes, copy.size());
  if (order != std::endian::native) std::reverse(copy.begin(), copy.end());
  return std::bit_cast<Number>(copy);
}

/// Little-endian, at a position that `bytes` already has.
template <class Number>
void store(std::string& bytes, std::size_t at, Number value) {
  auto copy = std::bit_cast<std::array<char, sizeof(Number)>>(value);
  if constexpr (std::endian::native != std::endian::little) std::reverse(copy.begin(), copy.end());
  std::memcpy(&bytes[at], copy.data(), copy.size());
}

/// Appends `convert(value)` for each value.
template <class Values, class Convert>
void append_numbers(std::string& bytes, const Values& values, const Convert& convert) {
  std::size_t at = bytes.size();
  constexpr std::size_t size = sizeof(convert(values[0]));
  bytes.resize(at + values.size() * size);
  for (const auto value : values) store(bytes, (at += size) - size, convert(value));
}

/// Cut or padded with blanks to `width`.
inline void store_text(std::string& bytes, std::size_t at, std::size_t width, std::string text) {
  text.resize(width, ' ');
  bytes.replace(at, width, text);
}

/// Reads at given positions, or one thing after another. Throws Refusal beyond the end.
class Bytes {
 public:
  explicit Bytes(std::string_view data, std::endian order = std::endian::little) : data_(data), order_(order) {}

  std::size_t size() const { return data_.size(); }
  std::string_view view() const { return data_; }

  std::string_view slice(std::uint64_t at, std::uint64_t count, std::uint64_t item_size = 1) const {
    if (at > size() || count > (size() - at) / item_size) truncated();
    return data_.substr(at, count * item_size);
  }
  template <class Number>
  Number at(std::uint64_t position) const {
    return load<Number>(slice(position, sizeof(Number)).data(), order_);
  }
  /// A field of fixed width, up to its first NUL.
  std::string_view text(std::uint64_t position, std::size_t width) const {
    const std::string_view field = slice(position, width);
    return field.substr(0, field.find('\0'));
  }
  /// `convert` of each of `count` numbers. Nothing is allocated unless all of them are there.
  template <class Number, class Convert>
  std::vector<double> numbers(std::uint64_t position, std::uint64_t count, const Convert& convert) const {
    const char* const first = slice(position, count, sizeof(Number)).data();
    std::vector<double> values = large_vector(count, 0.0);
    for (std::size_t i = 0; i < count; ++i) values[i] = convert(load<Number>(first + i * sizeof(Number), order_));
    return values;
  }

  /// These drop what they return from the front.
  std::string_view take(std::uint64_t count, std::uint64_t item_size = 1) {
    const std::string_view part = slice(0, count, item_size);
    data_.remove_prefix(part.size());
    return part;
  }
  template <class Number>
  Number take() {
    return load<Number>(take(sizeof(Number)).data(), order_);
  }
  std::string_view take_until_nul() {
    const std::string_view part = take(data_.find('\0'));
    take(1);
    return part;
  }

 private:
  std::string_view data_;
  std::endian order_;
};

enum class NumberType { u8, i8, u16, i16, u32, i32, f32, f64 };

constexpr std::size_t size_of(NumberType type) {
  return std::array<std::size_t, 8>{1, 1, 2, 2, 4, 4, 4, 8}.at(static_cast<std::size_t>(type));
}

/// Calls `use` with a zero of the type. A double holds each of these exactly, so scaling cannot overflow.
template <class Use>
auto with_number_type(NumberType type, const Use& use) {
  switch (type) {
    case NumberType::u8:
      return use(std::uint8_t{});
    case NumberType::i8:
      return use(std::int8_t{});
    case NumberType::u16:
      return use(std::uint16_t{});
    case NumberType::i16:
      return use(std::int16_t{});
    case NumberType::u32:
      return use(std::uint32_t{});
    case NumberType::i32:
      return use(std::int32_t{});
    case NumberType::f32:
      return use(float{});
    default:
      return use(double{});
  }
}

/// For formats that name the type of their numbers.
inline std::vector<double> numbers_of(const Bytes& bytes, NumberType type, std::uint64_t at, std::uint64_t count) {
  const auto widen = [](auto value) { return static_cast<double>(value); };
  return with_number_type(type, [&](auto zero) { return bytes.numbers<decltype(zero)>(at, count, widen); });
}

inline double number_at(const Bytes& bytes, NumberType type, std::uint64_t at) {
  return with_number_type(type, [&](auto zero) { return static_cast<double>(bytes.at<decltype(zero)>(at)); });
}

}  // namespace asperity::io
