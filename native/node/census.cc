// Takes a census, and says who holds each block of it.
#include "node/census.h"

#include "descriptors/own_mappings.h"
#include "leaks/scan.h"
#include "node/callers.h"
#include "node/main_references.h"
#include "node/method.h"
#include "output/records.h"
#include "stacks/code.h"

namespace mpatrol {

LatestCensus census;

bool LatestCensus::isReference(uint32_t number) const {
  return number < firstWrapper() && isStillTheSame(candidates[number]) &&
         isReferenceOfMainThread(*candidates[number].block);
}

napi_value LatestCensus::objectOf(napi_env env, uint32_t number) const {
  if (number >= firstWrapper()) return number < size() ? mpatrol::objectOf(env, wrapper(number)) : nullptr;
  return isReference(number) ? mpatrol::objectOf(env, candidates[number].block->address) : nullptr;
}

namespace {

void endCensus(Call& /*call*/, Json& /*answer*/) {
  census.pointers.clear();
  census.links.release();
  census.candidates.release();
  census.wrappers.release();
}

// Takes two marks, and whether to count what gets no verdict too.
void takeCensus(Call& call, Json& answer) {
  endCensus(call, answer);
  refreshCode();
  listWrappers(call.env(), census.wrappers, census.pointers);
  const Scope scope{call.number(0), call.number(1), nullptr, nullptr, &census, call.number(2) != 0};
  if (!scanForLeaks(thisThread(), scope, census.candidates)) return;
  answer.object([&] {
    answer.key("firstWrapper").number(census.firstWrapper()).key("size").number(census.size());
    answer.key("references").array([&] {
      for (uint32_t number = 0; number < census.firstWrapper(); number++) {
        if (census.objectOf(call.env(), number) == nullptr) continue;
        const Candidate& reference = census.candidates[number];
        answer.object([&] {
          answer.key("number").number(number).key("site").number(reference.site);
          answer.key("isStrong").boolean(isStrong(call.env(), reference.block->address));
          answer.key("root").string(nameOf(reference.reach.root));
        });
      }
    });
  });
}

void objectInCensus(Call& call, Json& /*answer*/) {
  call.result = census.objectOf(call.env(), static_cast<uint32_t>(call.number(0)));
}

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

void holderInCensus(Call& call, Json& answer) {
  if (call.number(0) >= census.firstWrapper()) return;
  const Candidate* first = &census.candidates[call.number(0)];
  size_t through = 0;
  // A wrapper's data goes with the wrapper, even where an index of live objects points to it too.
  const auto owner = [&] { return census.pointers.to(first->block->address); };
  for (; owner() == nullptr && first->holder < census.firstWrapper() && through < census.size(); through++) {
    first = &census.candidates[first->holder];
  }
  const Reach& reach = first->reach;
  const Address inBinary = reach.root == Root::Thread ? routineAt(reach.where) : reach.where;
  const Block* around = slotAt(reach.where).block;
  answer.object([&] {
    answer.key("root").string(nameOf(reach.root)).key("through").number(through);
    answer.key("inOwnMapping").boolean(isInOwnMapping(reach.where));
    writeOrigin(answer.key("first"), first->kind, first->site, first->call);
    if (owner() != nullptr) {
      answer.key("wrapper").number(census.firstWrapper() + owner()->wrapper);
    } else if (reach.root == Root::Wrapper) {
      answer.key("wrapper").number(first->holder);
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
