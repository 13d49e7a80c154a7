// Takes a census, and says who holds each block of it.
#include "node/census/census.h"

#include "descriptors/own_mappings.h"
#include "leaks/scan.h"
#include "node/callers.h"
#include "node/method.h"
#include "node/persistent_handles.h"
#include "output/records.h"
#include "stacks/code.h"

namespace mpatrol {

LatestCensus census;

napi_value LatestCensus::objectOf(napi_env env, size_t number) const {
  if (number >= firstWrapper()) return number < size() ? wrapper(number).object(env) : nullptr;
  // The addon may have released it since.
  const Candidate& candidate = candidates[number];
  return candidate.block->isLiveResource() && isStillTheSame(candidate) ? references[number].object(env) : nullptr;
}

namespace {

void endCensus(Call& call, Json& /*answer*/) {
  for (Reference& reference : census.references) reference.release(call.env());
  for (JsWrapper& wrapper : census.wrappers) wrapper.reference.release(call.env());
  census.pointers.clear();
  census.links.release();
  census.candidates.release();
  census.references.release();
  census.wrappers.release();
}

void listReferences(napi_env env) {
  for (const Candidate& candidate : census.candidates) {
    const WrapperPointers::Field* field =
        candidate.handle ? nullptr : census.pointers.fieldOf(candidate.block->address);
    const Address slot = field == nullptr ? 0 : census.wrappers[field->wrapper].reference.slot();
    census.references.push(slot != 0 ? Reference::ofSlot(env, slot) : Reference::ofBlock(env, *candidate.block));
  }
}

// Takes two marks, and whether it is to explain all that is alive.
void takeCensus(Call& call, Json& answer) {
  napi_env env = call.env();
  const bool explains = call.number(2) != 0;
  endCensus(call, answer);
  refreshCode();
  reviewPersistentHandles();
  listWrappers(env, census.wrappers, census.pointers);
  if (explains) listExternalBuffers(env, census.wrappers, census.pointers);
  const Scope scope{call.number(0), call.number(1), nullptr, nullptr, &census, explains};
  if (!scanForLeaks(thisThread(), scope, census.candidates)) return;
  listReferences(env);
  answer.object([&] {
    answer.key("firstWrapper").number(census.firstWrapper()).key("size").number(census.size());
    answer.key("references").array([&] {
      for (size_t number = 0; number < census.firstWrapper(); number++) {
        if (census.objectOf(env, number) == nullptr) continue;
        const Candidate& candidate = census.candidates[number];
        answer.object([&] {
          answer.key("number").number(number).key("site").number(candidate.site);
          answer.key("isStrong").boolean(candidate.handle && census.references[number].isStrong(env));
          answer.key("root").string(nameOf(candidate.reach.root));
        });
      }
    });
  });
}

void objectInCensus(Call& call, Json& /*answer*/) { call.result = census.objectOf(call.env(), call.number(0)); }

// Takes a site and a mark, and gives the number of a retained block that has both.
void findInCensus(Call& call, Json& answer) {
  const size_t site = call.number(0);
  const size_t mark = call.number(1);
  const Candidate* found = std::find_if(census.candidates.begin(), census.candidates.end(), [&](const Candidate& each) {
    return each.site == site && each.event == mark && each.state == LeakState::Retained;
  });
  if (found != census.candidates.end()) answer.number(static_cast<size_t>(found - census.candidates.begin()));
}

// The routine of the thread whose stack or registers lie there, or 0.
Address routineAt(Address where) {
  for (const Thread* thread = newestThread(); thread != nullptr; thread = thread->older) {
    const bool isIts = thread->stack.contains(where) || thread->signalStack.contains(where);
    if (isIts && !thread->ending) return thread->call.callback;
  }
  return 0;
}

void writeOrigin(Json& json, Kind kind, SiteId site, uint32_t call) {
  json.object([&] {
    json.key("allocator").string(nameOf(kind)).key("site").number(site).key("caller").number(callerOfCall(call));
  });
}

using WrapperPointer = WrapperPointers::Entry;

// The wrapper whose data or record the block is. The block goes with it, even where an index points to it too.
std::optional<uint32_t> ownerOf(const Block& block) {
  if (const WrapperPointer* pointer = census.pointers.to(block.address)) return pointer->wrapper;
  const WrapperPointers::Field* field = census.pointers.fieldOf(block.address);
  return field == nullptr ? std::nullopt : std::optional(field->wrapper);
}

// For a node of an index of live wrappers, a handle of libuv's, or a table of several: one of those wrappers.
const WrapperPointer* listedIn(const Block& block) {
  constexpr size_t kLargestNode = 512;
  constexpr size_t kLeastInTable = 3;
  ScratchVector<const WrapperPointer*> listed;
  survivesFaults(thisThread(), [&] {
    for (Address at = block.address; block.has(kOwned) && at + kWord <= block.end(); at += kWord) {
      if (const WrapperPointer* pointer = census.pointers.to(load<Address>(at))) listed.push(pointer);
    }
  });
  return listed.size() >= (block.size <= kLargestNode ? 1 : kLeastInTable) ? listed[listed.size() / 2] : nullptr;
}

void writeWrapper(Json& json, size_t number) {
  json.object([&] { json.key("number").number(number).key("mark").number(census.wrapper(number).made); });
}

void holderInCensus(Call& call, Json& answer) {
  if (call.number(0) >= census.firstWrapper()) return;
  const Candidate* first = &census.candidates[call.number(0)];
  const WrapperPointer* listed = listedIn(*first->block);
  size_t through = 0;
  for (; !ownerOf(*first->block) && first->holder < census.firstWrapper() && through < census.size(); through++) {
    first = &census.candidates[first->holder];
  }
  const Reach& reach = first->reach;
  const Address inBinary = reach.root == Root::Thread ? routineAt(reach.where) : reach.where;
  const Block* around = slotAt(reach.where).block;
  answer.object([&] {
    answer.key("root").string(nameOf(reach.root)).key("through").number(through);
    answer.key("inOwnMapping").boolean(isInOwnMapping(reach.where));
    writeOrigin(answer.key("first"), first->kind, first->site, first->call);
    if (const std::optional<uint32_t> owner = ownerOf(*first->block)) {
      writeWrapper(answer.key("wrapper"), census.firstWrapper() + *owner);
    } else if (reach.root == Root::Wrapper && first->holder < census.size()) {
      writeWrapper(answer.key("wrapper"), first->holder);
    } else if (listed != nullptr) {
      writeWrapper(answer.key("listed"), census.firstWrapper() + listed->wrapper);
    }
    if (around != nullptr && around->has(kHandle)) {
      writeOrigin(answer.key("handle"), around->kind, around->site, around->call);
    }
    writeFrames(answer.key("inBinary"), &inBinary, moduleAt(inBinary) == nullptr ? 0 : 1, moduleGeneration);
  });
}

}  // namespace

void exportCensusMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports,
                {{"takeCensus", takeCensus},
                 {"endCensus", endCensus},
                 {"objectInCensus", objectInCensus},
                 {"findInCensus", findInCensus},
                 {"holderInCensus", holderInCensus}});
}

}  // namespace mpatrol
