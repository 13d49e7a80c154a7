#include <unistd.h>

#include <climits>
#include <cstring>

#include "platform/linux/proc_files.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

// More than the kernel lets a program have. Only the pages that are used cost memory.
constexpr size_t kMostArgumentBytes = size_t{8} << 20;

size_t readArguments(char* text) {
  const int descriptor = openFile("/proc/self/cmdline", O_RDONLY);
  if (descriptor < 0) return 0;
  size_t size = 0;
  for (ssize_t got = 0; (got = readAt(descriptor, text + size, kMostArgumentBytes - size, size)) > 0;) {
    size += static_cast<size_t>(got);
  }
  closeFile(descriptor);
  return size;
}

}  // namespace

void restartProgram() {
  char program[PATH_MAX];
  const size_t room = kMostArgumentBytes + (kMostArgumentBytes + pageSize()) * sizeof(char*);
  const Address memory =
      readProgramPath(program, sizeof program) ? mapPages(room, pageSize(), Protection::ReadWrite) : 0;
  if (memory == 0) return;
  auto* text = pointerTo<char>(memory);
  auto** arguments = pointerTo<char*>(memory + kMostArgumentBytes);
  const size_t size = readArguments(text);
  size_t count = 0;
  for (size_t at = 0; at < size; at += strlen(text + at) + 1) arguments[count++] = text + at;
  if (count > 0) syscall(SYS_execve, program, arguments, environ);
  unmapPages({memory, memory + room});
}

}  // namespace mpatrol
