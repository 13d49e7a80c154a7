#pragma once

#include "platform/address.h"

namespace mpatrol {

struct Arguments {
  Address values[4];
};

// Calls the function in the thread's `call.callback`, which takes up to four integers or pointers. A stack that
// reaches this frame with no owned frame before it comes from a tail call, and belongs to that function.
Address invokeCallback(Address callback, const Arguments& arguments);

bool isInsideInvoke(Address pc);

}  // namespace mpatrol
