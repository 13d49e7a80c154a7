// Remembers which file descriptors owned code has opened.
#pragma once

#include "heap/internal_vector.h"
#include "platform/files.h"
#include "stacks/sites.h"

namespace mpatrol {

struct Descriptor {
  int number;
  Event event;
  SiteId site;
  uint32_t call;       // the serial of the call from JavaScript
  const char* opener;  // the function's name
  FileId file;
};

// Every opening must be told, whoever did it, since it ends any earlier use of the number. These leave errno alone.
void noteOpened(int number, const char* opener, const Registers& caller);
void noteClosed(int number);

void listOpenDescriptors(InternalVector<Descriptor>& open);

}  // namespace mpatrol
