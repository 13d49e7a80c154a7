// The binaries that the loader has mapped, and their symbols.
#pragma once

#include "platform/address.h"
#include "platform/compiler.h"

namespace mpatrol {

struct Binary {
  static constexpr size_t kMostHoles = 6;

  const char* path;  // the loader gives an empty one for the program
  Address base;
  Range range;
  Range data;           // its last writable segment
  Address unwindIndex;  // .eh_frame_hdr, or 0
  Address symbolTables;
  // What the system has left unmapped inside `range`, in order. Anything may come to lie there, even another binary.
  Range holes[kMostHoles];

  template <typename Visit>
  void forEachPart(Visit&& visit) const {
    Address begin = range.begin;
    for (const Range& hole : holes) {
      if (hole.size() == 0) break;
      visit(Range{begin, hole.begin});
      begin = hole.end;
    }
    visit(Range{begin, range.end});
  }

  // Empty if the address is not the binary's.
  Range partAt(Address address) const {
    Range found;
    forEachPart([&](Range part) { found = part.contains(address) ? part : found; });
    return found;
  }

  bool holds(Address address) const { return range.contains(address) && partAt(address).size() != 0; }
};

// How many binaries have come, and how many have gone.
struct LoaderCounts {
  uint64_t added;
  uint64_t removed;
};

// Runs `work` under the loader's lock, which is recursive. The loader itself must not be the caller.
void withLoaderLocked(Visitor<LoaderCounts> work);
void forEachBinary(Visitor<const Binary&> visit);
// An address inside the binary at `path`, or 0 if it is not loaded.
Address addressInBinary(const char* path);

bool isProgram(const Binary& binary);
bool isLoader(const Binary& binary);
// libc, the C++ runtime, their plug-ins, and the kernel's own code.
bool isSystemLibrary(const Binary& binary);
bool isKernelCode(const Binary& binary);

struct Symbol {
  const char* name;
  Address offset;  // from the binary's base
  size_t size;
  bool global;
  bool imported;
  bool function;  // one that the binary defines
};

// These read the imports and exports of a binary that is still loaded, and take no lock.
void forEachSymbol(const Binary& binary, Visitor<const Symbol&> visit);
// 0 if the binary does not define it.
Address findSymbol(const Binary& binary, const char* name);
// From now on the loader and its lookups resolve every version of `name` in this binary to `target`.
bool repointSymbol(const Binary& binary, const char* name, Address target);

// These read the bytes of a binary's file, and trust no offset in them. The first also finds what is not exported,
// unless the file has been stripped.
void forEachFunctionInFile(Range bytes, Visitor<const Symbol&> visit);
bool hasLineTable(Range bytes);

enum class Lookup {
  Global,      // what the program itself would get
  AfterCore,   // what the core's own definition hides
  CppLibrary,  // as Global, or else from the C++ library, which is loaded for it
};

// Null if there is none. It may allocate.
void* lookUpSymbol(const char* name, Lookup where);

template <typename Function>
Function* findFunction(const char* name, Lookup where = Lookup::Global) {
  return reinterpret_cast<Function*>(lookUpSymbol(name, where));
}

// For the names of symbols and files. It calls nothing that the core interposes.
inline bool startsWith(const char* text, const char* prefix) {
  while (*prefix != '\0' && *text == *prefix) {
    text++;
    prefix++;
  }
  return *prefix == '\0';
}

}  // namespace mpatrol
