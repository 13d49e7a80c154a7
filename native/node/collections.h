#pragma once

namespace mpatrol {

// From now on, the calling thread knows when V8 is collecting garbage on it. Addons that use V8 directly free their
// wrappers then, through no callback that the core could wrap.
void watchCollections();

}  // namespace mpatrol
