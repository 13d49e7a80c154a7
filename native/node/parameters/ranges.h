// The kinds of parameter in napi_functions.inc that are memory which Node reads or writes.
#pragma once

#include "leaks/rules/views.h"
#include "node/callbacks.h"
#include "node/external_lengths.h"
#include "node/loans/borrowing.h"
#include "node/new_buffers.h"
#include "node/parameters/parameter.h"

namespace mpatrol::parameters {

// What Node reads.

struct String : Parameter {
  MP_BEFORE { checkText<char>(call.napiCaller(), call.arguments[kAt], NAPI_AUTO_LENGTH); }
};

template <typename Character>
struct TextOf : Parameter {
  MP_BEFORE {
    Address& length = call.template next<Length, kAt>();
    length = checkText<Character>(call.napiCaller(), call.arguments[kAt], length);
  }
};
struct Text : TextOf<char> {};
struct WideText : TextOf<char16_t> {};

// V8 reads it for as long as the string lives, so the string is cut to its block.
template <typename Character>
struct ExternalTextOf : TextOf<Character> {
  MP_BEFORE {
    Address& length = call.template next<Length, kAt>();
    if (length <= INT32_MAX) {
      length = checkExternal(call.napiCaller(), MisuseCode::STROVF, call.arguments[kAt], length * sizeof(Character)) /
               sizeof(Character);
    }
    TextOf<Character>::template before<kAt>(call);
  }
};
struct ExternalText : ExternalTextOf<char> {};
struct ExternalWideText : ExternalTextOf<char16_t> {};

template <typename Item>
struct ArrayOf : Parameter {
  MP_BEFORE { checkItems(call.napiCaller(), call.arguments[kAt], countOf<kAt>(call), sizeof(Item), Access::Read); }

  template <size_t kAt, typename Call>
  static size_t countOf(Call& call) {
    if constexpr (Call::template is<Count, kAt - 1>()) {
      return call.arguments[kAt - 1];
    } else {
      return call.template next<Length, kAt>();
    }
  }
};
template <typename Item>
struct ContentsOf : ArrayOf<Item> {
  MP_BEFORE {
    checkContents(call.napiCaller(), call.arguments[kAt], ArrayOf<Item>::template countOf<kAt>(call), sizeof(Item));
  }
};
struct Bytes : ContentsOf<char> {};
struct Words : ContentsOf<uint64_t> {};

struct TypeTag : Parameter {
  MP_BEFORE { checkItems(call.napiCaller(), call.arguments[kAt], 1, sizeof(napi_type_tag), Access::Read); }
};

// What Node writes.

inline void clearItems(Address items, size_t count, size_t itemSize) {
  if (items != 0 && count <= itemsAt(items, itemSize)) std::fill_n(pointerTo<char>(items), count * itemSize, 0);
}

template <typename Item>
struct OutOf : Parameter {
  MP_REFUSED { clearItems(call.arguments[kAt], 1, sizeof(Item)); }
  MP_BEFORE { checkItems(call.napiCaller(), call.arguments[kAt], 1, sizeof(Item), Access::Write); }

  // What a successful call has stored there, or 0.
  template <size_t kAt, typename Call>
  static Address resultOf(const Call& call) {
    return call.status == napi_ok && call.arguments[kAt] != 0 ? load<Address>(call.arguments[kAt]) : 0;
  }
};
struct Out : OutOf<Address> {};
struct OutValue : OutOf<Address> {};
struct OutInt : OutOf<int32_t> {};
struct OutBool : OutOf<bool> {};

// The memory of a Buffer.
struct OutBytes : OutOf<void*> {
  MP_AFTER {
    noteRecentBuffer(resultOf<kAt>(call));
    noteBufferLent(call.caller, resultOf<kAt>(call));
  }
};

// That of a Buffer which Node leaves unwritten. The row's Length is the Buffer's.
struct OutNewBytes : OutBytes {
  MP_AFTER {
    OutBytes::after<kAt>(call);
    if (const Address data = resultOf<kAt>(call)) noteNewBuffer(call.caller, data, call.template next<Length>());
  }
};

// It points to how many items the argument after it has room for.
struct Capacity : Parameter {
  MP_BEFORE { Out::before<kAt>(call); }
};

// For these, to offer more room than there is does no harm unless the value needs it. With no target, these
// functions say how much it needs.
struct OutWords : Parameter {
  MP_REFUSED { clearItems(call.arguments[kAt - 1], 1, sizeof(size_t)); }
  MP_BEFORE {
    const Address offered = call.arguments[kAt - 1] == 0 ? 0 : load<size_t>(call.arguments[kAt - 1]);
    if (MP_LIKELY(offered <= itemsAt(call.arguments[kAt], sizeof(uint64_t)))) return;
    size_t needed = 0;
    if (call.callOriginal({call.arguments[0], call.arguments[1], 0, addressOf(&needed), 0}) != napi_ok) return;
    checkItems(call.napiCaller(), call.arguments[kAt], std::min(offered, needed), sizeof(uint64_t), Access::Write);
  }
};

template <typename Character>
struct OutTextOf : Parameter {
  MP_REFUSED { clearItems(call.arguments[kAt], call.template next<Length, kAt>() == 0 ? 0 : 1, sizeof(Character)); }
  MP_BEFORE {
    Address& offered = call.template next<Length, kAt>();
    const Address target = call.arguments[kAt];
    Operation operation{call.napiCaller().function, MisuseCode::STROVF, call.caller};
    if (MP_LIKELY(operation.fits(pointerTo(target), std::min<size_t>(offered, INT32_MAX) * sizeof(Character)))) return;
    size_t length = 0;
    if (call.callOriginal({call.arguments[0], call.arguments[1], 0, 0, addressOf(&length)}) != napi_ok) return;
    const size_t needed = std::min(offered, length + 1);
    if (const size_t room = itemsAt(target, sizeof(Character)); needed > room) {
      checkItems(call.napiCaller(), target, needed, sizeof(Character), Access::Write);
      if (room != 0) offered = room;
    } else if (operation.writable(pointerTo(target), needed * sizeof(Character)) < needed * sizeof(Character)) {
      // It would run over its frame on the stack, and gets only a terminator.
      offered = 1;
    }
  }
};
struct OutText : OutTextOf<char> {};
struct OutWideText : OutTextOf<char16_t> {};

// Memory that an external buffer shows. The row's Length is the buffer's, and its finalizer and hint come fourth and
// fifth.
template <bool kIsShared>
struct ViewedOf : Parameter {
  MP_BEFORE {
    const auto& given = call.arguments;
    noteView(call.caller.pc, given[kAt]);
    noteExternal(call.napiCaller(), {given[3], given[kAt], kIsShared ? 0 : given[4]}, call.template next<Length>());
  }
  MP_AFTER {
    if (call.status != napi_ok) return forgetExternal(call.arguments[kAt]);
    noteExternalBuffer(call.napiCaller().function, call.caller, call.arguments[kAt], call.template next<Length>());
  }
};
struct Viewed : ViewedOf<false> {};
struct SharedViewed : ViewedOf<true> {};

}  // namespace mpatrol::parameters
