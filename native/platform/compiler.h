#pragma once

#define MP_EXPORT extern "C" __attribute__((visibility("default")))
#define MP_INLINE inline __attribute__((always_inline))
#define MP_COLD __attribute__((noinline, cold))
#define MP_LIKELY(condition) __builtin_expect(static_cast<bool>(condition), 1)
#define MP_UNLIKELY(condition) __builtin_expect(static_cast<bool>(condition), 0)

namespace mpatrol {

// The base of a class whose destructor gives something back.
struct NotCopied {
  NotCopied() = default;
  NotCopied(const NotCopied&) = delete;
  NotCopied& operator=(const NotCopied&) = delete;
};

// A lambda as the parameter of a function that is no template. It allocates nothing, and lasts only for that call.
template <typename... Values>
class Visitor {
 public:
  template <typename Visit>
  Visitor(const Visit& visit)
      : visit_(&visit),
        call_([](const void* own, Values... values) { (*static_cast<const Visit*>(own))(values...); }) {}

  void operator()(Values... values) const { call_(visit_, values...); }

 private:
  const void* visit_;
  void (*call_)(const void* visit, Values... values);
};

}  // namespace mpatrol
