#include "library/log/listings.h"

#include "checks/quarantine.h"
#include "heap/settings.h"
#include "library/blocks/record.h"
#include "library/blocks/totals.h"
#include "library/files/file_names.h"
#include "library/handlers.h"
#include "library/log/log.h"
#include "library/symbols/symbols.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

class Lines {
 public:
  explicit Lines(Output& out) : out_(out) {}

  void number(const char* title, uint64_t value) { out_.print("%-19s%lu\n", title, value); }
  void bound(const char* title, uint64_t value, bool open) { open ? name(title, "-") : number(title, value); }

  void bytes(const char* title, size_t count) {
    out_.print("%-19s", title);
    out_.putBytes(count);
    out_.put("\n");
  }

  void blocks(const char* title, size_t count, size_t bytes) {
    out_.print("%-19s%zu (", title, count);
    out_.putBytes(bytes);
    out_.put(")\n");
  }

  void pattern(const char* title, Option byte, Option word) {
    if (options.given(word)) return out_.print("%-19s0x%016lX\n", title, options[word]);
    out_.print("%-19s0x%02lX\n", title, options[byte]);
  }

  void name(const char* title, const char* text) {
    out_.print("%-19s", title);
    out_.putName(text);
    out_.put("\n");
  }

  void function(const char* title, Address address) {
    if (address == 0) return name(title, "<unset>");
    out_.print("%-19s", title);
    putFunction(out_, address, moduleGeneration);
    out_.put("\n");
  }

 private:
  Output& out_;
};

void putSettings(Lines& lines, const char* logName) {
  lines.bytes("system page size:", pageSize());
  lines.bytes("default alignment:", settings.alignment);
  lines.bytes("overflow size:", options[Option::OflowSize]);
  lines.pattern("overflow byte:", Option::OflowByte, Option::OflowWord);
  lines.pattern("allocation byte:", Option::AllocByte, Option::AllocWord);
  lines.pattern("free byte:", Option::FreeByte, Option::FreeWord);
  lines.number("allocation stop:", options[Option::AllocStop]);
  lines.number("reallocation stop:", options[Option::ReallocStop]);
  lines.number("free stop:", options[Option::FreeStop]);
  lines.number("unfreed abort:", options[Option::UnfreedAbort]);
  lines.bound("lower check range:", options.checkLower, options.checkLower == 0 && options.checkUpper != 0);
  lines.bound("upper check range:", options.checkUpper, options.checkUpper == kUnlimited);
  lines.number("failure frequency:", options[Option::FailFreq]);
  lines.number("failure seed:", options[Option::FailSeed]);
  lines.function("prologue function:", addressOf(handlers.prologue.load()));
  lines.function("epilogue function:", addressOf(handlers.epilogue.load()));
  lines.function("handler function:", addressOf(handlers.noMemory.load()));
  lines.name("log file:", logName);
  lines.name("program filename:", programPath());
  lines.number("symbols read:", countSymbols());
}

void putStatistics(Lines& lines) {
  const __mp_heapinfo heap = measureHeap();
  lines.number("allocation count:", totals.allocations);
  lines.bytes("allocation peak:", totals.peakBytes);
  lines.bytes("allocation limit:", options[Option::Limit]);
  lines.blocks("allocated blocks:", heap.acount, heap.atotal);
  lines.blocks("freed blocks:", heap.gcount, heap.gtotal);
  lines.blocks("free blocks:", heap.fcount, heap.ftotal);
  lines.blocks("internal blocks:", heap.icount, heap.itotal);
  lines.bytes("total heap usage:", heap.atotal + heap.gtotal + heap.ftotal + heap.itotal);
  lines.bytes("total compared:", totals.compared);
  lines.bytes("total located:", totals.located);
  lines.bytes("total copied:", totals.copied);
  lines.bytes("total set:", totals.set);
  lines.number("total warnings:", totals.warnings);
  lines.number("total errors:", totals.errors);
}

}  // namespace

__mp_heapinfo measureHeap() {
  const Tally free = tallyFree();
  const Tally held = heldTally();
  const Tally internal = internalUsage();
  return {
      totals.allocated.count, totals.allocated.bytes, free.count,          free.bytes,         held.count, held.bytes,
      internal.count,         internal.bytes,         totals.marked.count, totals.marked.bytes};
}

void putSummary(Output& out) {
  Lines lines(out);
  putSettings(lines, out.name());
  putStatistics(lines);
  out.put("\n");
}

}  // namespace mpatrol::library
