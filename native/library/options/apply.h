#pragma once

namespace mpatrol::library {

// Makes the heap follow the options. Returns false if it has no room for another set of guards and patterns.
bool applyHeapOptions();

// Starts the sequence of FAILFREQ afresh, with a new seed if none was given.
void applyFailSeed();

}  // namespace mpatrol::library
