// A program that has the library in a shared object, plans FFTW in another thread, and has its own signal handlers.
#include <fftw3.h>

#include <array>
#include <atomic>
#include <cmath>
#include <csignal>
#include <filesystem>
#include <iostream>
#include <numbers>
#include <thread>
#include <vector>

extern "C" double guest_roughness(const char* folder, int round);

namespace {

constexpr std::array own_signals{SIGINT, SIGTERM, SIGHUP, SIGXFSZ, SIGPIPE, SIGCHLD};
std::atomic<int> signals_taken = 0;

void on_signal(int /*number*/) { ++signals_taken; }

bool handlers_are_ours() {
  for (const int number : own_signals) {
    struct sigaction current {};
    sigaction(number, nullptr, &current);
    if (current.sa_handler != on_signal || (current.sa_flags & SA_NODEFER) == 0) return false;
  }
  return true;
}

bool transforms_rightly(std::size_t size) {
  std::vector<double> ones(size, 1);
  std::vector<double> spectrum(size);
  fftw_plan plan = fftw_plan_r2r_1d(static_cast<int>(size), ones.data(), spectrum.data(), FFTW_R2HC, FFTW_ESTIMATE);
  fftw_execute(plan);
  fftw_destroy_plan(plan);
  return std::abs(spectrum[0] - static_cast<double>(size)) < 1e-6;
}

}  // namespace

int main(int /*count*/, char** arguments) {
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_NODEFER | SA_RESTART;  // std::signal would lose the first
  for (const int number : own_signals) sigaction(number, &action, nullptr);

  std::atomic<bool> done = false;
  std::atomic<int> faults = 0;
  int signals_sent = 0;
  std::thread planner([&] {
    for (std::size_t size = 100; !done; size = 100 + (size + 37) % 3000) {
      if (!transforms_rightly(size) || !handlers_are_ours()) ++faults;
      signals_sent += std::raise(SIGINT) == 0 ? 1 : 0;
    }
  });
  for (int round = 0; round < 60; ++round) {
    if (std::abs(guest_roughness(arguments[1], round) - 2 / std::numbers::pi) > 0.005) ++faults;
  }
  done = true;
  planner.join();
  std::filesystem::remove_all(arguments[1]);
  std::cout << faults << " faults; " << signals_taken << " of " << signals_sent << " signals arrived\n";
  return faults == 0 && signals_taken == signals_sent && handlers_are_ours() ? 0 : 1;
}
