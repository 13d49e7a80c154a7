#include "platform/threads.h"

#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <climits>
#include <ctime>

#include "platform/linux/elf.h"
#include "platform/linux/proc_files.h"
#include "platform/linux/signal_actions.h"

extern "C" void* __libc_stack_end;

namespace mpatrol {

ThreadId currentThreadId() { return static_cast<ThreadId>(syscall(SYS_gettid)); }

// It is the address of the thread's descriptor.
ThreadHandle currentThreadHandle() { return static_cast<ThreadHandle>(pthread_self()); }

bool isMainThread(ThreadId id) { return id == getpid(); }

bool threadExists(ThreadId id) { return signalThread(id, 0); }

bool forEachThread(Visitor<ThreadId> visit) { return forEachNumberedEntry("/proc/self/task", visit); }

Range mainStack() {
  rlimit limit{};
  getrlimit(RLIMIT_STACK, &limit);
  const Address top = alignUp(addressOf(__libc_stack_end), pageSize());
  return {top - std::min<size_t>(limit.rlim_cur, 128 * kMiB), top};
}

// They lie around the descriptor: for the main thread, in a mapping with no name.
Range staticThreadLocals() { return {currentThreadHandle() - 16 * kKiB, currentThreadHandle() + 16 * kKiB}; }

// They lie at the same distance from every thread's descriptor.
Address threadLocalOf(ThreadHandle other, Address own) { return other - currentThreadHandle() + own; }

void forEachThreadLocals(Visitor<Address> visit) {
  forEachLoaded([&](const dl_phdr_info& info) { visit(addressOf(info.dlpi_tls_data)); });
}

void ThreadEndHook::arm(void (*run)(void* value), void* value) {
  if (pthread_key_t key = 0; !hasKey_ && pthread_key_create(&key, run) == 0) {
    key_ = key;
    hasKey_ = true;
  }
  if (hasKey_) pthread_setspecific(static_cast<pthread_key_t>(key_), value);
}

void startBackgroundThread(void (*routine)()) {
  const auto run = [](void* given) -> void* {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    reinterpret_cast<void (*)()>(given)();
    return nullptr;
  };
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 512 * kKiB);
  pthread_t id;
  pthread_create(&id, &attributes, run, reinterpret_cast<void*>(routine));
  pthread_attr_destroy(&attributes);
}

void yieldProcessor() { sched_yield(); }

void sleepMicroseconds(uint32_t count) {
  const timespec time{count / 1'000'000, count % 1'000'000 * 1000};
  syscall(SYS_nanosleep, &time, nullptr);
}

void waitWhileEqual(const std::atomic<uint32_t>& word, uint32_t value) {
  const KeepErrno keep;
  syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, value, nullptr);
}

void wakeAll(const std::atomic<uint32_t>& word) { syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, INT_MAX); }

uint64_t processorMillisecondsOf(ThreadId id) {
  // The kernel's name for the clock of a thread, as pthread_getcpuclockid() makes it.
  const auto clock = static_cast<clockid_t>(~static_cast<uint32_t>(id) << 3 | 6);
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<uint64_t>(time.tv_sec * 1000 + time.tv_nsec / 1'000'000);
}

// The file holds "running", or the call's number, six arguments, the stack pointer and the program counter.
Wait waitOf(ThreadId id) {
  char text[256];
  if (!readTaskFile(id, "syscall", text, sizeof text) || text[0] < '0' || text[0] > '9') return {};
  char* rest = text;
  const long call = strtol(rest, &rest, 10);
  Address fields[7];
  for (Address& field : fields) field = strtoul(rest, &rest, 16);
  return {call, {fields[0], fields[1]}, fields[6]};
}

bool isForCondition(const Wait& wait) {
  return wait.call == SYS_futex && (wait.arguments[1] & FUTEX_CMD_MASK) == FUTEX_WAIT_BITSET;
}

}  // namespace mpatrol
