// The functions of libc that the core's own hide.
#pragma once

#include "platform/loader.h"

namespace mpatrol {

// It must stay an aggregate of plain pointers. A std::atomic that starts as a function's address is set by a
// constructor, which runs after the lookup and undoes it.
struct NextSymbol {
  const char* name;
  void* address;

  MP_INLINE void* current() const { return __atomic_load_n(&address, __ATOMIC_RELAXED); }
};

void* resolveNext(NextSymbol& symbol);
// Must run before libc's symbol table is repointed at the core, or a late lookup would find the core again.
void resolveEveryNext();

template <typename Function>
MP_INLINE Function* nextFunction(NextSymbol& symbol) {
  void* address = symbol.current();
  return reinterpret_cast<Function*>(MP_LIKELY(address != nullptr) ? address : resolveNext(symbol));
}

}  // namespace mpatrol

// Declares `next_<name>()`, which returns the definition of `name` that the core's own hides. `early` stands in for
// a function that the lookup itself may need.
#define MP_NEXT_OR(name, early, ...)                                                                  \
  __attribute__((section("mp_next"), used)) static ::mpatrol::NextSymbol symbol_##name{#name, early}; \
  static MP_INLINE auto next_##name() { return ::mpatrol::nextFunction<__VA_ARGS__>(symbol_##name); }
#define MP_NEXT(name, ...) MP_NEXT_OR(name, nullptr, __VA_ARGS__)
