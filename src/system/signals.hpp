#pragma once

#include <mutex>

namespace asperity {

/// Only the command makes one. Without it no signal is touched, since the handlers are the host's.
/// With it, a write beyond the limit on a file's size fails, as on a full disk, and DeferredSignals takes effect.
class OwnSignals {
 public:
  OwnSignals();
  ~OwnSignals();
  OwnSignals(const OwnSignals&) = delete;
  OwnSignals& operator=(const OwnSignals&) = delete;

 private:
  void (*on_size_limit_)(int) = nullptr;
};

/// Holds back the signals that end the program until the files are in order, and then delivers them.
class DeferredSignals {
 public:
  DeferredSignals();
  ~DeferredSignals();
  DeferredSignals(const DeferredSignals&) = delete;
  DeferredSignals& operator=(const DeferredSignals&) = delete;

  static bool waiting();

 private:
  std::unique_lock<std::mutex> lock_;
};

}  // namespace asperity
