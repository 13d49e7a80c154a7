#include "checks/chosen_guards.h"

#include <algorithm>
#include <climits>
#include <iterator>
#include <tuple>

#include "checks/guard_pages.h"
#include "heap/internal_vector.h"
#include "heap/notices.h"
#include "platform/watched_calls.h"

namespace mpatrol {
namespace {

constexpr unsigned kKeyBits = 40;
constexpr uint64_t kKeyMask = (uint64_t{1} << kKeyBits) - 1;

// A site's id, and then its key.
std::atomic<uint64_t> knownKeys[size_t{1} << 16];

std::atomic<GuardedEnd> endForAll;
std::atomic<Pattern> fillForAll;
InternalVector<Choice> choices;

bool comesBefore(const Choice& a, const Choice& b) { return std::tie(a.subject, a.key) < std::tie(b.subject, b.key); }

const Choice* choiceFor(const Site* site, size_t size) {
  if (choices.empty()) return nullptr;
  const Choice wanted{site == nullptr ? Choice::kBuffer : Choice::kSite, site == nullptr ? size : keyOf(*site), {}};
  const Choice* found = std::lower_bound(choices.begin(), choices.end(), wanted, comesBefore);
  return found == choices.end() || comesBefore(wanted, *found) ? nullptr : found;
}

}  // namespace

uint64_t keyOf(const Site& site) {
  std::atomic<uint64_t>& entry = knownKeys[site.id % std::size(knownKeys)];
  if (const uint64_t known = entry; known >> kKeyBits == site.id) return known & kKeyMask;
  uint64_t key = 0;
  for (const Address* frame = site.frames(); frame != site.frames() + site.depth; frame++) {
    if (const Module* module = moduleAt(*frame, site.generation)) key = mix(key, *frame - module->base);
  }
  entry = uint64_t{site.id} << kKeyBits | (key & kKeyMask);
  return key & kKeyMask;
}

void chooseForAll(GuardedEnd end, Pattern fill) {
  endForAll = end;
  fillForAll = fill;
  settings.guardPages = GuardPages::Chosen;
  settings.leavesHeadroom = false;
  bufferSamplesLeft = INT32_MAX;
  fillFar(true);
}

void chooseFor(const Choice& choice) {
  choices.push(choice);
  Choice* last = choices.end() - 1;
  std::rotate(std::upper_bound(choices.begin(), last, choice, comesBefore), last, choices.end());
}

GuardedEnd chosenEnd(const Site* site, size_t size, size_t alignmentAsked, bool loading) {
  const Choice* own = choiceFor(site, size);
  GuardedEnd end = own == nullptr ? endForAll.load() : own->end;
  if (end == GuardedEnd::None) return end;
  // A large library's tables must leave room for the blocks of the tests.
  if (guardedSpanCount() >= (loading && own == nullptr ? guardedSpanLimit() / 2 : guardedSpanLimit())) {
    raiseNotice(kMappingsExhausted);
    return GuardedEnd::None;
  }
  if (end == GuardedEnd::Tight && alignmentAsked > 1) end = GuardedEnd::WatchedEnd;
  if (!isWatched(end)) return end;
  return kCanStep && (site == nullptr || !isKeptByLibc(site->frames(), site->depth)) ? end : GuardedEnd::Upper;
}

Pattern chosenFill(const Site& site) { return choiceFor(&site, 0) != nullptr ? kUnwritten : fillForAll.load(); }

bool hasOwnChoice(const Block& block) {
  return choiceFor(block.has(kOwned) ? &siteOf(block.site) : nullptr, block.size) != nullptr;
}

}  // namespace mpatrol
