#include "checks/page_faults.h"

#include "checks/chosen_guards.h"
#include "checks/misuse.h"
#include "checks/watch.h"
#include "heap/settings.h"
#include "platform/instructions.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

constexpr size_t kWidestVector = 64;
// A guarded run that watches every block must still come to its end.
constexpr uint32_t kStepsForAnyBlock = 256;
constexpr uint32_t kStepsForChosenBlock = 64 * kKiB;

struct Fault {
  Address address;
  Range operand;  // one byte, where the instruction does not tell
  bool isDecoded;
  bool isWrite;
  Role role;
};

Fault describeFault(Thread& thread, Address address, const SignalContext& context) {
  Range operand;
  survivesFaults(thread, [&] { operand = operandOf(context); });
  const bool isDecoded = operand.contains(address);
  return {address, isDecoded ? operand : Range{address, address + 1}, isDecoded, faultWasWrite(context),
          codeAt(registersOf(context).pc).role()};
}

// Such a load never leaves its page, so vector code may read the end of a block with it. In a block that has lost its
// alignment, what counts is where the load would have been.
bool isAlignedLoadFromInside(const Block& block, const Fault& fault) {
  const size_t width = fault.operand.size();
  const size_t shift = block.address % kSlotAlignment;
  return !fault.isWrite && width >= kWord && Range{block.address, block.end()}.contains(fault.operand.begin) &&
         (shift == 0 || width <= kSlotAlignment) && (fault.operand.begin - shift) % width == 0;
}

// Vector code may also read ahead once it has seen that it stays in its page, which only a watch could notice.
bool mayReadAhead(Slot slot, const Fault& fault) {
  const size_t width = fault.operand.size();
  if (fault.isWrite) return false;
  if (fault.role == Role::Addon) return width >= kWord && !hasOwnChoice(*slot.block);
  // libc's masked vectors are not decoded.
  return width >= kWord || !fault.isDecoded || followsTerminator(*slot.span, fault.address);
}

// It claims nothing, since this thread may itself hold the block, as in realloc().
bool isInOrder(Slot slot, const Fault& fault) {
  const Span& span = *slot.span;
  if (span.closed || !span.guarded || fault.address < span.upperGuard()) return false;
  if (isAlignedLoadFromInside(*slot.block, fault)) return true;
  return watchedPageOf(span).contains(fault.address) &&
         (fault.operand.end <= span.data.end || mayReadAhead(slot, fault));
}

uint32_t mostStepsFor(const Block& block) {
  if (settings.guardPages != GuardPages::Chosen) return UINT32_MAX;
  return hasOwnChoice(block) ? kStepsForChosenBlock : kStepsForAnyBlock;
}

Address firstWrongByte(Slot slot, bool freed, const Fault& fault) {
  const Block& block = *slot.block;
  if (freed) {
    // libc reads a string by whole vectors, of which the first may begin before it.
    const bool leadsIn = !fault.isWrite && fault.address < block.address && fault.operand.end > block.address;
    return leadsIn ? block.address : fault.address;
  }
  if (Range{block.address, block.end()}.contains(fault.address)) return block.end();
  if (!fault.isWrite || fault.address < block.address || fault.address >= slot.span->data.end + kWidestVector)
    return fault.address;
  // A write may have crossed the bytes between the block and the guard page first.
  const Style& style = styleOf(*slot.span, block);
  const Range damage = damageIn(guardsOf(*slot.span, block, style).rear, style.guardPattern);
  return damage.size() == 0 ? fault.address : damage.begin;
}

void reportFault(Thread& thread, Slot slot, bool freed, const Fault& fault, const SignalContext& context) {
  Block& block = *slot.block;
  if (block.has(fault.isWrite ? kReported : kOpened)) return;
  Trace trace;
  traceInterrupted(thread, context, trace);
  const MisuseCode writeCode = freed ? MisuseCode::FRDCOR : MisuseCode::ALLOVF;
  const Address first = firstWrongByte(slot, freed, fault);
  report(thread, {fault.isWrite ? writeCode : MisuseCode::ILLMEM,
                  fault.isWrite ? Access::Write : Access::Read,
                  nullptr,
                  slot,
                  freed,
                  {first, std::max(first, fault.address) + 1},
                  &trace});
  block.set(fault.isWrite ? kReported | kOpened : kOpened);
}

}  // namespace

bool absorbFault(Thread& thread, Address address, SignalContext& context) {
  const Slot slot = slotAt(address);
  if (!slot || slot.span->arena != Arena::Tracked || slot.span->range.contains(registersOf(context).pc)) return false;
  Span& span = *slot.span;
  const bool isWatched = watchedPageOf(span).contains(address);
  if (!isWatched && !span.isClosedByCore(address)) return false;
  const Fault fault = describeFault(thread, address, context);
  if (isInOrder(slot, fault)) return stepOver(span, address, context, mostStepsFor(*slot.block));

  const State state = slot.block->claim();
  const bool ours = state == State::Freed || (state == State::Live && (isWatched || !span.data.contains(address)));
  bool opened = false;
  if (ours) {
    reportFault(thread, slot, state == State::Freed, fault, context);
    // After a read the page stays closed to writes, which are findings of their own.
    const Address page = alignDown(address, pageSize());
    opened = protectPages({page, page + pageSize()}, fault.isWrite ? Protection::ReadWrite : Protection::Read);
  }
  slot.block->publish(state);
  return opened;
}

void closeOpenedPages(Span& span, Block& block, bool freed) {
  if (block.has(kOpened) && freed) {
    protectPages(span.range, Protection::None);
  } else if (block.has(kOpened)) {
    protectPages({span.range.begin, span.data.begin}, Protection::None);
    protectPages({span.upperGuard(), span.range.end}, Protection::None);
  }
  block.clear(kOpened | kReported);
}

}  // namespace mpatrol
