// Takes the stack behind a call into the core, and decides from it whether the call is owned.
#pragma once

#include "platform/signals.h"
#include "threads/thread.h"

namespace mpatrol {

constexpr uint32_t kMaxFrames = 32;
// Frames past those that are kept are still searched for an addon and for the loader.
constexpr uint32_t kFramesSearched = 128;

struct Trace {
  uint32_t depth;
  bool owned;    // an addon is behind the call
  bool loading;  // the loader is running that addon's constructors
  bool tooling;
  Address frames[kMaxFrames];

  void clear() {
    depth = 0;
    owned = loading = tooling = false;
  }
};

// Ends at the first frame of Node's own code. It is cheap, and never runs under a lock. Returns whether the trace
// depends on nothing but the return addresses that cached rules lead to.
bool traceCall(Thread& thread, const Registers& caller, Trace& trace);

// Returns whether the call is owned, and no part of loading. Only then is there sure to be a trace.
bool traceIfOwned(Thread& thread, const Registers& caller, Trace& trace);

// Where a walk of the interrupted code starts. It sets `link` as `walkByRules` wants it.
Registers firstFrameOf(Thread& thread, const SignalContext& context, Address& link);

// These go through Node's code until they have found an addon, and so also explain a fault inside Node.
void traceThroughNode(Thread& thread, const Registers& first, Trace& trace, Address link = 0);
void traceInterrupted(Thread& thread, const SignalContext& context, Trace& trace);

// For another thread, which must be stopped. `first` is a calling frame; `link` is as for `walkByRules`.
void traceStopped(Thread& self, const Thread& other, const Registers& first, Address link, Trace& trace);

// For a signal's handler: whether the code that it has interrupted is itself a handler.
bool hasInterruptedHandler(Thread& thread);

// Whether an owned call is part of loading a module.
MP_INLINE bool isLoading(const Thread& thread, const Trace& trace) { return thread.loading != 0 || trace.loading; }

}  // namespace mpatrol
