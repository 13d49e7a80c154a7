#include "stacks/ffi_stacks.h"

#include "stacks/modules.h"

namespace mpatrol {
namespace {

// Calls go deeper than the allocations by which we know of them.
constexpr size_t kMargin = 32 * kKiB;
// Calls with different arguments start at slightly different places.
constexpr size_t kTopSpread = 512;

struct FfiStack {
  std::atomic<Address> top;
  std::atomic<Address> lowest;
  std::atomic<const Module*> switcher;
};

constexpr size_t kRemembered = 64;
FfiStack remembered[kRemembered];
std::atomic<size_t> added;

void remember(Range used, Address switcher) {
  for (FfiStack& known : remembered) {
    if (known.top != used.end) continue;
    if (used.begin < known.lowest) known.lowest = used.begin;
    return;
  }
  FfiStack& fresh = remembered[added++ % kRemembered];
  fresh.top = 0;
  fresh.lowest = used.begin;
  fresh.switcher = moduleAt(switcher);
  fresh.top = used.end;
}

// The memory may have been unmapped and put to other use. While it is that stack, a return address into the
// switching code lies at its top.
bool isStillAStack(Thread& thread, Address top, const Module& switcher) {
  bool found = false;
  survivesFaults(thread, [&] {
    for (Address at = top - sizeof(Address); !found && at >= top - kTopSpread; at -= sizeof(Address)) {
      found = switcher.range.contains(load<Address>(at) & kAddressMask);
    }
  });
  return found;
}

}  // namespace

void FfiStackFinder::see(Address pc, Address sp) {
  if (!own_.contains(sp)) {
    used_ = {used_.begin == 0 ? sp : used_.begin, sp};
    switcher_ = pc;
  } else if (switcher_ != 0) {
    if (used_.begin <= used_.end) remember(used_, switcher_);
    used_ = {};
    switcher_ = 0;
  }
}

void listFfiStacks(Thread& thread, InternalVector<Range>& ranges) {
  for (const FfiStack& known : remembered) {
    const Address top = known.top;
    const Module* switcher = known.switcher;
    if (top != 0 && switcher != nullptr && isStillAStack(thread, top, *switcher))
      ranges.push({known.lowest - kMargin, top});
  }
}

}  // namespace mpatrol
