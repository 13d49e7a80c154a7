// Finds writes to guard bytes and to freed blocks, after the fact.
#pragma once

#include "heap/fast_path.h"
#include "stacks/trace.h"

namespace mpatrol {

// A freed block on pages of its own is made inaccessible, and Node's own are only wiped.
MP_INLINE bool hasFreePattern(const Span& span, const Style& style) {
  return !span.paged && span.arena == Arena::Tracked && !style.preserve;
}

MP_INLINE bool isIntact(const Span& span, const Block& block, bool freed) {
  if (MP_LIKELY(block.has(kFastPath))) {
    return span.arena == Arena::Plain
               ? isNone(fast_path::damageToNearGuards(block.address, block.size))
               : fast_path::isIntact(UnknownWidth(), {block.address, block.size, span.slotSize}, freed);
  }
  const Style& style = styleOf(span, block);
  const Guards guards = guardsOf(span, block, style);
  return isFilled(guards.front, style.guardPattern) && isFilled(guards.rear, style.guardPattern) &&
         (!freed || !hasFreePattern(span, style) || isFilled({block.address, block.end()}, style.freePattern));
}

// From the first damaged byte to the last; empty if the block is intact.
Range damageOf(Slot slot, bool freed);

// Reports the damage once, for the block where it began, and repairs it there and in the neighbours that it ran into.
// The caller has made the block Busy.
void reportDamage(Thread& thread, Slot slot, bool freed, const Trace* trace = nullptr);

MP_INLINE void verify(Thread& thread, Slot slot, bool freed) {
  if (MP_UNLIKELY(!isIntact(*slot.span, *slot.block, freed))) reportDamage(thread, slot, freed);
}

}  // namespace mpatrol
