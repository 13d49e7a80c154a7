// What all kinds of parameter in napi_functions.inc have. Each step runs for a row's parameters from left to right.
#pragma once

#include "node/napi_ranges.h"

namespace mpatrol::parameters {

struct Parameter {
  using Type = Address;
  static constexpr bool kMakesHandle = false;
  static constexpr bool kIsHandle = false;

  // If one says no, it sets `call.status`, and `refused` runs in place of Node's function and the other steps.
  template <size_t kAt, typename Call>
  static bool admits(Call& /*call*/) {
    return true;
  }
  template <size_t kAt, typename Call>
  static void refused(Call& /*call*/) {}

  template <size_t kAt, typename Call>
  static void before(Call& /*call*/) {}
  template <size_t kAt, typename Call>
  static void after(Call& /*call*/) {}
};

// In a definition of a step, `call.arguments[kAt]` is the argument itself.
#define MP_STEP(Result, name)          \
  template <size_t kAt, typename Call> \
  static MP_INLINE Result name(Call& call)
#define MP_ADMITS MP_STEP(bool, admits)
#define MP_REFUSED MP_STEP(void, refused)
#define MP_BEFORE MP_STEP(void, before)
#define MP_AFTER MP_STEP(void, after)

// What is passed on as it is.

struct Number : Parameter {};
struct Real : Parameter {
  using Type = double;
};
// Node does not read it.
struct Ignored : Parameter {};
struct Module : Parameter {};
struct CleanupHook : Parameter {};
// Of the ranges before it.
struct Length : Parameter {};
// Of the range right after it.
struct Count : Parameter {};
struct Threads : Parameter {};

}  // namespace mpatrol::parameters
