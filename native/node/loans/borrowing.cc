#include "node/loans/borrowing.h"

#include <cerrno>
#include <iterator>
#include <utility>

#include "node/loans/loan_budget.h"
#include "node/loans/loan_search.h"
#include "node/loans/review.h"
#include "node/loans/work_gate.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

// The first loans of a place get their stacks taken.
constexpr uint32_t kLoansTraced = 64;
constexpr uint32_t kLoansTracedIfDeep = 2048;

void listLatestLoans() {
  const size_t count = std::exchange(reviewer->unlistedCount, 0);
  for (size_t index = count - std::min(count, kLatestUnlisted); index < count; index++) {
    const auto& [block, blockEvent, call] = reviewer->unlisted[index % kLatestUnlisted];
    if (block->event != blockEvent || block->current() != State::Live) continue;
    const Loan* listed = loanOf(*block);
    if (listed == nullptr || listed->call < call) addLoan(*block, Lent::Buffer).call = call;
  }
}

// Work for a site that may be searched once more in this place. Its site is 0 otherwise.
PendingWork beginWork(Thread& thread, const Registers& caller) {
  PendingWork work{};
  work.thread = &thread;
  work.event = now();
  work.call = thread.call.serial;
  // A thread for which the gate has opened by itself waits for its work, and would do so again.
  const bool mayHold = canReview(thread) && (reviewer->hold == 0 || isHoldingWork(thread, reviewer->hold));
  const SiteId site = mayHold ? ownedSiteOf(thread, caller) : 0;
  if (site == 0 || !takeSearch(site)) return work;
  work.site = site;
  listLatestLoans();
  return work;
}

// Most wrappers live long, and only a full collection frees one. So only a new one is doubted, and only once.
bool isWorthDoubting(Loan& loan, SiteId site) {
  if (loan.block->current() != State::Live) return false;
  if (loan.block->kind == Kind::Buffer) return true;
  if (!deepLevel && (loan.event < placeStart || loan.trusted)) return false;
  loan.trusted = !affordsFullCollection(site, Doubt::Finalizable);
  return !loan.trusted;
}

// An unlikely one gets no full collection.
void addSuspect(PendingWork& work, Loan& loan, bool isPlainlyKept, bool isUnlikely = false) {
  if (isUnlikely && isSafeWhileYoung(work.site)) return;
  Suspect* suspect = std::find_if(work.suspects, std::end(work.suspects), [&](const Suspect& each) {
    return each.block == loan.block || each.block == nullptr;
  });
  if (suspect == std::end(work.suspects) || !isWorthDoubting(loan, work.site)) return;
  *suspect = {loan.block, loan.blockEvent, suspect->deservesFull || !isUnlikely,
              suspect->isPlainlyKept || isPlainlyKept};
  loan.watched = work.inReview = true;
}

// Work may be given a block that a wrapper's finalizer frees, such as its pixels, and not the wrapper's own data.
void lendPartsOfNewWrappers(Thread& thread, const PendingWork& work) {
  if (reviewer->wrappersMade == 0 || !affordsFullCollection(work.site, Doubt::Finalizable)) return;
  for (const Suspect& wrapper : reviewer->wrappers) {
    const Loan* loan = wrapper.isInDoubt() ? wrapper.loan() : nullptr;
    if (loan == nullptr || loan->event < placeStart || loan->trusted) continue;
    forEachPart(thread, *wrapper.block, [&](const Block& part) {
      // What this call has made is the work's own, even if the wrapper knows of it.
      if (part.call != work.call && loanOf(part) == nullptr) addLoan(part, Lent::Wrapper).whole = wrapper.block;
    });
  }
}

void findSuspects(Thread& thread, PendingWork& work) {
  lendPartsOfNewWrappers(thread, work);
  forEachMention(thread, work.data, work.call, [&](const Mention& mention) {
    if (mention.loan.whole != nullptr && mention.place != Mention::kInWork) return;
    // A wrapper's address is `this` to the whole call, and is often copied into work along with padding.
    const bool isOfThisCall = mention.loan.what == Lent::Buffer && mention.loan.call == work.call;
    // An object that keeps a Buffer from call to call mostly has JavaScript keep it too.
    const bool isKeptByObject =
        !deepLevel && mention.loan.what == Lent::Buffer && !isOfThisCall && mention.inOlderBlock;
    addSuspect(work, mention.loan, mention.place == Mention::kInWork && isOfThisCall, isKeptByObject);
  });
  // The deep level also holds work that may find the address elsewhere, as in a global.
  for (const Suspect* kept = reviewer->kept; kept != reviewer->kept + reviewer->keptCount; kept++) {
    Loan* loan = kept->loan();
    if (loan != nullptr && loan->call == work.call) addSuspect(work, *loan, false, true);
  }
}

}  // namespace

