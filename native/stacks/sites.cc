#include "stacks/sites.h"

#include "heap/internal_memory.h"
#include "heap/notices.h"
#include "stacks/modules.h"

namespace mpatrol {
namespace {

constexpr uint32_t kCutDepth = 3;
constexpr unsigned kBucketBits = 17;

Lock lock;
Site emptySite;
std::atomic<Site*> buckets[size_t{1} << kBucketBits];
Site* byId[kMostSites];
std::atomic<size_t> count{1};

struct Key {
  MP_INLINE Key(const Address* innermost, uint32_t frameCount)
      : frames(innermost),
        depth(frameCount),
        generation(moduleGeneration.load(std::memory_order_relaxed)),
        hash(uint64_t{generation} << 48) {
    for (uint32_t index = 0; index < depth; index += 2) {
      const Address second = index + 1 < depth ? frames[index + 1] : 0;
      const auto product = __uint128_t{hash ^ frames[index] ^ kHashFactor} * (second ^ 0xD6E8FEB86659FD93ULL);
      hash = static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
    }
  }

  std::atomic<Site*>& bucket() const { return buckets[hash >> (64 - kBucketBits)]; }

  // Comparing frames would cost most of a deep call. In a full table, two stacks share a hash once in a billion runs.
  MP_INLINE Site* find() const {
    for (Site* site = bucket().load(std::memory_order_acquire); site != nullptr; site = site->nextInBucket) {
      if (site->hash == hash && site->depth == depth && site->generation == generation) return site;
    }
    return nullptr;
  }

  const Address* frames;
  uint32_t depth;
  uint32_t generation;
  uint64_t hash;
};

MP_COLD Site& insert(Key key) {
  if (count >= kFullSites) {
    raiseNotice(kSitesExhausted);
    key = Key(key.frames, std::min(key.depth, kCutDepth));
  }
  const Locked locked(lock);
  if (Site* known = key.find()) return *known;
  auto* site =
      count < kMostSites ? static_cast<Site*>(keepForever(sizeof(Site) + key.depth * sizeof(Address))) : nullptr;
  if (site == nullptr) return emptySite;
  site->hash = key.hash;
  site->id = static_cast<SiteId>(count);
  site->generation = key.generation;
  site->depth = key.depth;
  std::copy_n(key.frames, key.depth, const_cast<Address*>(site->frames()));
  site->nextInBucket = key.bucket().load(std::memory_order_relaxed);
  byId[site->id] = site;
  count++;
  key.bucket().store(site, std::memory_order_release);
  return *site;
}

}  // namespace

Site& intern(const Trace& trace) {
  if (trace.depth == 0) return emptySite;
  const Key key(trace.frames, trace.depth);
  Site* site = key.find();
  return MP_LIKELY(site != nullptr) ? *site : insert(key);
}

Site* traceSite(Thread& thread, const Registers& caller, Trace& trace) {
  const uint32_t epoch = codeEpoch;
  const bool repeatable = traceCall(thread, caller, trace);
  if (!trace.owned) return nullptr;
  Site& site = intern(trace);
  if (repeatable && !trace.loading && site.id != 0) learnStack(thread, caller, site.id, epoch);
  return &site;
}

__attribute__((noinline)) SiteId ownedSiteOf(Thread& thread, const Registers& caller) {
  if (const SiteId known = knownSite(thread, caller)) return known;
  Trace trace;
  const Site* site = roleOfCaller(caller.pc) == Role::Node ? nullptr : traceSite(thread, caller, trace);
  return site == nullptr ? 0 : site->id;
}

Site& siteOf(SiteId id) { return id == 0 ? emptySite : *byId[id]; }

Trace traceOf(SiteId id) {
  const Site& site = siteOf(id);
  Trace trace{site.depth, true, false, false, {}};
  std::copy_n(site.frames(), site.depth, trace.frames);
  return trace;
}

size_t siteCount() { return count; }

void forSiteLocks(LockAction action) { action(lock); }

}  // namespace mpatrol
