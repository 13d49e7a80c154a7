#include "checks/kernel_writes.h"

#include "checks/damage.h"
#include "checks/watch.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

// No structure that the kernel fills is longer.
constexpr size_t kLongestUnsized = 16 * kKiB;

// The first closed page that the write would touch. Of a watched page, it is the part after the block.
Range pageInTheWay(const Span& span, Address target, size_t size) {
  const Range watched = watchedPageOf(span);
  if (watched.size() != 0 && Range{span.data.begin, watched.end}.contains(target))
    return target < span.data.end && size <= span.data.end - target ? Range{} : Range{span.data.end, watched.end};
  const bool startsClosed = span.isClosedByCore(target);
  if (!startsClosed && (!span.paged || !span.guarded || size <= span.data.end - target)) return {};
  const Address page = startsClosed ? alignDown(target, pageSize()) : span.data.end;
  return {page, page + pageSize()};
}

bool setOpen(Span& span, Range page, bool isOpen) {
  if (page.begin % pageSize() == 0) return protectPages(page, isOpen ? Protection::ReadWrite : Protection::None);
  (isOpen ? openWatchedPage : closeWatchedPage)(span);
  return true;
}

Range guardDamageOf(Slot slot, bool freed) { return freed && slot.span->paged ? Range{} : damageOf(slot, freed); }

// Empty, where the write went on beyond the bytes that can be looked at.
Range extentOf(Slot slot, Range inGuards, Range inPage, Range opened) {
  const Range damage{inGuards.size() != 0 ? inGuards.begin : inPage.begin,
                     inPage.size() != 0 ? inPage.end : inGuards.end};
  const Address edge =
      opened.size() != 0 ? opened.end : guardsOf(*slot.span, *slot.block, styleOf(*slot.span, *slot.block)).rear.end;
  return damage.end == edge ? Range{damage.begin, damage.begin} : damage;
}

}  // namespace

void KernelWrites::add(Address target, size_t size) {
  const Slot slot = slotAt(target);
  if (MP_LIKELY(!slot) || slot.span->arena != Arena::Tracked || count_ == kMostTargets) return;
  const bool sized = size != kUnknownSize;
  if (!sized) size = kLongestUnsized;
  const auto isSame = [&](const Target& other) { return other.block == slot.block; };
  if (size <= Operation::roomAt(pointerTo(target)) || std::any_of(targets_, targets_ + count_, isSame)) return;

  Block& block = *slot.block;
  const State state = block.claim();
  Range opened = state == State::Live || state == State::Freed ? pageInTheWay(*slot.span, target, size) : Range{};
  if (!setOpen(*slot.span, opened, true)) opened = {};
  fill(opened, styleOf(*slot.span, block).guardPattern);
  // Guard bytes find the damage to any other block by themselves, but only this can name the call.
  bool watched = opened.size() != 0;
  if (!watched && sized && state == State::Live)
    survivesFaults(thisThread(), [&] { watched = isIntact(*slot.span, block, false); });
  if (watched) targets_[count_++] = {&block, state, block.event, opened};
  block.letGo(state);
}

void KernelWrites::verifyEach(const char* operation, const Registers& caller) {
  const int error = errno;
  Thread& thread = thisThread();
  for (const Target* target = targets_; target != targets_ + count_; target++) {
    Block& block = *target->block;
    const State state = block.claim();
    const Slot slot = slotAt(block.address);
    // Another thread may have freed the block meanwhile, which has closed the page.
    if (state == target->state && block.event == target->event && slot.block == &block) {
      const bool freed = state != State::Live;
      Range inGuards;
      Range inPage;
      survivesFaults(thread, [&] {
        inGuards = guardDamageOf(slot, freed);
        inPage = damageIn(target->opened, styleOf(*slot.span, block).guardPattern);
      });
      if ((inGuards.size() != 0 || inPage.size() != 0) && !block.has(kReported)) {
        Trace trace;
        traceCall(thread, caller, trace);
        report(thread, {freed ? MisuseCode::FRDCOR : MisuseCode::ALLOVF, Access::Write, operation, slot, freed,
                        extentOf(slot, inGuards, inPage, target->opened), trace.owned ? &trace : nullptr});
        // To read those bytes afterwards is the same bug.
        block.set(target->opened.size() != 0 ? kReported | kOpened : kReported);
      }
      setOpen(*slot.span, target->opened, false);
    }
    block.letGo(state);
  }
  errno = error;
}

}  // namespace mpatrol
