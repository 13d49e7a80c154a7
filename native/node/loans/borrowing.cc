#include "node/loans/borrowing.h"

#include <cerrno>
#include <utility>

#include "heap/notices.h"
#include "node/callers.h"
#include "node/loans/loan_budget.h"
#include "node/loans/loan_search.h"
#include "node/loans/recent_references.h"
#include "node/loans/work_gate.h"
#include "node/method.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

// The first loans of a place get their stacks taken.
constexpr uint32_t kLoansTraced = 64;
constexpr uint32_t kLoansTracedIfDeep = 2048;

constexpr size_t kMostPending = 64;
constexpr size_t kLoansPerWork = 8;
constexpr size_t kMostKept = 64;

// Lent memory that a review is about. Its entry in the table of loans may pass to another block at any time.
struct Suspect {
  const Block* block;
  Event blockEvent;
  bool deservesFull = false;
  bool isPlainlyKept = false;  // so that it is worth a warning even if nothing touches it
  bool isReferenced = false;
  bool isLeftBehind = false;
  bool wasCollected = false;  // before its work began

  Loan* loan() const { return block != nullptr && block->event == blockEvent ? loanOf(*block) : nullptr; }
  bool isInDoubt() const { return !isReferenced && loan() != nullptr && block->current() == State::Live; }
};

// Work between its queueing and its completion. Only the thread that queued it changes this, `ran` and `faulted` aside.
struct Work {
  const Thread* thread;
  Address data;
  Callbacks callbacks;
  const char* transfer;  // libuv's function, while the kernel may still need the memory
  Access access;
  Event event;
  SiteId site;
  uint32_t call;
  uint32_t hold;  // 0 for a transfer, which is not held
  bool inReview;
  bool hadFull;
  bool ran;
  bool faulted;  // a system call of its was given memory that is not there
  Suspect suspects[kLoansPerWork];
};

struct Pending {
  std::atomic<Address> key;
  Work work;
};

Pending pendings[kMostPending];
std::atomic<size_t> pendingCount;

// The state of a JavaScript thread.
struct Reviewer {
  Range memory;  // its own
  napi_env env;
  napi_ref review;
  bool isScheduled;
  uint32_t hold;  // the latest that has not had its review
  Event place;
  uint32_t loansTraced;
  Suspect kept[kMostKept];  // at the deep level, what it has lent
  size_t keptCount;
  RecentReferences references;
};

__thread Reviewer* reviewer __attribute__((tls_model("initial-exec")));

// A Local is one word, the same as a napi_value.
void (*enqueueMicrotask)(void* isolate, napi_value function);

bool canReview(const Thread& thread) {
  return reviewer != nullptr && thread.call.callback != 0 && thread.loading == 0 && !thread.isInFinalizer();
}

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

Pending* pendingOf(Address key) {
  if (MP_LIKELY(pendingCount == 0)) return nullptr;
  Pending* found = std::find_if(pendings, std::end(pendings), [key](const Pending& each) { return each.key == key; });
  return found == std::end(pendings) ? nullptr : found;
}

Work* addPending(Address key, const Work& work) {
  for (Pending& pending : pendings) {
    Address free = 0;
    if (!pending.key.compare_exchange_strong(free, key)) continue;
    pendingCount++;
    pending.work = work;
    return &pending.work;
  }
  return nullptr;
}

Work takePending(Pending& pending) {
  const Work work = std::exchange(pending.work, {});
  for (const Suspect& suspect : work.suspects) {
    if (Loan* loan = suspect.loan()) loan->inTransfer = false;
  }
  pending.key = 0;
  pendingCount--;
  return work;
}

template <typename Visit>
void forEachWorkInReview(const Thread& thread, Visit visit) {
  for (Pending& pending : pendings) {
    if (pending.key != 0 && pending.work.thread == &thread && pending.work.inReview) visit(pending.work);
  }
}

bool deservesFullCollection(const Work& work) {
  return std::any_of(work.suspects, std::end(work.suspects),
                     [](const Suspect& each) { return each.deservesFull && each.isInDoubt(); });
}

// Work for a site that may be searched once more in this place. Its site is 0 otherwise.
Work beginWork(Thread& thread, const Registers& caller) {
  Work work{};
  work.thread = &thread;
  work.event = now();
  work.call = thread.call.serial;
  // A thread for which the gate has opened by itself waits for its work, and would do so again.
  const bool mayHold = canReview(thread) && (reviewer->hold == 0 || isHoldingWork(thread, reviewer->hold));
  const SiteId site = mayHold ? ownedSiteOf(thread, caller) : 0;
  if (site != 0 && takeSearch(site)) work.site = site;
  return work;
}

// Most wrappers live long, and only a full collection frees one. So only a new one is doubted, and only once.
bool isWorthDoubting(Loan& loan, SiteId site) {
  if (loan.block->current() != State::Live) return false;
  if (loan.block->kind == Kind::Buffer) return true;
  if (!deepLevel && (loan.event < placeStart || loan.trusted)) return false;
  loan.trusted = !affordsFullCollection(site);
  return !loan.trusted;
}

