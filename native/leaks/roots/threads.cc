// Stacks and registers.
#include "leaks/roots/roots.h"
#include "stacks/ffi_stacks.h"
#include "stacks/walk.h"
#include "threads/ended.h"

namespace mpatrol {
namespace {

// A thread of Node's that waits for work holds nothing of an addon's, only what its last job left behind.
bool isIdleInNode(Thread& self, const StoppedThread& thread) {
  const Thread* state = thread.state;
  Registers first = registersOf(*thread.context);
  if (!isForCondition(thread.wait) || thread.wait.sp != first.sp || state == nullptr || !state->runsForNode)
    return false;
  first.pc++;
  bool idle = false;
  survivesFaults(self, [&] {
    walkByRules(first, linkOf(*thread.context), state->stack, describeCode, [&](Address, Address, Role role) {
      idle = role == Role::Invoker;
      return role == Role::Node || role == Role::Relay;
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
  found.alive.push(thread.id);
  if (thread.isParked()) return addStack(*thread.state, thread.sp(), found);
  if (isIdleInNode(self, thread)) return addStack(*thread.state, thread.state->stackTop, found);
  const Address sp = registersOf(*thread.context).sp;
  if (thread.state != nullptr) addStack(*thread.state, sp - kRedZone, found);
  // Vector registers do not survive a call, so they count only for a thread that was running.
  const bool blocked = thread.wait.isBlocked() && thread.wait.sp == sp;
  found.roots.push(blocked ? generalRegisters(*thread.context) : allRegisters(*thread.context));
}

bool isAlive(const ThreadRoots& threads, ThreadId id) {
  return std::binary_search(threads.alive.begin(), threads.alive.end(), id);
}

void addEnded(Thread& self, ThreadRoots& found) {
  std::sort(found.alive.begin(), found.alive.end());
  ScratchVector<EndedThread> ended;
  listEndedThreads(self, ended);
  for (const EndedThread& thread : ended) {
    if (!isAlive(found, thread.id)) found.holes.push(thread.stack);
  }
}

}  // namespace

bool ThreadRoots::diedWithItsThread(const Block& block) const {
  return endedOwnerOf(block) != 0 && !isAlive(*this, endedOwnerOf(block));
}

void findThreadRoots(Thread& self, const StoppedWorld& world, ThreadRoots& found) {
  // A scan starts from the event loop, so no frame under it is an addon's, unless an addon is running that loop.
  const bool insideAddon = self.call.callback != 0;
  addStack(self, insideAddon ? addressOf(__builtin_frame_address(0)) : self.stackTop - 1, found);
  for (const StoppedThread& thread : world) {
    if (thread.isStopped()) addStopped(self, thread, found);
  }
  addEnded(self, found);
  if (insideAddon) return;

  ScratchVector<Range> ffiStacks;
  listFfiStacks(self, ffiStacks);
  for (const Range& range : ffiStacks) {
    const auto mayBeOnIt = [&](const StoppedThread& thread) {
      return thread.state == nullptr ? range.contains(thread.sp())
                                     : thread.state->stack.size() != 0 && !thread.state->stack.contains(thread.sp());
    };
    if (std::none_of(world.begin(), world.end(), mayBeOnIt)) found.holes.push(range);
  }
}

void addStacksAndRegisters(const Scan& scan) {
  for (const Range& range : scan.threads.roots) scan.marker.addRoot(range, {Root::Thread});
}

}  // namespace mpatrol
