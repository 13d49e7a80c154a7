// Node's own reads are not checked, so the ranges that an addon asks it to copy are checked as they are handed over.
#pragma once

namespace mpatrol {

void installCopyHooks();

}  // namespace mpatrol
