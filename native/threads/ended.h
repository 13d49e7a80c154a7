// libc keeps the stack and the thread-locals of a thread that has ended, to use them for the next. They hold dead
// values, which would hide the leak of what the thread returned or left in a thread-local.
#pragma once

#include "heap/internal_vector.h"
#include "threads/thread.h"

namespace mpatrol {

// For a starting thread whose stack is libc's, and not memory that the program will use again.
void noteOwnStack(Range stack);
// For a thread that is ending.
void noteEnd(const Thread& thread);
// Says whether a thread is detached or joined. Until it is, someone may yet ask for its result.
void noteReleased(ThreadHandle handle, bool released);
// Whether some thread is in a call that joins or detaches that one.
bool isBeingJoined(ThreadHandle handle);

struct EndedThread {
  ThreadId id;
  Range stack;  // with its result and its static thread-locals
};

// Adds the released threads whose stacks are still as they left them. One may yet be running its last destructors.
void listEndedThreads(Thread& self, InternalVector<EndedThread>& ended);

// For a block with the flag kForeign: the id of the ended thread whose thread-locals it holds, or 0.
inline ThreadId endedOwnerOf(const Block& block) { return static_cast<ThreadId>(block.call); }

}  // namespace mpatrol
