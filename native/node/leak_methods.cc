#include <tuple>

#include "descriptors/descriptors.h"
#include "leaks/rules/gaps.h"
#include "leaks/scan.h"
#include "node/callbacks.h"
#include "node/callers.h"
#include "node/census/cycles.h"
#include "node/due_finalizers.h"
#include "node/method.h"
#include "node/persistent_handles.h"
#include "stacks/code.h"

namespace mpatrol {
namespace {

// What the latest scan found.
InternalVector<Candidate> judged;
// What earlier files have left where native code holds it.
InternalVector<Candidate> kept;

// A candidate, with what decides its group.
struct Row {
  LeakState state;
  Kind kind;
  uint32_t interval;
  SiteId site;
  uint32_t caller;
  uint32_t heldBy;
  uint32_t keeper;
  Root root;
  RuleName rule;
  bool closesCycle;
  uint32_t candidate;

  auto key() const { return std::tie(state, keeper, interval, site, caller, kind, heldBy, root, rule, closesCycle); }
};

class Grouping {
 public:
  Grouping(Json& json, const InternalVector<Candidate>& candidates, const InternalVector<size_t>& marks)
      : json_(json), candidates_(candidates), marks_(marks) {
    for (size_t index = 0; index < candidates.size(); index++) groupOf_.push(0);
  }

  // Held blocks come last, when the groups that hold them have their numbers.
  void write() {
    json_.array([&] {
      writeGroups(false);
      writeGroups(true);
    });
  }

 private:
  void writeGroups(bool held) {
    ScratchVector<Row> rows;
    for (uint32_t index = 0; index < candidates_.size(); index++) {
      const Candidate& each = candidates_[index];
      if ((each.state == LeakState::Held) != held) continue;
      const auto interval =
          static_cast<uint32_t>(std::lower_bound(marks_.begin(), marks_.end(), each.event) - marks_.begin() - 1);
      rows.push({each.state, each.kind, interval, each.site, callerOfCall(each.call), held ? groupOf_[each.holder] : 0,
                 each.keeper, each.reach.root, each.reach.rule, each.closesCycle, index});
    }
    std::sort(rows.begin(), rows.end(), [](const Row& a, const Row& b) { return a.key() < b.key(); });
    for (Row* first = rows.begin(); first != rows.end(); groups_++) {
      Row* last = std::find_if(first, rows.end(), [&](const Row& row) { return row.key() != first->key(); });
      json_.object([&] { writeGroup(first, last); });
      first = last;
    }
  }

  // The oldest and the newest may be held in ways of their own.
  const Candidate& middleOf(Row* first, Row* last) const {
    Row* middle = first + (last - first) / 2;
    std::nth_element(first, middle, last, [&](const Row& a, const Row& b) {
      return candidates_[a.candidate].event < candidates_[b.candidate].event;
    });
    return candidates_[middle->candidate];
  }

  void writeGroup(Row* first, Row* last) {
    const Candidate& sample = middleOf(first, last);
    size_t bytes = 0;
    bool sameSize = true;
    for (const Row* row = first; row != last; row++) {
      groupOf_[row->candidate] = groups_;
      bytes += candidates_[row->candidate].size;
      sameSize = sameSize && candidates_[row->candidate].size == sample.size;
    }
    if (first->keeper != 0) json_.key("keeper").number(first->keeper);
    json_.key("interval")
        .signedNumber(static_cast<int32_t>(first->interval))
        .key("site")
        .number(first->site)
        .key("caller")
        .number(first->caller);
    json_.key("resource").string(sample.handle ? "handle" : "block").key("allocator").string(nameOf(first->kind));
    json_.key("blocks").number(static_cast<size_t>(last - first)).key("bytes").number(bytes);
    json_.key("mark").number(sample.event);
    if (first->closesCycle) json_.key("closesCycle").boolean(true);
    if (sameSize) json_.key("blockSize").number(sample.size);
    if (first->state == LeakState::Retained) {
      json_.key("state").string("retained").key("reach").object([&] {
        json_.key("root").string(nameOf(first->root)).key("rule").string(nameOf(first->rule));
        json_.key("where").address(sample.reach.where);
      });
    }
    if (first->state == LeakState::Lost) json_.key("state").string("lost");
    if (first->state == LeakState::Held) json_.key("state").string("held").key("heldBy").number(first->heldBy);
  }

