#pragma once

#include <array>

#include "platform/address.h"
#include "platform/registers.h"

namespace mpatrol {

// Hooks mmap, munmap, mremap and madvise.
void installMappingHooks();

// For the same calls through syscall().
bool isMappingCall(long number);
Address runMappingCall(long number, const std::array<Address, 6>& arguments, const Registers& caller);

}  // namespace mpatrol
