// The library's life, its handlers, and its names for things.
#include "allocator/start.h"
#include "api/heap_api.h"
#include "library/errors/diagnostic.h"
#include "library/handlers.h"
#include "library/life/life.h"
#include "library/lock.h"
#include "library/log/positions.h"
#include "stacks/code.h"

using namespace mpatrol;
using namespace mpatrol::library;

int __mp_active() { return isProcessAllocator() ? 1 : 0; }

void __mp_attach(const void* address_in_module) {
  {
    const LibraryLock lock;
    engage();
  }
  refreshCode();
  if (const Module* module = moduleAt(addressOf(address_in_module))) callInitHooks(*module);
}

void __mp_placeoperators(const void* address_in_module, const char* file) {
  refreshCode();
  const LibraryLock lock;
  if (const Module* module = moduleAt(addressOf(address_in_module))) locateOperatorsOf(*module, file);
}

int __mp_atexit(void (*func)()) { return addExitFunction(func) ? 1 : 0; }

void __mp_reinit() {
  const LibraryLock lock;
  restartFiles();
}

// The bodies differ, so that no linker folds the two breakpoints into one.
void __mp_trap() { asm volatile("nop"); }

void __mp_onerror(__mp_errortype error) { asm volatile("" : : "r"(error)); }

__mp_prologuehandler __mp_prologue(__mp_prologuehandler handler) { return handlers.prologue.exchange(handler); }

__mp_epiloguehandler __mp_epilogue(__mp_epiloguehandler handler) { return handlers.epilogue.exchange(handler); }

__mp_nomemoryhandler __mp_nomemory(__mp_nomemoryhandler handler) { return setNoMemoryHandler(handler); }

unsigned long __mp_libversion() { return MPATROL_VERSION; }

const char* __mp_strerror(__mp_errortype error) { return meaningOf(error); }

const char* __mp_function(__mp_alloctype type) { return nameOf(type); }
