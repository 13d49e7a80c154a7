#include "library/calls/locked_call.h"

#include "checks/heap_check.h"
#include "heap/policy.h"
#include "library/blocks/totals.h"
#include "library/calls/scoped_blocks.h"
#include "library/intern.h"
#include "library/log/log.h"
#include "library/symbols/symbols.h"

namespace mpatrol::library {
namespace {

uint64_t callsInRange;

bool checkIsDue() {
  if (options.checkUpper == 0 || totals.allocations < options.checkLower || totals.allocations > options.checkUpper) {
    return false;
  }
  return ++callsInRange % std::max<uint64_t>(options[Option::Check], 1) == 0;
}

// A record outlives the module that its texts came from.
void settleSource(Call& call) {
  __mp_source& source = call.source;
  const Address pc = call.request.caller.pc - 1;
  if (source.file != nullptr) {
    source = {intern(source.func), intern(source.file),    source.line,    source.caller,
              source.scope,        intern(source.typestr), source.typesize};
  } else if (const SourceLine found = lineAt(pc); found.file != nullptr) {
    source.func = functionAt(pc).name;
    source.file = found.file;
    source.line = found.line;
  }
}

}  // namespace

LockedCall::LockedCall(Call& call) : outer_(currentCall) {
  if (policy.ticksOnEachCall) takeSnapshot();
  settleSource(call);
  currentCall = &call;
  // Each alloca of a function lies below the last, so one at this call's own address is from an earlier run of it.
  const Address scope = addressOf(call.source.scope);
  releaseScopedBelow(call, scope == 0 ? call.request.caller.sp : scope + 1);
  if (checkIsDue()) checkHeap(thread(), policy.ownsEveryBlock ? CheckDepth::Whole : CheckDepth::Thorough);
}

LockedCall::~LockedCall() {
  currentCall = outer_;
  logIfOpen().flush();
}

}  // namespace mpatrol::library
