// External Buffers and strings that are longer than their blocks.
//
// A pointer library wraps others' memory in oversized Buffers on purpose. So such a Buffer is only a suspect, until its
// finalizer frees the block and so shows that the Buffer owned it.
#pragma once

#include "node/napi_ranges.h"

namespace mpatrol {

// What a finalizer is called with, which tells the Buffers over one block apart.
struct Finalization {
  Address finalizer;
  Address data;
  Address hint;

  bool operator==(const Finalization& other) const {
    return finalizer == other.finalizer && data == other.data && hint == other.hint;
  }
};

// Call it before Node's function, and `forgetExternal` if that fails.
void noteExternal(const NapiCaller& caller, const Finalization& finalization, size_t bytes);
void forgetExternal(Address data);
// The running finalizer leaves its work to another.
void passExternalOn(const Finalization& posted);

// For memory that is sure to be all used or owned. Returns how many of the bytes lie in their block.
size_t checkExternal(const NapiCaller& caller, MisuseCode code, Address data, size_t bytes);

struct OverlongBuffer {
  Finalization finalization;
  const char* function;
  size_t bytes;
  SiteId site;
  Moment made;
  Event blockEvent;
};

// Lives while a finalizer runs.
class ExternalWatch : NotCopied {
 public:
  explicit ExternalWatch(const Finalization& finalization);
  ~ExternalWatch();

 private:
  OverlongBuffer suspect_{};
  const OverlongBuffer* outer_ = nullptr;
};

}  // namespace mpatrol
