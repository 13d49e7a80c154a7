// All that lies outside the heap and the stacks.
#include "heap/notices.h"
#include "leaks/roots/roots.h"
#include "stacks/modules.h"

namespace mpatrol {
namespace {

// The kernel merges neighbouring mappings, ours with others.
template <typename Visit>
void forEachPartOutsideHeap(Range range, Visit&& visit) {
  Address start = range.begin;
  for (Address granule = alignDown(range.begin, kGranule); granule < range.end; granule += kGranule) {
    if (spanAt(granule) == nullptr) continue;
    if (start < granule) visit(Range{start, granule});
    start = granule + kGranule;
  }
  if (start < range.end) visit(Range{start, range.end});
}

void addOutsideHeap(const Scan& scan, Range range, const Source& source) {
  forEachPartOutsideHeap(range, [&](Range part) { scan.marker.addRoot(part, source); });
}

void addMapped(const Scan& scan, Range wanted, const Source& source) {
  const Mapping* mapping = std::partition_point(scan.mappings.begin(), scan.mappings.end(),
                                                [&](const Mapping& each) { return each.range.end <= wanted.begin; });
  for (; mapping != scan.mappings.end() && mapping->range.begin < wanted.end; mapping++) {
    const Range both{std::max(mapping->range.begin, wanted.begin), std::min(mapping->range.end, wanted.end)};
    if (mapping->use != Mapping::kClosed) addOutsideHeap(scan, both, source);
  }
}

void addStatics(const Scan& scan, Owner owner, const Source& source) {
  forEachLoadedModule(
      owner, [&](const Module& module) { module.forEachPart([&](Range part) { addMapped(scan, part, source); }); });
}

void addClosed(const Scan& scan, Range range, bool shared) {
  // Runtimes reserve many gigabytes that they never touch.
  if (!scan.residency.isKnown() && range.size() >= MemoryReader::kWorthAsking) return raiseNotice(kClosedPagesUnread);
  for (Range rest = range; rest.size() != 0 && !scan.marker.hasReachedAll();) {
    const Range used = scan.residency.firstUsed(rest, !shared);
    if (!scan.marker.addRoot(used, {Root::ClosedPage})) raiseNotice(kClosedPagesUnread);
    rest.begin = used.end;
  }
}

}  // namespace

void addAddonStatics(const Scan& scan) { addStatics(scan, Owner::Addon, {Root::Static}); }

void addNodeStatics(const Scan& scan) {
  Source source{Root::NodeStatic};
  source.reachesHandles = false;
  for (const Owner owner : {Owner::Tooling, Owner::System, Owner::Loader, Owner::Node}) addStatics(scan, owner, source);
}

// Those of the other threads lie on their stacks.
void addStaticThreadLocals(const Scan& scan) { addMapped(scan, staticThreadLocals(), {Root::ThreadLocal}); }

void addOtherMappings(const Scan& scan) {
  for (const Mapping& mapping : scan.mappings) {
    if (mapping.use == Mapping::kClosed) continue;
    const Root root = mapping.use == Mapping::kCode ? Root::Code : Root::Mapping;
    for (Range rest = mapping.range; rest.begin < rest.end && !scan.marker.hasReachedAll();) {
      // The last part of a binary's data has no name, and may have been merged with what follows it.
      const Module* module = moduleAt(rest.begin);
      if (module == nullptr) addOutsideHeap(scan, rest, {root});
      rest.begin = module != nullptr ? module->partAt(rest.begin).end : rest.end;
    }
  }
}

void addClosedPages(const Scan& scan) {
  for (const Mapping& mapping : scan.mappings) {
    if (mapping.use != Mapping::kClosed || scan.marker.hasReachedAll()) continue;
    const Module* module = moduleAt(mapping.range.begin);
    if (module != nullptr && module->owner != Owner::Addon) continue;
    forEachPartOutsideHeap(mapping.range, [&](Range part) { addClosed(scan, part, mapping.shared); });
  }
}

void addKernelPointers(const Scan& scan) {
  ScratchVector<Address> values;
  forEachKernelPointer([&](Address value) { values.push(value); });
  scan.marker.addRoot({addressOf(values.begin()), addressOf(values.end())}, {Root::Kernel});
}

}  // namespace mpatrol
