#include "library/log/log.h"

#include <algorithm>

#include "heap/policy.h"
#include "include/mpatrol/constants.h"
#include "library/log/positions.h"
#include "library/symbols/symbols.h"
#include "stacks/sites.h"

namespace mpatrol::library {
namespace {

// src/tools/read-log.ts reads this format.
constexpr int kFormat = 1;

constexpr Option kRequests[] = {Option::LogFile,   Option::LogAllocs,   Option::LogReallocs, Option::LogFrees,
                                Option::LogMemory, Option::ShowMap,     Option::ShowSymbols, Option::ShowFree,
                                Option::ShowFreed, Option::ShowUnfreed, Option::LeakTable};

Output output;
bool ended;

}  // namespace

Output& log() {
  if (output.isOpen() || ended) return output;
  output.open(Option::LogFile);
  output.print("@(#) mpatrol %d.%d.%d (jest-mpatrol, log format %d)\n\n", MPATROL_VERSION / 10000,
               MPATROL_VERSION / 100 % 100, MPATROL_VERSION % 100, kFormat);
  return output;
}

Output& logIfWanted() {
  const bool asked =
      std::any_of(std::begin(kRequests), std::end(kRequests), [](Option one) { return options.on(one); });
  return asked || !policy.reportsToWorker ? log() : output;
}

Output& logIfOpen() { return output; }

void closeLog() {
  output.flush();
  output.close();
}

void endLog() {
  output.put("end of log\n");
  closeLog();
  ended = true;
}

void putPosition(Output& out, const Position& position) {
  out.put(" [");
  out.putName(position.function);
  out.put("|");
  out.putName(position.file);
  if (position.line == 0) return out.put("|-]");
  out.print("|%lu]", position.line);
}

void putFunction(Output& out, Address pc, uint32_t generation) {
  const Function function = functionAt(pc, generation);
  if (function.name != nullptr) return out.putName(function.name);
  if (function.module == nullptr) return out.put("???");
  const std::string_view path = function.module->path;
  out.putName(path.data() + (path.rfind('/') + 1));
  out.print("+0x%lx", pc - function.module->base);
}

void putFrames(Output& out, const Address* frames, size_t depth, uint32_t generation) {
  for (const Address* pc = frames; pc != frames + depth; pc++) {
    out.print("        " MP_ADDRESS " ", *pc + 1);
    putFunction(out, *pc, generation);
    if (const SourceLine source = lineAt(*pc, generation); source.file != nullptr) {
      out.put(" at ");
      out.putName(source.file);
      out.print(":%lu", source.line);
    }
    out.put("\n");
  }
}

void putStack(Output& out, SiteId site) {
  const Site& stack = siteOf(site);
  putFrames(out, stack.frames(), stack.depth, stack.generation);
}

void putFacts(Output& out, Slot slot) {
  const Record record = describe(slot);
  out.put(" (");
  out.putBytes(slot.block->size);
  out.print(") {%s:%lu:%u}", record.name, record.index, record.resizes);
  putPosition(out, positionOf(slot));
  out.put("\n");
}

void putBlock(Output& out, Slot slot) {
  out.print("    " MP_ADDRESS, slot.block->address);
  putFacts(out, slot);
  putStack(out, stackSiteOf(slot));
  out.put("\n");
}

void putDump(Output& out, Range bytes) {
  constexpr size_t kWidth = 16;
  for (Address line = bytes.begin; line < bytes.end; line += kWidth) {
    char text[kWidth];
    const size_t count = std::min(kWidth, bytes.end - line);
    const auto read = [&] { std::copy_n(pointerTo<const volatile char>(line), count, text); };
    if (!survivesFaults(thisThread(), read)) break;
    out.print("        " MP_ADDRESS " ", line);
    for (size_t at = 0; at < kWidth; at++) {
      if (at % 4 == 0) out.put(" ");
      at < count ? out.print("%02X", static_cast<uint8_t>(text[at])) : out.put("  ");
    }
    std::replace_if(
        text, text + count, [](char letter) { return letter < ' ' || letter > '~'; }, '.');
    out.put("  ");
    out.put({text, count});
    out.put("\n");
  }
  out.put("\n");
}

Output& beginEntry(const char* label, const Call& call) {
  log().print("%s: %s (", label, call.name);
  return log();
}

void endEntry(Call& call) {
  Output& out = log();
  out.put(")");
  putPosition(out, positionOf(call));
  out.put("\n");
  putStack(out, call.site);
  out.put("\n");
  call.logged = true;
}

void logResult(const Call& call, const void* result) {
  if (!call.logged) return;
  log().print("returns " MP_ADDRESS "\n\n", addressOf(result));
}

}  // namespace mpatrol::library
