#include "platform/loader.h"

#include <dlfcn.h>
#include <sys/auxv.h>

#include <algorithm>
#include <iterator>

#include "platform/linux/elf.h"
#include "platform/next.h"

// The linker defines these at the edges of the section.
extern "C" __attribute__((weak, visibility("hidden"))) mpatrol::NextSymbol __start_mp_next[], __stop_mp_next[];

namespace mpatrol {
namespace {

Binary describe(const dl_phdr_info& info) {
  Binary binary{info.dlpi_name, info.dlpi_addr, {UINTPTR_MAX, 0}, {}, 0, 0};
  for (const ElfW(Phdr)* header = info.dlpi_phdr; header != info.dlpi_phdr + info.dlpi_phnum; header++) {
    const Address begin = info.dlpi_addr + header->p_vaddr;
    if (header->p_type == PT_GNU_EH_FRAME) binary.unwindIndex = begin;
    if (header->p_type == PT_DYNAMIC) binary.symbolTables = begin;
    if (header->p_type != PT_LOAD) continue;
    if ((header->p_flags & PF_W) != 0) binary.data = {begin, begin + header->p_memsz};
    binary.range = {std::min(binary.range.begin, begin), std::max(binary.range.end, begin + header->p_memsz)};
  }
  return binary;
}

}  // namespace

void withLoaderLocked(Visitor<uint64_t> work) {
  dl_iterate_phdr(
      [](dl_phdr_info* first, size_t /*size*/, void* data) {
        (*static_cast<Visitor<uint64_t>*>(data))(first->dlpi_adds + first->dlpi_subs);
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

}  // namespace mpatrol
