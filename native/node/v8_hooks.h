#pragma once

namespace mpatrol {

// Hooks the calls through which an addon that uses V8 directly gives it a function or a finalizer.
void installV8Hooks();

}  // namespace mpatrol
