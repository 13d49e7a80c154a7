// Some handles are no blocks: an addon knows a persistent handle by its slot in V8, and a thread by its id. An unowned
// block stands for each, and is a candidate like any other handle.
#pragma once

#include "stacks/sites.h"

namespace mpatrol {

// What such a block holds. No scan reads it for pointers.
struct Proxy {
  Address name;  // the value that the addon must keep in order to release the handle
  bool onMainThread;
  // The rest is for a thread.
  std::atomic<uint8_t> uses;    // one while it runs, and one while it can be joined
  std::atomic<ThreadId> ended;  // its id, from the moment that it begins to end
  Range stack;                  // set before `ended`
};

constexpr bool isProxyKind(Kind kind) { return kind == Kind::Persistent || kind == Kind::Thread; }

inline Proxy& proxyIn(const Block& block) { return *pointerTo<Proxy>(block.address); }

// Who made a handle, and when.
struct Origin {
  SiteId site;
  uint32_t call;
  Event event;
  bool leakIntended;
  bool onMainThread;
};

// Returns false unless the call is owned, and no part of loading. Only then does it set `origin`.
bool traceOrigin(Thread& thread, const Registers& caller, Origin& origin);

// Null when memory has run out.
Block* makeProxy(Kind kind, Address name, const Origin& origin);
void releaseProxy(Block& block);
bool anyProxy();

}  // namespace mpatrol
