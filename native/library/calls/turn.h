// What surrounds every call that the library serves.
#pragma once

#include "library/call.h"
#include "library/session.h"

namespace mpatrol::library {

// A session in which `call` is the current one. It begins with the chores that the manual ties to each call: freeing
// what alloca has left, and the check of CHECK.
class Turn {
 public:
  explicit Turn(Call& call);
  ~Turn();
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;

  Thread& thread() const { return session_.thread(); }

 private:
  Session session_;
  Call* outer_;
};

// What a prologue or an epilogue gets in place of a block or a size.
constexpr uintptr_t kNoValue = UINTPTR_MAX;

// Calls the program's prologue and epilogue, outside the session, and holds signals back in between under SAFESIGNALS.
class Bracket {
 public:
  Bracket(const Call& call, Address block, size_t size, size_t alignment);
  ~Bracket();
  Bracket(const Bracket&) = delete;
  Bracket& operator=(const Bracket&) = delete;

  // Returns `result`.
  void* close(void* result) const;

 private:
  const Call& call_;
  bool holdsSignals_;
  uint64_t maskBefore_ = 0;
};

}  // namespace mpatrol::library
