// The functions of wchar.h that copy, compare and search. Each follows the rules of its narrow namesake.
#include "interpose/memory.h"
#include "interpose/strings.h"
#include "interpose/substitutes.h"

using namespace mpatrol;

MP_NEXT(wcslen, size_t(const wchar_t*))
MP_NEXT(wcsnlen, size_t(const wchar_t*, size_t))
MP_NEXT(wcsdup, wchar_t*(const wchar_t*))
MP_NEXT(wcscmp, int(const wchar_t*, const wchar_t*))
MP_NEXT(wcsncmp, int(const wchar_t*, const wchar_t*, size_t))
MP_NEXT(wcscasecmp, int(const wchar_t*, const wchar_t*))
MP_NEXT(wcsncasecmp, int(const wchar_t*, const wchar_t*, size_t))
MP_NEXT(wcscoll, int(const wchar_t*, const wchar_t*))
MP_NEXT(wcsxfrm, size_t(wchar_t*, const wchar_t*, size_t))
MP_NEXT(wcsrchr, wchar_t*(const wchar_t*, wchar_t))
MP_NEXT(wmemchr, wchar_t*(const wchar_t*, wchar_t, size_t))
MP_NEXT(wmemcmp, int(const wchar_t*, const wchar_t*, size_t))
MP_NEXT(wmemset, wchar_t*(wchar_t*, wchar_t, size_t))

namespace {

constexpr size_t kWide = sizeof(wchar_t);

MP_INLINE wchar_t* at(const wchar_t* start, size_t index) {
  return pointerTo<wchar_t>(addressOf(start) + index * kWide);
}

MP_INLINE size_t bytesWithin(Operation& call, const wchar_t* target, size_t count, size_t known) {
  return call.fortified(target, bytesOf<wchar_t>(count), bytesOf<wchar_t>(known));
}

wchar_t* copy(Operation call, wchar_t* target, const wchar_t* source, size_t count, size_t known) {
  copyBytes(call, target, source, bytesWithin(call, target, count, known));
  return target;
}

wchar_t* move(Operation call, wchar_t* target, const wchar_t* source, size_t count, size_t known) {
  moveBytes(call, target, source, bytesWithin(call, target, count, known));
  return target;
}

wchar_t* set(Operation call, wchar_t* target, wchar_t value, size_t count, size_t known) {
  return next_wmemset()(target, value, call.writable(target, bytesWithin(call, target, count, known)) / kWide);
}

// It stops at the first difference, so only strings that agree up to a block's edge run past it.
int compare(Operation call, const wchar_t* a, const wchar_t* b, size_t limit, decltype(next_wcscmp()) whole,
            decltype(next_wcsncmp()) bounded) {
  // Some versions of glibc let a huge limit wrap around.
  const auto compareUpTo = [=](size_t most) { return most > kAddressMask ? whole(a, b) : bounded(a, b, most); };
  const size_t room = std::min(Operation::roomAt(a), Operation::roomAt(b)) / kWide;
  const int order = compareUpTo(std::min(room, limit));
  if (order != 0 || limit <= room || room > kAddressMask || next_wcsnlen()(a, room) < room) return order;
  const size_t needed = (room + 1) * kWide;
  return call.readable(a, needed) == needed && call.readable(b, needed) == needed ? compareUpTo(limit) : 1;
}

// The index of the terminator, or of the first character before it at which `stops(index, limit)`.
template <typename Stops>
size_t findInString(Operation& call, const wchar_t* text, Stops stops) {
  return call.search<wchar_t>(text, SIZE_MAX, [&](size_t limit) {
    size_t index = 0;
    while (index < limit && text[index] != 0 && !stops(index, limit)) index++;
    return index;
  });
}

wchar_t* findCharacter(Operation& call, const wchar_t* text, wchar_t wanted) {
  return at(text, findInString(call, text, [=](size_t index, size_t) { return text[index] == wanted; }));
}

size_t span(Operation& call, const wchar_t* text, bool overMembers, const wchar_t* set) {
  const size_t members = call.lengthOf(set);
  return findInString(call, text, [=](size_t index, size_t) {
    return (std::find(set, set + members, text[index]) != set + members) != overMembers;
  });
}

}  // namespace

