#pragma once

#include "heap/internal_vector.h"
#include "heap/span.h"

namespace mpatrol {

// While it lives, the watched blocks that it was shown are open, for the kernel or for code that cannot take a fault.
// It does nothing before `startWatchedCalls`, and is safe in a signal handler.
class OpenedBlocks : NotCopied {
 public:
  OpenedBlocks() = default;
  ~OpenedBlocks();

  // Each returns its argument, which may point anywhere.
  template <typename T>
  T* open(T* pointer) {
    openAt(addressOf(pointer));
    return pointer;
  }
  // For a list that ends with null, with its strings.
  char* const* openList(char* const* list);
  // For what names a program or a command, with the environment that it will get.
  const char* openCommand(const char* command);

  void openAt(Address address);

 private:
  ScratchVector<Span*> spans_{};
};

// For memory that the kernel may touch at any later time.
void openForGood(const void* pointer);

}  // namespace mpatrol
