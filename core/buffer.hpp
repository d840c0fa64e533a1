#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "system/memory.hpp"

namespace asperity {

/// Empty, with room on huge pages.
template <class T>
std::vector<T> large_vector(std::size_t capacity) {
  std::vector<T> values;
  values.reserve(capacity);
  prefer_huge_pages(values.data(), capacity * sizeof(T));
  return values;
}

template <class T>
std::vector<T> large_vector(std::size_t size, const T& value) {
  std::vector<T> values = large_vector<T>(size);
  values.resize(size, value);
  return values;
}

/// Working memory of the size of a map. Not initialised, so that the threads that fill it share the page faults.
class Buffer {
 public:
  explicit Buffer(std::size_t size) : values_(std::make_unique_for_overwrite<double[]>(size)), size_(size) {
    prefer_huge_pages(values_.get(), size * sizeof(double));
  }

  std::span<double> values() { return {values_.get(), size_}; }
  std::span<const double> values() const { return {values_.get(), size_}; }
  double& operator[](std::size_t index) { return values_[index]; }
  const double& operator[](std::size_t index) const { return values_[index]; }

 private:
  std::unique_ptr<double[]> values_;
  std::size_t size_;
};

}  // namespace asperity
