#pragma once

#include <random>
#include <vector>

#include "allocator/allocator.h"
#include "checks/misuse.h"

namespace mpatrol {

using Random = std::mt19937_64;

bool registerCase(const char* name, void (*run)(Random& random));
[[noreturn]] void fail(const char* condition, const char* file, int line);

#define CASE(name)                                                \
  static void name(Random& random);                               \
  static const bool name##Registered = registerCase(#name, name); \
  static void name([[maybe_unused]] Random& random)

#define EXPECT(condition) ((condition) ? void() : fail(#condition, __FILE__, __LINE__))

// Mostly small, sometimes past the largest slot.
size_t anySize(Random& random);

char* make(size_t size, size_t alignment = 0);
void drop(void* pointer, Kind kind = Kind::Free);

// Checks the heap, and takes all that has been reported.
std::vector<Misuse> findings();

}  // namespace mpatrol
