#include "library/files/run_program.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

#include <cerrno>

#include "heap/internal_vector.h"
#include "platform/dynamic_symbols.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

bool spawn(pid_t& child, const char* const* arguments, int output) {
  ScratchVector<char*> variables;
  for (char** variable = environ; variable != nullptr && *variable != nullptr; variable++) {
    if (!startsWith(*variable, "LD_PRELOAD=") && !startsWith(*variable, "MPATROL_")) variables.push(*variable);
  }
  variables.push(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  if (output >= 0) {
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  }
  const int error =
      posix_spawnp(&child, arguments[0], &actions, nullptr, const_cast<char* const*>(arguments), variables.begin());
  posix_spawn_file_actions_destroy(&actions);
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

}  // namespace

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
  // The status stays 0 where the program's own handler has reaped the child.
  int status = 0;
  while (started && syscall(SYS_wait4, child, &status, 0, nullptr) < 0 && errno == EINTR) {
  }
  return started && status == 0;
}

}  // namespace mpatrol::library
