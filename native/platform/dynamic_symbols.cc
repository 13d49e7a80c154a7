#include "platform/dynamic_symbols.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>

#include "platform/system.h"

namespace mpatrol {
namespace {

struct GnuHash {
  explicit GnuHash(const uint32_t* table)
      : bucketCount(table[0]),
        firstHashed(table[1]),
        buckets(table + 4 + table[2] * (sizeof(Address) / sizeof(uint32_t))),
        chains(buckets + bucketCount) {}

  bool endsChain(size_t index) const { return (chains[index - firstHashed] & 1) != 0; }

  uint32_t bucketOf(const char* name) const {
    uint32_t hash = 5381;
    for (; *name != '\0'; name++) hash = hash * 33 + static_cast<unsigned char>(*name);
    return buckets[hash % bucketCount];
  }

  uint32_t bucketCount;
  uint32_t firstHashed;
  const uint32_t* buckets;
  const uint32_t* chains;
};

int protectionAt(Address address) {
  struct Query {
    Address address;
    int protection;
  } query{address, PROT_READ};
  dl_iterate_phdr(
      [](dl_phdr_info* info, size_t, void* data) {
        auto& asked = *static_cast<Query*>(data);
        for (const ElfW(Phdr)* header = info->dlpi_phdr; header != info->dlpi_phdr + info->dlpi_phnum; header++) {
          if (header->p_type != PT_LOAD || asked.address - info->dlpi_addr - header->p_vaddr >= header->p_memsz)
            continue;
          if ((header->p_flags & PF_X) != 0) asked.protection |= PROT_EXEC;
          if ((header->p_flags & PF_W) != 0) asked.protection |= PROT_WRITE;
          return 1;
        }
        return 0;
      },
      &query);
  return query.protection;
}

}  // namespace

DynamicSymbols::DynamicSymbols(Address base, const ElfW(Dyn) * dynamic) : base_(base) {
  for (; dynamic != nullptr && dynamic->d_tag != DT_NULL; dynamic++) {
    // The loader relocates these entries, except where the section is read-only.
    const Address address = dynamic->d_un.d_ptr < base ? base + dynamic->d_un.d_ptr : dynamic->d_un.d_ptr;
    if (dynamic->d_tag == DT_SYMTAB) symbols_ = pointerTo<Symbol>(address);
    if (dynamic->d_tag == DT_STRTAB) names_ = pointerTo<char>(address);
    if (dynamic->d_tag == DT_GNU_HASH) gnuHash_ = pointerTo<uint32_t>(address);
    if (dynamic->d_tag == DT_HASH) oldHash_ = pointerTo<uint32_t>(address);
  }
}

size_t DynamicSymbols::count() const {
  if (oldHash_ != nullptr) return oldHash_[1];
  if (gnuHash_ == nullptr) return 0;
  const GnuHash hash(gnuHash_);
  size_t last = *std::max_element(hash.buckets, hash.buckets + hash.bucketCount);
  if (last < hash.firstHashed) return hash.firstHashed;
  while (!hash.endsChain(last)) last++;
  return last + 1;
}

bool DynamicSymbols::isDefinedFunction(const Symbol& symbol) {
  const int type = ELF64_ST_TYPE(symbol.st_info);
  return symbol.st_shndx != SHN_UNDEF && (type == STT_FUNC || type == STT_GNU_IFUNC);
}

const DynamicSymbols::Symbol* DynamicSymbols::find(const char* name, const Symbol* previous) const {
  const auto matches = [&](const Symbol& symbol) {
    return (previous == nullptr || &symbol > previous) && symbol.st_shndx != SHN_UNDEF &&
           strcmp(nameOf(symbol), name) == 0;
  };
  if (gnuHash_ == nullptr) {
    const Symbol* found = std::find_if(begin(), end(), matches);
    return found == end() ? nullptr : found;
  }
  const GnuHash hash(gnuHash_);
  for (size_t index = hash.bucketOf(name); index >= hash.firstHashed && index != 0; index++) {
    if (matches(symbols_[index])) return &symbols_[index];
    if (hash.endsChain(index)) break;
  }
  return nullptr;
}

bool DynamicSymbols::repoint(const char* name, Address target) const {
  for (const Symbol* found = find(name); found != nullptr; found = find(name, found)) {
    const Address first = alignDown(addressOf(found), pageSize());
    const size_t size = alignUp(addressOf(found + 1), pageSize()) - first;
    const int protection = protectionAt(addressOf(found));
    if (mprotect(pointerTo(first), size, protection | PROT_WRITE) != 0) return false;
    auto* symbol = const_cast<Symbol*>(found);
    symbol->st_value = target - base_;
    symbol->st_info = ELF64_ST_INFO(ELF64_ST_BIND(symbol->st_info), STT_FUNC);
    mprotect(pointerTo(first), size, protection);
  }
  return true;
}

bool startsWith(const char* text, const char* prefix) {
  while (*prefix != '\0' && *text == *prefix) {
    text++;
    prefix++;
  }
  return *prefix == '\0';
}

}  // namespace mpatrol
