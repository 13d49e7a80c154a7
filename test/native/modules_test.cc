#include <dlfcn.h>
#include <sys/mman.h>

#include "harness.h"
#include "platform/system.h"
#include "stacks/code.h"

namespace mpatrol {
namespace {

// The kernel gives out the highest addresses that are free, so it then goes on below `end`.
void takeAllAbove(Address end) {
  for (size_t size = size_t{1} << 46; size >= pageSize();) {
    void* taken = mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (taken != MAP_FAILED && addressOf(taken) >= end) continue;
    if (taken != MAP_FAILED) munmap(taken, size);
    size /= 2;
  }
}

}  // namespace

CASE(eachAddressOfAModuleLeadsToItAndNoOtherDoes) {
  refreshCode();
  EXPECT(newestModule() != nullptr);
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    const Range range = module->range;
    module->forEachPart([&](Range part) {
      for (Address at = part.begin; at < part.end; at += 4 * kKiB) EXPECT(moduleAt(at) == module);
    });
    EXPECT(moduleAt(range.end - 1) == module);
    EXPECT(moduleAt(range.begin - 1) != module && moduleAt(range.end) != module);
  }
}

// This program is linked with holes, as the loader of glibc 2.28 is.
CASE(aLibraryInAHoleOfAnotherBinaryIsAModuleOfItsOwn) {
  refreshCode();
  const Module* program = moduleAt(addressOf(&takeAllAbove));
  takeAllAbove(program->range.end);
  EXPECT(dlopen("libutil.so.1", RTLD_NOW) != nullptr);
  const Address inside = addressInBinary("libutil.so.1");
  EXPECT(program->range.contains(inside));
  refreshCode();
  const Module* library = newestModule();
  EXPECT(library != program && moduleAt(inside) == library);
  EXPECT(moduleAt(library->range.begin - 1) == nullptr);
  EXPECT(moduleAt(program->data.begin) == program && moduleAt(addressOf(&takeAllAbove)) == program);
}

CASE(aModuleThatIsUnloadedIsFoundOnlyInItsOwnGeneration) {
  refreshCode();
  const Module* before = newestModule();
  void* library = dlopen("libutil.so.1", RTLD_NOW);
  refreshCode();
  const Module* first = newestModule();
  const uint32_t generation = moduleGeneration;
  EXPECT(first->older == before);

  // With no reading between, the next may well take the same addresses.
  dlclose(library);
  dlopen("libanl.so.1", RTLD_NOW);
  refreshCode();
  const Module* second = newestModule();
  EXPECT(second->older == first && !first->loaded() && before->loaded());
  EXPECT(moduleAt(first->range.begin) != first && moduleAt(first->range.begin, generation) == first);
  EXPECT(moduleAt(second->range.begin) == second && moduleAt(second->range.begin, generation) != second);
}

}  // namespace mpatrol
