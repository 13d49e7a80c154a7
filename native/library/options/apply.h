#pragma once

namespace mpatrol::library {

// Makes the heap follow the options. Returns false if it has no room for another set of guards and patterns.
bool applyHeapOptions();

// Until it has succeeded, OFLOWWATCH only gives blocks guard pages. It warns if it fails. Faults must have their
// handler before the next owned block is made, and it may take the loader's lock, so it precedes the library's.
bool prepareWatch();

// Starts the sequence of FAILFREQ afresh, with a new seed if none was given.
void applyFailSeed();

}  // namespace mpatrol::library
