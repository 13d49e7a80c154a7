// What the parts of this port share about ELF.
#pragma once

#include <link.h>

#include "platform/loader.h"

namespace mpatrol {

// Calls `visit(info)` for each loaded binary, under the loader's lock.
template <typename Visit>
void forEachLoaded(Visit visit) {
  dl_iterate_phdr(
      [](dl_phdr_info* info, size_t /*size*/, void* data) {
        (*static_cast<Visit*>(data))(*info);
        return 0;
      },
      &visit);
}

inline Symbol symbolOf(const Elf64_Sym& entry, const char* name) {
  const int type = ELF64_ST_TYPE(entry.st_info);
  const bool imported = entry.st_shndx == SHN_UNDEF;
  const bool function = !imported && (type == STT_FUNC || type == STT_GNU_IFUNC);
  return {name, entry.st_value, entry.st_size, ELF64_ST_BIND(entry.st_info) != STB_LOCAL, imported, function};
}

}  // namespace mpatrol
