#include <pthread.h>
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <algorithm>
#include <atomic>
#include <ctime>

#include "platform/linux/proc_files.h"
#include "platform/linux/signal_actions.h"
#include "platform/loader.h"
#include "platform/system.h"

extern "C" [[noreturn]] void __chk_fail();

namespace mpatrol {
namespace {

int flagsOf(Protection protection) {
  if (protection == Protection::None) return PROT_NONE;
  return protection == Protection::Read ? PROT_READ : PROT_READ | PROT_WRITE;
}

// Left to itself, the kernel hands out the addresses that were given up last, and stale pointers to those would hide a
// lost block. So mappings move up through a region that nothing else uses, and whose addresses are not valid text.
// Where the place is taken, or the processor has no such address, the kernel picks another.
void* unusedPlace(size_t size, Zone zone) {
  // An int written over half of a stale pointer makes a new address, so the low half starts far from everyday numbers.
  constexpr Address kStarts[] = {0x5D91'9100'0000, 0x5E91'9100'0000};
  constexpr size_t kRegionSize = size_t{64} << 30;
  static std::atomic<size_t> used[2];
  const auto index = static_cast<size_t>(zone);
  return size >= kRegionSize ? nullptr : pointerTo(kStarts[index] + used[index].fetch_add(size) % kRegionSize);
}

// A list that ends with null, on pages of its own.
Range variablesWithoutCore() {
  size_t count = 0;
  while (environ != nullptr && environ[count] != nullptr) count++;
  const size_t size = alignUp((count + 1) * kWord, pageSize());
  const Address pages = mapPages(size, pageSize(), Protection::ReadWrite);
  if (pages == 0) return {};
  std::copy_if(environ, environ + count, pointerTo<char*>(pages), [](const char* variable) {
    return !startsWith(variable, "LD_PRELOAD=") && !startsWith(variable, "MPATROL_");
  });
  return {pages, pages + size};
}

bool spawn(pid_t& child, const char* const* arguments, int output) {
  const Range variables = variablesWithoutCore();
  if (variables.size() == 0) return false;
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  if (output >= 0) {
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  }
  const int error = posix_spawnp(&child, arguments[0], &actions, nullptr, const_cast<char* const*>(arguments),
                                 pointerTo<char*>(variables.begin));
  posix_spawn_file_actions_destroy(&actions);
  unmapPages(variables);
  return error == 0;
}

void readToEnd(int descriptor, char* output, size_t capacity) {
  size_t used = 0;
  while (used + 1 < capacity) {
    const ssize_t size = syscall(SYS_read, descriptor, output + used, capacity - 1 - used);
    if (size == 0 || (size < 0 && errno != EINTR)) break;
    used += static_cast<size_t>(std::max<ssize_t>(size, 0));
  }
  output[used] = '\0';
}

// The status stays 0 where the program's own handler has reaped the child.
int awaitChild(pid_t child) {
  int status = 0;
  while (syscall(SYS_wait4, child, &status, __WALL, nullptr) < 0 && errno == EINTR) {
  }
  return status;
}

void writeText(const char* text) {
  for (; *text != '\0'; text++) writeAll(kStandardError, text, 1);
}

}  // namespace

size_t pageSize() {
  static std::atomic<size_t> size{0};
  if (size.load(std::memory_order_relaxed) == 0) size.store(getauxval(AT_PAGESZ), std::memory_order_relaxed);
  return size.load(std::memory_order_relaxed);
}

Address mapPages(size_t size, size_t alignment, Protection protection, Zone zone) {
  const KeepErrno keep;
  const size_t padded = size + alignment - pageSize();
  void* mapped = mmap(unusedPlace(padded, zone), padded, flagsOf(protection), MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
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

size_t mostMappings() {
  char text[32] = "65530";
  readSmallFile("/proc/sys/vm/max_map_count", text, sizeof text);
  return strtoul(text, nullptr, 10);
}

ProcessId currentProcessId() { return getpid(); }

uint64_t monotonicMilliseconds() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return static_cast<uint64_t>(now.tv_sec) * 1000 + static_cast<uint64_t>(now.tv_nsec) / 1'000'000;
}

const char* trustedVariable(const char* name) { return secure_getenv(name); }

void atFork(void (*prepare)(), void (*inParent)(), void (*inChild)()) { pthread_atfork(prepare, inParent, inChild); }

void atExit(void (*handler)(int status, void* unused)) { on_exit(handler, nullptr); }

void dieWithParent() { prctl(PR_SET_PDEATHSIG, SIGKILL); }

bool runProgram(const char* const* arguments, char* output, size_t capacity) {
  int ends[2] = {-1, -1};
  if (output != nullptr && syscall(SYS_pipe2, ends, O_CLOEXEC) != 0) return false;
  pid_t child = 0;
  const bool started = spawn(child, arguments, ends[1]);
  if (output != nullptr) {
    closeFile(ends[1]);
    readToEnd(ends[0], output, capacity);
    closeFile(ends[0]);
  }
  return started && awaitChild(child) == 0;
}

ProcessId dumpCoreOfCopy() {
  // Unlike fork(), this runs no handlers, and the program gets no SIGCHLD.
  const auto child = static_cast<pid_t>(syscall(SYS_clone, 0, 0, 0, 0, 0));
  if (child != 0) return child > 0 && WCOREDUMP(awaitChild(child)) ? child : 0;
  restoreDefaultAction(SIGABRT);
  restoreSignals(0);
  signalThread(currentThreadId(), SIGABRT);
  _exit(EXIT_FAILURE);
}

bool coresGoToCurrentFolder() {
  char pattern[16];
  return readSmallFile("/proc/sys/kernel/core_pattern", pattern, sizeof pattern) && startsWith(pattern, "core\n");
}

void dieOfFortify() { __chk_fail(); }

void die(const char* reason) {
  writeText("mpatrol: ");
  writeText(reason);
  writeText("\n");
  constexpr int kInternalError = 70;
  _exit(kInternalError);
}

}  // namespace mpatrol
