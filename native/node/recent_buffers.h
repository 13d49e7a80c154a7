// Buffers whose memory an addon has lately asked for. Their guards are read after each of the next few calls, which
// names the JavaScript line behind an overflow that no check saw as it happened.
#pragma once

#include "threads/thread.h"

namespace mpatrol {

// `data` may point anywhere.
void noteRecentBuffer(Address data);

// Returns whether it found damage, which it has then reported as the work of call `serial`.
bool verifyRecentBuffers(Thread& thread, uint32_t serial);

}  // namespace mpatrol
