#include "library/log/listings.h"

#include "library/blocks/leak_table.h"
#include "library/log/log.h"
#include "library/symbols/symbols.h"

namespace mpatrol::library {
namespace {

void putHeading(Output& out, const char* title, Tally tally) {
  out.print("%s: %zu (", title, tally.count);
  out.putBytes(tally.bytes);
  out.put(")\n");
}

void putRange(Output& out, const char* before, Range range, const char* after) {
  out.print("%s" MP_ADDRESS "-" MP_ADDRESS "%s", before, range.begin, range.end - (range.size() == 0 ? 0 : 1), after);
}

void putSize(Output& out, size_t size) {
  out.put(" (");
  out.putBytes(size);
  out.put(")\n");
}

void putExtent(Output& out, const char* margin, Range range, const char* use) {
  if (range.size() == 0) return;
  putRange(out, margin, range, use);
  putSize(out, range.size());
}

// Without OFLOWSIZE, what lies beside a block in its slot counts as free memory.
void putMappedBlock(Output& out, const Region& region) {
  const Range block = region.range;
  const Span& span = *region.slot.span;
  const Range slot = span.slotOf(*region.slot.block);
  const size_t guard = recordOf(region.slot).guardSize;
  const Range guarded = span.guarded ? slot : Range{block.begin - guard, block.end + guard};
  putExtent(out, "--- ", {slot.begin, guarded.begin}, " free");
  putExtent(out, "  / ", {guarded.begin, block.begin}, " overflow");
  putRange(out, guarded.size() == block.size() ? "--- " : " |+ ", block,
           region.status == Status::Freed ? " freed" : " allocated");
  putFacts(out, region.slot);
  putExtent(out, "  \\ ", {block.end, guarded.end}, " overflow");
  putExtent(out, "--- ", {guarded.end, slot.end}, " free");
}

void putLocation(Output& out, const Location& location) {
  if (location.name != nullptr) {
    out.putName(location.name);
    if (location.number != 0) out.print(" line %lu", location.number);
  } else if (location.number == 0) {
    out.put("unknown location");
  } else {
    out.print(MP_ADDRESS " ", location.number);
    putFunction(out, location.number, moduleGeneration);
  }
  out.put("\n");
}

Tally tallyOf(const LeakEntry& entry, int which) {
  if (which != MP_LT_UNFREED) return which == MP_LT_FREED ? entry.freed : entry.allocated;
  return {entry.allocated.count - entry.freed.count, entry.allocated.bytes - entry.freed.bytes};
}

}  // namespace

void putBlocks(Output& out, Status status) {
  ScratchVector<Region> regions;
  listRegions(regions);
  Region* end = std::remove_if(regions.begin(), regions.end(), [status](const Region& region) {
    return region.status != status || (status == Status::Allocated && recordOf(region.slot).marked);
  });
  const auto rank = [](const Region& region) {
    return std::make_pair(recordOf(region.slot).index, recordOf(region.slot).resizes);
  };
  std::sort(regions.begin(), end, [&rank](const Region& a, const Region& b) { return rank(a) < rank(b); });
  Tally tally{};
  std::for_each(regions.begin(), end, [&tally](const Region& region) { tally.add(region.range.size()); });
  putHeading(out, status == Status::Freed ? "freed allocations" : "unfreed allocations", tally);
  std::for_each(regions.begin(), end, [&out](const Region& region) { putBlock(out, region.slot); });
  if (tally.count == 0) out.put("\n");
}

void putFreeMemory(Output& out) {
  ScratchVector<Region> regions;
  listRegions(regions);
  putHeading(out, "free blocks", tallyFree());
  for (const Region& region : regions) {
    if (region.status == Status::Free) putExtent(out, "    ", region.range, "");
  }
  out.put("\n");
}

void putMemoryMap(Output& out) {
  ScratchVector<Region> regions;
  listRegions(regions);
  if (regions.empty()) return;
  out.put("memory map:\n");
  Address reached = 0;
  for (const Region& region : regions) {
    const Range extent = region.slot ? region.slot.span->slotOf(*region.slot.block) : region.range;
    if (reached != 0 && reached != extent.begin) {
      out.put("    ------------------------------------- gap");
      putSize(out, extent.begin - reached);
    }
    region.slot ? putMappedBlock(out, region) : putExtent(out, "--- ", extent, " free");
    reached = extent.end;
  }
  out.put("\n");
}

void putSymbols(Output& out) {
  ScratchVector<const Module*> modules;
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    if (module->loaded()) modules.push(module);
  }
  std::sort(modules.begin(), modules.end(), [](const Module* a, const Module* b) { return a->base < b->base; });
  out.print("symbols read: %zu\n", countSymbols());
  for (const Module* module : modules) {
    const char* path = pathOf(*module);
    for (const Symbol& symbol : symbolsOf(*module)) {
      putRange(out, "    ", {module->base + symbol.offset, module->base + symbol.offset + symbol.size}, " ");
      out.putName(symbol.name);
      out.put(" [");
      out.putName(path);
      out.put("]");
      putSize(out, symbol.size);
    }
  }
  out.put("\n");
}

void putLeakTable(Output& out, size_t limit, int which, unsigned flags) {
  ScratchVector<const LeakEntry*> rows;
  for (const LeakEntry& entry : leakTable.entries()) {
    if (tallyOf(entry, which).count != 0) rows.push(&entry);
  }
  const bool ascending = (flags & MP_LT_BOTTOM) != 0;
  const auto weight = [&](const LeakEntry* entry) {
    return (flags & MP_LT_COUNTS) != 0 ? tallyOf(*entry, which).count : tallyOf(*entry, which).bytes;
  };
  std::sort(rows.begin(), rows.end(), [&](const LeakEntry* a, const LeakEntry* b) {
    return weight(a) == weight(b) ? a < b : (weight(a) < weight(b)) == ascending;
  });

  constexpr const char* kKinds[] = {"allocated", "freed", "unfreed"};
  if (rows.empty()) return out.print("no %s memory entries in leak table\n\n", kKinds[which]);
  const size_t shown = limit == 0 ? rows.size() : std::min(limit, rows.size());
  out.print("%s %zu %s memory %s in leak table:\n\n", ascending ? "bottom" : "top", shown, kKinds[which],
            shown == 1 ? "entry" : "entries");
  out.put("       bytes   count  location\n    --------  ------  --------\n");
  Tally sum{};
  for (size_t index = 0; index < shown; index++) {
    const Tally tally = tallyOf(*rows[index], which);
    out.print("    %8zu  %6zu  ", tally.bytes, tally.count);
    putLocation(out, rows[index]->location);
    sum = {sum.count + tally.count, sum.bytes + tally.bytes};
  }
  out.print("    %8zu  %6zu  total\n\n", sum.bytes, sum.count);
}

}  // namespace mpatrol::library
