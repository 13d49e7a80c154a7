#include "platform/system.h"

#include <fcntl.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <ctime>

namespace mpatrol {
namespace {

int flagsOf(Protection protection) {
  if (protection == Protection::None) return PROT_NONE;
  return protection == Protection::Read ? PROT_READ : PROT_READ | PROT_WRITE;
}

// free() and a successful malloc() must leave errno as it was.
class KeepErrno {
 public:
  ~KeepErrno() { errno = saved_; }

 private:
  int saved_ = errno;
};

// Left to itself, the kernel hands out the addresses that were given up last, and stale pointers to those would hide a
// lost block. So mappings move up through a region that nothing else uses, and whose addresses are not valid text.
// Where the place is taken, or the processor has no such address, the kernel picks another.
void* unusedPlace(size_t size) {
  // An int written over half of a stale pointer makes a new address, so the low half starts far from everyday numbers.
  constexpr Address kRegion = 0x5E91'9100'0000;
  constexpr size_t kRegionSize = size_t{64} << 30;
  static std::atomic<size_t> used{0};
  return size >= kRegionSize ? nullptr : pointerTo(kRegion + used.fetch_add(size) % kRegionSize);
}

void writeText(const char* text) {
  for (; *text != '\0'; text++) writeAll(STDERR_FILENO, text, 1);
}

}  // namespace

size_t pageSize() {
  static std::atomic<size_t> size{0};
  if (size.load(std::memory_order_relaxed) == 0) size.store(getauxval(AT_PAGESZ), std::memory_order_relaxed);
  return size.load(std::memory_order_relaxed);
}

Address mapPages(size_t size, size_t alignment, Protection protection) {
  const KeepErrno keep;
  const size_t padded = size + alignment - pageSize();
  void* mapped = mmap(unusedPlace(padded), padded, flagsOf(protection), MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) return 0;
  const Address begin = alignUp(addressOf(mapped), alignment);
  unmapPages({addressOf(mapped), begin});
  unmapPages({begin + size, addressOf(mapped) + padded});
  return begin;
}

void unmapPages(Range range) {
  const KeepErrno keep;
  if (range.size() != 0) munmap(pointerTo(range.begin), range.size());
}

bool protectPages(Range range, Protection protection) {
  const KeepErrno keep;
  return range.size() == 0 || mprotect(pointerTo(range.begin), range.size(), flagsOf(protection)) == 0;
}

void discardPages(Range range) {
  const KeepErrno keep;
  // The kernel refuses to discard locked pages.
  if (madvise(pointerTo(range.begin), range.size(), MADV_DONTNEED) == 0) return;
  munlock(pointerTo(range.begin), range.size());
  madvise(pointerTo(range.begin), range.size(), MADV_DONTNEED);
}

pid_t currentThreadId() { return static_cast<pid_t>(syscall(SYS_gettid)); }

bool signalThread(pid_t thread, int signal) {
  const KeepErrno keep;
  return syscall(SYS_tgkill, getpid(), thread, signal) == 0;
}

uint64_t blockSentSignals() {
  const uint64_t blocked = ~(uint64_t{1} << (SIGSEGV - 1) | uint64_t{1} << (SIGBUS - 1));
  uint64_t before = 0;
  syscall(SYS_rt_sigprocmask, SIG_BLOCK, &blocked, &before, sizeof blocked);
  return before;
}

void restoreSignals(uint64_t mask) { syscall(SYS_rt_sigprocmask, SIG_SETMASK, &mask, nullptr, sizeof mask); }

uint64_t monotonicMilliseconds() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return static_cast<uint64_t>(now.tv_sec) * 1000 + static_cast<uint64_t>(now.tv_nsec) / 1'000'000;
}

int openFile(const char* path, int flags) {
  const KeepErrno keep;
  return static_cast<int>(syscall(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC, 0666));
}

void closeFile(int descriptor) { syscall(SYS_close, descriptor); }

void makeBlocking(int descriptor) {
  const long flags = syscall(SYS_fcntl, descriptor, F_GETFL);
  if (flags >= 0) syscall(SYS_fcntl, descriptor, F_SETFL, flags & ~O_NONBLOCK);
}

ssize_t readAt(int descriptor, void* buffer, size_t size, size_t offset) {
  const KeepErrno keep;
  return syscall(SYS_pread64, descriptor, buffer, size, offset);
}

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

void replaceContents(int descriptor, const char* text, size_t size) {
  const KeepErrno keep;
  syscall(SYS_ftruncate, descriptor, 0);
  syscall(SYS_lseek, descriptor, 0, SEEK_SET);
  writeAll(descriptor, text, size);
}

bool readSmallFile(const char* path, char* buffer, size_t capacity) {
  const int descriptor = openFile(path, O_RDONLY);
  if (descriptor < 0) return false;
  const ssize_t size = readAt(descriptor, buffer, capacity - 1, 0);
  closeFile(descriptor);
  buffer[size < 0 ? 0 : size] = '\0';
  return size >= 0;
}

void die(const char* reason) {
  writeText("mpatrol: ");
  writeText(reason);
  writeText("\n");
  constexpr int kInternalError = 70;
  _exit(kInternalError);
}

}  // namespace mpatrol
