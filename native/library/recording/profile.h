// The file that mprof reads. docs/commands.md has its format.
#pragma once

#include "heap/block.h"

namespace mpatrol::library {

// Small, medium, large and larger.
constexpr unsigned kProfileClasses = 4;

// Returns the size class that the block was counted in.
unsigned profileAllocation(SiteId site, size_t size);
void profileRelease(SiteId site, size_t size, unsigned sizeClass);

bool hasProfile();
// Replaces the file's contents with all that has been counted.
void saveProfile();
// The next save opens the file anew.
void closeProfile();

}  // namespace mpatrol::library
