#include "checks/ranges.h"

#include "heap/settings.h"
#include "heap/style.h"
#include "platform/next.h"
#include "platform/system.h"

MP_NEXT(strnlen, size_t(const char*, size_t))
MP_NEXT(wcslen, size_t(const wchar_t*))
MP_NEXT(wcsnlen, size_t(const wchar_t*, size_t))

namespace mpatrol {
namespace {

// How a message finds the frame's function in the call's stack; 0 for none.
size_t offsetInModule(const FrameRoom& frame) {
  const Module* module = frame.holder == 0 ? nullptr : moduleAt(frame.holder);
  return module == nullptr ? 0 : frame.holder - module->base;
}

// The fault or the damage that follows is the same bug.
void markAsReported(Slot slot, Access access) {
  slot.block->set(static_cast<uint16_t>((slot.span->paged ? kOpened : 0) | (access == Access::Write ? kReported : 0)));
}

}  // namespace

std::atomic<bool (*)(const char*, const Registers&, const Operands&)> operationObserver;

size_t Operation::lengthOf(const char* text, size_t limit) {
  return search(text, limit, [text](size_t size) { return next_strnlen()(text, size); });
}

size_t Operation::lengthOf(const wchar_t* text, size_t limit) {
  // Some versions of glibc let a huge limit wrap around.
  return search<wchar_t>(text, limit, [text](size_t size) {
    return size > kAddressMask ? next_wcslen()(text) : next_wcsnlen()(text, size);
  });
}

size_t Operation::permitOverFrame(const void* pointer, size_t size, const void* source) {
  if (source != nullptr && isSavedStack(source, std::min(size, roomAt(source)), addressOf(pointer))) return size;
  // The first answer may rest on the rules of a binary that has gone since.
  roleOfCaller(caller_.pc);
  const FrameRoom frame = roomInFrame(caller_, addressOf(pointer));
  if (size <= frame.bytes) return size;
  complain(overrun_, Access::Write, pointer, size, nullptr,
           {DetailName::StackFrame, offsetInModule(frame), frame.bytes});
  if (!reported_ || settings.allowsOverruns) return size;
  cutShort_ = true;
  // The function's other variables may lie anywhere between the target and the frame's edge. One byte is surely the
  // target's, and lets a string end.
  return overrun_ == MisuseCode::STROVF ? 1 : 0;
}

size_t Operation::permitOverKnown(const void* target, size_t size, size_t known) {
  // Where that is a block's edge, it is reported as for any other call.
  if (known == 0 ? static_cast<bool>(slotAt(addressOf(target))) : roomAt(target) <= known) return size;
  const bool onStack = isInLiveFrames(caller_, addressOf(target));
  const size_t function = onStack ? offsetInModule(roomInFrame(caller_, addressOf(target))) : 0;
  complainOfFortified(target, size, {onStack ? DetailName::StackObject : DetailName::KnownObject, function, known});
  return known;
}

void Operation::complainOfFortified(const void* target, size_t size, const Detail& detail) {
  complain(overrun_, Access::Write, target, size, nullptr, detail);
  if (!reported_ || (policy.runsTheProcess && !slotAt(addressOf(target)))) dieOfFortify();
  cutShort_ = true;
}

bool Operation::complain(MisuseCode code, Access access, const void* pointer, size_t size, const void* source,
                         const Detail& detail) {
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
  report(thread, {code, access, name_, slot, freed, wrong, &trace, addressOf(source), context_, false,
                  freed ? Detail{} : detail});
  reported_ = true;
  const bool writesFreed = freed && access == Access::Write;
  const bool allowed = code == MisuseCode::RNGOVL || (settings.allowsOverruns && !writesFreed);
  // A str* call cannot be refused, since the program goes on to use its result.
  cutShort_ = !allowed && (!policy.refusesBadCalls || overrun_ == MisuseCode::RNGOVF);
  return cutShort_;
}

bool Operation::spillsIntoGuard(const void* pointer, size_t size) {
  const Slot slot = slotAt(addressOf(pointer));
  if (!policy.reportsToWorker || reported_ || !slot || slot.block->current() != State::Live) return false;
  const Block& block = *slot.block;
  const Address end = addressOf(pointer) + size;
  if (addressOf(pointer) < block.address ||
      !Range{block.end(), block.end() + kDefaultStyle.guardSize}.contains(end - 1))
    return false;
  if (block.has(kReported)) return true;
  complain(overrun_, Access::Write, pointer, size);
  if (reported_) markAsReported(slot, Access::Write);
  return true;
}

void Operation::complainOfWhole(const void* pointer, size_t size, Access access) {
  complain(access == Access::Read ? overrun_ : MisuseCode::RNGOVF, access, pointer, size);
  if (const Slot slot = slotAt(addressOf(pointer)); reported_ && slot) markAsReported(slot, access);
}

}  // namespace mpatrol
