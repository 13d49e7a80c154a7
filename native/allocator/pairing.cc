#include "allocator/pairing.h"

#include <string_view>

#include "heap/policy.h"
#include "stacks/modules.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

struct Operators {
  bool imported = false;
  bool defined = false;
};

// Only the plain forms count: nearly every unoptimized binary has a copy of placement new.
bool isReplacement(std::string_view name) {
  return name == "_Znwm" || name == "_Znam" || name == "_ZdlPv" || name == "_ZdaPv";
}

Operators operatorsOf(const Module& module) {
  Operators operators;
  forEachSymbol(module, [&](const Symbol& symbol) {
    const char* name = symbol.name;
    if (!symbol.imported) {
      operators.defined = operators.defined || isReplacement(name);
    } else if (startsWith(name, "_Znw") || startsWith(name, "_Zna") || startsWith(name, "_Zdl") ||
               startsWith(name, "_Zda")) {
      operators.imported = true;
    }
  });
  return operators;
}

const Module* makerOf(const Block& block) {
  const Site& site = siteOf(block.site);
  return site.depth == 0 ? nullptr : moduleAt(site.frames()[0], site.generation);
}

// Its own forms may pass another size or alignment on to those that it imports.
bool replacesSomeOperators(const Module* module) {
  if (module == nullptr || !module->loaded() || module->owner != Owner::Addon) return false;
  const Operators operators = operatorsOf(*module);
  return operators.defined && operators.imported;
}

}  // namespace

bool isOffByArrayCount(const Block& block, const void* pointer, const Request& request) {
  const Family made = familyOf(block.kind);
  const Family released = familyOf(request.kind);
  const auto isCountSize = [](Address distance) {
    return distance == sizeof(size_t) || distance == 2 * sizeof(size_t);
  };
  if (made != Family::Array) return released == Family::Array && isCountSize(block.address - addressOf(pointer));
  if (released == Family::Array || !isCountSize(addressOf(pointer) - block.address)) return false;
  if (addressOf(pointer) > block.end()) return false;
  const auto count = load<size_t>(addressOf(pointer) - sizeof(size_t));
  return count != 0 && (block.end() - addressOf(pointer)) % count == 0;
}

bool isExcused(const Block& block, const Request& request) {
  const bool madeByC = familyOf(block.kind) == Family::C;
  if (!madeByC && familyOf(request.kind) != Family::C) return false;
  const Module* maker = makerOf(block);
  const Module* releaser = moduleAt(request.caller.pc - 1);
  const Module* cSide = madeByC ? maker : releaser;
  const Module* cppSide = madeByC ? releaser : maker;
  if (cSide == nullptr || cppSide == nullptr || !cSide->loaded() || cSide->owner != Owner::Addon) return false;
  const Operators operators = operatorsOf(*cSide);
  return operators.defined || (!operators.imported && cppSide->owner != Owner::Addon && cppSide->owner != Owner::Core);
}

void noteAlignmentOfNew(void* pointer, size_t alignment) {
  Block* block = slotAt(addressOf(pointer)).block;
  if (block != nullptr && block->has(kOwned)) block->alignmentOfNew = static_cast<uint32_t>(alignment);
}

Detail faultOfDelete(const Block& block, const Request& request) {
  // Node's idea of a type that it shares with addons depends on how Node was built.
  if (roleOfCaller(request.caller.pc) == Role::Node || replacesSomeOperators(makerOf(block))) return {};
  const size_t size = request.size == 0 && policy.roundsZeroUp ? 1 : request.size;
  if (request.sized && size != block.size && request.size != block.size)
    return {DetailName::DeleteSize, request.size, block.size};
  if (static_cast<uint32_t>(request.alignment) == block.alignmentOfNew) return {};
  return {DetailName::DeleteAlignment, request.alignment, block.alignmentOfNew};
}

}  // namespace mpatrol
