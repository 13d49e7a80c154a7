#include "library/symbols/symbols.h"

#include <cstdlib>
#include <tuple>

#include "heap/hash_table.h"
#include "library/files/file_names.h"
#include "library/intern.h"
#include "platform/files.h"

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

}  // namespace mpatrol::library
