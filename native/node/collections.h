#pragma once

namespace mpatrol {

// From now on, the calling thread knows when V8 is collecting garbage on it.
void watchCollections();

}  // namespace mpatrol
