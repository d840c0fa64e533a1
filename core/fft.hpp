#pragma once

#include <complex>
#include <cstddef>
#include <new>
#include <vector>

// Transforms without normalisation: forward and then inverse multiplies by the number of points.
// All are safe to call from several threads, and give the same bits on any number of them.
namespace asperity::fft {

using Complex = std::complex<double>;

/// Plans are reused between arrays, which FFTW allows only at equal alignment.
template <class T>
struct AlignedAllocator {
  using value_type = T;
  static constexpr std::align_val_t alignment{64};

  AlignedAllocator() = default;
  template <class Other>
  explicit AlignedAllocator(const AlignedAllocator<Other>& /*unused*/) {}
  T* allocate(std::size_t count) { return static_cast<T*>(::operator new(count * sizeof(T), alignment)); }
  void deallocate(T* memory, std::size_t /*count*/) { ::operator delete(memory, alignment); }
  bool operator==(const AlignedAllocator&) const = default;
};

using Reals = std::vector<double, AlignedAllocator<double>>;
using Complexes = std::vector<Complex, AlignedAllocator<Complex>>;

/// The smallest even size of at least `minimum` whose only prime factors are 2, 3 and 5.
std::size_t fast_size(std::size_t minimum);

/// n reals to n/2 + 1 coefficients. Resizes `spectrum`.
void forward(const Reals& signal, Complexes& spectrum);
/// `signal` must have its size already. Destroys `spectrum`.
void inverse(Complexes& spectrum, Reals& signal);

/// Out of place; both resize their output.
void forward(const Complexes& signal, Complexes& spectrum);
void inverse(const Complexes& spectrum, Complexes& signal);

/// ny rows of nx reals to ny rows of nx/2 + 1 coefficients, on all threads. Resizes `spectrum`.
void forward_2d(const Reals& map, std::size_t nx, std::size_t ny, Complexes& spectrum);
/// Resizes `map`, and destroys `spectrum`.
void inverse_2d(Complexes& spectrum, std::size_t nx, std::size_t ny, Reals& map);

}  // namespace asperity::fft
