#include "platform/files.h"

#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "platform/linux/proc_files.h"

namespace mpatrol {
namespace {

// glibc before 2.33 does not export fstat.
bool readStatus(int descriptor, struct stat& status) { return syscall(SYS_fstat, descriptor, &status) == 0; }

}  // namespace

std::optional<FileId> fileIdOf(int descriptor) {
  struct stat status {};
  if (!readStatus(descriptor, status)) return std::nullopt;
  return FileId{status.st_dev, status.st_ino};
}

bool isRegularFile(int descriptor) {
  struct stat status {};
  return readStatus(descriptor, status) && S_ISREG(status.st_mode);
}

int openToAppend(const char* path, OldContents old) {
  return openFile(path, O_WRONLY | O_CREAT | O_APPEND | (old == OldContents::Discard ? O_TRUNC : 0));
}

int copyDescriptor(int original, int lowest) {
  return static_cast<int>(syscall(SYS_fcntl, original, F_DUPFD_CLOEXEC, lowest));
}

void closeFile(int descriptor) { syscall(SYS_close, descriptor); }

void passOnToNextProgram(int descriptor) {
  const KeepErrno keep;
  syscall(SYS_fcntl, descriptor, F_SETFD, 0);
}

void makeBlocking(int descriptor) {
  const long flags = syscall(SYS_fcntl, descriptor, F_GETFL);
  if (flags >= 0) syscall(SYS_fcntl, descriptor, F_SETFL, flags & ~O_NONBLOCK);
}

bool claimFile(int descriptor) {
  return syscall(SYS_flock, descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

bool emptyFile(int descriptor) { return syscall(SYS_ftruncate, descriptor, 0) == 0; }

bool writeAll(int descriptor, const char* text, size_t size) {
  const KeepErrno keep;
  while (size > 0) {
    const ssize_t written = syscall(SYS_write, descriptor, text, size);
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) return false;
    text += written;
    size -= static_cast<size_t>(written);
  }
  return true;
}

void appendToFile(const char* path, const char* text, size_t size) {
  const KeepErrno keep;
  const int descriptor = openFile(path, O_WRONLY | O_APPEND | O_NOFOLLOW | O_NONBLOCK);
  if (descriptor < 0) return;
  writeAll(descriptor, text, size);
  closeFile(descriptor);
}

void replaceContents(int descriptor, const char* text, size_t size) {
  const KeepErrno keep;
  emptyFile(descriptor);
  syscall(SYS_lseek, descriptor, 0, SEEK_SET);
  writeAll(descriptor, text, size);
}

Range mapFile(const char* path) {
  const int descriptor = openFile(path, O_RDONLY | O_NONBLOCK);
  if (descriptor < 0) return {};
  const long size = syscall(SYS_lseek, descriptor, 0, SEEK_END);
  void* bytes = size > 0 ? mmap(nullptr, size, PROT_READ, MAP_PRIVATE, descriptor, 0) : MAP_FAILED;
  closeFile(descriptor);
  return bytes == MAP_FAILED ? Range{} : Range{addressOf(bytes), addressOf(bytes) + size};
}

bool isReadable(const char* path) { return access(path, R_OK) == 0; }

bool removeFile(const char* path) { return unlink(path) == 0; }

void makeFolder(const char* path) { mkdir(path, 0777); }

bool readCurrentFolder(char* path, size_t capacity) { return syscall(SYS_getcwd, path, capacity) > 0; }

bool readProgramPath(char* path, size_t capacity) {
  const ssize_t length = readlink("/proc/self/exe", path, capacity - 1);
  if (length > 0) path[length] = '\0';
  return length > 0;
}

Address bufferOf(FILE* stream) { return addressOf(stream->_IO_buf_base); }

}  // namespace mpatrol
