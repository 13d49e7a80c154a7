#include <cstring>
#include <thread>

#include "allocator/meters.h"
#include "checks/heap_check.h"
#include "harness.h"

namespace mpatrol {
namespace {

template <typename Work>
void onThreads(int count, Random& random, Work work) {
  std::vector<std::thread> threads;
  threads.reserve(static_cast<size_t>(count));
  for (int index = 0; index < count; index++) {
    threads.emplace_back([work, index, seed = random()] {
      Random own(seed);
      work(index, own);
    });
  }
  for (std::thread& thread : threads) thread.join();
}

}  // namespace

CASE(threadsFreeEachOthersBlocksDuringChecks) {
  static std::atomic<char*> shared[256];
  onThreads(8, random, [](int index, Random& own) {
    for (int step = 0; step < 5000; step++) {
      if (index == 0 && step % 200 == 0) checkHeap(thisThread(), CheckDepth::Whole);
      const size_t size = anySize(own) % 5000;
      char* block = make(size);
      memset(block, index, size);
      drop(shared[own() % std::size(shared)].exchange(block));
    }
  });
}

CASE(ofThreadsThatFreeOneBlockAllButOneAreReported) {
  for (int round = 0; round < 50; round++) {
    char* block = make(40);
    onThreads(4, random, [block](int, Random&) { drop(block); });
    size_t doubleFrees = 0;
    for (const Misuse& misuse : findings()) doubleFrees += misuse.code == MisuseCode::PRVFRD ? misuse.count : 0;
    EXPECT(doubleFrees == 3);
  }
}

CASE(metersCountEveryThreadExactly) {
  static std::atomic<size_t> bytes;
  char* older = make(1000);
  EXPECT(openMeter() == 0);
  EXPECT(openMeter() == 1);
  drop(older);
  onThreads(4, random, [](int, Random& own) {
    for (int step = 0; step < 5000; step++) {
      const size_t size = own() % 100;
      bytes += size;
      make(size);
    }
  });
  EXPECT(peakOfMeter(1) == bytes && peakOfMeter(0) <= bytes && peakOfMeter(0) + 256 * kKiB >= bytes);
  for (const size_t meter : {1, 0}) {
    ScratchVector<SiteUsage> sites;
    closeMeter(meter, sites);
    EXPECT(sites.size() == 1 && sites[0].blocks == 20'000 && sites[0].bytes == bytes);
  }
}

}  // namespace mpatrol
