#include "node/loans/review.h"

#include <iterator>
#include <utility>

#include "heap/notices.h"
#include "heap/style.h"
#include "node/callers.h"
#include "node/loans/loan_budget.h"
#include "node/loans/loan_search.h"
#include "node/loans/work_gate.h"
#include "node/method.h"
#include "stacks/sites.h"

namespace mpatrol {

__thread Reviewer* reviewer;

namespace {

// A Local is one word, the same as a napi_value.
void (*enqueueMicrotask)(void* isolate, napi_value function);

// It runs no JavaScript, so the addon's pending exception stays as it is.
void scheduleReview() {
  if (std::exchange(reviewer->isScheduled, true)) return;
  napi_handle_scope scope = nullptr;
  napi_value review = nullptr;
  napi.open_handle_scope(reviewer->env, &scope);
  if (napi.get_reference_value(reviewer->env, reviewer->review, &review) == napi_ok) {
    enqueueMicrotask(currentIsolate(), review);
  }
  napi.close_handle_scope(reviewer->env, scope);
}

bool takeFullCollectionFor(const PendingWork& work, Doubt doubt) {
  const auto deserves = [doubt](const Suspect& each) {
    return each.deservesFull && each.isInDoubt() && doubtOf(*each.block) == doubt;
  };
  return std::any_of(work.suspects, std::end(work.suspects), deserves) &&
         takeFullCollection(work.site, work.call, doubt);
}

// Moves a collected block to closed pages, where a read shows too. Only the work's dangling pointers follow it.
void moveToClosedPages(Thread& thread, const PendingWork& work, Suspect& suspect, const Loan& loan) {
  const Block& old = *suspect.block;
  const Block* standIn = makeStandIn(thread, loan);
  if (standIn == nullptr) return;
  forEachMention(thread, work.data, work.call, [&](const Mention& mention) {
    if (mention.loan.block != &old || mention.where == 0 || mention.place == Mention::kFurther) return;
    survivesFaults(thread, [&] {
      auto* word = pointerTo<std::atomic<Address>>(mention.where);
      Address address = *word;
      if (slotAt(address).block != &old) return;
      if (word->compare_exchange_strong(address, address - old.address + standIn->address)) suspect.block = standIn;
    });
  });
  if (Loan* awaited = suspect.loan()) awaited->awaitsWork = true;
}

// None of held work can start during this.
void concludeReview(Thread& thread, PendingWork& work) {
  for (Suspect& suspect : work.suspects) {
    Loan* loan = suspect.loan();
    if (loan == nullptr) continue;
    loan->trusted = loan->trusted || work.hadFull;
    if (!loan->isCollected()) {
      loan->inTransfer = false;
      continue;
    }
    suspect.wasCollected = loan->inWork = true;
    loan->event = work.event;
    if (loan->site == 0) loan->site = work.site;
    if (loan->what == Lent::Wrapper || callerOfCall(loan->call) == 0) loan->call = work.call;
    if (work.transfer != nullptr) reportCollected(thread, suspect, work.transfer, work.access);
    const Span* span = spanAt(suspect.block->address);
    // Correct work may know a wrapper's part only as a key, which must stay as it is.
    if (work.hold != 0 && span != nullptr && !span->paged && loan->whole == nullptr)
      moveToClosedPages(thread, work, suspect, *loan);
  }
}

// The steps of a review, which src/core/review-loans.ts takes in this order.

template <typename Visit>
void forEachSuspect(const Thread& thread, Visit visit) {
  forEachWorkInReview(thread, [&](PendingWork& work) { std::for_each(work.suspects, std::end(work.suspects), visit); });
  std::for_each(reviewer->kept, reviewer->kept + reviewer->keptCount, visit);
}

// What has a finalizer outlives a young collection.
bool mayDieYoung(const Suspect& suspect) { return suspect.isInDoubt() && suspect.block->kind == Kind::Buffer; }

bool needsYoungCollection(Thread& thread) {
  reviewer->isScheduled = false;
  reviewer->hold = 0;
  forEachSuspect(thread, [](Suspect& suspect) { suspect.isReferenced = false; });
  reviewer->references.forEachBlockHeld([&](const Block& block) {
    forEachSuspect(thread, [&](Suspect& suspect) {
      const Loan* loan = suspect.loan();
      suspect.isReferenced =
          suspect.isReferenced || (loan != nullptr && (loan->block == &block || loan->whole == &block));
    });
  });
  bool needed = false;
  forEachWorkInReview(thread, [&](PendingWork& work) {
    if (work.hadFull) return;
    if (work.hold != 0 && !isHoldingWork(thread, work.hold)) {
      // Its caller waits for its work, and would have to wait for the gate each time.
      endSearches(work.site);
      work.inReview = false;
    } else if (std::any_of(work.suspects, std::end(work.suspects), mayDieYoung)) {
      needed = needed || takeYoungCollection(work.site, work.call);
    }
  });
  for (const Suspect* suspect = reviewer->kept; suspect != reviewer->kept + reviewer->keptCount; suspect++) {
    const Loan* loan = mayDieYoung(*suspect) ? suspect->loan() : nullptr;
    needed = needed || (loan != nullptr && takeYoungCollection(loan->site, loan->call));
  }
  beginCollecting(thread);
  return needed;
}

// Keeps of the deep level's loans those that are alive and that native code still points to.
bool needsFullCollectionForKept(Thread& thread) {
  Suspect* const first = reviewer->kept;
  const auto keepIf = [first](auto test) {
    reviewer->keptCount = static_cast<size_t>(std::partition(first, first + reviewer->keptCount, test) - first);
    return first + reviewer->keptCount;
  };
  const auto isAffordable = [](const Suspect& suspect) {
    return suspect.isInDoubt() && affordsFullCollection(suspect.loan()->site, doubtOf(*suspect.block));
  };
  Suspect* end = keepIf([](const Suspect& each) {
    const Loan* loan = each.loan();
    return loan != nullptr && each.block->current() == State::Live && !isSafe(loan->site, doubtOf(*each.block));
  });
  if (std::any_of(first, end, [&](const Suspect& each) { return isAffordable(each) && takeScan(each.loan()->site); })) {
    std::for_each(first, end, [](Suspect& suspect) { suspect.isLeftBehind = false; });
    forEachKeptLoan(thread, [&](const Loan& loan) {
      std::for_each(first, end,
                    [&](Suspect& each) { each.isLeftBehind = each.isLeftBehind || each.block == loan.block; });
    });
  }
  end = keepIf([](const Suspect& suspect) { return suspect.isLeftBehind; });
  return std::any_of(first, end, [&](const Suspect& each) {
    return isAffordable(each) && takeFullCollection(each.loan()->site, each.loan()->call, doubtOf(*each.block));
  });
}

bool needsFullCollection(Thread& thread) {
  bool needed = false;
  forEachWorkInReview(thread, [&](PendingWork& work) {
    if (work.hadFull) return;
    needed = needed || takeFullCollectionFor(work, Doubt::Finalizable) || takeFullCollectionFor(work, Doubt::OldBuffer);
  });
  needed = needsFullCollectionForKept(thread) || needed;
  forEachWorkInReview(thread, [&](PendingWork& work) { work.hadFull = work.hadFull || needed; });
  return needed;
}

// Node frees a Buffer of its own in the collection, and runs most finalizers a turn later.
bool needsFinalizers(Thread& thread) {
  endCollecting(thread);
  bool needed = false;
  forEachWorkInReview(thread, [&](const PendingWork& work) {
    for (const Suspect& suspect : work.suspects) {
      needed = needed || (work.hadFull && suspect.isInDoubt() && suspect.block->kind != Kind::Buffer);
    }
  });
  return needed;
}

// Returns whether the next turn should have a review too.
bool endReview(Thread& thread) {
  releaseWork(thread, [&](uint32_t hold) {
    forEachWorkInReview(thread, [&](PendingWork& work) {
      if (work.hold == hold) concludeReview(thread, work);
    });
  });
  forEachWorkInReview(thread, [&](PendingWork& work) {
    if (work.hold == 0) concludeReview(thread, work);
    work.inReview = false;
  });
  return reviewer->keptCount != 0;
}

// A method of a thread other than the main one can give no answer in JSON.
napi_value takeStep(napi_env env, napi_callback_info info) {
  const Call call(env, info);
  napi_value answer = nullptr;
  napi.get_boolean(env, reviewer != nullptr && reinterpret_cast<decltype(&endReview)>(call.data())(thisThread()),
                   &answer);
  return answer;
}

// Takes the function that reviews this thread's loans.
napi_value onLoans(napi_env env, napi_callback_info info) {
  enqueueMicrotask =
      findFunction<void(void*, napi_value)>("_ZN2v87Isolate16EnqueueMicrotaskENS_5LocalINS_8FunctionEEE");
  const Range memory =
      currentIsolate == nullptr || enqueueMicrotask == nullptr ? Range{} : mapInternal(sizeof(Reviewer));
  if (memory.begin == 0) {
    raiseNotice(kLoansUnseen);
    return nullptr;
  }
  size_t count = 1;
  napi_value review = nullptr;
  napi.get_cb_info(env, info, &count, &review, nullptr, nullptr);
  reviewer = pointerTo<Reviewer>(memory.begin);
  reviewer->memory = memory;
  reviewer->env = env;
  napi.create_reference(env, review, 1, &reviewer->review);
  const auto stop = [](void* /*data*/) {
    napi.delete_reference(reviewer->env, reviewer->review);
    unmapInternal(std::exchange(reviewer, nullptr)->memory);
  };
  napi.add_env_cleanup_hook(env, stop, nullptr);
  return nullptr;
}

void setDeepLevel(Call& call, Json& /*answer*/) {
  deepLevel = call.number(0) != 0;
  fillFar(deepLevel);
}

}  // namespace

bool canReview(const Thread& thread) {
  return reviewer != nullptr && thread.call.callback != 0 && thread.loading == 0 && !thread.isInFinalizer();
}

void beginReview(Thread& thread) {
  thread.call.evidence++;
  thread.call.isReviewed = true;
  scheduleReview();
}

void keepForReview(Thread& thread, Loan& loan) {
  Suspect* const end = reviewer->kept + reviewer->keptCount;
  Suspect* suspect = std::find_if(reviewer->kept, end, [&](const Suspect& each) { return each.block == loan.block; });
  // The latest is the likeliest to be kept.
  if (suspect == end) suspect = reviewer->keptCount == kMostKept ? end - 1 : reviewer->kept + reviewer->keptCount++;
  *suspect = {loan.block, loan.blockEvent};
  loan.watched = true;
  beginReview(thread);
}

void reportCollected(Thread& thread, const Suspect& suspect, const char* operation, Access access) {
  const Slot slot = slotAt(suspect.block->address);
  if (slot.block != suspect.block) return;
  const Range start{slot.block->address, slot.block->address};
  Incident incident{
      operation == nullptr ? MisuseCode::ILLMEM : MisuseCode::FRDOPN, access, operation, slot, true, start, nullptr};
  incident.lingers = operation == nullptr;
  report(thread, incident);
}

void exportLoanMethods(napi_env env, napi_value exports) {
  exportCallback(env, exports, "onLoans", onLoans);
  exportCallback(env, exports, "needsYoungCollection", takeStep, addressOf(&needsYoungCollection));
  exportCallback(env, exports, "needsFullCollection", takeStep, addressOf(&needsFullCollection));
  exportCallback(env, exports, "needsFinalizers", takeStep, addressOf(&needsFinalizers));
  exportCallback(env, exports, "endReview", takeStep, addressOf(&endReview));
  exportMethods(env, exports, {{"setDeepLevel", setDeepLevel}});
}

}  // namespace mpatrol
