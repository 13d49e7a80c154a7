#include "allocator/meters.h"
#include "api/heap_api.h"
#include "checks/guard_pages.h"
#include "checks/misuse.h"
#include "node/callbacks.h"
#include "node/callers.h"
#include "node/method.h"
#include "output/records.h"

namespace mpatrol {
namespace {

void snapshot(Call& /*call*/, Json& answer) { answer.number(__mp_snapshot()); }

void renewBudgets(Call& /*call*/, Json& /*answer*/) {
  renewSamples();
  renewCallerBudget();
  freeingCallsLeft = kFreeingCallsPerTest;
}

void open(Call& /*call*/, Json& answer) { answer.signedNumber(openMeter()); }

void peak(Call& call, Json& answer) { answer.number(peakOfMeter(call.number(0) % kMeters)); }

void close(Call& call, Json& answer) {
  static InternalVector<SiteUsage> sites;
  sites.clear();
  const Sharing sharing = closeMeter(call.number(0) % kMeters, sites);
  answer.object([&] {
    answer.key("isThreaded").boolean(sharing.otherThreads).key("inBackground").boolean(sharing.inBackground);
    answer.key("ownThread").object([&] {
      answer.key("blocks").number(sharing.ownBlocks).key("bytes").number(sharing.ownBytes);
    });
    answer.key("sites").array([&] {
      for (const SiteUsage& usage : sites) {
        answer.object([&] {
          answer.key("site").number(usage.site).key("blocks").number(usage.blocks).key("bytes").number(usage.bytes);
        });
      }
    });
  });
}

void nativeCalls(Call& /*call*/, Json& answer) { answer.number(nativeCallCount()); }

void writeBlock(Json& json, const Block& block) {
  json.object([&] {
    json.key("address").address(block.address).key("size").number(block.size);
    json.key("allocator").string(nameOf(block.kind)).key("site").number(block.site);
  });
}

bool isLiveAndOwned(const Block* block) {
  return block != nullptr && block->current() == State::Live && block->has(kOwned);
}

void iterate(Call& call, Json& answer) {
  const auto visit = [](const void* address, void* json) {
    const Block* block = slotAt(addressOf(address)).block;
    if (isLiveAndOwned(block) && !block->has(kLoading)) writeBlock(*static_cast<Json*>(json), *block);
    return 1;
  };
  answer.array([&] { __mp_iterate(visit, &answer, call.number(0)); });
}

void info(Call& call, Json& answer) {
  const Address address = call.address(0);
  const Block* block = slotAt(address).block;
  if (isLiveAndOwned(block) && address - block->address < std::max<size_t>(block->size, 1)) writeBlock(answer, *block);
}

void live(Call& /*call*/, Json& answer) {
  Tally tally{};
  forEachBlock(Arena::Tracked, [&](Span& /*span*/, const Block& block) {
    if (isLiveAndOwned(&block) && !block.has(kLoading)) tally.add(block.size);
  });
  answer.object([&] { answer.key("blocks").number(tally.count).key("bytes").number(tally.bytes); });
}

void arm(Call& call, Json& /*answer*/) {
  armFailure({call.number(0), static_cast<SiteId>(call.number(1)), call.number(2) != 0});
}

void disarm(Call& /*call*/, Json& answer) {
  answer.object([&] {
    const FailureCounts& counts = disarmFailure();
    if (counts.failed) writeFailure(answer.key("failed"), counts.failure);
    answer.key("seen").number(counts.seen).key("skipped").number(counts.skipped);
    answer.key("sites").array([&] {
      for (const SiteId site : counts.sites) answer.number(site);
    });
  });
}

}  // namespace

void exportUsageMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports,
                {{"snapshot", snapshot},
                 {"renewBudgets", renewBudgets},
                 {"openMeter", open},
                 {"peakOfMeter", peak},
                 {"closeMeter", close},
                 {"nativeCalls", nativeCalls},
                 {"iterate", iterate},
                 {"info", info},
                 {"live", live},
                 {"armFailure", arm},
                 {"disarmFailure", disarm}});
}

}  // namespace mpatrol
