#include "system/signals.hpp"

#include <array>
#include <atomic>
#include <csignal>

namespace asperity {
namespace {

#ifdef SIGHUP
constexpr std::array ending_signals{SIGINT, SIGTERM, SIGHUP};
#else
constexpr std::array ending_signals{SIGINT, SIGTERM};
#endif

std::atomic<int> signal_owners = 0;
std::atomic<int> pending_signal = 0;
std::mutex one_writer;
std::array<void (*)(int), ending_signals.size()> usual_handlers{};

}  // namespace

OwnSignals::OwnSignals() {
  ++signal_owners;
#ifdef SIGXFSZ
  on_size_limit_ = std::signal(SIGXFSZ, SIG_IGN);
#endif
}

OwnSignals::~OwnSignals() {
#ifdef SIGXFSZ
  std::signal(SIGXFSZ, on_size_limit_);
#endif
  --signal_owners;
}

DeferredSignals::DeferredSignals() {
  if (signal_owners == 0) return;
  lock_ = std::unique_lock(one_writer);
  for (std::size_t i = 0; i < ending_signals.size(); ++i) {
    usual_handlers[i] = std::signal(ending_signals[i], [](int number) { pending_signal = number; });
    if (usual_handlers[i] == SIG_IGN) std::signal(ending_signals[i], SIG_IGN);
  }
}

DeferredSignals::~DeferredSignals() {
  if (!lock_) return;
  for (std::size_t i = 0; i < ending_signals.size(); ++i) std::signal(ending_signals[i], usual_handlers[i]);
  if (const int number = pending_signal.exchange(0)) std::raise(number);
}

bool DeferredSignals::waiting() { return pending_signal != 0; }

}  // namespace asperity
