#include "checks/ranges.h"

#include "heap/settings.h"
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
  if (role == Role::Core || role == Role::Node || role == Role::Tooling) return false;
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
  // ILLMEM is about the first byte that may not be read, be it past the end or freed.
  const bool asLoad = code == MisuseCode::ILLMEM;
  const Range wrong{range.begin + (asLoad ? std::min(roomAt(pointer), size) : 0), range.end};
  if (freed && !asLoad) code = MisuseCode::FRDOPN;
  report(thread, {code, access, name_, slot, freed, wrong, &trace, addressOf(source), context_});
  reported_ = true;
  const bool writesFreed = freed && access == Access::Write;
  const bool allowed = code == MisuseCode::RNGOVL || (settings.allowsOverruns && !writesFreed);
  // A str* call cannot be refused, since the program goes on to use its result.
  cutShort_ = !allowed && (!policy.refusesBadCalls || overrun_ == MisuseCode::RNGOVF);
  return cutShort_;
}

void Operation::complainOfWhole(const void* pointer, size_t size, Access access) {
  complain(access == Access::Read ? overrun_ : MisuseCode::RNGOVF, access, pointer, size);
  // The fault or the damage that follows is the same bug.
  const Slot slot = slotAt(addressOf(pointer));
  if (!reported_ || !slot) return;
  slot.block->set(static_cast<uint16_t>((slot.span->paged ? kOpened : 0) | (access == Access::Write ? kReported : 0)));
}

}  // namespace mpatrol
