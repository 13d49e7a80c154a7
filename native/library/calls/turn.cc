#include "library/calls/turn.h"

#include <cerrno>
#include <csignal>

#include "checks/heap_check.h"
#include "heap/clock.h"
#include "heap/settings.h"
#include "library/blocks/accounts.h"
#include "library/calls/scopes.h"
#include "library/handlers.h"
#include "library/log/log.h"
#include "library/log/places.h"
#include "library/symbols/lines.h"
#include "library/symbols/symbols.h"
#include "library/tables/intern.h"

namespace mpatrol::library {
namespace {

// What a handler allocates does not call the handlers again.
__thread bool inHandler __attribute__((tls_model("initial-exec")));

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

template <typename Handler, typename... Arguments>
void callHandler(Handler handler, const Call& call, Arguments... arguments) {
  if (handler == nullptr || inHandler) return;
  const Place place = placeForHandler(call);
  const int savedErrno = errno;
  inHandler = true;
  handler(arguments..., place.function, place.file, place.line, pointerTo(call.request.caller.pc));
  inHandler = false;
  errno = savedErrno;
}

constexpr uint64_t bitOf(int signal) { return uint64_t{1} << (signal - 1); }

}  // namespace

Turn::Turn(Call& call) : outer_(currentCall) {
  // Under Jest the clock divides the run into tests, and only the host advances it.
  if (!settings.hosted) takeSnapshot();
  settleSource(call);
  currentCall = &call;
  // Each alloca of a function lies below the last, so one at this call's own address is from an earlier run of it.
  const Address scope = addressOf(call.source.scope);
  releaseScopedBelow(call, scope == 0 ? call.request.caller.sp : scope + 1);
  if (checkIsDue()) checkHeap(thread(), settings.hosted ? CheckDepth::Thorough : CheckDepth::Whole);
}

Turn::~Turn() {
  currentCall = outer_;
  logIfOpen().flush();
}

Bracket::Bracket(const Call& call, Address block, size_t size, size_t alignment)
    : call_(call), holdsSignals_(options.on(Option::SafeSignals)) {
  const uint64_t held = bitOf(SIGINT) | bitOf(SIGTERM) | bitOf(SIGHUP) | bitOf(SIGQUIT);
  if (holdsSignals_) syscall(SYS_rt_sigprocmask, SIG_BLOCK, &held, &maskBefore_, sizeof held);
  callHandler(handlers.prologue.load(), call, pointerTo(block), size, alignment);
}

Bracket::~Bracket() {
  if (holdsSignals_) syscall(SYS_rt_sigprocmask, SIG_SETMASK, &maskBefore_, nullptr, sizeof maskBefore_);
}

void* Bracket::close(void* result) const {
  callHandler(handlers.epilogue.load(), call_, result);
  return result;
}

}  // namespace mpatrol::library
