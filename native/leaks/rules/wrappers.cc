#include "leaks/rules/wrappers.h"

#include "descriptors/own_mappings.h"
#include "threads/thread.h"

namespace mpatrol {
namespace {

// An object of V8's starts with pointers to its shape, its properties and its elements.
constexpr size_t kHeaderBytes = 3 * kWord;

bool isObjectPointer(Address word) { return (word & 1) != 0; }

// V8 leaves a copy where it has moved an object from, with the new address in place of the shape.
bool isOldCopy(Address copy, const WrapperPointers::Field& field) {
  if (isObjectPointer(load<Address>(copy))) return false;
  for (size_t at = kWord; at < field.offset; at += kWord) {
    const auto word = load<Address>(copy + at);
    if (at < kHeaderBytes ? !isObjectPointer(word) : word != load<Address>(field.object + at)) return false;
  }
  return true;
}

}  // namespace

// Another object with the same address, such as an external, is a way to the wrapper's data.
bool Wrappers::isFieldOfWrapper(const WrapperPointers& pointers, const Pointer& pointer) {
  const bool inV8 = pointer.source.root == Root::Mapping && pointer.source.block == nullptr;
  const WrapperPointers::Field* field = inV8 ? pointers.fieldOf(pointer.value) : nullptr;
  if (field == nullptr || isInOwnMapping(pointer.where)) return false;
  const Address start = pointer.where - field->offset;
  if (field->object == 0 || start == field->object) return true;
  // The mapping may be no page of V8's, and start at that very word.
  bool isCopy = false;
  survivesFaults(thisThread(), [&] { isCopy = isOldCopy(start, *field); });
  return isCopy;
}

}  // namespace mpatrol
