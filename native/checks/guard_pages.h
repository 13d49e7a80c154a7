// Which blocks get inaccessible pages beside them.
#pragma once

#include "heap/placement.h"
#include "heap/settings.h"
#include "stacks/sites.h"

namespace mpatrol {

// In each round, which is a test file, the first blocks of every site are sampled. So are the first blocks after each
// `renewSamples`, which is a test, whatever their sites.
constexpr uint32_t kSamplesPerSite = 4;
// A large library has a hundred thousand sites. Past the first number a round samples each once, and past the second
// not.
constexpr uint32_t kSamplesBeforeThinning = 4096;
constexpr uint32_t kSamplesPerRound = 16384;
constexpr int32_t kSamplesPerTest = 8;
// Tests whose blocks live on would pile up pages, so those samples stop once this many blocks have guard pages.
constexpr size_t kGuardedForTestSamples = 6144;
// The first Buffers of each test get pages of their own, so that a read shows once they are collected.
constexpr int32_t kBufferSamplesPerTest = 8;
constexpr int32_t kBufferSamplesIfDeep = 2048;

void beginSamplingRound();
void renewSamples();

// That each site has had in this round.
extern std::atomic<uint8_t> samplesOfSite[kMostSites];
extern std::atomic<int32_t> testSamplesLeft;
extern std::atomic<int32_t> bufferSamplesLeft;

// Every block is to get a guard page, and the kernel allows no more.
bool lacksGuardPages();

GuardedEnd chooseGuardedEndSlowly(Site& site, size_t size);

MP_INLINE bool mayGetGuardPage(SiteId site, size_t size, bool loading) {
  const GuardPages mode = settings.guardPages.load(std::memory_order_relaxed);
  if (mode != GuardPages::Sample || MP_UNLIKELY(size >= kLargestSlot)) return mode != GuardPages::Off;
  const bool siteIsDone = samplesOfSite[site].load(std::memory_order_relaxed) >= kSamplesPerSite;
  return !loading && (!siteIsDone || testSamplesLeft.load(std::memory_order_relaxed) > 0);
}

MP_INLINE GuardedEnd chooseGuardedEnd(Site& site, size_t size, bool loading) {
  return mayGetGuardPage(site.id, size, loading) ? chooseGuardedEndSlowly(site, size) : GuardedEnd::None;
}

MP_INLINE bool mayGetOwnPages(Kind kind) {
  return kind == Kind::Buffer && bufferSamplesLeft.load(std::memory_order_relaxed) > 0;
}

GuardedEnd choosePagesOfBuffer(const Thread& thread, size_t size);

}  // namespace mpatrol
