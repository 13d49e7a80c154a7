#include "checks/loans.h"

#include <algorithm>
#include <iterator>

#include "checks/quarantine.h"

namespace mpatrol {
namespace {

constexpr unsigned kBucketBits = 11;
constexpr size_t kLoansPerBucket = 2;

Loan table[size_t{1} << kBucketBits][kLoansPerBucket];

auto& bucketOf(const Block& block) { return table[addressOf(&block) * kHashFactor >> (64 - kBucketBits)]; }

bool mattersLess(const Loan& a, const Loan& b) {
  if (a.event != b.event) return a.event < b.event;
  return a.watched != b.watched ? b.watched : a.call < b.call;
}

}  // namespace

Loan* loanOf(const Block& block) {
  for (Loan& loan : bucketOf(block)) {
    if (loan.isOf(block)) return &loan;
  }
  return nullptr;
}

Loan& addLoan(const Block& block, Lent what) {
  auto& bucket = bucketOf(block);
  Loan* loan = loanOf(block);
  if (loan == nullptr) loan = std::min_element(std::begin(bucket), std::end(bucket), mattersLess);
  *loan = {&block, block.event, nullptr, now(), 0, 0, what, false, false, false, false, false, false, false};
  return *loan;
}

const Block* makeStandIn(Thread& thread, const Loan& loan) {
  const Block& old = *loan.block;
  constexpr size_t kWidestVector = 64;
  const Slot slot = placeOnPages(Arena::Tracked, {old.size, kWidestVector, GuardedEnd::Apart}, kDefaultStyle);
  if (!slot) return nullptr;
  Block& block = *slot.block;
  block.event = old.event;
  block.site = old.site;
  block.freeSite = old.freeSite;
  block.call = old.call;
  block.kind = old.kind;
  block.style = 0;
  block.flags = old.has(kOwned) ? uint16_t{kOwned} : uint16_t{0};
  Loan copy = loan;
  copy.block = &block;
  copy.awaitsWork = false;
  addLoan(block, copy.what) = copy;
  quarantine(thread, *slot.span, block);
  return &block;
}

}  // namespace mpatrol
