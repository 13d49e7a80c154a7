#include "library/symbols/lines.h"

#include <cstdio>

#include "heap/hash_table.h"
#include "library/files/file_names.h"
#include "library/intern.h"
#include "library/symbols/symbols.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

struct Entry {
  const Module* module;
  Address pc;
  SourceLine source{};

  uint64_t hash() const { return mix(0, pc); }
  bool sameKey(const Entry& other) const { return module == other.module && pc == other.pc; }
};

HashTable<Entry> known;

// The answer is `file:line`, which a remark in parentheses may follow.
SourceLine parse(std::string_view answer) {
  const size_t colon = answer.rfind(':');
  if (colon == std::string_view::npos) return {};
  unsigned long line = 0;
  for (size_t at = colon + 1; at < answer.size() && answer[at] >= '0' && answer[at] <= '9'; at++) {
    line = line * 10 + static_cast<unsigned long>(answer[at] - '0');
  }
  return line == 0 ? SourceLine{} : SourceLine{intern(std::string_view(answer.data(), colon)), line};
}

SourceLine lookUp(const Module& module, Address pc) {
  if (module.owner != Owner::Addon || !hasLineTable(bytesOf(module))) return {};
  char offset[24];
  snprintf(offset, sizeof offset, "0x%lx", pc - module.base);
  // GNU's comes second: up to binutils 2.40 it can name the wrong file for code from a header.
  for (const char* program : {"llvm-addr2line", "addr2line"}) {
    const char* const arguments[] = {program, "-e", absolutePath(pathOf(module)), offset, nullptr};
    char answer[PATH_MAX];
    if (runProgram(arguments, answer, sizeof answer)) return parse(answer);
  }
  return {};
}

}  // namespace

SourceLine lineIn(const Module& module, Address pc) {
  if (const Entry* entry = known.find({&module, pc})) return entry->source;
  return known.add({&module, pc, lookUp(module, pc)}).source;
}

SourceLine lineAt(Address pc, uint32_t generation) {
  const Module* module = options.on(Option::UseDebug) ? moduleAt(pc, generation) : nullptr;
  return module == nullptr ? SourceLine{} : lineIn(*module, pc);
}

}  // namespace mpatrol::library
