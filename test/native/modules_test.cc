#include <dlfcn.h>

#include "harness.h"
#include "stacks/code.h"

namespace mpatrol {

CASE(eachAddressOfAModuleLeadsToItAndNoOtherDoes) {
  refreshCode();
  EXPECT(newestModule() != nullptr);
  for (const Module* module = newestModule(); module != nullptr; module = module->older) {
    const Range range = module->range;
    for (Address at = range.begin; at < range.end; at += 4 * kKiB) EXPECT(moduleAt(at) == module);
    EXPECT(moduleAt(range.end - 1) == module);
    EXPECT(moduleAt(range.begin - 1) != module && moduleAt(range.end) != module);
  }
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
