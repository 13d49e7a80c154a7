// What the core needs to know about a code address, cached for each one that it meets.
#pragma once

#include "platform/address.h"
#include "stacks/modules.h"
#include "stacks/unwind_tables.h"

namespace mpatrol {

enum class Role : uint8_t {
  Node,
  Buffers,  // Node, allocating the memory of an ArrayBuffer
  Ffi,      // Node, calling a C function for JavaScript
  Relay,    // works for its caller: libc, the C++ runtime, a C library that Node exports
  Loader,
  Core,
  Invoker,  // the core, calling an addon's function
  Addon,
  Tooling,
  Generated,  // in no binary
};

// A role and an unwind rule in one word. Node's own code has no rule here: stacks end at it.
class Code {
 public:
  Code(Role role, const UnwindRule& rule)
      : bits_(uint64_t{static_cast<uint8_t>(role)} | uint64_t{static_cast<uint8_t>(rule.base)} << 4 |
              uint64_t{static_cast<uint32_t>(rule.cfaOffset) << 8} |
              uint64_t{static_cast<uint16_t>(rule.returnOffset)} << 32 |
              uint64_t{static_cast<uint16_t>(rule.fpOffset)} << 48) {}
  explicit Code(uint64_t bits) : bits_(bits) {}

  uint64_t bits() const { return bits_; }
  Role role() const { return static_cast<Role>(bits_ & 0xf); }
  MP_INLINE UnwindRule rule() const {
    return {static_cast<UnwindRule::Base>(bits_ >> 4 & 0xf), static_cast<int32_t>(bits_) >> 8,
            static_cast<int16_t>(bits_ >> 32), static_cast<int16_t>(bits_ >> 48)};
  }

 private:
  uint64_t bits_;
};

// The key is stored mixed with the value, so a reader notices an entry that two threads wrote at once.
struct CodeCacheEntry {
  std::atomic<uint64_t> check;
  std::atomic<uint64_t> bits;
};

constexpr unsigned kCodeCacheBits = 15;
extern CodeCacheEntry codeCache[size_t{1} << kCodeCacheBits];

MP_INLINE CodeCacheEntry& codeCacheEntryOf(Address pc) { return codeCache[pc * kHashFactor >> (64 - kCodeCacheBits)]; }

// Takes no lock, and leaves the cache alone. It has a rule for Node's code too.
Code describeCode(Address pc);
Code describeAndCache(Address pc);

// `pc` lies inside an instruction: for a return address, pass the byte before it.
MP_INLINE Code codeAt(Address pc) {
  const CodeCacheEntry& entry = codeCacheEntryOf(pc);
  const uint64_t bits = entry.bits.load(std::memory_order_relaxed);
  return MP_LIKELY((entry.check.load(std::memory_order_relaxed) ^ bits) == pc) ? Code(bits) : describeAndCache(pc);
}

// Rises whenever what was cached about code is dropped.
extern std::atomic<uint32_t> codeEpoch;

// Brings the modules up to date, and drops what was cached about them if they have changed.
void refreshCode();
void forgetCode();

Role roleOfCallerSlowly(Address pc);

// The role of the code that called into the core. It keeps the list of modules fresh.
MP_INLINE Role roleOfCaller(Address returnAddress) {
  const Role role = codeAt(returnAddress - 1).role();
  const bool fresh = !modulesStale.load(std::memory_order_relaxed) && role != Role::Loader;
  return MP_LIKELY(fresh) ? role : roleOfCallerSlowly(returnAddress - 1);
}

// Marks a return address in Node as one from which it allocates the memory of ArrayBuffers.
void addBufferSite(Address returnAddress);

// Covers the return addresses from which Node's own FFI calls C functions. They lie in one piece of assembly.
extern Range ffiSites;
void addFfiSite(Address returnAddress);

struct Arguments {
  Address values[4];
};

// Calls the function in the thread's `call.callback`, which takes up to four integers or pointers. A stack that
// reaches this frame with no owned frame before it comes from a tail call, and belongs to that function.
Address invokeCallback(Address callback, const Arguments& arguments);

}  // namespace mpatrol
