#include "checks/guard_pages.h"

#include "checks/loans.h"
#include "heap/notices.h"
#include "platform/watched_calls.h"

namespace mpatrol {

std::atomic<uint8_t> samplesOfSite[kMostSites];
std::atomic<int32_t> testSamplesLeft;
std::atomic<int32_t> bufferSamplesLeft;

namespace {

std::atomic<uint32_t> samplesInRound;

bool takeSampleOf(Site& site) {
  std::atomic<uint8_t>& samples = samplesOfSite[site.id];
  const uint32_t taken = samplesInRound;
  const uint32_t wanted = taken < kSamplesBeforeThinning ? kSamplesPerSite : taken < kSamplesPerRound ? 1 : 0;
  if (samples++ >= wanted) {
    samples = kSamplesPerSite;
    return false;
  }
  samplesInRound++;
  return true;
}

bool isSampled(Site& site) {
  const bool earlyInTest = testSamplesLeft > 0 && testSamplesLeft-- > 0 && guardedSpanCount() < kGuardedForTestSamples;
  return takeSampleOf(site) || earlyInTest;
}

}  // namespace

void beginSamplingRound() {
  samplesInRound = 0;
  for (size_t site = siteCount(); site-- > 0;) samplesOfSite[site].store(0, std::memory_order_relaxed);
}

void renewSamples() {
  testSamplesLeft = kSamplesPerTest;
  placeStart = now();
  if (settings.guardPages != GuardPages::Off && settings.guardPages != GuardPages::Chosen)
    bufferSamplesLeft = deepLevel ? kBufferSamplesIfDeep : kBufferSamplesPerTest;
}

bool lacksGuardPages() {
  const GuardPages mode = settings.guardPages;
  return mode != GuardPages::Off && mode != GuardPages::Sample && guardedSpanCount() >= guardedSpanLimit();
}

GuardedEnd chooseGuardedEndSlowly(Site& site, size_t size) {
  const GuardPages mode = settings.guardPages;
  if (guardedSpanCount() >= guardedSpanLimit()) {
    raiseNotice(kMappingsExhausted);
    return GuardedEnd::None;
  }
  if (mode == GuardPages::Sample) return size >= kLargestSlot || isSampled(site) ? GuardedEnd::Upper : GuardedEnd::None;
  if (mode == GuardPages::Watch && !isKeptByLibc(site.frames(), site.depth)) return GuardedEnd::Watched;
  return mode == GuardPages::Upper ? GuardedEnd::Upper : GuardedEnd::Lower;
}

GuardedEnd choosePagesOfBuffer(const Thread& thread, size_t size) {
  // A large one has pages of its own anyway.
  if (!anyAddon || thread.loading != 0 || size >= kLargestSlot) return GuardedEnd::None;
  const size_t most = deepLevel ? guardedSpanLimit() / 2 : std::min(kGuardedForTestSamples, guardedSpanLimit() / 2);
  return bufferSamplesLeft-- > 0 && guardedSpanCount() < most ? GuardedEnd::Apart : GuardedEnd::None;
}

}  // namespace mpatrol
