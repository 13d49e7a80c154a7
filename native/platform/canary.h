// The word that a compiler's stack protector puts between a function's arrays and its saved registers.
#pragma once

#include "platform/address.h"

namespace mpatrol {

Address stackCanary();

// Whether the code at the start of a function loads the canary. False where that cannot be told.
bool loadsCanary(Range code);

}  // namespace mpatrol
