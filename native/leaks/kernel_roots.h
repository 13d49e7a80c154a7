// Pointers that the kernel keeps for the process.
#pragma once

#include "heap/internal_vector.h"

namespace mpatrol {

// Adds the `data` of everything that is registered with epoll, which may be an event loop's only pointer to a
// connection.
void listEpollData(InternalVector<Address>& values);

}  // namespace mpatrol
