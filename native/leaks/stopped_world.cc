#include "leaks/stopped_world.h"

#include <linux/futex.h>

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

Lock lock;
StoppedThread* threads;
std::atomic<size_t> count;
std::atomic<size_t> inHandler;

StoppedThread* entryOf(pid_t id) {
  StoppedThread* last = threads + count.load();
  StoppedThread* found = std::find_if(threads, last, [id](const StoppedThread& thread) { return thread.id == id; });
  return found == last ? nullptr : found;
}

// A wait that is not parked may fail with EINTR, which the program would not have seen without us. But an event loop
// and a lock expect that and keep their deadlines, which a restart with the same relative timeout would not.
bool needsRestart(const StoppedThread& thread) {
  const bool relativeFutex = thread.systemCall == SYS_futex && (thread.arguments[1] & FUTEX_CMD_MASK) == FUTEX_WAIT;
  return thread.systemCall >= 0 && thread.systemCall != SYS_epoll_pwait && !relativeFutex;
}

void onStopSignal(int /*signal*/, siginfo_t* /*info*/, void* rawContext) {
  const int savedErrno = errno;
  auto* context = static_cast<ucontext_t*>(rawContext);
  inHandler++;
  if (StoppedThread* self = threadsAreHeld() ? entryOf(currentThreadId()) : nullptr) {
    self->state = thisThreadOrNull;
    __atomic_store_n(&self->context, context, __ATOMIC_RELEASE);
    awaitRelease();
    if (needsRestart(*self) && self->blockedSp == registersOf(*context).sp) {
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
  StoppedThread thread{id, -1, {}, 0, nullptr, nullptr, {}};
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

// A long jump out of a signal handler leaves a thread marked as parked, and it then blocks somewhere else.
void findParking(StoppedThread& thread) {
  for (const Thread* state = newestThread(); state != nullptr; state = state->older) {
    const Parking* parking = state->id == thread.id ? state->parking.load() : nullptr;
    if (parking == nullptr) continue;
    const bool blockedThere = Range{parking->lowest - 2 * kKiB, addressOf(parking)}.contains(thread.blockedSp);
    // Under an emulator, the kernel knows only of the emulator's stack.
    const bool onItsStacks = state->stack.contains(thread.blockedSp) || state->signalStack.contains(thread.blockedSp);
    if (thread.systemCall >= 0 && onItsStacks && !blockedThere) return;
    thread.state = state;
    thread.parking = *parking;
    return;
  }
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
  if (thread.isParked()) return;
  Backoff backoff;
  for (unsigned turn = 1; __atomic_load_n(&thread.context, __ATOMIC_ACQUIRE) == nullptr; turn++) {
    backoff.wait();
    if (turn % 128 != 0) continue;
    if (!signalThread(thread.id, 0) || blocksStopSignal(thread.id)) return;
    if (monotonicMilliseconds() > deadline) return raiseNotice(kThreadNotStopped);
  }
}

void stopIfNew(pid_t id) {
  if (id == currentThreadId() || count == kMostThreads || entryOf(id) != nullptr) return;
  StoppedThread& thread = threads[count] = describeThread(id);
  findParking(thread);
  count++;
  if (!thread.isParked()) signalThread(id, stopSignal());
}

void stopNewThreads(pid_t only) {
  if (only != 0) return stopIfNew(only);
  if (!forEachNumberedEntry("/proc/self/task", stopIfNew)) raiseNotice(kThreadNotStopped);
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

StoppedWorld::StoppedWorld(pid_t only) {
  lock.lock();
  if (threads == nullptr) prepare();
  count = 0;
  // A handler of the program's would wait for the threads that this one holds.
  signalMask_ = blockSentSignals();
  holdThreads();
  const uint64_t deadline = monotonicMilliseconds() + kPatienceMilliseconds;
  // A thread may start another before it stops.
  for (size_t awaited = 0; stopNewThreads(only), awaited < count;) {
    while (awaited < count) awaitStop(threads[awaited++], deadline);
  }
}

StoppedWorld::~StoppedWorld() {
  releaseThreads();
  for (Backoff backoff; inHandler != 0;) backoff.wait();
  lock.unlock();
  restoreSignals(signalMask_);
}

const StoppedThread* StoppedWorld::begin() { return threads; }

const StoppedThread* StoppedWorld::end() { return threads + count.load(); }

}  // namespace mpatrol
