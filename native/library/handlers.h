// The functions that a program hands to the library.
#pragma once

#include <atomic>

#include "include/mpatrol/types.h"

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

}  // namespace mpatrol::library