// An object that keeps a Buffer from call to call mostly has JavaScript keep it too. The deep level looks harder.
void addSuspect(Work& work, Loan& loan, bool isPlainlyKept, bool isKeptByObject = false) {
  if (isKeptByObject && isSafeWhileYoung(work.site)) return;
  Suspect* suspect = std::find_if(work.suspects, std::end(work.suspects), [&](const Suspect& each) {
    return each.block == loan.block || each.block == nullptr;
  });
  if (suspect == std::end(work.suspects) || !isWorthDoubting(loan, work.site)) return;
  *suspect = {loan.block, loan.blockEvent, suspect->deservesFull || !isKeptByObject,
              suspect->isPlainlyKept || isPlainlyKept};
  loan.watched = work.inReview = true;
}

void beginReview(Thread& thread) {
  thread.call.evidence++;
  scheduleReview();
}

// Moves a collected block to closed pages, where a read shows too. Only the work's dangling pointers follow it.
void moveToClosedPages(Thread& thread, const Work& work, Suspect& suspect, const Loan& loan) {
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

// None of held work can start during this.
void concludeReview(Thread& thread, Work& work) {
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
    if (work.hold != 0 && span != nullptr && !span->paged) moveToClosedPages(thread, work, suspect, *loan);
  }
}

// The steps of a review, which src/core/review-loans.ts takes in this order.

template <typename Visit>
void forEachSuspect(const Thread& thread, Visit visit) {
  forEachWorkInReview(thread, [&](Work& work) { std::for_each(work.suspects, std::end(work.suspects), visit); });
  std::for_each(reviewer->kept, reviewer->kept + reviewer->keptCount, visit);
}

// What has a finalizer outlives a young collection.
bool mayDieYoung(const Suspect& suspect) { return suspect.isInDoubt() && suspect.block->kind == Kind::Buffer; }

