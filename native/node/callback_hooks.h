#pragma once

namespace mpatrol {

// Hooks the N-API calls through which an addon gives Node a function or a finalizer.
void installCallbackHooks();

}  // namespace mpatrol
