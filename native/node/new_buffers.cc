#include "node/new_buffers.h"

#include <iterator>

#include "checks/misuse.h"
#include "checks/quarantine.h"
#include "checks/unwritten.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

struct NewBuffer {
  const Block* block;
  Event blockEvent;
  Range bytes;
  Pattern pattern;
  const char* function;
  Event event;
  SiteId site;
  uint32_t call;
};

constexpr size_t kPerSite = 8;

Lock lock;
NewBuffer pending[256]{};
size_t pendingCount;

void check(const NewBuffer& buffer) {
  Thread& thread = thisThread();
  Unwritten found;
  survivesFaults(thread, [&] { found = findUnwritten(buffer.bytes, buffer.pattern); });
  if (found.bytes == 0) return;
  const Trace trace = traceOf(buffer.site);
  Incident incident{MisuseCode::UNINIT, Access::Call, buffer.function, slotAt(buffer.bytes.begin), false, {}, &trace};
  incident.range = {found.first, found.first + found.bytes};
  incident.detail = {DetailName::PartlyWritten, buffer.bytes.size()};
  incident.earlier = {buffer.event, buffer.call};
  report(thread, incident);
}

template <typename IsDue>
void checkEach(IsDue isDue) {
  const Locked locked(lock);
  const NewBuffer* end = std::remove_if(pending, pending + pendingCount, [&](const NewBuffer& buffer) {
    if (!isDue(*buffer.block)) return false;
    // A block that realloc() has changed in place is another one.
    if (buffer.block->event == buffer.blockEvent && buffer.bytes.end <= buffer.block->end()) check(buffer);
    return true;
  });
  pendingCount = static_cast<size_t>(end - pending);
  if (pendingCount == 0) freeObserver = nullptr;
}

void checkFreed(const Block& freed) {
  checkEach([&](const Block& block) { return &block == &freed; });
}

bool add(const char* function, const Registers& caller, Range bytes, Pattern pattern) {
  Thread& thread = thisThread();
  const Block* block = slotAt(bytes.begin).block;
  const bool fits = block != nullptr && bytes.begin >= block->address && bytes.size() <= block->end() - bytes.begin;
  if (!fits || bytes.size() < kShortestUnwritten || block->current() != State::Live || thread.loading != 0)
    return false;
  const SiteId site = ownedSiteOf(thread, caller);
  const Locked locked(lock);
  const auto ofSite = std::count_if(pending, pending + pendingCount, [&](auto& each) { return each.site == site; });
  if (site == 0 || static_cast<size_t>(ofSite) >= kPerSite || pendingCount == std::size(pending)) return false;
  pending[pendingCount++] = {block, block->event, bytes, pattern, function, now(), site, thread.call.serial};
  thread.call.evidence++;
  freeObserver = checkFreed;
  return true;
}

}  // namespace

void noteNewBuffer(const Registers& caller, Address data, size_t size, const char* function) {
  if (!deepLevel) return;
  const Style& style = styles[currentStyle];
  const Range bytes{data, data + size};
  const Range filled{data, data + std::min(size, style.fillLimit)};
  // Node may have been told to zero its Buffers.
  if (style.allocPattern != kUnwritten || !isFilled(filled, style.patternOfNew(false))) return;
  if (add(function, caller, bytes, kUnwrittenInBuffer)) fill(filled, kUnwrittenInBuffer);
}

void noteExternalBuffer(const char* function, const Registers& caller, Address data, size_t size) {
  if (deepLevel) add(function, caller, {data, data + size}, kUnwritten);
}

void checkNewBuffers() {
  checkEach([](const Block& /*block*/) { return true; });
}

}  // namespace mpatrol
