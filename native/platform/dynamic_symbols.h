#pragma once

#include <link.h>

#include "platform/address.h"

namespace mpatrol {

// The table of symbols that a loaded binary imports and exports, as it lies in memory.
class DynamicSymbols {
 public:
  using Symbol = ElfW(Sym);

  DynamicSymbols(Address base, const ElfW(Dyn) * dynamic);

  const Symbol* begin() const { return symbols_; }
  const Symbol* end() const { return symbols_ + count(); }
  const char* nameOf(const Symbol& symbol) const { return names_ + symbol.st_name; }
  Address locationOf(const Symbol& symbol) const { return base_ + symbol.st_value; }
  static bool isDefinedFunction(const Symbol& symbol);

  // The next definition of `name` after `previous`: one name may have several versions.
  const Symbol* find(const char* name, const Symbol* previous = nullptr) const;

  // From now on the loader and dlsym() resolve every version of `name` in this binary to `target`.
  bool repoint(const char* name, Address target) const;

 private:
  size_t count() const;

  Address base_;
  const Symbol* symbols_ = nullptr;
  const char* names_ = nullptr;
  const uint32_t* gnuHash_ = nullptr;
  const uint32_t* oldHash_ = nullptr;
};

bool startsWith(const char* text, const char* prefix);

}  // namespace mpatrol
