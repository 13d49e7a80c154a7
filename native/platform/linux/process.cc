#include <pthread.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <algorithm>
#include <ctime>

#include "platform/linux/proc_files.h"
#include "platform/linux/signal_actions.h"
#include "platform/loader.h"

extern "C" [[noreturn]] void __chk_fail();

namespace mpatrol {
namespace {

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
