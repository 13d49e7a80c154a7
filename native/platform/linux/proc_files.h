// Reads files and folders of /proc, of any length, without allocating.
#pragma once

#include <dirent.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdlib>

#include "platform/files.h"
#include "platform/system.h"

namespace mpatrol {

inline int openFile(const char* path, int flags) {
  const KeepErrno keep;
  return static_cast<int>(syscall(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC, 0666));
}

inline ssize_t readAt(int descriptor, void* buffer, size_t size, size_t offset) {
  const KeepErrno keep;
  return syscall(SYS_pread64, descriptor, buffer, size, offset);
}

// Reads up to `capacity - 1` bytes and ends them with a NUL. Returns false if the file cannot be read.
inline bool readSmallFile(const char* path, char* buffer, size_t capacity) {
  const int descriptor = openFile(path, O_RDONLY);
  if (descriptor < 0) return false;
  const ssize_t size = readAt(descriptor, buffer, capacity - 1, 0);
  closeFile(descriptor);
  buffer[size < 0 ? 0 : size] = '\0';
  return size >= 0;
}

// Visits the first 159 characters of each line. Returns false if the file cannot be read to its end.
template <typename Visit>
bool forEachLine(const char* path, Visit&& visit) {
  const int descriptor = openFile(path, O_RDONLY);
  if (descriptor < 0) return false;
  char buffer[8192];
  char line[160];
  size_t length = 0;
  ssize_t size = 0;
  for (size_t offset = 0; (size = readAt(descriptor, buffer, sizeof buffer, offset)) > 0;
       offset += static_cast<size_t>(size)) {
    for (const char* at = buffer; at != buffer + size; at++) {
      if (*at != '\n') {
        if (length < sizeof line - 1) line[length++] = *at;
        continue;
      }
      line[length] = '\0';
      length = 0;
      visit(static_cast<const char*>(line));
    }
  }
  closeFile(descriptor);
  return size == 0;
}

// Visits each entry whose name is a number. Returns false if the folder cannot be opened.
template <typename Visit>
bool forEachNumberedEntry(const char* path, Visit&& visit) {
  const int directory = openFile(path, O_RDONLY | O_DIRECTORY);
  if (directory < 0) return false;
  alignas(dirent64) char buffer[4096];
  for (long size = 0; (size = syscall(SYS_getdents64, directory, buffer, sizeof buffer)) > 0;) {
    for (long offset = 0; offset < size;) {
      const auto* entry = reinterpret_cast<const dirent64*>(buffer + offset);
      offset += entry->d_reclen;
      if (entry->d_name[0] != '.') visit(static_cast<int>(strtol(entry->d_name, nullptr, 10)));
    }
  }
  closeFile(directory);
  return true;
}

inline bool readTaskFile(int thread, const char* name, char* text, size_t capacity) {
  char path[64];
  snprintf(path, sizeof path, "/proc/self/task/%d/%s", thread, name);
  return readSmallFile(path, text, capacity);
}

}  // namespace mpatrol
