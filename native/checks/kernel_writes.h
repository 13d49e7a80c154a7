// The kernel raises no fault at a guard page: it stops short, and the overflow leaves no trace. So for the length of a
// call that may run into one, that page is opened and serves as guard bytes.
#pragma once

#include "checks/ranges.h"

namespace mpatrol {

class KernelWrites {
 public:
  // Before the call, for each range that it may fill. Its size may be `kUnknownSize`.
  void add(Address target, size_t size);

  // After it. Reports what was written outside a live block, and closes the pages again.
  MP_INLINE void verify(const char* operation, const Registers& caller) {
    if (MP_UNLIKELY(count_ != 0)) verifyEach(operation, caller);
  }

 private:
  struct Target {
    Block* block;
    State state;
    Event event;
    Range opened;
  };

  void verifyEach(const char* operation, const Registers& caller);

  static constexpr size_t kMostTargets = 16;

  Target targets_[kMostTargets];
  size_t count_ = 0;
};

// For a call with one such range.
template <typename Call>
MP_INLINE auto lettingKernelFill(const void* target, size_t size, const char* operation, const Registers& caller,
                                 Call call) {
  KernelWrites writes;
  if (policy.watchesSystemCalls && mayBeOwned(caller.pc)) writes.add(addressOf(target), size);
  const auto result = call();
  writes.verify(operation, caller);
  return result;
}

}  // namespace mpatrol