  Json& json_;
  const InternalVector<Candidate>& candidates_;
  const InternalVector<size_t>& marks_;
  ScratchVector<uint32_t> groupOf_;
  uint32_t groups_ = 0;
};

void countLive(Call& call, Json& answer) {
  reviewPersistentHandles();
  answer.number(anyAddon ? countCandidates(call.number(0), call.number(1) != 0) : 0);
}

void countHolding(Call& /*call*/, Json& answer) { answer.number(countHoldingHandles()); }

void hasFinalizers(Call& call, Json& answer) { answer.boolean(anyFinalizerSince(call.number(0))); }

void awaitsFinalizers(Call& /*call*/, Json& answer) { answer.boolean(mayFinalizerBeDue()); }

void liveGroups(Call& call, Json& answer) {
  ScratchVector<size_t> marks;
  call.numbers(0, marks);
  ScratchVector<Candidate> candidates;
  reviewPersistentHandles();
  if (!marks.empty()) listCandidates({marks[0], marks.back()}, candidates);
  Grouping(answer, candidates, marks).write();
}

void scan(Call& call, Json& answer) {
  ScratchVector<size_t> marks;
  call.numbers(0, marks);
  refreshCode();
  reviewPersistentHandles();
  // A value is the address of a slot, and that of `undefined` is one of V8's roots.
  napi_value undefined = nullptr;
  if (napi.get_undefined(call.env(), &undefined) == napi_ok) learnGapMark(addressOf(undefined));
  judged.release();
  const auto* earlier = call.number(1) != 0 ? &kept : nullptr;
  if (!marks.empty() && !scanForLeaks(thisThread(), {marks[0], marks.back(), earlier, &cycleParts}, judged)) return;
  Grouping(answer, judged, marks).write();
}

void suspectsCycle(Call& call, Json& answer) { answer.boolean(mayHaveCycle(call.env(), judged)); }

void countKept(Call& /*call*/, Json& answer) { answer.number(kept.size()); }

// Takes the number of the file that has just been scanned, and marks of which each pair bounds a stretch to keep from.
void keepRetained(Call& call, Json& /*answer*/) {
  ScratchVector<size_t> bounds;
  call.numbers(1, bounds);
  kept.clear();
  for (Candidate& candidate : judged) {
    const bool inStretch = (std::lower_bound(bounds.begin(), bounds.end(), candidate.event) - bounds.begin()) % 2 == 1;
    if (candidate.keeper == 0 && inStretch) candidate.keeper = static_cast<uint32_t>(call.number(0));
    if (candidate.keeper != 0 && isNative(candidate.reach.root)) kept.push(candidate);
  }
  judged.release();
}

void dismissLeaks(Call& call, Json& /*answer*/) {
  dismiss(judged, call.number(0) != 0);
  judged.release();
}

void openDescriptors(Call& /*call*/, Json& answer) {
  ScratchVector<Descriptor> open;
  listOpenDescriptors(open);
  answer.array([&] {
    for (const Descriptor& each : open) {
      answer.object([&] {
        answer.key("number").signedNumber(each.number).key("mark").number(each.event).key("opener").string(each.opener);
        answer.key("site").number(each.site).key("caller").number(callerOfCall(each.call));
      });
    }
  });
}

}  // namespace

void exportLeakMethods(napi_env env, napi_value exports) {
  exportMethods(env, exports,
                {{"countLive", countLive},
                 {"countHolding", countHolding},
                 {"hasFinalizers", hasFinalizers},
                 {"awaitsFinalizers", awaitsFinalizers},
                 {"liveGroups", liveGroups},
                 {"scan", scan},
                 {"suspectsCycle", suspectsCycle},
                 {"countKept", countKept},
                 {"keepRetained", keepRetained},
                 {"dismissLeaks", dismissLeaks},
                 {"openDescriptors", openDescriptors}});
}

}  // namespace mpatrol
