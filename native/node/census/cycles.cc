#include "node/census/cycles.h"

#include "node/callbacks.h"
#include "node/census/census.h"
#include "node/method.h"
#include "node/persistent_handles.h"

namespace mpatrol {

InternalVector<CyclePart> cycleParts;

namespace {

struct Postponed {
  Address callback;
  Arguments arguments;
};

struct Withheld {
  Address data;
  Address hint;
  size_t count;

  uint64_t hash() const { return mix(data, hint); }
  bool sameKey(const Withheld& other) const { return data == other.data && hint == other.hint; }
};

bool inTrial;
// Some finalizers run inside the collection, before it is known what has died with them.
InternalVector<Postponed> postponed;
HashTable<Withheld> withheld;

// Gives the links from which a reference can be reached, as pairs of numbers.
void linksToReferences(Call& call, Json& answer) {
  InternalVector<Link>& links = census.links;
  std::sort(links.begin(), links.end(), [](Link a, Link b) { return a.to != b.to ? a.to < b.to : a.from < b.from; });
  links.cutAt(std::unique(links.begin(), links.end(), [](Link a, Link b) { return a.to == b.to && a.from == b.from; }));
  ScratchVector<bool> seen;
  ScratchVector<uint32_t> pending;
  for (uint32_t number = 0; number < census.size(); number++) {
    seen.push(number < census.firstWrapper() && census.objectOf(call.env(), number) != nullptr);
    if (seen.back()) pending.push(number);
  }
  answer.array([&] {
    while (!pending.empty()) {
      const uint32_t to = pending.pop();
      const Link* link = std::partition_point(links.begin(), links.end(), [&](Link each) { return each.to < to; });
      for (; link != links.end() && link->to == to; link++) {
        answer.array([&] { answer.number(link->from).number(to); });
        if (!std::exchange(seen[link->from], true)) pending.push(link->from);
      }
    }
  });
}

// A weak callback must reset its handle at once, so it cannot be postponed. It is kept from being called.
void beginTrial(napi_env env) {
  inTrial = true;
  for (size_t number = 0; number < census.firstWrapper(); number++) {
    const Candidate& data = census.candidates[number];
    if (!data.handle && data.reach.root == Root::Wrapper && !isStrongSlot(census.references[number].slot())) {
      census.references[number].suspend(env);
    }
  }
}

void weakenReferences(Call& call, Json& /*answer*/) {
  if (!inTrial) beginTrial(call.env());
  ScratchVector<size_t> numbers;
  call.numbers(0, numbers);
  for (const size_t number : numbers) {
    if (census.objectOf(call.env(), number) != nullptr) census.references[number].suspend(call.env());
  }
}

// Gives those of the numbers whose objects are gone.
void listCollected(Call& call, Json& answer) {
  ScratchVector<size_t> numbers;
  call.numbers(0, numbers);
  answer.array([&] {
    for (const size_t number : numbers) {
      if (census.objectOf(call.env(), number) == nullptr) answer.number(number);
    }
  });
}

// Takes the references that have closed cycles, and the wrappers that have died with them.
void condemnCycles(Call& call, Json& /*answer*/) {
  ScratchVector<size_t> references;
  ScratchVector<size_t> wrappers;
  call.numbers(0, references);
  call.numbers(1, wrappers);
  if (references.empty()) return;
  const auto eventOf = [](size_t number) { return census.candidates[number].event; };
  const auto addressOfReference = [](size_t number) { return census.candidates[number].block->address; };
  std::sort(references.begin(), references.end(), [&](size_t a, size_t b) { return eventOf(a) < eventOf(b); });
  for (const size_t number : references) cycleParts.push({addressOfReference(number), 0});
  for (const size_t number : wrappers) {
    const JsWrapper& wrapper = census.wrapper(number);
    if (wrapper.record != 0) withheld.findOrAdd({wrapper.data, wrapper.hint, 0}).count++;
    if (wrapper.record == 0) wrapper.dropData();
    for (const Address data : {wrapper.data, wrapper.hint}) {
      const Block* block = slotAt(data).block;
      if (block == nullptr) continue;
      // Nothing tells which of the cycles it was part of, so it goes to the one that was closed next.
      const size_t* next = std::partition_point(references.begin(), references.end() - 1,
                                                [&](size_t each) { return eventOf(each) < block->event; });
      cycleParts.push({addressOfReference(*next), data});
    }
  }
}

void endTrial(Call& call, Json& /*answer*/) {
  for (Reference& reference : census.references) reference.restore(call.env());
  inTrial = false;
  for (const Postponed& each : postponed)
    invokeCallback(wrapCallback(each.callback, CallbackUse::Finalizer), each.arguments);
  postponed.release();
}

void forgetCycles(Call& /*call*/, Json& /*answer*/) {
  cycleParts.release();
  withheld.clear();
}

}  // namespace

bool mayHaveCycle(napi_env env, const InternalVector<Candidate>& judged) {
  return std::any_of(judged.begin(), judged.end(), [&](const Candidate& each) {
    // The scan tries an addon's own roots first. A wrapper pins a reference that is its data.
    const Root root = each.reach.root;
    const bool fromNode = root == Root::NodeBlock || (root == Root::Pinned && each.holder == kNoHolder) ||
                          (root == Root::Mapping && each.kind == Kind::Persistent);
    if (!fromNode || !each.handle || each.keeper != 0) return false;
    Reference reference = Reference::ofBlock(env, *each.block);
    const bool isStrong = reference.isStrong(env);
    reference.release(env);
    return isStrong;
  });
}

bool withholdsFinalizer(Address callback, const Arguments& arguments) {
  if (!thisThread().isMain) return false;
  if (inTrial) {
    postponed.push({callback, arguments});
    return true;
  }
  Withheld* entry = withheld.find({arguments.values[1], arguments.values[2], 0});
  if (entry == nullptr || entry->count == 0) return false;
  entry->count--;
  return true;
}

void exportCycleMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports,
                {{"linksToReferences", linksToReferences},
                 {"weakenReferences", weakenReferences},
                 {"listCollected", listCollected},
                 {"condemnCycles", condemnCycles},
                 {"endTrial", endTrial},
                 {"forgetCycles", forgetCycles}});
}

}  // namespace mpatrol
