// Learns the names of an addon's functions as it registers them through Node-API. Only those that it makes as it loads
// are its own methods: an FFI library makes one later for whatever function it is asked to bind.
#pragma once

#include "node/napi.h"
#include "stacks/method_names.h"
#include "threads/thread.h"

namespace mpatrol {

// What an addon gives as a pointer and a length, which may be NAPI_AUTO_LENGTH. Reads no more than a name may take.
std::string_view nameAt(Address text, size_t length = NAPI_AUTO_LENGTH);

// `owner` is the name of the class that is being defined, if any.
MethodId registerProperty(const Thread& thread, napi_env env, std::string_view owner,
                          const napi_property_descriptor& property);
MethodId registerFunction(const Thread& thread, Address callback, std::string_view name);

// Many addons make a function with no name, and then assign it to a property of their exports.
void noteNewFunction(const Thread& thread, Address value);
void noteAssignment(napi_env env, std::string_view owner, Address key, bool keyIsText, Address value);

}  // namespace mpatrol
