#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "platform/system.h"

namespace mpatrol::library {

// The bytes of a file, for reading, until `unmapPages`. There are none if it is empty or cannot be read.
inline Range mapFile(const char* path) {
  const int descriptor = openFile(path, O_RDONLY | O_NONBLOCK);
  if (descriptor < 0) return {};
  const long size = syscall(SYS_lseek, descriptor, 0, SEEK_END);
  void* bytes = size > 0 ? mmap(nullptr, size, PROT_READ, MAP_PRIVATE, descriptor, 0) : MAP_FAILED;
  closeFile(descriptor);
  return bytes == MAP_FAILED ? Range{} : Range{addressOf(bytes), addressOf(bytes) + size};
}

}  // namespace mpatrol::library
