#include "library/handlers.h"

#include <new>

#include "library/lock.h"
#include "library/log/positions.h"
#include "library/options/options.h"
#include "platform/signals.h"
#include "platform/system.h"

// Weak, so that the core does not bring the C++ library into a C program.
#define MP_FROM_CPP_LIBRARY(name) __asm__(name) __attribute__((weak, visibility("default")))
std::new_handler getNewHandler() MP_FROM_CPP_LIBRARY("_ZSt15get_new_handlerv");
std::new_handler setNewHandler(std::new_handler) MP_FROM_CPP_LIBRARY("_ZSt15set_new_handlerPFvvE");

namespace mpatrol::library {
namespace {

// What a prologue or an epilogue allocates does not call them again.
__thread bool inHandler __attribute__((tls_model("initial-exec")));

// Handlers run outside the lock.
Position positionForHandler(const Call& call) {
  const LibraryLock lock;
  return positionOf(call);
}

template <typename Handler, typename... Arguments>
void callHandler(Handler handler, const Call& call, Arguments... arguments) {
  if (handler == nullptr || inHandler) return;
  const Position position = positionForHandler(call);
  const KeepErrno keep;
  inHandler = true;
  handler(arguments..., position.function, position.file, position.line, pointerTo(call.request.caller.pc));
  inHandler = false;
}

// A new-handler can only have been set after ours, which it then replaces.
__mp_nomemoryhandler noMemoryHandler() {
  if (getNewHandler != nullptr && getNewHandler() != nullptr) handlers.noMemory = nullptr;
  return handlers.noMemory;
}

}  // namespace

Prologue::Prologue(const Call& call, Address block, size_t size, size_t alignment)
    : call_(call), holdsSignals_(options.on(Option::SafeSignals)) {
  if (holdsSignals_) maskBefore_ = blockTerminationSignals();
  callHandler(handlers.prologue.load(), call, pointerTo(block), size, alignment);
}

Prologue::~Prologue() {
  if (holdsSignals_) restoreSignals(maskBefore_);
}

void* Prologue::epilogue(void* result) const {
  callHandler(handlers.epilogue.load(), call_, result);
  return result;
}

bool callNoMemoryHandler(const Call& call) {
  const __mp_nomemoryhandler handler = noMemoryHandler();
  if (handler == nullptr) return false;
  const Position position = positionForHandler(call);
  handler(position.function, position.file, position.line, pointerTo(call.request.caller.pc));
  return true;
}

__mp_nomemoryhandler setNoMemoryHandler(__mp_nomemoryhandler handler) {
  const __mp_nomemoryhandler previous = noMemoryHandler();
  if (setNewHandler != nullptr) setNewHandler(nullptr);
  handlers.noMemory = handler;
  return previous;
}

}  // namespace mpatrol::library
