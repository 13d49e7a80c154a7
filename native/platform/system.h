// Pages, and the process.
//
// The headers of this folder are the core's whole contract with the operating system and libc. A port implements them
// in one folder, as linux/ does. Unless its comment says otherwise, a function here or in files.h, mappings.h,
// signals.h or threads.h is safe in a signal handler, allocates nothing, and passes by the core's own hooks.
#pragma once

#include <cerrno>

#include "platform/address.h"

namespace mpatrol {

// free(), a successful malloc() and a signal handler must leave errno as it was.
class KeepErrno {
 public:
  ~KeepErrno() { errno = saved_; }

 private:
  int saved_ = errno;
};

enum class Protection { None, Read, ReadWrite };

size_t pageSize();

// Where the system allows it, what is mapped `Apart` lies many gigabytes from all else.
enum class Zone : uint8_t { Common, Apart };

// Returns 0 when the kernel refuses. `alignment` is a power of two and at least a page.
Address mapPages(size_t size, size_t alignment, Protection protection, Zone zone = Zone::Common);
void unmapPages(Range range);
bool protectPages(Range range, Protection protection);
// Gives the memory back; the range reads as zeros afterwards.
void discardPages(Range range);
// How many runs of pages with a protection of their own the kernel allows the process.
size_t mostMappings();

using ProcessId = int32_t;

ProcessId currentProcessId();
uint64_t monotonicMilliseconds();
// Null if it is not set, or if the process has more privilege than whoever set it.
const char* trustedVariable(const char* name);

// These two may allocate. Handlers that are registered later prepare earlier, resume later, and run earlier at exit.
void atFork(void (*prepare)(), void (*inParent)(), void (*inChild)());
void atExit(void (*handler)(int status, void* unused));
void dieWithParent();

// Hooks the calls that wait in the kernel or have it touch memory, and the ways to exit that run no handlers. Each port
// has a table of its own. It may allocate.
void installSystemCallHooks();

// Runs a program from PATH, without the core, and waits for it. `arguments` ends with null. Where `output` is given,
// it receives the start of the standard output and a NUL. Returns whether the program ran and did not fail. It may
// allocate.
bool runProgram(const char* const* arguments, char* output = nullptr, size_t capacity = 0);

// Runs this process's program anew in its place, with the arguments that it was given and the environment that it has
// now. It returns only if that fails, and may allocate.
void restartProgram();

// Has a copy of the process dump core, unseen by the program. Returns the copy's id, or 0 if it dumped none.
ProcessId dumpCoreOfCopy();
// Whether such a dump lies in the current folder, as `core` or `core.<id>`.
bool coresGoToCurrentFolder();

[[noreturn]] void die(const char* reason);
// As libc does when a fortified call would overrun its target.
[[noreturn]] void dieOfFortify();

}  // namespace mpatrol
