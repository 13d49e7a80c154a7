#include "library/recording/recording.h"

#include "library/recording/formats.h"

namespace mpatrol::library {
namespace {

// A receipt also holds the block's size class, since the bounds may change, and which trace file it is in.
constexpr unsigned kSizeClassShift = 2;
constexpr unsigned kTraceFileShift = 4;
constexpr unsigned kTraceFiles = 16;

unsigned traceFile;
bool stopped;

bool wants(Option option) { return !stopped && options.on(option); }

bool isInTrace(uint8_t receipt) {
  return !stopped && (receipt & kTraced) != 0 && receipt >> kTraceFileShift == traceFile;
}

uint8_t enterProfile(const Recorded& block) {
  return wants(Option::Prof) ? kProfiled | profileAllocation(block.site, block.size) << kSizeClassShift : 0;
}

void leaveProfile(const Recorded& block, uint8_t receipt) {
  if (stopped || (receipt & kProfiled) == 0) return;
  profileRelease(block.site, block.size, (receipt >> kSizeClassShift) % kProfileClasses);
}

uint8_t traceReceipt() { return kTraced | traceFile << kTraceFileShift; }

uint8_t enterTrace(const Recorded& block) {
  if (!wants(Option::Trace)) return 0;
  traceAllocation(block);
  return traceReceipt();
}

void forgetTrace() {
  dropTrace();
  traceFile = (traceFile + 1) % kTraceFiles;
}

}  // namespace

uint8_t recordAllocation(const Recorded& block) { return enterProfile(block) | enterTrace(block); }

uint8_t recordResize(const Recorded& before, const Recorded& after, uint8_t receipt) {
  leaveProfile(before, receipt);
  if (!isInTrace(receipt)) return recordAllocation(after);
  traceResize(after, before.size);
  return enterProfile(after) | traceReceipt();
}

void recordRelease(const Recorded& block, uint8_t receipt) {
  leaveProfile(block, receipt);
  if (isInTrace(receipt)) traceRelease(block);
}

void reopenRecording(Option file) {
  if (file == Option::ProfFile) return closeProfile();
  if (!stopped && hasTrace()) endTrace();
  forgetTrace();
}

void suspendRecording() {
  stopped = true;
  closeProfile();
  forgetTrace();
}

void restartRecording() {
  suspendRecording();
  stopped = false;
}

void endRecording() {
  if (stopped) return;
  if (options.on(Option::Prof) || hasProfile()) saveProfile();
  if (options.on(Option::Trace) || hasTrace()) endTrace();
  stopped = true;
}

}  // namespace mpatrol::library
