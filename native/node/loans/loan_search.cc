#include "node/loans/loan_search.h"

#include "stacks/modules.h"

namespace mpatrol {
namespace {

constexpr size_t kMostStretches = 96;
constexpr size_t kMostBytesOfBlock = 4 * kKiB;
// Where the addon has an allocator of its own, or an FFI binding a stack of its own, nothing tells where a record ends.
constexpr size_t kBytesOutsideHeap = 512;
// Below this, a word is far likelier a number.
constexpr Address kLowestMapping = Address{1} << 32;
// From the work, through memory that was not made with it.
constexpr size_t kMostSteps = 3;

constexpr size_t kMostParts = 16;
constexpr size_t kBytesWithParts = 512;

constexpr size_t kMostBytesKept = 64 * kKiB;

// Another thread may be changing the words, and the program may have closed their page. `visit` takes no lock.
template <typename Visit>
void forEachWord(Thread& thread, Range range, Visit&& visit) {
  survivesFaults(thread, [&] {
    for (Address at = alignUp(range.begin, sizeof at); at + sizeof at <= range.end; at += sizeof at) {
      visit(at, load<Address>(at));
    }
  });
}

class Search {
 public:
  Search(uint32_t call, Visitor<const Mention&> visit) : call_(call), visit_(visit) {}

  void run(Thread& thread, Address data) {
    see(0, data, {{}, 0, Mention::kInWork});
    for (size_t index = 0; index < count_; index++) {
      const Stretch& stretch = stretches_[index];
      forEachWord(thread, stretch.range, [&](Address where, Address word) { see(where, word, stretch); });
    }
  }

 private:
  struct Stretch {
    Range range;
    size_t steps;
    Mention::Place place;
    bool isOlderBlock = false;
  };

  void see(Address where, Address word, const Stretch& from) {
    if (word < kLowestMapping || word > kAddressMask) return;
    if (spanAt(word) == nullptr) return followOutsideHeap(word, from);
    const Slot slot = slotAt(word);
    if (!slot || slot.span->arena != Arena::Tracked) return;
    const Block& block = *slot.block;
    if (Loan* loan = loanOf(block)) visit_({where, *loan, from.place, from.isOlderBlock});
    if (block.current() != State::Live || !(block.has(kOwned) || block.kind == Kind::Buffer)) return;
    const Address begin = word - block.address < kMostBytesOfBlock ? block.address : word;
    const Range range{begin, std::min(begin + kMostBytesOfBlock, block.end())};
    const bool isFresh = call_ != 0 && block.call == call_;
    const bool isOlder = block.has(kOwned) && !isFresh;
    if (from.place != Mention::kInWork) return follow({range, from.steps + 1, Mention::kFurther, isOlder});
    const bool isOfWork = isFresh || where == 0;
    follow({range, isOfWork ? 0U : 1U, isOfWork ? Mention::kInWork : Mention::kBesideWork, isOlder});
  }

  void followOutsideHeap(Address word, const Stretch& from) {
    if (word % sizeof word != 0 || from.steps >= kMostSteps) return;
    const Module* module = moduleAt(word);
    if (module == nullptr || (module->owner == Owner::Addon && module->data.contains(word))) {
      follow({{word, word + kBytesOutsideHeap}, from.steps + 1, std::max(from.place, Mention::kBesideWork)});
    }
  }

  void follow(const Stretch& next) {
    const auto covers = [&](const Stretch& other) { return other.range.begin == next.range.begin; };
    if (next.steps > kMostSteps || count_ == kMostStretches || std::any_of(stretches_, stretches_ + count_, covers))
      return;
    stretches_[count_++] = next;
  }

  uint32_t call_;
  Visitor<const Mention&> visit_;
  Stretch stretches_[kMostStretches];
  size_t count_ = 0;
};

}  // namespace

void forEachMention(Thread& thread, Address data, uint32_t call, Visitor<const Mention&> visit) {
  Search(call, visit).run(thread, data);
}

void forEachPart(Thread& thread, const Block& data, Visitor<const Block&> visit) {
  const Block* parts[kMostParts] = {&data};
  size_t count = 1;
  const auto read = [&](const Block& from) {
    const Range range{from.address, from.address + std::min(from.size, kBytesWithParts)};
    forEachWord(thread, range, [&](Address /*where*/, Address word) {
      const Block* block = word < kLowestMapping || word > kAddressMask ? nullptr : slotAt(word).block;
      if (block == nullptr || block->current() != State::Live || !block->has(kOwned) || block->has(kLoading)) return;
      if (count < kMostParts && std::find(parts, parts + count, block) == parts + count) parts[count++] = block;
    });
  };
  read(data);
  const size_t direct = count;
  for (size_t index = 1; index < direct; index++) read(*parts[index]);
  for (size_t index = 1; index < count; index++) visit(*parts[index]);
}

void forEachKeptLoan(Thread& thread, Visitor<Loan&> visit) {
  const auto read = [&](Range range) {
    forEachWord(thread, range, [&](Address /*where*/, Address word) {
      const Block* block = slotAt(word).block;
      if (Loan* loan = block == nullptr ? nullptr : loanOf(*block)) visit(*loan);
    });
  };
  forEachLoadedModule(Owner::Addon, [&](const Module& module) { read(module.data); });
  forEachBlock(Arena::Tracked, [&](const Span& /*span*/, const Block& block) {
    if (block.current() != State::Live || !block.has(kOwned)) return;
    read({block.address, block.address + std::min(block.size, kMostBytesKept)});
  });
}

}  // namespace mpatrol
