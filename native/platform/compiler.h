#pragma once

#define MP_EXPORT extern "C" __attribute__((visibility("default")))
#define MP_INLINE inline __attribute__((always_inline))
#define MP_COLD __attribute__((noinline, cold))
#define MP_LIKELY(condition) __builtin_expect(static_cast<bool>(condition), 1)
#define MP_UNLIKELY(condition) __builtin_expect(static_cast<bool>(condition), 0)
