#pragma once

#include <cstddef>
#include <cstdint>

namespace mpatrol {

using Address = uintptr_t;

constexpr size_t kKiB = 1024;
constexpr size_t kMiB = 1024 * kKiB;
constexpr size_t kWord = sizeof(Address);
// 2 to the 64th over the golden ratio. The top bits of a product with it make a good hash.
constexpr uint64_t kHashFactor = 0x9E3779B97F4A7C15ULL;
constexpr unsigned kAddressBits = 48;
constexpr Address kAddressMask = (Address{1} << kAddressBits) - 1;

// Adds a word to a hash.
constexpr uint64_t mix(uint64_t hash, uint64_t word) {
  const uint64_t product = (hash ^ word) * kHashFactor;
  return product ^ product >> 32;
}

struct Range {
  Address begin = 0;
  Address end = 0;

  constexpr size_t size() const { return end - begin; }
  constexpr bool contains(Address address) const { return address - begin < size(); }
};

constexpr Address alignDown(Address address, size_t alignment) { return address & ~(alignment - 1); }
constexpr Address alignUp(Address address, size_t alignment) { return alignDown(address + alignment - 1, alignment); }
constexpr bool isPowerOfTwo(size_t value) { return value != 0 && (value & (value - 1)) == 0; }

template <typename T>
Address addressOf(T* pointer) {
  return reinterpret_cast<Address>(pointer);
}

template <typename T = void>
T* pointerTo(Address address) {
  return reinterpret_cast<T*>(address);
}

// Reads a value that may be unaligned.
template <typename T>
T load(Address address) {
  T value;
  __builtin_memcpy(&value, pointerTo(address), sizeof value);
  return value;
}

template <typename T>
void store(Address address, T value) {
  __builtin_memcpy(pointerTo(address), &value, sizeof value);
}

}  // namespace mpatrol
