#include "stacks/trace.h"

#include "heap/policy.h"
#include "stacks/ffi_stacks.h"
#include "stacks/walk.h"

namespace mpatrol {
namespace {

template <bool kThroughNode>
class Collector {
 public:
  Collector(const Thread& thread, Trace& trace) : thread_(thread), trace_(trace) { trace.clear(); }

  MP_INLINE bool operator()(Address pc, Address /*sp*/, Role role) {
    if (MP_LIKELY(role == Role::Addon)) {
      trace_.owned = true;
      return keep(pc);
    }
    if (role == Role::Relay) return keep(pc);
    if (role == Role::Core) return ++searched_ < kFramesSearched;
    if (role == Role::Loader) {
      trace_.loading = true;
      return !trace_.owned && keep(pc);
    }
    if (role == Role::Tooling) trace_.tooling = !trace_.owned;
    if (trace_.owned || role == Role::Tooling) return false;
    if (role == Role::Invoker || role == Role::Ffi || (role == Role::Generated && !sawNode_)) return endAtCallback();
    sawNode_ = true;
    return kThroughNode && role != Role::Generated && keep(pc);
  }

  bool lookedAtCallback() const { return lookedAtCallback_; }

 private:
  MP_INLINE bool keep(Address pc) {
    if (trace_.depth < kMaxFrames) trace_.frames[trace_.depth++] = pc;
    return ++searched_ < kFramesSearched;
  }

  // The callback has left no frame: it ended in a tail call, or went through code that it generated.
  bool endAtCallback() {
    lookedAtCallback_ = true;
    const Address callback = thread_.call.callback;
    const bool inAddon = callback != 0 && codeAt(callback).role() == Role::Addon;
    trace_.owned = inAddon || (callback != 0 && thread_.call.foreign);
    // Through FFI, it may be libc's function that is on the stack already, or the core's own.
    if (inAddon) keep(callback);
    return false;
  }

  const Thread& thread_;
  Trace& trace_;
  uint32_t searched_ = 0;
  bool sawNode_ = false;
  bool lookedAtCallback_ = false;
};

template <bool kThroughNode>
MP_COLD void traceByRuntime(Thread& thread, Address first, Trace& trace) {
  Trace fuller;
  Collector<kThroughNode> collect(thread, fuller);
  FfiStackFinder finder(thread);
  const auto visit = [&](Address pc, Address sp, Role role) {
    finder.see(pc, sp);
    return collect(pc, sp, role);
  };
  if (!thread.coreAtWork) {
    const CoreAtWork atWork(thread);  // The runtime's unwinder may allocate.
    survivesFaults(thread, [&] { walkByRuntime(first, visit); });
  }
  if (fuller.depth >= trace.depth) trace = fuller;
}

Code codeWithNodeRules(Address pc) {
  const Code code = codeAt(pc);
  return code.role() == Role::Node || code.role() == Role::Buffers ? describeCode(pc) : code;
}

}  // namespace

bool traceCall(Thread& thread, const Registers& caller, Trace& trace) {
  const auto cached = [](Address pc) __attribute__((always_inline)) { return codeAt(pc); };
  Collector<false> collect(thread, trace);
  const bool byRules = walkByRules(caller, 0, thread.stack, cached, collect);
  if (MP_UNLIKELY(!byRules)) traceByRuntime<false>(thread, caller.pc - 1, trace);
  trace.owned = trace.owned || policy.ownsEveryBlock;
  return byRules && !collect.lookedAtCallback();
}

bool traceIfOwned(Thread& thread, const Registers& caller, Trace& trace) {
  if (thread.loading != 0 || roleOfCaller(caller.pc) == Role::Node) return false;
  traceCall(thread, caller, trace);
  return trace.owned && !isLoading(thread, trace);
}

void traceThroughNode(Thread& thread, const Registers& first, Trace& trace, Address link) {
  if (!walkByRules(first, link, thread.stack, codeWithNodeRules, Collector<true>(thread, trace))) {
    traceByRuntime<true>(thread, first.pc - 1, trace);
  }
  trace.owned = trace.owned || policy.ownsEveryBlock;
}

Registers firstFrameOf(Thread& thread, const SignalContext& context, Address& link) {
  Registers first = registersOf(context);
  link = 0;
  survivesFaults(thread, [&] { link = linkOf(context); });
  if (moduleAt(first.pc) == nullptr && moduleAt(link) != nullptr) {
    // A call through a wild pointer: the caller is all there is to show.
    first = {link, first.sp + kLinkBytesOnStack, first.fp};
    link = 0;
  } else {
    first.pc++;  // The walk steps back into the instruction, as it does from a return address.
  }
  return first;
}

void traceInterrupted(Thread& thread, const SignalContext& context, Trace& trace) {
  Address link = 0;
  const Registers first = firstFrameOf(thread, context, link);
  trace.clear();
  survivesFaults(thread, [&] { traceThroughNode(thread, first, trace, link); });
}

void traceStopped(Thread& self, const Thread& other, const Registers& first, Address link, Trace& trace) {
  Collector<true> collect(other, trace);
  // An FFI binding may have switched to a stack of its own.
  survivesFaults(self, [&] { walkByRules(first, link, {0, UINTPTR_MAX}, describeCode, collect); });
}

bool hasInterruptedHandler(Thread& thread) {
  const auto countSignalFrame = [](_Unwind_Context* context, void* count) {
    int interrupted = 0;
    _Unwind_GetIPInfo(context, &interrupted);
    *static_cast<int*>(count) += interrupted;
    return _URC_NO_REASON;
  };
  int signalFrames = 0;
  const CoreAtWork atWork(thread);
  survivesFaults(thread, [&] { _Unwind_Backtrace(countSignalFrame, &signalFrames); });
  return signalFrames > 1;
}

}  // namespace mpatrol
