// The table of symbols that a loaded binary imports and exports, as it lies in memory.
#include <sys/mman.h>

#include <algorithm>
#include <cstring>

#include "platform/linux/elf.h"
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

class Table {
 public:
  explicit Table(const Binary& binary) {
    for (const auto* entry = pointerTo<Elf64_Dyn>(binary.symbolTables); entry != nullptr && entry->d_tag != DT_NULL;
         entry++) {
      // The loader relocates these entries, except where the section is read-only.
      const Address address = entry->d_un.d_ptr + (entry->d_un.d_ptr < binary.base ? binary.base : 0);
      if (entry->d_tag == DT_SYMTAB) symbols_ = pointerTo<Elf64_Sym>(address);
      if (entry->d_tag == DT_STRTAB) names_ = pointerTo<char>(address);
      if (entry->d_tag == DT_GNU_HASH) gnuHash_ = pointerTo<uint32_t>(address);
      if (entry->d_tag == DT_HASH) oldHash_ = pointerTo<uint32_t>(address);
    }
  }

  Elf64_Sym* begin() const { return symbols_; }
  Elf64_Sym* end() const { return symbols_ + count(); }
  const char* nameOf(const Elf64_Sym& symbol) const { return names_ + symbol.st_name; }

  // The next definition of `name` after `previous`: one name may have several versions.
  Elf64_Sym* find(const char* name, const Elf64_Sym* previous = nullptr) const {
    const auto matches = [&](const Elf64_Sym& symbol) {
      return (previous == nullptr || &symbol > previous) && symbol.st_shndx != SHN_UNDEF &&
             strcmp(nameOf(symbol), name) == 0;
    };
    if (gnuHash_ == nullptr) {
      Elf64_Sym* found = std::find_if(begin(), end(), matches);
      return found == end() ? nullptr : found;
    }
    const GnuHash hash(gnuHash_);
    for (size_t index = hash.bucketOf(name); index >= hash.firstHashed && index != 0; index++) {
      if (matches(symbols_[index])) return &symbols_[index];
      if (hash.endsChain(index)) break;
    }
    return nullptr;
  }

 private:
  size_t count() const {
    if (oldHash_ != nullptr) return oldHash_[1];
    if (gnuHash_ == nullptr) return 0;
    const GnuHash hash(gnuHash_);
    size_t last = *std::max_element(hash.buckets, hash.buckets + hash.bucketCount);
    if (last < hash.firstHashed) return hash.firstHashed;
    while (!hash.endsChain(last)) last++;
    return last + 1;
  }

  Elf64_Sym* symbols_ = nullptr;
  const char* names_ = nullptr;
  const uint32_t* gnuHash_ = nullptr;
  const uint32_t* oldHash_ = nullptr;
};

int protectionAt(Address address) {
  int protection = PROT_READ;
  forEachLoaded([&](const dl_phdr_info& info) {
    for (const Elf64_Phdr* header = info.dlpi_phdr; header != info.dlpi_phdr + info.dlpi_phnum; header++) {
      if (header->p_type != PT_LOAD || address - info.dlpi_addr - header->p_vaddr >= header->p_memsz) continue;
      if ((header->p_flags & PF_X) != 0) protection |= PROT_EXEC;
      if ((header->p_flags & PF_W) != 0) protection |= PROT_WRITE;
    }
  });
  return protection;
}

}  // namespace

void forEachSymbol(const Binary& binary, Visitor<const Symbol&> visit) {
  const Table table(binary);
  for (const Elf64_Sym& entry : table) visit(symbolOf(entry, table.nameOf(entry)));
}

Address findSymbol(const Binary& binary, const char* name) {
  const Elf64_Sym* found = Table(binary).find(name);
  return found == nullptr ? 0 : binary.base + found->st_value;
}

bool repointSymbol(const Binary& binary, const char* name, Address target) {
  const Table table(binary);
  for (Elf64_Sym* found = table.find(name); found != nullptr; found = table.find(name, found)) {
    const Address first = alignDown(addressOf(found), pageSize());
    const size_t size = alignUp(addressOf(found + 1), pageSize()) - first;
    const int protection = protectionAt(addressOf(found));
    if (mprotect(pointerTo(first), size, protection | PROT_WRITE) != 0) return false;
    found->st_value = target - binary.base;
    found->st_info = ELF64_ST_INFO(ELF64_ST_BIND(found->st_info), STT_FUNC);
    mprotect(pointerTo(first), size, protection);
  }
  return true;
}

}  // namespace mpatrol
