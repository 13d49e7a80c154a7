// Which lent memory an addon's latest N-API references keep alive. It spares a collection, and proves nothing: an
// older reference, or one to an object that holds the Buffer, is not seen.
#pragma once

#include "heap/block.h"
#include "node/napi.h"

namespace mpatrol {

class RecentReferences {
 public:
  void add(Address env, Address reference);

  // Visits the blocks of the Buffers and wrappers that they hold strongly. It makes handles, and so is for a method of
  // the core's, never for a hook.
  void forEachBlockHeld(Visitor<const Block&> visit) const;

 private:
  // It has the handle's record and not its address, which a scan would take for a pointer to it.
  struct Entry {
    napi_env env;
    const Block* handle;
    Event event;
    uint32_t call;

    napi_value strongValue() const;
  };

  static constexpr size_t kRemembered = 128;

  Entry latest_[kRemembered];
  size_t added_;
};

}  // namespace mpatrol
