#include "signals/crash_moment.h"

#include "stacks/walk.h"

namespace mpatrol {

Range environmentEndCode;

namespace {

bool isEndingEnvironment(Thread& thread, const Registers& first, Address link) {
  bool found = false;
  survivesFaults(thread, [&] {
    walkByRules(first, link, thread.stack, describeCode, [&](Address pc, Address, Role role) {
      found = environmentEndCode.contains(pc);
      return !found && role != Role::Generated;
    });
  });
  return found;
}

// JavaScript that the addon has called back may have had Node end the process.
bool isBelowJavaScript(Thread& thread, const Registers& first, Address link) {
  bool sawNode = false;
  bool reachedCall = false;
  survivesFaults(thread, [&] {
    walkByRules(first, link, thread.stack, describeCode, [&](Address, Address, Role role) {
      sawNode = sawNode || role == Role::Node;
      reachedCall = role == Role::Invoker;
      return !reachedCall && role != Role::Generated;
    });
  });
  return sawNode && !reachedCall;
}

const Module* addonAt(Address address) {
  const Module* module = moduleAt(address);
  return module != nullptr && module->owner == Owner::Addon ? module : nullptr;
}

}  // namespace

const char* momentOfCrash(Thread& thread, const Registers& first, Address link) {
  const bool isWorker = !thread.isMain && thread.runsForNode && thread.js.isolate != 0;
  if (thread.hasReturned || thread.ending) return isWorker ? "workerEnd" : "threadEnd";
  if ((isWorker || thread.isMain) && isEndingEnvironment(thread, first, link))
    return isWorker ? "workerEnd" : "processEnd";
  if (thread.isInFinalizer()) return "finalizer";
  if (thread.loading != 0) return "loading";
  if (thread.isMain) return nullptr;
  if (isWorker) return "workerThread";
  return thread.runsForNode ? "nodeThread" : "addonThread";
}

const Module* unloadedAddonAt(Address pc) {
  if (moduleAt(pc) != nullptr) return nullptr;
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    if (module->holds(pc)) return module->owner == Owner::Addon ? module : nullptr;
  }
  return nullptr;
}

const Module* addonBehind(Thread& thread, const Trace& trace, const Registers& first, Address link) {
  for (const Address* frame = trace.frames; frame != trace.frames + trace.depth; frame++) {
    if (const Module* addon = addonAt(*frame)) return addon;
  }
  const Module* called = addonAt(thread.call.callback);
  return called != nullptr && !isBelowJavaScript(thread, first, link) ? called : nullptr;
}

}  // namespace mpatrol
