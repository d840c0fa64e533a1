#include "core/fft.hpp"

#include <fftw3.h>

#include <algorithm>
#include <map>
#include <memory>
#include <mutex>
#include <type_traits>
#include <utility>

#include "core/parallel.hpp"

namespace asperity::fft {
namespace {

enum class Kind { real_forward, real_inverse, complex_forward, complex_inverse };
using Plan = std::shared_ptr<std::remove_pointer_t<fftw_plan>>;

// A host may plan in another thread, and shares FFTW's planner with us. Its lock must be there before any planning.
[[maybe_unused]] const bool planner_has_lock = (fftw_make_planner_thread_safe(), true);

constexpr std::size_t rows_per_block = 32;
constexpr std::size_t columns_per_block = 8;

// FFTW's signatures are not const-correct; an out-of-place transform other than complex-to-real keeps its input.
fftw_complex* raw(const Complexes& values) {
  return reinterpret_cast<fftw_complex*>(const_cast<Complex*>(values.data()));
}
double* raw(const Reals& values) { return const_cast<double*>(values.data()); }

// FFTW_ESTIMATE, because a measured plan, and with it the last bits of a result, would vary from run to run.
fftw_plan make_plan(Kind kind, std::size_t size) {
  const int n = static_cast<int>(size);
  const Complexes spectrum(size);
  if (kind == Kind::real_forward) return fftw_plan_dft_r2c_1d(n, raw(Reals(size)), raw(spectrum), FFTW_ESTIMATE);
  if (kind == Kind::real_inverse) return fftw_plan_dft_c2r_1d(n, raw(spectrum), raw(Reals(size)), FFTW_ESTIMATE);
  const int sign = kind == Kind::complex_forward ? FFTW_FORWARD : FFTW_BACKWARD;
  return fftw_plan_dft_1d(n, raw(Complexes(size)), raw(spectrum), sign, FFTW_ESTIMATE);
}

Plan plan_for(Kind kind, std::size_t size) {
  static std::mutex guard;
  static std::map<std::pair<Kind, std::size_t>, Plan> plans;
  constexpr std::size_t most_plans = 64;  // a batch of traces of all lengths must not pile up plans

  const std::scoped_lock lock(guard);
  if (const auto known = plans.find({kind, size}); known != plans.end()) return known->second;
  if (plans.size() >= most_plans) plans.clear();
  return plans[{kind, size}] = Plan(make_plan(kind, size), fftw_destroy_plan);
}

void transform_columns(Complexes& values, std::size_t width, std::size_t height, Kind kind) {
  const Plan plan = plan_for(kind, height);
  parallel_for(width, columns_per_block, [&](std::size_t begin, std::size_t end) {
    std::vector<Complexes> columns(end - begin, Complexes(height));
    for (std::size_t iy = 0; iy < height; ++iy) {
      for (std::size_t ix = begin; ix < end; ++ix) columns[ix - begin][iy] = values[iy * width + ix];
    }
    Complexes result(height);
    for (Complexes& column : columns) {
      fftw_execute_dft(plan.get(), raw(column), raw(result));
      column.swap(result);
    }
    for (std::size_t iy = 0; iy < height; ++iy) {
      for (std::size_t ix = begin; ix < end; ++ix) values[iy * width + ix] = columns[ix - begin][iy];
    }
  });
}

}  // namespace

std::size_t fast_size(std::size_t minimum) {
  for (std::size_t size = std::max<std::size_t>(2, minimum + minimum % 2);; size += 2) {
    std::size_t rest = size;
    for (const std::size_t factor : {2U, 3U, 5U}) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1) return size;
  }
}

void forward(const Reals& signal, Complexes& spectrum) {
  spectrum.resize(signal.size() / 2 + 1);
  fftw_execute_dft_r2c(plan_for(Kind::real_forward, signal.size()).get(), raw(signal), raw(spectrum));
}

void inverse(Complexes& spectrum, Reals& signal) {
  fftw_execute_dft_c2r(plan_for(Kind::real_inverse, signal.size()).get(), raw(spectrum), raw(signal));
}

void forward(const Complexes& signal, Complexes& spectrum) {
  spectrum.resize(signal.size());
  fftw_execute_dft(plan_for(Kind::complex_forward, signal.size()).get(), raw(signal), raw(spectrum));
}

void inverse(const Complexes& spectrum, Complexes& signal) {
  signal.resize(spectrum.size());
  fftw_execute_dft(plan_for(Kind::complex_inverse, spectrum.size()).get(), raw(spectrum), raw(signal));
}

void forward_2d(const Reals& map, std::size_t nx, std::size_t ny, Complexes& spectrum) {
  const std::size_t width = nx / 2 + 1;
  spectrum.resize(width * ny);
  parallel_for(ny, rows_per_block, [&](std::size_t begin, std::size_t end) {
    Reals row(nx);
    Complexes coefficients;
    for (std::size_t iy = begin; iy < end; ++iy) {
      std::copy_n(&map[iy * nx], nx, row.data());
      forward(row, coefficients);
      std::ranges::copy(coefficients, &spectrum[iy * width]);
    }
  });
  transform_columns(spectrum, width, ny, Kind::complex_forward);
}

void inverse_2d(Complexes& spectrum, std::size_t nx, std::size_t ny, Reals& map) {
  const std::size_t width = nx / 2 + 1;
  transform_columns(spectrum, width, ny, Kind::complex_inverse);
  map.resize(nx * ny);
  parallel_for(ny, rows_per_block, [&](std::size_t begin, std::size_t end) {
    Reals row(nx);
    Complexes coefficients(width);
    for (std::size_t iy = begin; iy < end; ++iy) {
      std::copy_n(&spectrum[iy * width], width, coefficients.data());
      inverse(coefficients, row);
      std::ranges::copy(row, &map[iy * nx]);
    }
  });
}

}  // namespace asperity::fft
