// Which function may release which block.
#pragma once

#include "allocator/allocator.h"
#include "checks/misuse.h"

namespace mpatrol {

enum class Family : uint8_t { C, Scalar, Array };

inline Family familyOf(Kind kind) {
  constexpr auto at = [](Kind one, Family family) {
    return static_cast<uint64_t>(family) << 2 * static_cast<int>(one);
  };
  constexpr uint64_t kFamilies = at(Kind::New, Family::Scalar) | at(Kind::Delete, Family::Scalar) |
                                 at(Kind::NewArray, Family::Array) | at(Kind::DeleteArray, Family::Array);
  return static_cast<Family>(kFamilies >> 2 * static_cast<int>(kind) & 3);
}

// An array of objects with destructors starts with their count. So mixing the array and scalar forms releases a pointer
// that is off by that much, and is a mismatch all the same.
bool isOffByArrayCount(const Block& block, const void* pointer, const Request& request);

// A binary with a private `new` and `delete` reaches the core as malloc() and free(), and rightly shares its objects
// with code that does not.
bool isExcused(const Block& block, const Request& request);

// Whether a `delete` names another size or alignment than its `new` did.
MP_INLINE bool differsFromNew(const Block& block, const Request& request) {
  return (request.sized && request.size != block.size) || request.alignment != block.alignmentOfNew;
}

// What is wrong with such a `delete`, if anything is.
Detail faultOfDelete(const Block& block, const Request& request);

}  // namespace mpatrol
