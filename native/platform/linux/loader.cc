#include <dlfcn.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <algorithm>
#include <cstring>
#include <iterator>

#include "platform/linux/elf.h"
#include "platform/loader.h"
#include "platform/next.h"
#include "platform/system.h"

// The linker defines these at the edges of the section.
extern "C" __attribute__((weak, visibility("hidden"))) mpatrol::NextSymbol __start_mp_next[], __stop_mp_next[];

namespace mpatrol {
namespace {

// Segments are listed by address.
void findHoles(const dl_phdr_info& info, Binary& binary) {
  Range* hole = std::begin(binary.holes);
  Address end = binary.range.begin;
  for (const ElfW(Phdr)* header = info.dlpi_phdr; header != info.dlpi_phdr + info.dlpi_phnum; header++) {
    if (header->p_type != PT_LOAD) continue;
    const Address begin = info.dlpi_addr + header->p_vaddr;
    const Range gap{alignUp(end, pageSize()), alignDown(begin, pageSize())};
    if (gap.begin < gap.end && hole != std::end(binary.holes)) *hole++ = gap;
    end = std::max(end, begin + header->p_memsz);
  }
}

Binary describe(const dl_phdr_info& info) {
  Binary binary{info.dlpi_name, info.dlpi_addr, {UINTPTR_MAX, 0}, {}, 0, 0, {}};
  for (const ElfW(Phdr)* header = info.dlpi_phdr; header != info.dlpi_phdr + info.dlpi_phnum; header++) {
    const Address begin = info.dlpi_addr + header->p_vaddr;
    if (header->p_type == PT_GNU_EH_FRAME) binary.unwindIndex = begin;
    if (header->p_type == PT_DYNAMIC) binary.symbolTables = begin;
    if (header->p_type != PT_LOAD) continue;
    if ((header->p_flags & PF_W) != 0) binary.data = {begin, begin + header->p_memsz};
    binary.range = {std::min(binary.range.begin, begin), std::max(binary.range.end, begin + header->p_memsz)};
  }
  // The kernel has mapped these two. In any other binary, the loader closes the gaps between segments.
  if (isProgram(binary) || isLoader(binary)) findHoles(info, binary);
  return binary;
}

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

// The table of symbols that a loaded binary imports and exports, as it lies in memory.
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

void withLoaderLocked(Visitor<LoaderCounts> work) {
  dl_iterate_phdr(
      [](dl_phdr_info* first, size_t /*size*/, void* data) {
        (*static_cast<Visitor<LoaderCounts>*>(data))({first->dlpi_adds, first->dlpi_subs});
        return 1;
      },
      &work);
}

void forEachBinary(Visitor<const Binary&> visit) {
  forEachLoaded([&](const dl_phdr_info& info) { visit(describe(info)); });
}

Address addressInBinary(const char* path) {
  void* handle = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
  if (handle == nullptr) return 0;
  const link_map* map = nullptr;
  dlinfo(handle, RTLD_DI_LINKMAP, &map);
  const Address inside = addressOf(map->l_ld);
  dlclose(handle);
  return inside;
}

bool isProgram(const Binary& binary) { return binary.range.contains(getauxval(AT_PHDR)); }

bool isLoader(const Binary& binary) {
  return binary.range.contains(_r_debug.r_ldbase) || binary.range.contains(getauxval(AT_BASE));
}

bool isSystemLibrary(const Binary& binary) {
  constexpr const char* kPrefixes[] = {"libc.so",       "libc-2.",      "libm.so",      "libdl.so",     "librt.so",
                                       "libpthread.so", "libresolv.so", "libnss_",      "libstdc++.so", "libc++.so",
                                       "libc++abi.so",  "libgcc_s.so",  "linux-vdso.so"};
  const char* name = binary.path;
  for (const char* at = binary.path; *at != '\0'; at++) {
    if (startsWith(at, "/gconv/")) return true;
    if (*at == '/') name = at + 1;
  }
  return std::any_of(std::begin(kPrefixes), std::end(kPrefixes),
                     [name](const char* prefix) { return startsWith(name, prefix); });
}

bool isKernelCode(const Binary& binary) { return binary.range.contains(getauxval(AT_SYSINFO_EHDR)); }

void* lookUpSymbol(const char* name, Lookup where) {
  void* found = dlsym(where == Lookup::AfterCore ? RTLD_NEXT : RTLD_DEFAULT, name);
  void* library = found == nullptr && where == Lookup::CppLibrary ? dlopen("libstdc++.so.6", RTLD_LAZY) : nullptr;
  return library == nullptr ? found : dlsym(library, name);
}

void* resolveNext(NextSymbol& symbol) {
  void* address = dlsym(RTLD_NEXT, symbol.name);
  // A core that was opened late comes after libc, not before it.
  if (address == nullptr) address = dlsym(dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD), symbol.name);
  __atomic_store_n(&symbol.address, address, __ATOMIC_RELAXED);
  return address;
}

void resolveEveryNext() {
  for (NextSymbol* symbol = __start_mp_next; symbol != __stop_mp_next; symbol++) resolveNext(*symbol);
  dlerror();  // A name that this libc lacks is no error of the program's.
}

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
