#include "node/due_finalizers.h"

#include <algorithm>
#include <atomic>
#include <iterator>

namespace mpatrol {
namespace {

// Of all callbacks that have the same hash.
struct Account {
  std::atomic<size_t> due;
  std::atomic<bool> isOfTests;
};

constexpr unsigned kAccountBits = 8;
Account accounts[size_t{1} << kAccountBits];

Account& accountOf(Address callback) { return accounts[callback * kHashFactor >> (64 - kAccountBits)]; }

}  // namespace

void noteFinalizerGiven(Address callback, bool byTest) {
  Account& account = accountOf(callback);
  account.due++;
  if (byTest) account.isOfTests.store(true, std::memory_order_relaxed);
}

void noteFinalizerRun(Address callback) { accountOf(callback).due--; }

bool mayFinalizerBeDue() {
  return std::any_of(std::begin(accounts), std::end(accounts),
                     [](const Account& account) { return account.due != 0 && account.isOfTests; });
}

}  // namespace mpatrol
