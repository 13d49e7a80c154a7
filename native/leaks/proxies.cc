#include "leaks/proxies.h"

#include "allocator/observer.h"
#include "heap/page_map.h"

namespace mpatrol {
namespace {

std::atomic<size_t> proxies;

}  // namespace

bool traceOrigin(Thread& thread, const Registers& caller, Origin& origin) {
  if (thread.loading != 0 || thread.coreAtWork) return false;
  SiteId site = knownSite(thread, caller);
  if (site == 0) {
    if (roleOfCaller(caller.pc) == Role::Node) return false;
    Trace trace;
    const Site* traced = traceSite(thread, caller, trace);
    if (traced == nullptr || isLoading(thread, trace)) return false;
    site = traced->id;
  }
  const Event event = thread.call.origin != 0 ? thread.call.origin : now();
  origin = {site, thread.call.serial, event, thread.leaksIntended != 0, thread.isMain};
  return true;
}

Block* makeProxy(Kind kind, Address name, const Origin& origin) {
  Request request{MP_CALLER(), Kind::Malloc, sizeof(Proxy)};
  request.zeroed = true;
  void* memory = allocateAs(thisThread(), {Arena::Tracked, kind, 0, nullptr}, request, nullptr);
  if (memory == nullptr) return nullptr;
  proxies++;
  Block& block = *slotAt(addressOf(memory)).block;
  const State state = block.claim();
  proxyIn(block).name = name;
  proxyIn(block).onMainThread = origin.onMainThread;
  block.event = origin.event;
  block.site = origin.site;
  block.call = origin.call;
  block.set(origin.leakIntended ? kHandle | kDismissed : kHandle);
  block.publish(state);
  return &block;
}

void releaseProxy(Block& block) {
  const State state = block.claim();
  block.clear(kHandle | kLost);
  // No addon knows its address, so the slot need not rest as that of a handle does.
  block.kind = Kind::Malloc;
  block.publish(state);
  releaseForCore(pointerTo(block.address));
  proxies--;
}

bool anyProxy() { return proxies != 0; }

}  // namespace mpatrol
