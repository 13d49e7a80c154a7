// The core's whole contract with the kernel. Everything here is safe in a signal handler, allocates nothing, and
// bypasses the functions that the core itself interposes.
#pragma once

#include <sys/types.h>

#include "platform/address.h"

namespace mpatrol {

enum class Protection { None, Read, ReadWrite };

size_t pageSize();

// Returns 0 when the kernel refuses. `alignment` is a power of two and at least a page.
Address mapPages(size_t size, size_t alignment, Protection protection);
void unmapPages(Range range);
bool protectPages(Range range, Protection protection);
// Gives the memory back; the range reads as zeros afterwards.
void discardPages(Range range);

pid_t currentThreadId();
// Signal 0 asks whether the thread exists.
bool signalThread(pid_t thread, int signal);
// Blocks every signal that does not come from a fault, and returns the mask to restore.
uint64_t blockSentSignals();
void restoreSignals(uint64_t mask);
uint64_t monotonicMilliseconds();

int openFile(const char* path, int flags);
void closeFile(int descriptor);
void makeBlocking(int descriptor);
ssize_t readAt(int descriptor, void* buffer, size_t size, size_t offset);
bool writeAll(int descriptor, const char* text, size_t size);
void replaceContents(int descriptor, const char* text, size_t size);
// Reads up to `capacity - 1` bytes and ends them with a NUL. Returns false if the file cannot be read.
bool readSmallFile(const char* path, char* buffer, size_t capacity);

[[noreturn]] void die(const char* reason);

}  // namespace mpatrol
