#include "node/registration.h"

namespace mpatrol {
namespace {

// The function that this thread has made last while a module was loading.
struct Latest {
  uint32_t load;
  uint32_t ordinal;  // among the functions of that load
  MethodId method;
  Address value;
  Address contents;  // of the value's slot, which a later value may take
};

__thread Latest latest __attribute__((tls_model("initial-exec")));

// Longer than any name that is kept.
using NameBuffer = char[kLongestMethodName + 8];

bool isRegistering(const Thread& thread) { return thread.loading != 0 && thread.call.serial == 0; }

uint64_t hashOf(uint64_t hash, std::string_view text) {
  for (const char character : text) hash = mix(hash, static_cast<uint8_t>(character));
  return mix(hash, text.size());
}

MethodId named(uint64_t seed, std::string_view owner, std::string_view name) {
  const MethodId method = methodFor(hashOf(hashOf(seed, owner), name));
  nameMethod(method, owner, name);
  return method;
}

// Empty for a symbol.
std::string_view readName(napi_env env, napi_value key, NameBuffer& buffer) {
  size_t length = 0;
  if (napi.get_value_string_utf8(env, key, buffer, sizeof buffer, &length) != napi_ok) return {};
  return {buffer, length};
}

}  // namespace

std::string_view nameAt(Address text, size_t length) {
  const char* start = pointerTo<const char>(text);
  size_t size = 0;
  while (start != nullptr && size < length && size <= kLongestMethodName && start[size] != '\0') size++;
  return {start, size};
}

MethodId registerProperty(const Thread& thread, napi_env env, std::string_view owner,
                          const napi_property_descriptor& property) {
  if (!isRegistering(thread)) return 0;
  NameBuffer buffer;
  const std::string_view name =
      property.utf8name != nullptr ? nameAt(addressOf(property.utf8name)) : readName(env, property.name, buffer);
  return name.empty() ? 0 : named(0, owner, name);
}

MethodId registerFunction(const Thread& thread, Address callback, std::string_view name) {
  if (!isRegistering(thread)) return 0;
  // It gets an id of its own, which an assignment may name. A worker thread that loads the addon again reuses that.
  const uint32_t ordinal = latest.load == thread.load ? latest.ordinal + 1 : 0;
  latest = {thread.load, ordinal, named(mix(callback, ordinal), {}, name), 0, 0};
  return latest.method;
}

void noteNewFunction(const Thread& thread, Address value) {
  if (!isRegistering(thread) || value == 0) return;
  latest.value = value;
  latest.contents = load<Address>(value);
}

void noteAssignment(napi_env env, Address key, bool keyIsText, Address value) {
  if (MP_LIKELY(value != latest.value) || value == 0) return;
  latest.value = 0;
  if (load<Address>(value) != latest.contents) return;
  NameBuffer buffer;
  const std::string_view name = keyIsText ? nameAt(key) : readName(env, pointerTo<napi_value__>(key), buffer);
  if (!name.empty()) nameMethod(latest.method, {}, name);
}

}  // namespace mpatrol
