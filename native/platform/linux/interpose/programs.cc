// The ways to run another program. No trap can serve them: the child of posix_spawn() has no signal handlers. So they
// open the watched blocks that they are given by themselves.
#include <alloca.h>
#include <spawn.h>
#include <unistd.h>

#include <cerrno>
#include <cstdarg>

#include "interpose/checked.h"
#include "platform/linux/call_traps.h"
#include "platform/linux/interpose/opened_blocks.h"
#include "threads/thread.h"

using mpatrol::OpenedBlocks;
using List = char* const*;
using Actions = posix_spawn_file_actions_t;
using Spawn = int(pid_t*, const char*, const Actions*, const posix_spawnattr_t*, List, List);

MP_NEXT(execve, int(const char*, List, List))
MP_NEXT(execvpe, int(const char*, List, List))
MP_NEXT(fexecve, int(int, List, List))
MP_NEXT(posix_spawn, Spawn)
MP_NEXT(posix_spawnp, Spawn)
MP_NEXT(posix_spawn_file_actions_addopen, int(Actions*, int, const char*, int, mode_t))
MP_NEXT(posix_spawn_file_actions_addchdir_np, int(Actions*, const char*))
MP_NEXT(system, int(const char*))

namespace {

int execute(int (*next)(const char*, List, List), const char* program, List arguments, List variables) {
  OpenedBlocks opened;
  return next(opened.openCommand(program), opened.openList(arguments), opened.openList(variables));
}

// For the forms that take their arguments one by one. The environment may follow the null that ends those.
int executeListed(int (*next)(const char*, List, List), const char* program, const char* first, va_list rest,
                  bool hasVariables) {
  va_list counting;
  va_copy(counting, rest);
  size_t count = 1;
  for (const char* argument = first; argument != nullptr; argument = va_arg(counting, const char*)) count++;
  va_end(counting);
  auto** arguments = static_cast<char**>(alloca(count * sizeof(char*)));
  arguments[0] = const_cast<char*>(first);
  for (size_t index = 1; index < count; index++) arguments[index] = va_arg(rest, char*);
  return execute(next, program, arguments, hasVariables ? va_arg(rest, List) : environ);
}

int spawn(Spawn* next, pid_t* child, const char* program, const Actions* actions, const posix_spawnattr_t* attributes,
          List arguments, List variables) {
  OpenedBlocks opened;
  return next(opened.open(child), opened.openCommand(program), opened.open(actions), opened.open(attributes),
              opened.openList(arguments), opened.openList(variables));
}

}  // namespace

MP_INTERPOSE(int, execve, const char* path, List arguments, List variables) {
  return execute(next_execve(), path, arguments, variables);
}

MP_INTERPOSE(int, execv, const char* path, List arguments) { return execute(next_execve(), path, arguments, environ); }

MP_INTERPOSE(int, execvpe, const char* name, List arguments, List variables) {
  return execute(next_execvpe(), name, arguments, variables);
}

MP_INTERPOSE(int, execvp, const char* name, List arguments) {
  return execute(next_execvpe(), name, arguments, environ);
}

MP_INTERPOSE(int, fexecve, int descriptor, List arguments, List variables) {
  OpenedBlocks opened;
  return next_fexecve()(descriptor, opened.openList(arguments), opened.openList(variables));
}

#define MP_LISTED_EXEC(name, next, hasVariables)                                  \
  MP_INTERPOSE(int, name, const char* program, const char* first, ...) {          \
    va_list rest;                                                                 \
    va_start(rest, first);                                                        \
    const int result = executeListed(next(), program, first, rest, hasVariables); \
    va_end(rest);                                                                 \
    return result;                                                                \
  }

MP_LISTED_EXEC(execl, next_execve, false)
MP_LISTED_EXEC(execle, next_execve, true)
MP_LISTED_EXEC(execlp, next_execvpe, false)

#define MP_SPAWNER(name)                                                                    \
  MP_INTERPOSE(int, name, pid_t* child, const char* program, const Actions* actions,        \
               const posix_spawnattr_t* attributes, List arguments, List variables) {       \
    return spawn(next_##name(), child, program, actions, attributes, arguments, variables); \
  }

MP_SPAWNER(posix_spawn)
MP_SPAWNER(posix_spawnp)

MP_INTERPOSE(int, system, const char* command) { return next_system()(OpenedBlocks().openCommand(command)); }

// The child would die of the trap that a tracked copy of the path sets off. What the core allocates is not tracked.
template <typename Add>
static int addPath(Add&& add) {
  if (!mpatrol::trapsCalls()) return add();
  const mpatrol::CoreAtWork atWork(mpatrol::thisThread());
  return add();
}

MP_INTERPOSE(int, posix_spawn_file_actions_addopen, Actions* actions, int number, const char* path, int flags,
             mode_t mode) {
  return addPath([=] { return next_posix_spawn_file_actions_addopen()(actions, number, path, flags, mode); });
}

MP_INTERPOSE(int, posix_spawn_file_actions_addchdir_np, Actions* actions, const char* path) {
  const auto next = next_posix_spawn_file_actions_addchdir_np();
  return next == nullptr ? ENOSYS : addPath([=] { return next(actions, path); });
}
