// What the instruction that has faulted was about to do. All of it reads code, which may itself fault.
#pragma once

#include "platform/signals.h"

namespace mpatrol {

// The bytes that it names. Empty where it names none, or may touch only some of them, as under a mask.
Range operandOf(const SignalContext& context);
bool isAtReturn(const SignalContext& context);
// Whether a call ends at that address.
bool followsCall(Address address);

}  // namespace mpatrol
