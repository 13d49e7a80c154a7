#include "node/unreported/waiting_memory.h"

#include <utility>

#include "allocator/meters.h"
#include "descriptors/own_mappings.h"
#include "heap/hash_table.h"
#include "node/callers.h"
#include "node/unreported/footprints.h"

namespace mpatrol {
namespace {

// Past this many objects in a place, only one that turns out not to be small gets a record.
constexpr size_t kMostObjects = 64 * kKiB;
constexpr size_t kSmall = 16 * kKiB;
// For each group in a place. So many objects are either small, or far past any threshold.
constexpr uint32_t kMostFootprints = 2048;
// So many finalizers of a group in a place show whether it keeps books, which is slow to find out.
constexpr uint8_t kTrials = 3;
constexpr uint32_t kNone = UINT32_MAX;

// The objects that come from one stack. It lasts for the process.
struct Group {
  SiteId site;
  const char* api;
  Event since;  // of the place that the other fields are about
  uint32_t call;
  uint32_t footprints;
  uint8_t trials;
  bool keepsBooks;  // in any of those trials
  char className[96];

  uint64_t hash() const { return mix(0, site); }
  bool sameKey(const Group& other) const { return site == other.site && api == other.api; }
};

// The ways to size what an object holds in own mappings. They see the same pages, so only one counts for a group.
enum Estimate : uint8_t { kGivenBack, kByLength, kByStride, kEstimates };

struct Object {
  Address finalizer;  // the one that it was given, and then the one that has run last
  Address data;
  Address hint;
  uint32_t group;
  uint32_t call;
  uint32_t born;
  uint32_t died;  // kNone while it lives
  bool isOpaque;  // its data is not read: it is from an earlier place, or is the bytes of a buffer
  size_t declared;
  size_t withdrawn;  // what its finalizer has told V8 to be gone
  size_t freed;      // in blocks
  size_t mapped[kEstimates];
};

struct Index {
  Address key;
  uint32_t index;