void noteBufferLent(const Registers& caller, Address data) {
  const Block* block = slotAt(data).block;
  if (reviewer == nullptr || block == nullptr || !(block->kind == Kind::Buffer || block->has(kOwned))) return;
  Thread& thread = thisThread();
  if (reviewer->place != placeStart) reviewer->loansTraced = 0;
  reviewer->place = placeStart;
  if (MP_LIKELY(reviewer->loansTraced >= (deepLevel ? kLoansTracedIfDeep : kLoansTraced))) {
    reviewer->unlisted[reviewer->unlistedCount++ % kLatestUnlisted] = {block, block->event, thread.call.serial};
    return;
  }
  reviewer->loansTraced++;
  Loan& loan = addLoan(*block, Lent::Buffer);
  loan.call = thread.call.serial;
  loan.site = ownedSiteOf(thread, caller);
  if (deepLevel && loan.site != 0 && canReview(thread)) keepForReview(thread, loan);
}

void noteWrapped(Address data) {
  const Block* block = slotAt(data).block;
  if (block == nullptr || !block->has(kOwned) || block->has(kLoading)) return;
  addLoan(*block, Lent::Wrapper);
  if (reviewer != nullptr) reviewer->wrappers[reviewer->wrappersMade++ % kLatestWrappers] = {block, block->event};
}

void noteRecentReference(Address env, Address reference) {
  if (reviewer != nullptr) reviewer->references.add(env, reference);
}

bool noteQueued(const Registers& caller, Address key, Address data, Callbacks callbacks) {
  Thread& thread = thisThread();
  PendingWork work = beginWork(thread, caller);
  work.data = data;
  work.callbacks = callbacks;
  if (work.site != 0) findSuspects(thread, work);
  if (!work.inReview) return callbacks.execute != 0 && isGateInUse() && addPendingWork(key, work) != nullptr;
  PendingWork* pending = addPendingWork(key, work);
  if (pending == nullptr) return false;
  reviewer->hold = pending->hold = holdWork(thread);
  pending->inReview = pending->hold != 0;
  beginReview(thread);
  return true;
}

bool noteTransfer(const Registers& caller, Address key, const Transfer& transfer, Address complete) {
  Thread& thread = thisThread();
  PendingWork work = beginWork(thread, caller);
  work.callbacks = {0, complete};
  work.transfer = transfer.function;
  work.access = transfer.access;
  work.ran = true;
  for (size_t index = 0; work.site != 0 && index < transfer.count; index++) {
    const Block* block = transfer.parts[index].size == 0 ? nullptr : slotAt(transfer.parts[index].begin).block;
    if (Loan* loan = block == nullptr ? nullptr : loanOf(*block)) addSuspect(work, *loan, true);
  }
  if (!work.inReview || addPendingWork(key, work) == nullptr) return false;
  for (const Suspect& suspect : work.suspects) {
    if (Loan* loan = suspect.loan()) loan->inTransfer = loan->block->kind == Kind::Buffer;
  }
  beginReview(thread);
  return true;
}

void noteTransferred(Address key) {
  if (PendingWork* work = pendingWorkOf(key)) work->transfer = nullptr;
}

void forgetQueued(Address key) { takePendingWork(key); }

void executeQueued(Address key, Visitor<const Callbacks&> execute) {
  runBehindGate([&] {
    PendingWork* pending = pendingWorkOf(key);
    if (MP_LIKELY(pending == nullptr)) return execute({});
    pending->ran = true;
    errno = 0;
    execute(pending->callbacks);
    pending->faulted = errno == EFAULT;
  });
}

void completeQueued(Address key, Visitor<const Callbacks&> complete) {
  // The callback may queue the same work again.
  const std::optional<PendingWork> taken = takePendingWork(key);
  if (MP_LIKELY(!taken)) return complete({});
  const PendingWork& work = *taken;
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

}  // namespace mpatrol
