// Sees file descriptors being opened and closed.
#include "descriptors/descriptors.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/socket.h>

#include <csignal>
#include <cstdio>

#include "checks/kernel_writes.h"
#include "interpose/checked.h"
#include "platform/linux/interpose/opened_blocks.h"
#include "threads/parking.h"

namespace {

using namespace mpatrol;

int opened(int number, const char* opener, const Registers& caller) {
  noteOpened(number, opener, caller);
  return number;
}

FILE* opened(FILE* file, const char* opener, const Registers& caller) {
  if (file != nullptr) noteOpened(fileno(file), opener, caller);
  return file;
}

DIR* opened(DIR* folder, const char* opener, const Registers& caller) {
  if (folder != nullptr) noteOpened(dirfd(folder), opener, caller);
  return folder;
}

template <typename Open>
int openPair(const int* numbers, const char* opener, const Registers& caller, Open open) {
  const int result = lettingKernelFill(numbers, 2 * sizeof(int), opener, caller, open);
  if (result != 0) return result;
  noteOpened(numbers[0], opener, caller);
  noteOpened(numbers[1], opener, caller);
  return result;
}

template <typename Accept>
int acceptPeer(sockaddr* peer, const char* opener, const Registers& caller, Accept accept) {
  const auto wait = [=] { return whileParked(accept); };
  return opened(lettingKernelFill(peer, sizeof(sockaddr_storage), opener, caller, wait), opener, caller);
}

int controlled(int result, int command, const Registers& caller) {
  return command == F_DUPFD || command == F_DUPFD_CLOEXEC ? opened(result, "fcntl", caller) : result;
}

}  // namespace

// `shown` is the function as its caller's source names it. An optional last argument is declared as a fixed one, which
// x64 and arm64 pass in the same register.
#define MP_OPENER(result, name, shown, arguments, ...) \
  MP_NEXT(name, result(__VA_ARGS__))                   \
  MP_INTERPOSE(result, name, __VA_ARGS__) { return opened(next_##name() arguments, shown, MP_CALLER()); }
#define MP_OPENER_AND_64(result, name, ...) \
  MP_OPENER(result, name, #name, __VA_ARGS__) MP_OPENER(result, name##64, #name, __VA_ARGS__)
#define MP_PAIR_OPENER(name, arguments, ...)                                               \
  MP_NEXT(name, int(__VA_ARGS__))                                                          \
  MP_INTERPOSE(int, name, __VA_ARGS__) {                                                   \
    return openPair(numbers, #name, MP_CALLER(), [=] { return next_##name() arguments; }); \
  }
#define MP_ACCEPTOR(name, arguments, ...)                                                 \
  MP_NEXT(name, int(__VA_ARGS__))                                                         \
  MP_INTERPOSE(int, name, __VA_ARGS__) {                                                  \
    return acceptPeer(peer, #name, MP_CALLER(), [=] { return next_##name() arguments; }); \
  }
#define MP_CONTROL(name)                                                                                          \
  MP_NEXT(name, int(int, int, void*))                                                                             \
  MP_INTERPOSE(int, name, int number, int command, void* argument) {                                              \
    const Registers caller = MP_CALLER();                                                                         \
    const auto call = [=] { return next_##name()(number, command, argument); };                                   \
    return controlled(lettingKernelFill(argument, sizeof(struct flock), "fcntl", caller, call), command, caller); \
  }

MP_OPENER_AND_64(int, open, (path, flags, mode), const char* path, int flags, mode_t mode)
MP_OPENER_AND_64(int, openat, (folder, path, flags, mode), int folder, const char* path, int flags, mode_t mode)
MP_OPENER_AND_64(int, creat, (path, mode), const char* path, mode_t mode)
MP_OPENER_AND_64(int, mkstemp, (pattern), char* pattern)
MP_OPENER_AND_64(int, mkostemp, (pattern, flags), char* pattern, int flags)
MP_OPENER_AND_64(FILE*, fopen, (path, mode), const char* path, const char* mode)
MP_OPENER_AND_64(FILE*, tmpfile, (), void)
MP_OPENER(int, __open_2, "open", (path, flags), const char* path, int flags)
MP_OPENER(int, __open64_2, "open", (path, flags), const char* path, int flags)
MP_OPENER(int, __openat_2, "openat", (folder, path, flags), int folder, const char* path, int flags)
MP_OPENER(int, __openat64_2, "openat", (folder, path, flags), int folder, const char* path, int flags)
MP_OPENER(FILE*, popen, "popen", (OpenedBlocks().openCommand(command), mode), const char* command, const char* mode)
MP_OPENER(DIR*, opendir, "opendir", (path), const char* path)
MP_OPENER(int, dup, "dup", (number), int number)
MP_OPENER(int, socket, "socket", (domain, type, protocol), int domain, int type, int protocol)
MP_ACCEPTOR(accept, (number, peer, size), int number, sockaddr* peer, socklen_t* size)
MP_ACCEPTOR(accept4, (number, peer, size, flags), int number, sockaddr* peer, socklen_t* size, int flags)
MP_OPENER(int, eventfd, "eventfd", (count, flags), unsigned count, int flags)
MP_OPENER(int, epoll_create, "epoll_create", (size), int size)
MP_OPENER(int, epoll_create1, "epoll_create1", (flags), int flags)
MP_OPENER(int, inotify_init, "inotify_init", (), void)
MP_OPENER(int, inotify_init1, "inotify_init1", (flags), int flags)
MP_OPENER(int, timerfd_create, "timerfd_create", (clock, flags), int clock, int flags)
MP_OPENER(int, signalfd, "signalfd", (number, signals, flags), int number, const sigset_t* signals, int flags)
MP_OPENER(int, memfd_create, "memfd_create", (name, flags), const char* name, unsigned flags)
MP_PAIR_OPENER(pipe, (numbers), int* numbers)
MP_PAIR_OPENER(pipe2, (numbers, flags), int* numbers, int flags)
MP_PAIR_OPENER(socketpair, (domain, type, protocol, numbers), int domain, int type, int protocol, int* numbers)
MP_CONTROL(fcntl)
MP_CONTROL(fcntl64)

MP_OPENER(int, dup2, "dup2", (number, target), int number, int target)
MP_OPENER(int, dup3, "dup3", (number, target, flags), int number, int target, int flags)

// The entry goes first: once the number is free, another thread may take it.
MP_NEXT(close, int(int))
MP_INTERPOSE(int, close, int number) {
  noteClosed(number);
  return next_close()(number);
}
