// No timer of JavaScript's can fire while the main thread sits in native code. A thread of the core's tells of that.
#pragma once

#include <cstddef>

namespace mpatrol {

// For the main thread. Each report is a line of JSON on the descriptor: that thread's stack.
void startWatchdog(int descriptor);

// Has the stack reported once, as soon as the thread is seen in owned code after that long. 0 takes it back.
void setWatchdog(size_t milliseconds);

}  // namespace mpatrol
