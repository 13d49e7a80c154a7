// What the library knows about one block or one code address.
#include "api/heap_api.h"
#include "library/blocks/record.h"
#include "library/blocks/totals.h"
#include "library/lock.h"
#include "library/log/log.h"
#include "library/log/positions.h"
#include "library/recording/recording.h"
#include "library/symbols/symbols.h"
#include "stacks/code.h"
#include "stacks/sites.h"

using namespace mpatrol;
using namespace mpatrol::library;

namespace {

struct KeptStack {
  SiteId site;
  __mp_allocstack* frames = nullptr;

  uint64_t hash() const { return mix(0, site); }
  bool sameKey(const KeptStack& other) const { return site == other.site; }
};

HashTable<KeptStack> stacks;

// The structures in mpatrol's manual have no `const`.
char* loosen(const char* text) { return const_cast<char*>(text); }

__mp_allocstack* stackOf(SiteId id) {
  if (const KeptStack* known = stacks.find({id})) return known->frames;
  const Site& site = siteOf(id);
  auto* frames =
      site.depth == 0 ? nullptr : static_cast<__mp_allocstack*>(keepForever(site.depth * sizeof(__mp_allocstack)));
  for (uint32_t index = 0; frames != nullptr && index < site.depth; index++) {
    const Address pc = site.frames()[index];
    frames[index] = {index + 1 < site.depth ? frames + index + 1 : nullptr,
                     loosen(functionAt(pc, site.generation).name), pointerTo(pc + 1)};
  }
  return stacks.add({id, frames}).frames;
}

__mp_allocinfo infoOf(Slot slot) {
  const Record record = describe(slot);
  const Position position = positionOf(slot);
  __mp_allocinfo info{};
  info.block = pointerTo(slot.block->address);
  info.size = slot.block->size;
  info.type = static_cast<__mp_alloctype>(record.type);
  info.alloc = record.index;
  info.realloc = record.resizes;
  info.thread = static_cast<unsigned long>(record.thread);
  info.event = record.event;
  info.func = loosen(position.function);
  info.file = loosen(position.file);
  info.line = position.line;
  info.stack = stackOf(stackSiteOf(slot));
  info.typestr = loosen(record.typeName);
  info.typesize = record.typeSize;
  info.userdata = const_cast<void*>(record.userData);
  info.allocated = 1;
  info.freed = record.released;
  info.marked = record.marked;
  info.profiled = (record.recordings & kProfiled) != 0;
  info.traced = (record.recordings & kTraced) != 0;
  info.internal = !slot.block->has(kOwned);
  return info;
}

void putInfo(Output& out, const __mp_allocinfo& info) {
  out.print("    start of block:     " MP_ADDRESS "\n    size of block:      ", addressOf(info.block));
  out.putBytes(info.size);
  out.put("\n");
  if (!info.allocated) return;
  out.print("    %-20s%s\n", info.freed ? "freed by:" : "allocated by:", nameOf(info.type));
  out.print("    allocation index:   %lu\n    reallocation index: %lu\n", info.alloc, info.realloc);
  out.print("    modification event: %lu\n    thread:             %lu\n", info.event, info.thread);
  out.print("    marked:             %s\n", info.marked ? "yes" : "no");
  out.print("    user data:          " MP_ADDRESS "\n    stored type:        ", addressOf(info.userdata));
  out.putName(info.typestr);
  out.put("\n    called from:       ");
  putPosition(out, {info.func, info.file, info.line});
  out.put("\n");
  putStack(out, stackSiteOf(blockAround(info.block)));
}

}  // namespace

int __mp_info(const void* pointer, __mp_allocinfo* info) {
  const LibraryLock lock;
  const Slot slot = blockAround(pointer);
  const Range free = slot ? Range{} : freeRangeAt(addressOf(pointer));
  if (info == nullptr || (!slot && free.size() == 0)) return 0;
  *info = slot ? infoOf(slot) : __mp_allocinfo{};
  if (!slot) {
    info->block = pointerTo(free.begin);
    info->size = free.size();
  }
  return 1;
}

int __mp_printinfo(const void* pointer) {
  const LibraryLock lock;
  DescriptorOutput out(kStandardError);
  __mp_allocinfo info;
  const int found = __mp_info(pointer, &info);
  out.print("address " MP_ADDRESS, addressOf(pointer));
  if (found == 0) {
    out.put(" not in heap\n");
  } else {
    const char* blockKind = info.freed ? "freed block" : "allocated block";
    out.print(" located in %s:\n", info.allocated ? blockKind : "free memory");
    putInfo(out, info);
  }
  return found;
}

int __mp_setuser(const void* pointer, const void* data) {
  const LibraryLock lock;
  const Slot slot = blockAround(pointer);
  if (!hasRecord(slot) || statusOf(slot) != Status::Allocated) return 0;
  recordOf(slot).userData = data;
  return 1;
}

int __mp_setmark(const void* pointer) {
  const LibraryLock lock;
  const Slot slot = blockAround(pointer);
  if (!slot || statusOf(slot) != Status::Allocated || isScoped(static_cast<__mp_alloctype>(describe(slot).type)))
    return 0;
  mark(slot);
  return 1;
}

int __mp_syminfo(const void* code, __mp_symbolinfo* info) {
  refreshCode();
  const LibraryLock lock;
  const Function function = functionAt(addressOf(code));
  if (function.name == nullptr || info == nullptr) return 0;
  const SourceLine source = lineAt(addressOf(code));
  *info = {loosen(function.name),     loosen(pathOf(*function.module)),
           pointerTo(function.start), function.size,
           loosen(source.file),       source.line};
  return 1;
}

const char* __mp_symbol(const void* code) {
  refreshCode();
  const LibraryLock lock;
  return functionAt(addressOf(code)).name;
}
