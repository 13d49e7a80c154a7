// What the core knows of a thread that runs JavaScript. It is all zero for any other thread.
#pragma once

#include "heap/internal_vector.h"

namespace mpatrol {

// V8's HandleScopeData. A value is the address of a slot, and the slots from `next` to `limit` are in no open scope.
struct ValueSlots {
  Address next;
  Address limit;
};

struct OpenScope {
  Address scope;
  Address env;
  Address opener;    // inside the addon's call
  Address close;     // Node's function
  bool closedEarly;  // by the addon; Node closes it after the scopes inside it
};

enum ScopeKind : uint8_t { kHandleScope, kCallbackScope, kScopeKinds };

class Activation;

struct JavaScriptState {
  Address isolate;
  ValueSlots* slots;       // null where values are not checked
  Activation* activation;  // the innermost call from JavaScript
  bool hasUnseenCalls;     // some did not come through the core
  uint32_t collectionsSoFar;

  // Slots of closed scopes whose contents are good until the next collection.
  Range justClosed;
  uint32_t collectionsWhenClosed;

  // The next call leaves a gap of that many bytes before its values, if `gapsIn` has gaps left.
  size_t gap;
  Event gapsIn;
  uint32_t gapsLeft;
};

}  // namespace mpatrol
