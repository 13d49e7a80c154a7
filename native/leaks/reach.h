// How a scan came to a block.
#pragma once

#include "platform/address.h"

namespace mpatrol {

// Where the chain of pointers to a block starts.
enum class Root : uint8_t {
  None,
  Pinned,  // see kPinned
  Static,
  Thread,  // a stack or registers
  ThreadLocal,
  Block,  // an owned block that the scan is not about
  NodeStatic,
  NodeBlock,
  Buffer,
  Mapping,  // memory of unknown purpose, such as the JavaScript heap
  Code,     // the same, where it can be executed
  ClosedPage,
  Kernel,
  Wrapper,  // only in a census: a JavaScript object whose finalizer is given the block
};

// How the last pointer of that chain was read.
enum class RuleName : uint8_t {
  Pointer,
  Number,  // an address as a double
  Tagged,
  Unaligned,
  Offset,
};

struct Reach {
  Root root;
  RuleName rule;
  Address where;  // of that last pointer: in the root, or in the block that holds this one
};

inline const char* nameOf(Root root) {
  static constexpr const char* kNames[] = {"none",  "pinned",     "static",    "thread", "threadLocal",
                                           "block", "nodeStatic", "nodeBlock", "buffer", "mapping",
                                           "code",  "closedPage", "kernel",    "wrapper"};
  return kNames[static_cast<size_t>(root)];
}

inline const char* nameOf(RuleName rule) {
  static constexpr const char* kNames[] = {"pointer", "number", "tagged", "unaligned", "offset"};
  return kNames[static_cast<size_t>(rule)];
}

// What JavaScript holds goes with its file's environment, whether anything frees it or not.
inline bool isNative(Root root) {
  return root == Root::Pinned || root == Root::Static || root == Root::Thread || root == Root::ThreadLocal ||
         root == Root::Block || root == Root::NodeStatic || root == Root::Kernel;
}

}  // namespace mpatrol
