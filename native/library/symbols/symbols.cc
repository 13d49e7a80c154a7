#include "library/symbols/symbols.h"

#include <cstdio>
#include <cstdlib>
#include <tuple>

#include "heap/hash_table.h"
#include "library/files/file_names.h"
#include "library/intern.h"
#include "platform/files.h"
#include "platform/system.h"

// Weak, so that the core does not bring the C++ library into a C program.
extern "C" __attribute__((weak, visibility("default"))) char* __cxa_demangle(const char*, char*, size_t*, int*);

namespace mpatrol::library {
namespace {

struct ModuleFile {
  const Module* module;
  const char* path;
  Range bytes{};
  bool sorted = false;
  InternalVector<Symbol> symbols{};

  uint64_t hash() const { return mix(0, addressOf(module)); }
  bool sameKey(const ModuleFile& other) const { return module == other.module && path == other.path; }
};

struct Demangled {
  const char* mangled;
  const char* plain = nullptr;

  uint64_t hash() const { return mix(0, addressOf(mangled)); }
  bool sameKey(const Demangled& other) const { return mangled == other.mangled; }
};

HashTable<ModuleFile> files;
HashTable<Demangled> names;

ModuleFile& fileOf(const Module& module) {
  ModuleFile file{&module, pathOf(module)};
  if (ModuleFile* known = files.find(file)) return *known;
  file.bytes = mapFile(absolutePath(file.path));
  return files.add(file);
}

const char* demangle(const char* name) {
  if (__cxa_demangle == nullptr || !startsWith(name, "_Z")) return name;
  if (const Demangled* known = names.find({name})) return known->plain;
  int status = 0;
  char* plain = __cxa_demangle(name, nullptr, nullptr, &status);
  const char* kept = plain == nullptr ? name : intern(static_cast<const char*>(plain));
  free(plain);
  return names.add({name, kept}).plain;
}

struct KnownLine {
  const Module* module;
  Address pc;
  SourceLine source{};

  uint64_t hash() const { return mix(0, pc); }
  bool sameKey(const KnownLine& other) const { return module == other.module && pc == other.pc; }
};

HashTable<KnownLine> lines;

// The answer is `file:line`, which a remark in parentheses may follow.
SourceLine parseLine(std::string_view answer) {
  const size_t colon = answer.rfind(':');
  if (colon == std::string_view::npos) return {};
  unsigned long line = 0;
  for (size_t at = colon + 1; at < answer.size() && answer[at] >= '0' && answer[at] <= '9'; at++) {
    line = line * 10 + static_cast<unsigned long>(answer[at] - '0');
  }
  return line == 0 ? SourceLine{} : SourceLine{intern(std::string_view(answer.data(), colon)), line};
}

SourceLine lookUpLine(const Module& module, Address pc) {
  if (module.owner != Owner::Addon || !hasLineTable(bytesOf(module))) return {};
  char offset[24];
  snprintf(offset, sizeof offset, "0x%lx", pc - module.base);
  // GNU's comes second: up to binutils 2.40 it can name the wrong file for code from a header.
  for (const char* program : {"llvm-addr2line", "addr2line"}) {
    const char* const arguments[] = {program, "-e", absolutePath(pathOf(module)), offset, nullptr};
    char answer[PATH_MAX];
    if (runProgram(arguments, answer, sizeof answer)) return parseLine(answer);
  }
  return {};
}

}  // namespace

const char* pathOf(const Module& module) { return isProgram(module) ? intern(programPath()) : module.path; }

Range bytesOf(const Module& module) { return fileOf(module).bytes; }

const InternalVector<Symbol>& symbolsOf(const Module& module) {
  ModuleFile& file = fileOf(module);
  if (file.sorted) return file.symbols;
  forEachFunctionInFile(file.bytes, [&file](const Symbol& symbol) { file.symbols.push(symbol); });
  // Of several names for one function the last is shown, so that is the public one.
  const auto rank = [](const Symbol& symbol) {
    return std::make_tuple(symbol.offset, symbol.size, symbol.global, symbol.name[0] != '_');
  };
  std::sort(file.symbols.begin(), file.symbols.end(),
            [&rank](const Symbol& a, const Symbol& b) { return rank(a) < rank(b); });
  file.sorted = true;
  return file.symbols;
}

Function functionAt(Address pc, uint32_t generation) {
  const Module* module = moduleAt(pc, generation);
  if (module == nullptr) return {};
  const InternalVector<Symbol>& symbols = symbolsOf(*module);
  const Address offset = pc - module->base;
  const Symbol* after = std::upper_bound(symbols.begin(), symbols.end(), offset,
                                         [](Address wanted, const Symbol& symbol) { return wanted < symbol.offset; });
  if (after == symbols.begin() || offset - after[-1].offset >= after[-1].size) return {nullptr, module, 0, 0};
  return {demangle(after[-1].name), module, module->base + after[-1].offset, after[-1].size};
}

size_t countSymbols() {
  size_t count = 0;
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    if (module->loaded()) forEachFunctionInFile(bytesOf(*module), [&count](const Symbol& /*symbol*/) { count++; });
  }
  return count;
}

SourceLine lineIn(const Module& module, Address pc) {
  if (const KnownLine* entry = lines.find({&module, pc})) return entry->source;
  return lines.add({&module, pc, lookUpLine(module, pc)}).source;
}

SourceLine lineAt(Address pc, uint32_t generation) {
  const Module* module = options.on(Option::UseDebug) ? moduleAt(pc, generation) : nullptr;
  return module == nullptr ? SourceLine{} : lineIn(*module, pc);
}

}  // namespace mpatrol::library
