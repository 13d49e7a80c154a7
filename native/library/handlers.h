// The functions that a program hands to the library. Those for a call run outside the lock.
#pragma once

#include <atomic>

#include "library/call.h"

namespace mpatrol::library {

struct Handlers {
  std::atomic<__mp_prologuehandler> prologue;
  std::atomic<__mp_epiloguehandler> epilogue;
  std::atomic<__mp_nomemoryhandler> noMemory;
  // The definitions of __mp_trap and __mp_onerror that the loader prefers, which may be the program's own.
  void (*trap)();
  void (*onError)(__mp_errortype error);
};

inline Handlers handlers;

// What a prologue or an epilogue gets in place of a block or a size.
constexpr uintptr_t kNoValue = UINTPTR_MAX;

// Calls the prologue and the epilogue, and holds signals back in between under SAFESIGNALS.
class Prologue : NotCopied {
 public:
  Prologue(const Call& call, Address block, size_t size, size_t alignment);
  ~Prologue();

  // Returns `result`.
  void* epilogue(void* result) const;

 private:
  const Call& call_;
  bool holdsSignals_;
  uint64_t maskBefore_ = 0;
};

// Returns false if there is none.
bool callNoMemoryHandler(const Call& call);
// Replaces the new-handler too. Returns the previous handler.
__mp_nomemoryhandler setNoMemoryHandler(__mp_nomemoryhandler handler);

}  // namespace mpatrol::library
