#include "checks/ranges.h"

#include <cstring>

#include "platform/next.h"

MP_NEXT(strnlen, size_t(const char*, size_t))

namespace mpatrol {

std::atomic<bool (*)(const char*, const Registers&, const Operands&)> operationObserver;

size_t Operation::lengthOf(const char* text, size_t limit) {
  return search(text, limit, [text](size_t size) { return next_strnlen()(text, size); });
}

bool Operation::complain(MisuseCode code, Access access, const void* pointer, size_t size, const void* source) {
  if (reported_) return cutShort_;
  // The core's own copies reach into guards and freed blocks on purpose.
  const Role role = roleOfCaller(caller_.pc);
  if (role == Role::Core || role == Role::Host || role == Role::Tooling) return false;
  Thread& thread = thisThread();
  Trace trace;
  traceCall(thread, caller_, trace);
  if (!trace.owned) return false;

  const Range range{addressOf(pointer), addressOf(pointer) + std::min<size_t>(size, UINTPTR_MAX - addressOf(pointer))};
  Slot slot = slotAt(range.begin);
  // A range that starts in no block's slot is about the block that it runs into.
  if (!slot || slot.block->current() == State::Empty) slot = blockEnteredBy(range);
  const State state = slot ? slot.block->current() : State::Empty;
  const bool freed = state == State::Freed || state == State::Spare;
  report(thread, {freed ? MisuseCode::FRDOPN : code, access, name_, slot, freed, range, &trace, addressOf(source)});
  reported_ = true;
  const Overruns overruns = settings.overruns;
  cutShort_ = overruns == Overruns::Clip || (overruns == Overruns::Refuse && overrun_ == MisuseCode::RNGOVF);
  return cutShort_;
}

}  // namespace mpatrol