bool needsYoungCollection(Thread& thread) {
  reviewer->isScheduled = false;
  reviewer->hold = 0;
  forEachSuspect(thread, [](Suspect& suspect) { suspect.isReferenced = false; });
  reviewer->references.forEachBlockHeld([&](const Block& block) {
    forEachSuspect(thread,
                   [&](Suspect& suspect) { suspect.isReferenced = suspect.isReferenced || suspect.block == &block; });
  });
  bool needed = false;
  forEachWorkInReview(thread, [&](Work& work) {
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
    return suspect.isInDoubt() && affordsFullCollection(suspect.loan()->site);
  };
  Suspect* end = keepIf([](const Suspect& each) {
    const Loan* loan = each.loan();
    return loan != nullptr && each.block->current() == State::Live && !isSafe(loan->site);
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
    return isAffordable(each) && takeFullCollection(each.loan()->site, each.loan()->call);
  });
}

bool needsFullCollection(Thread& thread) {
  bool needed = false;
  forEachWorkInReview(thread, [&](Work& work) {
    if (work.hadFull || !deservesFullCollection(work)) return;
    needed = needed || takeFullCollection(work.site, work.call);
    work.hadFull = needed;
  });
  return needsFullCollectionForKept(thread) || needed;
}

// Node frees a Buffer of its own in the collection, and runs most finalizers a turn later.
bool needsFinalizers(Thread& thread) {
  endCollecting(thread);
  bool needed = false;
  forEachWorkInReview(thread, [&](const Work& work) {
    for (const Suspect& suspect : work.suspects) {
      needed = needed || (work.hadFull && suspect.isInDoubt() && suspect.block->kind != Kind::Buffer);
    }
  });
  return needed;
}

// Returns whether the next turn should have a review too.
bool endReview(Thread& thread) {
  releaseWork(thread, [&](uint32_t hold) {
    forEachWorkInReview(thread, [&](Work& work) {
      if (work.hold == hold) concludeReview(thread, work);
    });
  });
  forEachWorkInReview(thread, [&](Work& work) {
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

void setDeepLevel(Call& call, Json& /*answer*/) { deepLevel = call.number(0) != 0; }

void keepForReview(Thread& thread, Loan& loan) {
  Suspect* const end = reviewer->kept + reviewer->keptCount;
  Suspect* suspect = std::find_if(reviewer->kept, end, [&](const Suspect& each) { return each.block == loan.block; });
  // The latest is the likeliest to be kept.
  if (suspect == end) suspect = reviewer->keptCount == kMostKept ? end - 1 : reviewer->kept + reviewer->keptCount++;
  *suspect = {loan.block, loan.blockEvent};
  loan.watched = true;
  beginReview(thread);
}

}  // namespace

void noteBufferLent(const Registers& caller, Address data) {
  const Block* block = slotAt(data).block;
  if (reviewer == nullptr || block == nullptr || !(block->kind == Kind::Buffer || block->has(kOwned))) return;
  Thread& thread = thisThread();
  Loan& loan = addLoan(*block, Lent::Buffer);
  loan.call = thread.call.serial;
  if (reviewer->place != placeStart) reviewer->loansTraced = 0;
  reviewer->place = placeStart;
  if (MP_LIKELY(reviewer->loansTraced >= (deepLevel ? kLoansTracedIfDeep : kLoansTraced))) return;
  reviewer->loansTraced++;
  loan.site = ownedSiteOf(thread, caller);
  if (deepLevel && loan.site != 0 && canReview(thread)) keepForReview(thread, loan);
}

void noteWrapped(Address data) {
  const Block* block = slotAt(data).block;
  if (block != nullptr && block->has(kOwned) && !block->has(kLoading)) addLoan(*block, Lent::Wrapper);
}

void noteRecentReference(Address env, Address reference) {
  if (reviewer != nullptr) reviewer->references.add(env, reference);
}

bool noteQueued(const Registers& caller, Address key, Address data, Callbacks callbacks) {
  Thread& thread = thisThread();
  Work work = beginWork(thread, caller);
  work.data = data;
  work.callbacks = callbacks;
  if (work.site != 0) {
    forEachMention(thread, data, work.call, [&](const Mention& mention) {
      // A wrapper's address is `this` to the whole call, and is often copied into work along with padding.
      const bool isOfThisCall = mention.loan.what == Lent::Buffer && mention.loan.call == work.call;
      const bool isKeptByObject =
          !deepLevel && mention.loan.what == Lent::Buffer && !isOfThisCall && mention.inOlderBlock;
      addSuspect(work, mention.loan, mention.place == Mention::kInWork && isOfThisCall, isKeptByObject);
    });
  }
  if (!work.inReview) return callbacks.execute != 0 && isGateInUse() && addPending(key, work) != nullptr;
  Work* pending = addPending(key, work);
  if (pending == nullptr) return false;
  reviewer->hold = pending->hold = holdWork(thread);
  pending->inReview = pending->hold != 0;
  beginReview(thread);
  return true;
}

bool noteTransfer(const Registers& caller, Address key, const Transfer& transfer, Address complete) {
  Thread& thread = thisThread();
  Work work = beginWork(thread, caller);
  work.callbacks = {0, complete};
  work.transfer = transfer.function;
  work.access = transfer.access;
  work.ran = true;
  for (size_t index = 0; work.site != 0 && index < transfer.count; index++) {
    const Block* block = transfer.parts[index].size == 0 ? nullptr : slotAt(transfer.parts[index].begin).block;
    if (Loan* loan = block == nullptr ? nullptr : loanOf(*block)) addSuspect(work, *loan, true);
  }
  if (!work.inReview || addPending(key, work) == nullptr) return false;
  for (const Suspect& suspect : work.suspects) {
    if (Loan* loan = suspect.loan()) loan->inTransfer = loan->block->kind == Kind::Buffer;
  }
  beginReview(thread);
  return true;
}

void noteTransferred(Address key) {
  if (Pending* pending = pendingOf(key)) pending->work.transfer = nullptr;
}

void forgetQueued(Address key) {
  if (Pending* pending = pendingOf(key)) takePending(*pending);
}

void executeQueued(Address key, Visitor<const Callbacks&> execute) {
  runBehindGate([&] {
    Pending* pending = pendingOf(key);
    if (MP_LIKELY(pending == nullptr)) return execute({});
    pending->work.ran = true;
    errno = 0;
    execute(pending->work.callbacks);
    pending->work.faulted = errno == EFAULT;
  });
}

void completeQueued(Address key, Visitor<const Callbacks&> complete) {
  Pending* pending = pendingOf(key);
  if (MP_LIKELY(pending == nullptr)) return complete({});
  // The callback may queue the same work again.
  const Work work = takePending(*pending);
  complete(work.callbacks);
  for (const Suspect& suspect : work.suspects) {
    const Loan* loan = suspect.loan();
    if (!work.ran || !suspect.wasCollected || loan == nullptr || !loan->isCollected()) continue;
    if (loan->used || work.faulted) noteFault(work.site);
    if (!loan->used && (work.faulted || suspect.isPlainlyKept)) {
      reportCollected(thisThread(), suspect, work.faulted ? "a system call" : nullptr, Access::Read);
    }
  }
}

void exportLoanMethods(napi_env env, napi_value exports) {
  const auto add = [&](const char* name, napi_callback callback, Address data) {
    napi_value function = nullptr;
    napi.create_function(env, name, NAPI_AUTO_LENGTH, callback, pointerTo(data), &function);
    napi.set_named_property(env, exports, name, function);
  };
  add("onLoans", onLoans, 0);
  add("needsYoungCollection", takeStep, addressOf(&needsYoungCollection));
  add("needsFullCollection", takeStep, addressOf(&needsFullCollection));
  add("needsFinalizers", takeStep, addressOf(&needsFinalizers));
  add("endReview", takeStep, addressOf(&endReview));
  exportMethods(env, exports, {{"setDeepLevel", setDeepLevel}});
}

}  // namespace mpatrol
