#include "leaks/owned_threads.h"

#include <utility>

#include "heap/hash_table.h"

namespace mpatrol {
namespace {

struct Name {
  ThreadHandle handle;
  Block* joinable = nullptr;
  bool used = false;

  uint64_t hash() const { return mix(0, handle); }
  bool sameKey(const Name& other) const { return handle == other.handle; }
};

Lock lock;
HashTable<Name> names;

void endUse(Block* proxy) {
  if (proxy != nullptr && --proxyIn(*proxy).uses == 0) releaseProxy(*proxy);
}

Block* exchangeJoinable(ThreadHandle handle, Block* proxy) {
  const Locked locked(lock);
  return std::exchange(names.findOrAdd({handle}).joinable, proxy);
}

bool takeJoinable(ThreadHandle handle, const Block& proxy) {
  const Locked locked(lock);
  Name& name = names.findOrAdd({handle});
  if (name.joinable != &proxy) return false;
  name.joinable = nullptr;
  return true;
}

}  // namespace

Block* trackThread(ThreadHandle handle, bool joinable, const Origin& origin) {
  Block* proxy = makeProxy(Kind::Thread, handle, origin);
  if (proxy == nullptr) return nullptr;
  proxyIn(*proxy).uses = joinable ? 2 : 1;
  thisThread().call.evidence++;
  // libc has given the name out again, so the last thread that had it has been released.
  endUse(exchangeJoinable(handle, joinable ? proxy : nullptr));
  return proxy;
}

void endOwnedThread(Thread& thread) {
  Block* proxy = std::exchange(thread.proxy, nullptr);
  if (proxy == nullptr) return;
  proxyIn(*proxy).stack = thread.stack;
  proxyIn(*proxy).ended = thread.id.load();
  endUse(proxy);
}

Block* joinableThread(ThreadHandle handle) {
  const Locked locked(lock);
  const Name* name = names.find({handle});
  return name == nullptr ? nullptr : name->joinable;
}

void untrackThread(ThreadHandle handle, Block& proxy) {
  if (!takeJoinable(handle, proxy)) return;
  NodeCall& call = thisThread().call;
  // A detached thread that still runs needs its caller.
  if (proxyIn(proxy).ended != 0 && proxy.call == call.serial) call.evidence--;
  endUse(&proxy);
}

bool isNameUsed(ThreadHandle handle) {
  const Locked locked(lock);
  const Name* name = names.find({handle});
  return name != nullptr && name->used;
}

void setNameUsed(ThreadHandle handle, bool used) {
  const Locked locked(lock);
  names.findOrAdd({handle}).used = used;
}

}  // namespace mpatrol
