#pragma once

namespace mpatrol::library {

// Makes the heap follow the options. Returns false if it has no room for another set of guards and patterns.
bool applyHeapOptions();

}  // namespace mpatrol::library
