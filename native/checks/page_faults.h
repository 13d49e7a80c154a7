// What happens when a page that the core has closed is touched.
#pragma once

#include "heap/span.h"
#include "platform/signals.h"
#include "threads/thread.h"

namespace mpatrol {

// If the fault hit such a page, reports what is wrong with it and opens the page, so that the program can go on.
bool absorbFault(Thread& thread, Address address, SignalContext& context);

// Protects those pages again, so that the next fault is a finding of its own. The block must be Busy.
void closeOpenedPages(Span& span, Block& block, bool freed);

}  // namespace mpatrol
