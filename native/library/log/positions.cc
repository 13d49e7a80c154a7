#include "library/log/positions.h"

#include "library/intern.h"
#include "library/symbols/symbols.h"
#include "stacks/sites.h"

namespace mpatrol::library {
namespace {

struct Source {
  const Module* module;
  std::string_view file;  // interned
};

InternalVector<Source> sources;

bool needsLookUp(const Position& position, unsigned type) {
  return position.file == nullptr && type >= MP_AT_NEW && type <= MP_AT_DELETEVEC;
}

bool isSameFile(std::string_view path, std::string_view given) {
  if (path.size() <= given.size()) return false;
  path.remove_prefix(path.size() - given.size() - 1);
  return path[0] == '/' && path.data() + 1 == given;
}

Position positionOfOperator(SiteId id) {
  const Site& site = siteOf(id);
  const Module* module = site.depth == 0 ? nullptr : moduleAt(*site.frames(), site.generation);
  const auto isOfModule = [module](const Source& source) { return source.module == module; };
  if (std::none_of(sources.begin(), sources.end(), isOfModule)) return {};
  const SourceLine found = lineIn(*module, *site.frames());
  if (found.file == nullptr) return {};
  // The debug information has whole paths, and every other call has __FILE__.
  const Source* source = std::find_if(sources.begin(), sources.end(), [&](const Source& candidate) {
    return isOfModule(candidate) && isSameFile(found.file, candidate.file);
  });
  const char* file = source == sources.end() ? found.file : source->file.data();
  return {functionAt(*site.frames(), site.generation).name, file, found.line};
}

}  // namespace

void locateOperatorsOf(const Module& module, const char* file) { sources.push({&module, intern(file)}); }

Position positionOf(const Call& call) {
  return needsLookUp(givenPosition(call), call.type) ? positionOfOperator(call.site) : givenPosition(call);
}

Position positionOf(Slot slot) {
  const Record record = describe(slot);
  return needsLookUp(record.position, record.type) ? positionOfOperator(stackSiteOf(slot)) : record.position;
}

}  // namespace mpatrol::library