  uint64_t hash() const { return mix(0, key); }
  bool sameKey(const Index& other) const { return key == other.key; }
};

HashTable<Group> groups;
HashTable<Index> groupsByFinalizer;
napi_env coreEnv;

// Of the place.
Event since;
uint32_t ticks;
InternalVector<Object> objects;
HashTable<Index> objectsByData;
InternalVector<Lead> leads;
int64_t declaredInAll;
int64_t declaredElsewhere;  // in calls that made no object

// What the current call has declared before it made an object.
struct {
  uint32_t call;
  size_t bytes;
} early;

struct {
  bool isRunning;
  uint32_t index;  // kNone if the object has no record
  Object object;
  Footprint footprint;
  std::optional<uint64_t> booksBefore;
  size_t freedBefore;
  size_t allocatedBefore;
} finalizing{};

bool isWatched(const Thread& thread) { return thread.isMain && since != 0 && thread.loading == 0; }

Address keyOf(Address data, Address hint) { return data != 0 ? data : hint; }

uint32_t indexOf(Address key) {
  const Index* found = objectsByData.find({key, 0});
  return found == nullptr ? kNone : found->index;
}

bool isObject(Address data) { return indexOf(data) != kNone; }

// It runs no JavaScript.
void readClassName(Address value, Group& group) {
  static bool (*isJsObject)(Address value);
  static napi_value (*constructorName)(Address value);
  if (constructorName == nullptr) {
    const CoreAtWork atWork(thisThread());
    isJsObject = findFunction<bool(Address)>("_ZNK2v85Value8IsObjectEv");
    constructorName = findFunction<napi_value(Address)>("_ZN2v86Object18GetConstructorNameEv");
  }
  if (isJsObject == nullptr || constructorName == nullptr || !isJsObject(value)) return;
  napi_escapable_handle_scope scope = nullptr;
  napi.open_escapable_handle_scope(coreEnv, &scope);
  napi.get_value_string_utf8(coreEnv, constructorName(value), group.className, sizeof group.className, nullptr);
  napi.close_escapable_handle_scope(coreEnv, scope);
}

uint32_t groupOf(Thread& thread, const Finalizable& object, const Registers& caller) {
  const SiteId site = ownedSiteOf(thread, caller);
  if (site == 0) return kNone;
  Group& group = groups.findOrAdd({site, object.api, 0, 0, 0, 0, false, {}});
  const auto index = static_cast<uint32_t>(&group - groups.begin());
  groupsByFinalizer.findOrAdd({object.finalizer, 0}).index = index;
  if (group.since == since) return index;
  group = {site, object.api, since, thread.call.serial, 0, 0, false, {}};
  // The object may own no block, and then nothing else asks for the call's JavaScript line.
  thread.call.evidence++;
  if (object.value != 0 && !thread.isInFinalizer()) readClassName(object.value, group);
  return index;
}

bool readFootprint(const Object& object, Footprint& footprint, uint32_t& readSoFar) {
  footprint.clear();
  if (object.isOpaque || !anyOwnMapping() || readSoFar >= kMostFootprints) return false;
  readSoFar++;
  footprint.read(object.data, object.hint, isObject);
  return true;
}

Lead ownerOfLeads(uint32_t index) {
  const Object& object = objects[index];
  return {0, 0, 0, index, object.group, 0, object.born, object.died};
}

// An allocator also discards, in any call, what was freed long before.
void countGivenBack(Range range, bool unmapped) {
  if (!thisThread().isMain || !finalizing.isRunning) return;
  const bool isItsOwn = finalizing.footprint.leadsTo(range);
  if (isItsOwn || unmapped) finalizing.object.mapped[kGivenBack] += residentInOwnMappings(range, isItsOwn ? 0 : since);
}

void estimateMapped(InternalVector<Lead>& all) {
  for (Object& object : objects) object.mapped[kByLength] = object.mapped[kByStride] = 0;
  creditLengths(all, [](uint32_t index, size_t bytes) { objects[index].mapped[kByLength] += bytes; });
  // Where an allocator hands out one block after another, every field has the stride of the whole object.
  creditStrides(all, [](uint32_t index, size_t bytes) {
    size_t& known = objects[index].mapped[kByStride];
    known = std::max(known, bytes);
  });
}

size_t mostMapped() {
  size_t bytes = 0;
  for (const Object& object : objects) bytes += *std::max_element(object.mapped, object.mapped + kEstimates);
  return bytes;
}

size_t mostMappedWithLiving() {
  ScratchVector<Lead> all;
  for (const Lead& lead : leads) all.push(lead);
  ScratchVector<uint32_t> footprints;
  while (footprints.size() < groups.size()) footprints.push(0);
  static Footprint footprint;
  for (uint32_t index = 0; index < objects.size(); index++) {
    const Object& object = objects[index];
    if (object.died == kNone && readFootprint(object, footprint, footprints[object.group])) {
      footprint.addLeads(ownerOfLeads(index), Footprint::Outcome::NotFinalized, all);
    }
  }
  estimateMapped(all);
  return mostMapped();
}

size_t toldOf(const Object& object) { return std::max(object.declared, object.withdrawn); }

// Objects that one caller has made in a row.
struct Share {
  uint32_t caller;
  Tally made;
};

void writeShares(Json& json, const InternalVector<Share>& shares) {
  for (const Share& share : shares) {
    json.object([&] {
      json.key("caller")
          .number(share.caller)
          .key("blocks")
          .number(share.made.count)
          .key("bytes")
          .number(share.made.bytes);
    });
  }
}

// `first` to `last` are the finalized objects of one group. Returns what they have declared beyond their size.
int64_t writeGroup(Json& json, const Object* first, const Object* last, size_t leastObjectBytes) {
  size_t totals[kEstimates] = {};
  for (const Object* object = first; object != last; object++) {
    for (size_t way = 0; way < kEstimates; way++) totals[way] += object->mapped[way];
  }
  // A stride is the least exact, since it takes in the allocator's padding.
  totals[kByStride] -= totals[kByStride] / 4;
  const auto way = static_cast<size_t>(std::max_element(totals, totals + kEstimates) - totals);
  const Group& group = groups.begin()[first->group];
  Tally large{};
  size_t declared = 0;
  int64_t surplus = 0;
  uint32_t caller = 0;
  ScratchVector<Share> shares;
  for (const Object* object = first; object != last; object++) {
    const size_t bytes = object->freed + object->mapped[way];
    // What it withdraws without having declared it in its first call has been counted as declared elsewhere.
    surplus -= static_cast<int64_t>(toldOf(*object) - object->declared);
    if (!object->isOpaque || !isInOwnMapping(object->data)) {
      surplus += static_cast<int64_t>(toldOf(*object) - std::min(toldOf(*object), bytes));
    }
    if (bytes < leastObjectBytes) continue;
    large.add(bytes);
    declared += std::min(toldOf(*object), bytes);
    const uint32_t its = callerOfCall(object->call);
    if (caller == 0) caller = its;
    if (shares.empty() || shares.back().caller != its) shares.push({its, {}});
    shares.back().made.add(bytes);
  }
  if (large.count == 0) return surplus;
  json.object([&] {
    json.key("site").number(group.site).key("caller").number(caller != 0 ? caller : callerOfCall(group.call));
    json.key("api").string(group.api).key("className").string(group.className);
    json.key("objects").number(large.count).key("bytes").number(large.bytes).key("declaredBytes").number(declared);
    json.key("isEstimate").boolean(way != kGivenBack);
    json.key("shares").array([&] { writeShares(json, shares); });
  });
  return surplus;
}

}  // namespace

void noteFinalizable(const Finalizable& object, const Registers& caller) {
  Thread& thread = thisThread();
  if (!isWatched(thread)) return;
  const auto length = static_cast<int64_t>(std::min<size_t>(object.length, kAddressMask));
  declaredInAll += length;
  if (object.finalizer == 0) declaredElsewhere += length;
  if (object.finalizer == 0 || (objects.size() >= kMostObjects && object.length < kSmall)) return;
  const uint32_t group = groupOf(thread, object, caller);
  if (group == kNone) return;
  const uint32_t call = thread.call.serial;
  const size_t declared = early.call == call ? std::exchange(early.bytes, 0) : 0;
  declaredElsewhere -= static_cast<int64_t>(declared);
  objectsByData.findOrAdd({keyOf(object.data, object.hint), 0}).index = static_cast<uint32_t>(objects.size());
  objects.push({object.finalizer,
                object.data,
                object.hint,
                group,
                call,
                ++ticks,
                kNone,
                object.length >= kSmall,
                declared + static_cast<size_t>(length),
                0,
                0,
                {}});
}

void noteV8Finalizable(CallbackUse use, const Address* callback, const Registers& caller) {
  // A Node that is a shared library may come here too.
  if (roleOfCaller(caller.pc) == Role::Node) return;
  if (use == CallbackUse::BareFinalizer) {
    noteFinalizable({"an external buffer", *callback, callback[-2], 0, 0, callback[-1]}, caller);
  }
  if (use != CallbackUse::WeakCallback || !isWatched(thisThread())) return;
  // A wrapper is made weak again whenever its last reference goes.
  const uint32_t known = indexOf(callback[-1]);
  if (known != kNone && objects[known].died == kNone && objects[known].finalizer == *callback) return;
  noteFinalizable({"SetWeak", *callback, callback[-1], 0, callback[-2], 0}, caller);
}

void notePostedFinalizer(Address data, Address hint) {
  if (thisThread().isMain && finalizing.isRunning && finalizing.index != kNone) {
    objectsByData.findOrAdd({keyOf(data, hint), 0}).index = finalizing.index;
  }
}

void noteDeclared(int64_t change) {
  const Thread& thread = thisThread();
  if (!isWatched(thread)) return;
  change = std::clamp(change, -static_cast<int64_t>(kAddressMask), static_cast<int64_t>(kAddressMask));
  if (thread.isInFinalizer()) {
    if (finalizing.isRunning && change < 0) finalizing.object.withdrawn += static_cast<size_t>(-change);
    return;
  }
  declaredInAll += change;
  const uint32_t call = thread.call.serial;
  const bool isForNewObject = change > 0 && call != 0;
  if (isForNewObject && !objects.empty() && objects.back().call == call) {
    objects.back().declared += static_cast<size_t>(change);
    return;
  }
  declaredElsewhere += change;
  if (isForNewObject) early = {call, (early.call == call ? early.bytes : 0) + static_cast<size_t>(change)};
}

FinalizerWatch::FinalizerWatch(Thread& thread, Address finalizer, Address data, Address hint) {
  if (!thread.isMain || since == 0 || finalizing.isRunning) return;
  uint32_t index = indexOf(keyOf(data, hint));
  // A second pass has another function. The same one again is for another object with the same data.
  const bool isItsRecord = index != kNone && (objects[index].died == kNone) == (objects[index].finalizer == finalizer);
  Object& object = finalizing.object;
  if (isItsRecord) {
    object = objects[index];
  } else if (const Index* alike = groupsByFinalizer.find({finalizer, 0})) {
    const size_t declared = index == kNone ? 0 : objects[index].declared;
    object = {finalizer, data, hint, alike->index, 0, 0, kNone, true, declared, 0, 0, {}};
    index = kNone;
  } else {
    return;
  }
  object.finalizer = finalizer;
  object.data = data;
  object.hint = hint;
  object.died = ++ticks;
  Group& group = groups.begin()[object.group];
  readFootprint(object, finalizing.footprint, group.footprints);
  const bool isTrial = group.trials < kTrials && !group.keepsBooks && finalizing.footprint.needsBooks();
  finalizing.booksBefore = isTrial ? std::optional(digestOfBooks(finalizer)) : std::nullopt;
  finalizing.index = index;
  finalizing.freedBefore = freedByFinalizers();
  finalizing.allocatedBefore = thread.tallies.bytes.load(std::memory_order_relaxed);
  finalizing.isRunning = watches_ = true;
}

FinalizerWatch::~FinalizerWatch() {
  if (!watches_) return;
  finalizing.isRunning = false;
  Object& object = finalizing.object;
  const size_t freed = freedByFinalizers() - finalizing.freedBefore;
  const size_t allocated = thisThread().tallies.bytes.load(std::memory_order_relaxed) - finalizing.allocatedBefore;
  object.freed += freed - std::min(freed, allocated);
  Group& group = groups.begin()[object.group];
  if (finalizing.booksBefore) {
    group.trials++;
    group.keepsBooks = digestOfBooks(object.finalizer) != *finalizing.booksBefore;
  }
  if (finalizing.index != kNone) {
    objects[finalizing.index] = object;
    const auto outcome = group.keepsBooks ? Footprint::Outcome::KeptBooks : Footprint::Outcome::Finalized;
    finalizing.footprint.addLeads(ownerOfLeads(finalizing.index), outcome, leads);
  } else if (object.freed + object.mapped[kGivenBack] >= kSmall) {
    objects.push(object);
  }
}

void beginWaiting(napi_env env) {
  coreEnv = env;
  givingBackObserver = countGivenBack;
  // The meter has just advanced the clock.
  since = now() - 1;
  ticks = 0;
  objects.clear();
  objectsByData.clear();
  leads.clear();
  declaredInAll = declaredElsewhere = 0;
  early = {};
}

bool mayBeWaiting(size_t bytes) {
  if (groups.size() == 0) return false;
  const int64_t missing = static_cast<int64_t>(bytes) + std::max<int64_t>(declaredInAll, 0) - levelOfFirstMeter();
  if (missing <= 0) return true;
  if (objects.empty() && !anyOwnMapping()) return false;
  const auto wanted = static_cast<size_t>(missing);
  const size_t fresh = residentInOwnMappings({0, kAddressMask}, since);
  if (fresh >= wanted) return true;
  if (objects.empty()) return false;
  // What has been finalized may be resident no longer.
  estimateMapped(leads);
  if (mostMapped() + residentInOwnMappings({0, kAddressMask}) < wanted) return false;
  return fresh + mostMappedWithLiving() >= wanted;
}

void writeWaiting(Json& json, size_t leastObjectBytes) {
  estimateMapped(leads);
  ScratchVector<Object> dead;
  for (const Object& object : objects) {
    if (object.died != kNone) dead.push(object);
  }
  std::sort(dead.begin(), dead.end(),
            [](const Object& a, const Object& b) { return std::pair(a.group, a.born) < std::pair(b.group, b.born); });
  int64_t elsewhere = declaredElsewhere;
  json.object([&] {
    json.key("groups").array([&] {
      for (Object* first = dead.begin(); first != dead.end();) {
        Object* last = std::find_if(first, dead.end(), [&](const Object& each) { return each.group != first->group; });
        elsewhere += writeGroup(json, first, last, leastObjectBytes);
        first = last;
      }
    });
    json.key("declaredElsewhere").number(static_cast<size_t>(std::max<int64_t>(elsewhere, 0)));
  });
}

}  // namespace mpatrol
