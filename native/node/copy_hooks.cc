// The functions of Node and V8 that make a Buffer or a string, for an addon that does not use Node-API.
#include <utility>

#include "allocator/repoint.h"
#include "node/hooks.h"
#include "node/napi_ranges.h"
#include "node/new_buffers.h"

namespace mpatrol {
namespace {

// Each takes the isolate, then the bytes, and returns one word. The numbers count the arguments from 0.
struct Row {
  const char* symbol;
  const char* name;
  size_t length;
  bool hasShortLength;  // an int, which is -1 for text that ends in a zero
  size_t itemSize;
};

constexpr Row kRows[] = {
    {"_ZN4node6Buffer4CopyEPN2v87IsolateEPKcm", "node::Buffer::Copy", 2, false, 1},
    {"_ZN4node6EncodeEPN2v87IsolateEPKcmNS_8encodingE", "node::Encode", 2, false, 1},
    {"_ZN4node9TryEncodeEPN2v87IsolateEPKcmNS_8encodingE", "node::TryEncode", 2, false, 1},
    {"_ZN2v86String11NewFromUtf8EPNS_7IsolateEPKcNS_13NewStringTypeEi", "v8::String::NewFromUtf8", 3, true, 1},
    {"_ZN2v86String14NewFromOneByteEPNS_7IsolateEPKhNS_13NewStringTypeEi", "v8::String::NewFromOneByte", 3, true, 1},
    {"_ZN2v86String14NewFromTwoByteEPNS_7IsolateEPKtNS_13NewStringTypeEi", "v8::String::NewFromTwoByte", 3, true, 2},
};

Address originals[std::size(kRows)];

template <size_t kRow>
Address copy(Address isolate, Address bytes, Address third, Address fourth) {
  constexpr Row row = kRows[kRow];
  const Registers caller = MP_CALLER();
  Address& argument = row.length == 2 ? third : fourth;
  const size_t length = row.hasShortLength ? static_cast<size_t>(static_cast<int>(argument)) : argument;
  // A Node that is a shared library comes here too.
  if (roleOfCaller(caller.pc) == Role::Addon) {
    argument = row.itemSize == 1 ? checkText<char>({row.name, caller}, bytes, length)
                                 : checkText<char16_t>({row.name, caller}, bytes, length);
  }
  return pointerTo<decltype(copy<kRow>)>(originals[kRow])(isolate, bytes, third, fourth);
}

template <size_t... kRow>
void hookRows(std::index_sequence<kRow...> /*rows*/) {
  (hookFunction(kRows[kRow].symbol, addressOf(&copy<kRow>), originals[kRow]), ...);
}

Address originalNewBuffer;
char* (*dataOfBuffer)(Address buffer);

Address newBuffer(Address isolate, size_t size) {
  const Registers caller = MP_CALLER();
  const Address buffer = pointerTo<decltype(newBuffer)>(originalNewBuffer)(isolate, size);
  if (buffer != 0 && deepLevel) noteNewBuffer(caller, addressOf(dataOfBuffer(buffer)), size, "node::Buffer::New");
  return buffer;
}

}  // namespace

void installCopyHooks() {
  hookRows(std::make_index_sequence<std::size(kRows)>());
  dataOfBuffer = findFunction<char*(Address)>("_ZN4node6Buffer4DataEN2v85LocalINS1_6ObjectEEE");
  if (dataOfBuffer != nullptr)
    hookFunction("_ZN4node6Buffer3NewEPN2v87IsolateEm", addressOf(&newBuffer), originalNewBuffer);
}

}  // namespace mpatrol
