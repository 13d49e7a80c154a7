#include "allocator/meters.h"
#include "api/heap_api.h"
#include "checks/guard_pages.h"
#include "checks/misuse.h"
#include "descriptors/own_mappings.h"
#include "node/callbacks.h"
#include "node/callers.h"
#include "node/method.h"
#include "node/unreported/waiting_memory.h"
#include "output/records.h"
#include "platform/mappings.h"

namespace mpatrol {
namespace {

void snapshot(Call& /*call*/, Json& answer) {
  forgetLikeCalls();
  answer.number(__mp_snapshot());
}

void renewBudgets(Call& /*call*/, Json& /*answer*/) {
  renewSamples();
  renewCallerBudget();
  freeingCallsLeft = kFreeingCallsPerTest;
}

void open(Call& call, Json& answer) {
  const int meter = openMeter();
  // The first meter is that of the place.
  if (meter == 0) beginWaiting(call.env());
  answer.signedNumber(meter);
}

void mayWait(Call& call, Json& answer) { answer.boolean(mayBeWaiting(call.number(0))); }

void waiting(Call& call, Json& answer) { writeWaiting(answer, call.number(0)); }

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

void writeMappings(Json& json, const OwnMapping* first, const OwnMapping* last) {
  size_t bytes = 0;
  uint32_t caller = 0;
  for (const OwnMapping* each = first; each != last; each++) {
    if (each->anonymous) bytes += residentBytes(each->range);
    if (caller == 0) caller = callerOfCall(each->call);
  }
  json.key("resource").string("mapping").key("allocator").string("mmap").key("interval").number(0);
  json.key("site").number(first->site).key("caller").number(caller);
  json.key("blocks").number(static_cast<size_t>(last - first)).key("bytes").number(bytes);
}

void ownMappings(Call& /*call*/, Json& answer) {
  ScratchVector<OwnMapping> all;
  listOwnMappings(all);
  // Within a site the newest comes first, whose JavaScript line is the likeliest to be known still.
  std::sort(all.begin(), all.end(), [](const OwnMapping& a, const OwnMapping& b) {
    return a.site != b.site ? a.site < b.site : a.call > b.call;
  });
  answer.array([&] {
    for (OwnMapping* first = all.begin(); first != all.end();) {
      OwnMapping* last =
          std::find_if(first, all.end(), [&](const OwnMapping& each) { return each.site != first->site; });
      answer.object([&] { writeMappings(answer, first, last); });
      first = last;
    }
  });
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
                 {"mayBeWaiting", mayWait},
                 {"waiting", waiting},
                 {"ownMappings", ownMappings},
                 {"armFailure", arm},
                 {"disarmFailure", disarm}});
}

}  // namespace mpatrol
