// Reads function symbols from the bytes of an ELF file. It trusts no offset in them.
#include <string_view>

#include "platform/linux/elf.h"

namespace mpatrol {
namespace {

class ElfFile {
 public:
  explicit ElfFile(Range bytes) : bytes_(bytes) {
    const auto header = read<Elf64_Ehdr>(0);
    const bool valid = load<uint32_t>(addressOf(header.e_ident)) == load<uint32_t>(addressOf(ELFMAG)) &&
                       header.e_ident[EI_CLASS] == ELFCLASS64;
    if (valid) header_ = header;
  }

  bool hasSection(std::string_view name) const {
    const Elf64_Shdr names = section(header_.e_shstrndx);
    for (size_t index = 0; index < header_.e_shnum; index++) {
      if (name == textAt(names, section(index).sh_name)) return true;
    }
    return false;
  }

  // From the full table if there is one, and otherwise from the dynamic one.
  void forEachFunction(Visitor<const Symbol&> visit) const {
    Elf64_Shdr table{};
    for (size_t index = 0; index < header_.e_shnum && table.sh_type != SHT_SYMTAB; index++) {
      const Elf64_Shdr candidate = section(index);
      if (candidate.sh_type == SHT_SYMTAB || candidate.sh_type == SHT_DYNSYM) table = candidate;
    }
    const Elf64_Shdr names = section(table.sh_link);
    if (!holds(table.sh_offset, table.sh_size)) return;
    for (size_t at = 0; at + sizeof(Elf64_Sym) <= table.sh_size; at += sizeof(Elf64_Sym)) {
      const auto symbol = read<Elf64_Sym>(table.sh_offset + at);
      if (ELF64_ST_TYPE(symbol.st_info) != STT_FUNC || symbol.st_shndx == SHN_UNDEF) continue;
      visit(symbolOf(symbol, textAt(names, symbol.st_name)));
    }
  }

 private:
  bool holds(size_t offset, size_t size) const { return offset <= bytes_.size() && size <= bytes_.size() - offset; }

  template <typename T>
  T read(size_t offset) const {
    return holds(offset, sizeof(T)) ? load<T>(bytes_.begin + offset) : T{};
  }

  Elf64_Shdr section(size_t index) const { return read<Elf64_Shdr>(header_.e_shoff + index * sizeof(Elf64_Shdr)); }

  // A table whose last byte is NUL ends every text in it.
  const char* textAt(const Elf64_Shdr& table, size_t offset) const {
    const bool sound = offset < table.sh_size && holds(table.sh_offset, table.sh_size) &&
                       read<char>(table.sh_offset + table.sh_size - 1) == '\0';
    return sound ? pointerTo<const char>(bytes_.begin + table.sh_offset + offset) : "";
  }

  Range bytes_;
  Elf64_Ehdr header_{};
};

}  // namespace

void forEachFunctionInFile(Range bytes, Visitor<const Symbol&> visit) { ElfFile(bytes).forEachFunction(visit); }

bool hasLineTable(Range bytes) { return ElfFile(bytes).hasSection(".debug_line"); }

}  // namespace mpatrol