// Defines a function and its fortified form. `result` is an expression of `call` and `known`.
#define MP_WRITER(name, operation, result, ...)                                        \
  MP_INTERPOSE(wchar_t*, name, wchar_t* target, __VA_ARGS__) {                         \
    const Operation call = operation(#name);                                           \
    const size_t known = kUnknownSize;                                                 \
    return result;                                                                     \
  }                                                                                    \
  MP_INTERPOSE(wchar_t*, __##name##_chk, wchar_t* target, __VA_ARGS__, size_t known) { \
    const Operation call = operation(#name);                                           \
    return result;                                                                     \
  }

MP_WRITER(wmemcpy, MP_MEMORY_OPERATION, copy(call, target, source, count, known), const wchar_t* source, size_t count)
MP_WRITER(wmempcpy, MP_MEMORY_OPERATION, at(copy(call, target, source, count, known), count), const wchar_t* source,
          size_t count)
MP_WRITER(wmemmove, MP_MEMORY_OPERATION, move(call, target, source, count, known), const wchar_t* source, size_t count)
MP_WRITER(wmemset, MP_MEMORY_OPERATION, set(call, target, value, count, known), wchar_t value, size_t count)
MP_WRITER(wcscpy, MP_STRING_OPERATION, (copyString(call, target, source, known), target), const wchar_t* source)
MP_WRITER(wcpcpy, MP_STRING_OPERATION, copyString(call, target, source, known), const wchar_t* source)
MP_WRITER(wcsncpy, MP_STRING_OPERATION, (copyPadded(call, target, source, size, known), target), const wchar_t* source,
          size_t size)
MP_WRITER(wcpncpy, MP_STRING_OPERATION, copyPadded(call, target, source, size, known), const wchar_t* source,
          size_t size)
MP_WRITER(wcscat, MP_STRING_OPERATION, appendString(call, target, source, SIZE_MAX, known), const wchar_t* source)
MP_WRITER(wcsncat, MP_STRING_OPERATION, appendString(call, target, source, limit, known), const wchar_t* source,
          size_t limit)

MP_INTERPOSE_HOT(size_t, wcslen, wcslen, (text), const wchar_t* text) {
  return MP_STRING_OPERATION("wcslen").lengthOf(text);
}

MP_INTERPOSE(size_t, wcsnlen, const wchar_t* text, size_t limit) {
  return MP_STRING_OPERATION("wcsnlen").lengthOf(text, limit);
}

MP_INTERPOSE(wchar_t*, wcsdup, const wchar_t* text) {
  Operation call = MP_STRING_OPERATION("wcsdup");
  Substitutes substitutes(call);
  substitutes.check(text);
  return next_wcsdup()(text);
}

MP_INTERPOSE(size_t, wcsxfrm, wchar_t* target, const wchar_t* source, size_t size) {
  return transformString(MP_STRING_OPERATION("wcsxfrm"), target, source, size,
                         [=](wchar_t* into, size_t limit) { return next_wcsxfrm()(into, source, limit); });
}

MP_INTERPOSE(int, wmemcmp, const wchar_t* a, const wchar_t* b, size_t count) {
  Operation call = MP_MEMORY_OPERATION("wmemcmp");
  const size_t readable = call.readable(a, bytesOf<wchar_t>(count));
  const size_t common = std::min(readable, call.readable(b, bytesOf<wchar_t>(count))) / kWide;
  const int order = next_wmemcmp()(a, b, common);
  return order == 0 && common < count ? 1 : order;
}

MP_INTERPOSE(int, wcscmp, const wchar_t* a, const wchar_t* b) {
  return compare(MP_STRING_OPERATION("wcscmp"), a, b, SIZE_MAX, next_wcscmp(), next_wcsncmp());
}

MP_INTERPOSE(int, wcsncmp, const wchar_t* a, const wchar_t* b, size_t limit) {
  return compare(MP_STRING_OPERATION("wcsncmp"), a, b, limit, next_wcscmp(), next_wcsncmp());
}

MP_INTERPOSE(int, wcscasecmp, const wchar_t* a, const wchar_t* b) {
  return compare(MP_STRING_OPERATION("wcscasecmp"), a, b, SIZE_MAX, next_wcscasecmp(), next_wcsncasecmp());
}

MP_INTERPOSE(int, wcsncasecmp, const wchar_t* a, const wchar_t* b, size_t limit) {
  return compare(MP_STRING_OPERATION("wcsncasecmp"), a, b, limit, next_wcscasecmp(), next_wcsncasecmp());
}

MP_INTERPOSE(int, wcscoll, const wchar_t* a, const wchar_t* b) {
  Operation call = MP_STRING_OPERATION("wcscoll");
  Substitutes substitutes(call);
  substitutes.check(a);
  substitutes.check(b);
  return next_wcscoll()(a, b);
}

MP_INTERPOSE(wchar_t*, wmemchr, const wchar_t* items, wchar_t wanted, size_t count) {
  Operation call = MP_MEMORY_OPERATION("wmemchr");
  const size_t index = call.search<wchar_t>(items, count, [=](size_t limit) {
    const wchar_t* found = next_wmemchr()(items, wanted, std::min<size_t>(limit, kAddressMask));
    return found == nullptr ? limit : static_cast<size_t>(found - items);
  });
  return index == count || call.cutShort() ? nullptr : at(items, index);
}

MP_INTERPOSE(wchar_t*, wcschr, const wchar_t* text, wchar_t wanted) {
  Operation call = MP_STRING_OPERATION("wcschr");
  wchar_t* found = findCharacter(call, text, wanted);
  return !call.cutShort() && *found == wanted ? found : nullptr;
}

MP_INTERPOSE(wchar_t*, wcschrnul, const wchar_t* text, wchar_t wanted) {
  Operation call = MP_STRING_OPERATION("wcschrnul");
  return findCharacter(call, text, wanted);
}

MP_INTERPOSE(wchar_t*, wcsrchr, const wchar_t* text, wchar_t wanted) {
  Operation call = MP_STRING_OPERATION("wcsrchr");
  call.lengthOf(text);
  return call.cutShort() ? nullptr : next_wcsrchr()(text, wanted);
}

MP_INTERPOSE(wchar_t*, wcsstr, const wchar_t* text, const wchar_t* wanted) {
  Operation call = MP_STRING_OPERATION("wcsstr");
  const size_t length = call.lengthOf(wanted);
  if (length == 0) return at(text, 0);
  const size_t found = findInString(call, text, [=](size_t index, size_t limit) {
    return text[index] == wanted[0] && length <= limit - index && next_wcsncmp()(text + index, wanted, length) == 0;
  });
  return call.cutShort() || text[found] == 0 ? nullptr : at(text, found);
}

MP_INTERPOSE(size_t, wcsspn, const wchar_t* text, const wchar_t* set) {
  Operation call = MP_STRING_OPERATION("wcsspn");
  return span(call, text, true, set);
}

MP_INTERPOSE(size_t, wcscspn, const wchar_t* text, const wchar_t* set) {
  Operation call = MP_STRING_OPERATION("wcscspn");
  return span(call, text, false, set);
}

MP_INTERPOSE(wchar_t*, wcspbrk, const wchar_t* text, const wchar_t* set) {
  Operation call = MP_STRING_OPERATION("wcspbrk");
  const size_t index = span(call, text, false, set);
  return call.cutShort() || text[index] == 0 ? nullptr : at(text, index);
}
