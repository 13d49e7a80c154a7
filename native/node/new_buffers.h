// At the deep level, finds Buffers that an addon makes and leaves partly written. Work or JavaScript may fill one
// later, so each is read only when it is freed or its place ends.
#pragma once

#include "platform/registers.h"

namespace mpatrol {

// For one whose memory Node has just allocated.
void noteNewBuffer(const Registers& caller, Address data, size_t size, const char* function = "napi_create_buffer");
// For one that shows the addon's memory. `data` may point anywhere.
void noteExternalBuffer(const char* function, const Registers& caller, Address data, size_t size);

// Reads and forgets those that are still alive.
void checkNewBuffers();

}  // namespace mpatrol
