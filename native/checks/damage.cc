#include "checks/damage.h"

#include "checks/misuse.h"

namespace mpatrol {
namespace {

enum Direction : int { kDown = -1, kUp = 1 };

struct Neighbour {
  Slot slot;
  State state = State::Empty;
};

// Holds a run of adjacent blocks that one write has gone through.
class Run : NotCopied {
 public:
  Run(Slot slot, bool freed) : first_(slot.block), members_{{slot, freed ? State::Freed : State::Live}} {}

  ~Run() {
    for (const Neighbour& member : *this) {
      if (member.slot.block != first_) member.slot.block->letGo(member.state);
    }
  }

  const Neighbour* begin() const { return members_; }
  const Neighbour* end() const { return members_ + count_; }

  // Adds neighbours for as long as the guards that face each other are both damaged. Returns the last member.
  Neighbour extend(Direction direction) {
    Neighbour last = members_[0];
    while (count_ < kLongest && edgeIsDamaged(last.slot, direction)) {
      const Neighbour next = claimNeighbour(last.slot, direction);
      if (!next.slot) break;
      if (!edgeIsDamaged(next.slot, direction == kUp ? kDown : kUp)) {
        next.slot.block->letGo(next.state);
        break;
      }
      last = members_[count_++] = next;
    }
    return last;
  }

 private:
  static constexpr size_t kLongest = 256;

  static bool edgeIsDamaged(Slot slot, Direction direction) {
    const Style& style = styleOf(*slot.span, *slot.block);
    const Guards guards = guardsOf(*slot.span, *slot.block, style);
    const Range guard = direction == kUp ? guards.rear : guards.front;
    // A word, since one byte of the data may equal the pattern by chance.
    const size_t width = std::min(guard.size(), sizeof(Pattern));
    return !isFilled(direction == kUp ? Range{guard.end - width, guard.end} : Range{guard.begin, guard.begin + width},
                     style.guardPattern);
  }

  static Neighbour claimNeighbour(Slot slot, Direction direction) {
    Span& span = *slot.span;
    const size_t carved = span.carved.load(std::memory_order_acquire);
    for (size_t index = span.indexOf(*slot.block) + static_cast<size_t>(direction); index < carved;
         index += static_cast<size_t>(direction)) {
      Block& block = span.blocks[index];
      const State state = block.current();
      if (state == State::Empty) continue;
      // Waiting for a Busy block could deadlock with a thread that is coming the other way.
      return state != State::Busy && block.tryClaim(state) ? Neighbour{{&span, &block}, state} : Neighbour{};
    }
    return {};
  }

  const Block* first_;
  Neighbour members_[kLongest];
  size_t count_ = 1;
};

bool isFreed(const Neighbour& member) { return member.state != State::Live; }

Range damageOf(const Neighbour& member) { return damageOf(member.slot, isFreed(member)); }

// An overflow starts at a block's end or inside it; what reaches a block from above stops short of it.
Neighbour originOf(const Neighbour& lowest, const Neighbour& highest) {
  const Block& low = *lowest.slot.block;
  const Address start = damageOf(lowest).begin;
  const bool beganInLowest = start >= low.address && start < low.end() + sizeof(Pattern);
  const bool endedAtHighest = damageOf(highest).end == highest.slot.block->address;
  return endedAtHighest && !beganInLowest ? highest : lowest;
}

void repair(const Neighbour& member) {
  const Block& block = *member.slot.block;
  const Style& style = styleOf(*member.slot.span, block);
  writeGuards(*member.slot.span, block, style);
  if (isFreed(member) && hasFreePattern(*member.slot.span, style))
    fill({block.address, block.end()}, style.freePattern);
}

}  // namespace

Range damageOf(Slot slot, bool freed) {
  const Block& block = *slot.block;
  const Style& style = styleOf(*slot.span, block);
  const Guards guards = guardsOf(*slot.span, block, style);
  const bool filled = freed && hasFreePattern(*slot.span, style);
  const Range parts[] = {damageIn(guards.front, style.guardPattern),
                         filled ? damageIn({block.address, block.end()}, style.freePattern) : Range{},
                         damageIn(guards.rear, style.guardPattern)};
  Range damage;
  for (const Range& part : parts) {
    if (part.size() != 0) damage = {damage.size() == 0 ? part.begin : damage.begin, part.end};
  }
  return damage;
}

void reportDamage(Thread& thread, Slot slot, bool freed, const Trace* trace) {
  Run run(slot, freed);
  const Neighbour lowest = run.extend(kDown);
  const Neighbour highest = run.extend(kUp);
  const Neighbour origin = originOf(lowest, highest);
  if (!origin.slot.block->has(kReported)) {
    const MisuseCode code = isFreed(origin) ? MisuseCode::FRDCOR : MisuseCode::ALLOVF;
    const Range damage{damageOf(lowest).begin, damageOf(highest).end};
    report(thread, {code, Access::Write, nullptr, origin.slot, isFreed(origin), damage, trace});
  }
  for (const Neighbour& member : run) repair(member);
}

}  // namespace mpatrol
