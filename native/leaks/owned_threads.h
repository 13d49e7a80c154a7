// A thread that owned code starts is a handle until it has ended, and has been joined or detached.
#pragma once

#include "leaks/proxies.h"

namespace mpatrol {

// For its starter, before the thread does anything. Returns what the thread is to keep in `Thread::proxy`.
Block* trackThread(ThreadHandle handle, bool joinable, const Origin& origin);
// For a thread that is ending.
void endOwnedThread(Thread& thread);

// The proxy of a thread that can be joined, or null.
Block* joinableThread(ThreadHandle handle);
// That thread has been joined or detached. Its name may be another's by now.
void untrackThread(ThreadHandle handle, Block& proxy);

// Whether the program has known a thread by this name, and so may have kept a copy of it.
bool isNameUsed(ThreadHandle handle);
void setNameUsed(ThreadHandle handle, bool used);

}  // namespace mpatrol
