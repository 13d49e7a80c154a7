// A watched block ends inside a closed page. Each access there faults, and one that is in order is let through: the
// page is opened for that one instruction. The kernel raises no fault, and answers a system call on that page with
// EFAULT.
#pragma once

#include "heap/page_map.h"
#include "platform/signals.h"

namespace mpatrol {

// Empty unless the span's block is live and watched.
Range watchedPageOf(const Span& span);

// For a new block, once it is filled.
void beginWatch(Span& span);

// These nest, and are safe in a signal handler.
void openWatchedPage(Span& span);
void closeWatchedPage(Span& span);

// Lets the interrupted instruction touch the closed page of that address. Where the processor cannot step, or the block
// has had `mostSteps`, the page stays open.
bool stepOver(Span& span, Address address, SignalContext& context, uint32_t mostSteps);
// For a signal that `isStep`. Returns whether it was the core's.
bool finishStep(SignalContext& context);

}  // namespace mpatrol
