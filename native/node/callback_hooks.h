#pragma once

#include "heap/block.h"

namespace mpatrol {

// Hooks the N-API calls through which an addon gives Node a function or a finalizer.
void installCallbackHooks();

// Whether an addon has registered a finalizer after that snapshot.
bool anyFinalizerSince(Event since);

}  // namespace mpatrol
