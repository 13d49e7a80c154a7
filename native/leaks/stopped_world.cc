#include "leaks/stopped_world.h"

#include <linux/futex.h>

#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "heap/notices.h"
#include "platform/proc_files.h"
#include "platform/registers.h"
#include "platform/system.h"
#include "signals/faults.h"

namespace mpatrol {
namespace {

constexpr size_t kMostThreads = 16384;
constexpr uint64_t kPatienceMilliseconds = 3000;

StoppedThread* threads;
std::atomic<size_t> count;
// Odd while the world is stopped.
std::atomic<uint32_t> phase;
std::atomic<size_t> inHandler;

StoppedThread* entryOf(pid_t id) {
  StoppedThread* last = threads + count.load();
  StoppedThread* found = std::find_if(threads, last, [id](const StoppedThread& thread) { return thread.id == id; });
  return found == last ? nullptr : found;
}

void onStopSignal(int /*signal*/, siginfo_t* /*info*/, void* rawContext) {
  const int savedErrno = errno;
  auto* context = static_cast<ucontext_t*>(rawContext);
  inHandler++;
  const uint32_t stopped = phase;
  if (StoppedThread* self = stopped % 2 == 1 ? entryOf(currentThreadId()) : nullptr) {
    self->state = thisThreadOrNull;
    __atomic_store_n(&self->context, context, __ATOMIC_RELEASE);
    while (phase == stopped) syscall(SYS_futex, &phase, FUTEX_WAIT_PRIVATE, stopped, nullptr);
    // Sleeps and polls fail with EINTR after any handler, which the program would not have seen without us.
    if (self->systemCall >= 0 && self->blockedSp == registersOf(*context).sp) {
      restartSystemCall(*context, self->systemCall, self->arguments[0]);
    }
  }
  inHandler--;
  errno = savedErrno;
}

bool readTaskFile(pid_t id, const char* name, char* text, size_t capacity) {
  char path[64];
  snprintf(path, sizeof path, "/proc/self/task/%d/%s", id, name);
  return readSmallFile(path, text, capacity);
}

// The file holds "running", or the call's number, six arguments, the stack pointer and the program counter.
StoppedThread describeThread(pid_t id) {
  StoppedThread thread{id, -1, {}, 0, nullptr, nullptr};
  char text[256];
  if (!readTaskFile(id, "syscall", text, sizeof text) || text[0] < '0' || text[0] > '9') return thread;
  char* rest = text;
  thread.systemCall = strtol(rest, &rest, 10);
  Address fields[7];
  for (Address& field : fields) field = strtoul(rest, &rest, 16);
  std::copy_n(fields, 2, thread.arguments);
  thread.blockedSp = fields[6];
  return thread;
}

// Threads of the kernel's and of libc's own block every signal, and so does one that is starting or ending.
bool blocksStopSignal(pid_t id) {
  char text[4096];
  if (!readTaskFile(id, "status", text, sizeof text)) return false;
  const char* mask = strstr(text, "SigBlk:");
  const bool asleep = strstr(text, "State:\tS") != nullptr || strstr(text, "State:\tZ") != nullptr;
  return asleep && mask != nullptr && (strtoull(mask + 7, nullptr, 16) >> (stopSignal() - 1) & 1) != 0;
}

void awaitStop(const StoppedThread& thread, uint64_t deadline) {
  Backoff backoff;
  for (unsigned turn = 1; __atomic_load_n(&thread.context, __ATOMIC_ACQUIRE) == nullptr; turn++) {
    backoff.wait();
    if (turn % 128 != 0) continue;
    if (!signalThread(thread.id, 0) || blocksStopSignal(thread.id)) return;
    if (monotonicMilliseconds() > deadline) return raiseNotice(kThreadNotStopped);
  }
}

void signalNewThreads() {
  const bool listed = forEachNumberedEntry("/proc/self/task", [](pid_t id) {
    if (id == currentThreadId() || count == kMostThreads || entryOf(id) != nullptr) return;
    threads[count] = describeThread(id);
    count++;
    signalThread(id, stopSignal());
  });
  if (!listed) raiseNotice(kThreadNotStopped);
}

void prepare() {
  threads = pointerTo<StoppedThread>(mapInternal(kMostThreads * sizeof(StoppedThread)).begin);
  if (threads == nullptr) dieOfExhaustion();
  struct sigaction action {};
  action.sa_sigaction = onStopSignal;
  action.sa_flags = SA_SIGINFO | SA_RESTART | SA_ONSTACK;
  sigfillset(&action.sa_mask);
  setRealAction(stopSignal(), &action, nullptr);
}

}  // namespace

// Runtimes that need a real-time signal take theirs from one end of the range.
int stopSignal() { return SIGRTMIN + 13; }

StoppedWorld::StoppedWorld() {
  if (threads == nullptr) prepare();
  count = 0;
  phase++;
  const uint64_t deadline = monotonicMilliseconds() + kPatienceMilliseconds;
  // A thread may start another before it stops.
  for (size_t awaited = 0; signalNewThreads(), awaited < count;) {
    while (awaited < count) awaitStop(threads[awaited++], deadline);
  }
}

StoppedWorld::~StoppedWorld() {
  phase++;
  syscall(SYS_futex, &phase, FUTEX_WAKE_PRIVATE, INT_MAX);
  for (Backoff backoff; inHandler != 0;) backoff.wait();
}

const StoppedThread* StoppedWorld::begin() { return threads; }

const StoppedThread* StoppedWorld::end() { return threads + count.load(); }

}  // namespace mpatrol
