#include "node/watchdog.h"

#include "output/records.h"
#include "platform/files.h"
#include "platform/system.h"
#include "threads/stopped_world.h"

namespace mpatrol {
namespace {

constexpr uint32_t kPauseMicroseconds = 200'000;

int output;
const Thread* watched;
std::atomic<uint64_t> deadline;
Json json;
// Each look that finds no owned code doubles the wait for the next, so that looking cannot keep a wait from ending.
uint64_t nextLook;

void takeStack(Trace& trace) {
  Thread& self = thisThread();
  const StoppedWorld world(watched->id);
  const StoppedThread& thread = *world.begin();
  if (thread.isParked()) return traceStopped(self, *watched, thread.parking.caller, 0, trace);
  if (thread.context == nullptr) return;
  Registers first = registersOf(*thread.context);
  first.pc++;  // The walk steps back into the instruction, as it does from a return address.
  traceStopped(self, *watched, first, linkOf(*thread.context), trace);
}

void reportIfOverdue() {
  uint64_t due = deadline;
  const uint64_t now = monotonicMilliseconds();
  if (due == 0 || now < due) nextLook = 0;
  if (due == 0 || now < std::max(due, nextLook) || !anyAddon) return;
  nextLook = now + (now - due);
  Trace trace{};
  takeStack(trace);
  if (!trace.owned || !deadline.compare_exchange_strong(due, 0)) return;
  json.clear();
  writeFrames(json, trace.frames, trace.depth, moduleGeneration);
  writeAll(output, json.data(), json.size());
  writeAll(output, "\n", 1);
}

void keepWatch() {
  for (;;) {
    whileParked([] {
      sleepMicroseconds(kPauseMicroseconds);
      return 0;
    });
    reportIfOverdue();
  }
}

}  // namespace

void startWatchdog(int descriptor) {
  output = descriptor;
  watched = &thisThread();
  startBackgroundThread(keepWatch);
}

void setWatchdog(size_t milliseconds) { deadline = milliseconds == 0 ? 0 : monotonicMilliseconds() + milliseconds; }

}  // namespace mpatrol
