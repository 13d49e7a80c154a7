#include "node/registration.h"

namespace mpatrol {
namespace {

struct NewFunction {
  MethodId method;
  Address value;     // 0 once it has been assigned
  Address contents;  // of the value's slot, which a later value may take
};

// node-addon-api makes all the static methods of a class before it assigns the first.
constexpr size_t kRemembered = 32;

// The functions that this thread has made last while a module was loading.
struct Recent {
  uint32_t load;
  uint32_t count;  // of the functions of that load
  NewFunction functions[kRemembered];

  NewFunction& before(uint32_t later) { return functions[(count - 1 - later) % kRemembered]; }
};

__thread Recent recent __attribute__((tls_model("initial-exec")));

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
  if (recent.load != thread.load) recent = {thread.load, 0, {}};
  const MethodId method = named(mix(callback, recent.count++), {}, name);
  recent.before(0) = {method, 0, 0};
  return method;
}

void noteNewFunction(const Thread& thread, Address value) {
  if (!isRegistering(thread) || value == 0) return;
  recent.before(0).value = value;
  recent.before(0).contents = load<Address>(value);
}

void noteAssignment(napi_env env, std::string_view owner, Address key, bool keyIsText, Address value) {
  const Thread& thread = thisThread();
  if (MP_LIKELY(!isRegistering(thread)) || recent.load != thread.load || value == 0) return;
  for (uint32_t later = 0; later < kRemembered; later++) {
    NewFunction& made = recent.before(later);
    if (made.value != value || made.contents != load<Address>(value)) continue;
    made.value = 0;
    NameBuffer buffer;
    const std::string_view name = keyIsText ? nameAt(key) : readName(env, pointerTo<napi_value__>(key), buffer);
    if (!name.empty()) nameMethod(made.method, owner, name);
    return;
  }
}

}  // namespace mpatrol
