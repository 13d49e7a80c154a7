#include "library/blocks/totals.h"

#include "library/log/positions.h"
#include "library/options/options.h"
#include "library/recording/recording.h"
#include "stacks/code.h"
#include "stacks/sites.h"

namespace mpatrol::library {
namespace {

Location locationOf(const Position& position, SiteId id) {
  if (position.file != nullptr) return {position.file, position.line};
  const Site& site = siteOf(id);
  const Address* end = site.frames() + site.depth;
  const Address* own = std::find_if(site.frames(), end, [](Address pc) { return codeAt(pc).role() == Role::Addon; });
  return {nullptr, site.depth == 0 ? 0 : (own == end ? *site.frames() : *own) + 1};
}

void noteCall(Record& record, const Call& call) {
  record.event = now();
  record.name = call.name;
  record.type = call.type;
  record.position = givenPosition(call);
  record.thread = thisThread().id;
}

void count(Slot slot, Record record, const Call& call) {
  Block& block = *slot.block;
  noteCall(record, call);
  if (call.source.typestr != nullptr) {
    record.typeName = call.source.typestr;
    record.typeSize = call.source.typesize;
  }
  record.guardSize = static_cast<uint32_t>(options[Option::OflowSize]);
  record.tableRound = leakTable.collecting && !record.marked ? leakTable.round() : 0;
  if (record.tableRound != 0) {
    record.position = positionOf(call);
    leakTable.addAllocation(locationOf(record.position, block.site), block.size);
  }
  totals.allocated.add(block.size);
  totals.peakBytes = std::max(totals.peakBytes, totals.allocated.bytes);
  if (record.marked) totals.marked.add(block.size);
  recordOf(slot) = record;
  // The library frees a scoped block late, which is no leak of the program's.
  block.set(record.marked || isScoped(call.type) ? kRecorded | kDismissed : kRecorded);
}

void takeOffTable(const BlockCopy& block) {
  if (block.record.tableRound != leakTable.round()) return;
  leakTable.addRelease(locationOf(block.record.position, block.site), block.size);
}

void uncount(const BlockCopy& block) {
  totals.allocated.remove(block.size);
  if (block.record.marked) totals.marked.remove(block.size);
  takeOffTable(block);
}

Recorded recorded(const BlockCopy& block, const Call& call) {
  const __mp_source& source = call.source;
  return {block.record.index, block.address, block.size, block.site, call.site, source.func, source.file, source.line};
}

}  // namespace

BlockCopy copyOf(Slot slot) { return {recordOf(slot), slot.block->address, slot.block->size, slot.block->site}; }

void enterBlock(Slot slot, const Call& call, uint64_t index) {
  Record record{};
  record.index = index;
  count(slot, record, call);
  recordOf(slot).recordings = recordAllocation(recorded(copyOf(slot), call));
}

void enterResize(Slot slot, const Call& call, const BlockCopy& before) {
  uncount(before);
  Record record = before.record;
  record.resizes++;
  count(slot, record, call);
  recordOf(slot).recordings = recordResize(recorded(before, call), recorded(copyOf(slot), call), record.recordings);
}

void enterRelease(const BlockCopy& block, const Call& call) {
  uncount(block);
  recordRelease(recorded(block, call), block.record.recordings);
}

void noteReleased(Slot slot, const Call& call) {
  Record& record = recordOf(slot);
  noteCall(record, call);
  record.released = true;
}

void mark(Slot slot) {
  slot.block->set(kDismissed);
  if (!hasRecord(slot) || recordOf(slot).marked) return;
  takeOffTable(copyOf(slot));
  recordOf(slot).tableRound = 0;
  recordOf(slot).marked = true;
  totals.marked.add(slot.block->size);
}

}  // namespace mpatrol::library
