#pragma once

#include <atomic>

#include "platform/threads.h"

#ifdef __SANITIZE_THREAD__
extern "C" void AnnotateIgnoreReadsBegin(const char* file, int line);
extern "C" void AnnotateIgnoreReadsEnd(const char* file, int line);
#endif

namespace mpatrol {

// Tells ThreadSanitizer of reads that race on purpose: what they find is only a hint, to be confirmed under a claim.
struct RacingReads {
#ifdef __SANITIZE_THREAD__
  RacingReads() { AnnotateIgnoreReadsBegin(__FILE__, __LINE__); }
  ~RacingReads() { AnnotateIgnoreReadsEnd(__FILE__, __LINE__); }
#endif
};

// Waits a little longer on each turn. It ends in a sleep, so that a holder of low priority gets to run.
class Backoff {
 public:
  void wait() {
    constexpr unsigned kSpins = 100;
    constexpr unsigned kYields = kSpins + 20;
    if (++turns_ < kSpins) {
#if defined(__x86_64__)
      __builtin_ia32_pause();
#endif
    } else if (turns_ < kYields) {
      yieldProcessor();
    } else {
      sleepMicroseconds(50);
    }
  }

 private:
  unsigned turns_ = 0;
};

// Needs no constructor to have run, and never allocates.
class Lock {
 public:
  MP_INLINE void lock() {
    if (MP_UNLIKELY(held_.exchange(true, std::memory_order_acquire))) contend();
  }
  MP_INLINE void unlock() { held_.store(false, std::memory_order_release); }

 private:
  MP_COLD void contend() {
    Backoff backoff;
    while (held_.load(std::memory_order_relaxed) || held_.exchange(true, std::memory_order_acquire)) backoff.wait();
  }

  std::atomic<bool> held_{false};
};

class Locked : NotCopied {
 public:
  explicit Locked(Lock& lock) : lock_(lock) { lock_.lock(); }
  ~Locked() { lock_.unlock(); }

 private:
  Lock& lock_;
};

// Each part with locks offers a function that applies one of these to all of them, for the sake of fork().
using LockAction = void (*)(Lock&);

}  // namespace mpatrol
