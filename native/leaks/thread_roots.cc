#include "leaks/thread_roots.h"

#include <linux/futex.h>

#include "stacks/borrowed_stacks.h"
#include "stacks/walk.h"

namespace mpatrol {
namespace {

// A thread of the host's that waits for work holds nothing of an addon's, only what its last job left behind.
bool isIdleInHost(Thread& self, const StoppedThread& thread) {
  const Thread* state = thread.state;
  Registers first = registersOf(*thread.context);
  const bool waits = thread.systemCall == SYS_futex && (thread.arguments[1] & FUTEX_CMD_MASK) == FUTEX_WAIT_BITSET;
  if (!waits || thread.blockedSp != first.sp || state == nullptr || !hostCode.contains(state->call.callback))
    return false;
  first.pc++;
  bool idle = false;
  survivesFaults(self, [&] {
    walkByRules(first, linkOf(*thread.context), state->stack, describeCode, [&](Address, Address, Role role) {
      idle = role == Role::Invoker;
      return role == Role::Host || role == Role::Relay;
    });
  });
  return idle;
}

void addStack(const Thread& state, Address live, ThreadRoots& found) {
  // On another stack, such as a coroutine's, there is no telling how much of the thread's own is in use.
  if (!state.stack.contains(live)) live = state.stack.begin;
  found.holes.push({state.stack.begin, live});
  found.roots.push({live, state.stack.end});
}

void addStopped(Thread& self, const StoppedThread& thread, ThreadRoots& found) {
  if (isIdleInHost(self, thread)) return addStack(*thread.state, thread.state->stackTop, found);
  const Address sp = registersOf(*thread.context).sp;
  if (thread.state != nullptr) addStack(*thread.state, sp - kRedZone, found);
  // Vector registers do not survive a call, so they count only for a thread that was running.
  const Address context = addressOf(thread.context);
  const bool blocked = thread.systemCall >= 0 && thread.blockedSp == sp;
  found.roots.push(blocked ? generalRegisters(*thread.context) : Range{context, context + kSignalFrameBytes});
}

}  // namespace

void findThreadRoots(Thread& self, const StoppedWorld& world, ThreadRoots& found) {
  // A scan starts from the event loop, so no frame under it is an addon's, unless an addon is running that loop.
  const bool insideAddon = self.call.callback != 0;
  addStack(self, insideAddon ? addressOf(__builtin_frame_address(0)) : self.stackTop - 1, found);
  for (const StoppedThread& thread : world) {
    if (thread.context != nullptr) addStopped(self, thread, found);
  }
  if (insideAddon) return;

  ScratchVector<Range> borrowed;
  listBorrowedStacks(self, borrowed);
  for (const Range& range : borrowed) {
    const auto mayBeOnIt = [&](const StoppedThread& thread) {
      if (thread.context == nullptr) return range.contains(thread.blockedSp);
      const Address sp = registersOf(*thread.context).sp;
      return thread.state == nullptr ? range.contains(sp)
                                     : thread.state->stack.size() != 0 && !thread.state->stack.contains(sp);
    };
    if (std::none_of(world.begin(), world.end(), mayBeOnIt)) found.holes.push(range);
  }
}

}  // namespace mpatrol
