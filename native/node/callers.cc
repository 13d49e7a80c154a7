#include "node/callers.h"

#include <climits>
#include <cstring>

#include "heap/hash_table.h"
#include "heap/notices.h"
#include "node/persistent_handles.h"
#include "node/stack_keys.h"
#include "platform/loader.h"
#include "stacks/method_names.h"

namespace mpatrol {
namespace {

// The longer stack is taken only where the shorter one ends before the user's code does.
constexpr int kUsualDepth = 12;
constexpr int kGreatestDepth = 48;
constexpr size_t kMostCallers = 65536;
constexpr unsigned kLikenessBits = 10;
constexpr uint16_t kMostAlike = 1000;
constexpr unsigned kKeyedCallerBits = 8;
constexpr size_t kBuckets = 4096;
constexpr size_t kCallsRemembered = 256 * kKiB;

struct Location {
  int line;
  int column;
};

// These functions of V8 have kept their signatures since Node 18. A Local is one word, the same as a napi_value.
// Unlike an Error's stack, the trace holds no receiver, so it keeps no wrapper alive.
struct {
  void* (*currentStackTrace)(void* isolate, int limit, int options);
  int (*frameCount)(void* trace);
  void* (*frame)(void* trace, void* isolate, uint32_t index);
  Location (*location)(void* frame);
  int (*scriptId)(void* frame);
  napi_value (*scriptName)(void* frame);
  bool found;
} v8;

struct Lent {
  napi_env env;
  void* isolate;
};

__thread Lent lent __attribute__((tls_model("initial-exec")));

struct Script {
  const void* isolate;  // each numbers its own scripts
  int id;
  uint32_t name;  // an offset into `names`
  bool isUsers;

  uint64_t hash() const { return mix(addressOf(isolate), static_cast<uint32_t>(id)); }
  bool sameKey(const Script& other) const { return isolate == other.isolate && id == other.id; }
};

struct Position {
  uint32_t name;  // of its script
  Location location;
};

struct Caller {
  uint64_t hash;
  uint32_t nextInBucket;  // from 1
  uint32_t first;         // an index into `positions`
  int depth;
  MethodId method;
  bool throughV8;
  bool endsEarly;  // frames beyond its last may be the user's
};

struct Taken {
  uint32_t id;
  bool endsEarly;
};

struct KeyedCaller {
  uint64_t key;
  uint32_t id;
};

// The main thread's alone.
KeyedCaller keyedCallers[size_t{1} << kKeyedCallerBits];

Lock lock;
InternalVector<Caller> callers;
InternalVector<Position> positions;
HashTable<Script> scripts;
InternalVector<char> names;
uint32_t buckets[kBuckets];
uint32_t idsBefore;
std::atomic<int32_t> budget;
std::atomic<uint16_t> alikeInTest[size_t{1} << kLikenessBits];
// Indexed by serial: the serial itself, then the caller's id.
std::atomic<uint64_t> calls[kCallsRemembered];

template <typename Function>
bool find(Function*& function, const char* name) {
  function = findFunction<Function>(name);
  return function != nullptr;
}

Script scriptOf(napi_env env, void* frame) {
  Script script{currentIsolate(), v8.scriptId(frame), static_cast<uint32_t>(names.size()), false};
  if (const Script* known = scripts.find(script)) return *known;
  char text[PATH_MAX];
  size_t length = 0;
  napi_value name = v8.scriptName(frame);
  if (name == nullptr || napi.get_value_string_utf8(env, name, text, sizeof text, &length) != napi_ok) length = 0;
  text[length] = '\0';
  for (size_t index = 0; index <= length; index++) names.push(text[index]);
  script.isUsers = length != 0 && !startsWith(text, "node:") && strstr(text, "/node_modules/") == nullptr;
  return scripts.add(script);
}

Taken intern(napi_env env, Caller caller, void* const* frames) {
  const Locked locked(lock);
  uint32_t& bucket = buckets[caller.hash >> 52];
  for (uint32_t number = bucket; number != 0; number = callers[number - 1].nextInBucket) {
    if (callers[number - 1].hash == caller.hash) return {idsBefore + number, callers[number - 1].endsEarly};
  }
  if (callers.size() == kMostCallers) return {0, false};
  caller.first = static_cast<uint32_t>(positions.size());
  bool hasUsers = false;
  for (int index = 0; index < caller.depth; index++) {
    const Script script = scriptOf(env, frames[index]);
    positions.push({script.name, v8.location(frames[index])});
    hasUsers = hasUsers || script.isUsers;
    caller.endsEarly = index + 1 == kUsualDepth && (script.isUsers || !hasUsers);
  }
  caller.nextInBucket = bucket;
  callers.push(caller);
  bucket = static_cast<uint32_t>(callers.size());
  return {idsBefore + bucket, caller.endsEarly};
}

Taken takeStack(napi_env env, const NodeCall& call, int depth) {
  constexpr int kAcrossContexts = 1 << 8;
  void* isolate = currentIsolate();
  void* trace = v8.currentStackTrace(isolate, depth, kAcrossContexts);
  Caller caller{
      mix(call.method, static_cast<uint64_t>(depth)), 0, 0, v8.frameCount(trace), call.method, call.throughV8, false};
  void* frames[kGreatestDepth];
  for (int index = 0; index < caller.depth; index++) {
    frames[index] = v8.frame(trace, isolate, static_cast<uint32_t>(index));
    const Location location = v8.location(frames[index]);
    for (const int part : {v8.scriptId(frames[index]), location.line, location.column}) {
      caller.hash = ((caller.hash >> 32 ^ caller.hash) + static_cast<uint64_t>(part)) * kHashFactor;
    }
  }
  return intern(env, caller, frames);
}

uint32_t askV8(napi_env env, const NodeCall& call) {
  const Taken usual = takeStack(env, call, kUsualDepth);
  const uint32_t longer = usual.endsEarly ? takeStack(env, call, kGreatestDepth).id : 0;
  return longer != 0 ? longer : usual.id;
}

uint32_t idOfStack(napi_env env, const NodeCall& call) {
  const uint64_t ofStack = keyOfStack(thisThread(), call.frame);
  if (ofStack == 0) return askV8(env, call);
  const uint64_t key = mix(mix(ofStack, call.method), call.throughV8 ? 1 : 0);
  KeyedCaller& known = keyedCallers[key >> (64 - kKeyedCallerBits)];
  if (known.key != key || known.id <= idsBefore) known = {key, askV8(env, call)};
  return known.id;
}

bool takeOneOfItsLike(const NodeCall& call) {
  if (call.isReviewed) return true;
  const uint64_t likeness = mix(mix(call.callback, call.sitesLeft), static_cast<uint32_t>(call.evidence));
  std::atomic<uint16_t>& taken = alikeInTest[likeness * kHashFactor >> (64 - kLikenessBits)];
  return taken < kMostAlike && taken++ < kMostAlike;
}

}  // namespace

void findStackTraceApi() {
  v8.found =
      currentIsolate != nullptr &&
      find(v8.currentStackTrace, "_ZN2v810StackTrace17CurrentStackTraceEPNS_7IsolateEiNS0_17StackTraceOptionsE") &&
      find(v8.frameCount, "_ZNK2v810StackTrace13GetFrameCountEv") &&
      find(v8.frame, "_ZNK2v810StackTrace8GetFrameEPNS_7IsolateEj") &&
      find(v8.location, "_ZNK2v810StackFrame11GetLocationEv") &&
      find(v8.scriptId, "_ZNK2v810StackFrame11GetScriptIdEv") &&
      find(v8.scriptName, "_ZNK2v810StackFrame13GetScriptNameEv");
  if (!v8.found) raiseNotice(kNoStackTraces);
}

void renewCallerBudget() {
  budget = kCallersPerTest;
  forgetLikeCalls();
}

void forgetLikeCalls() {
  for (std::atomic<uint16_t>& taken : alikeInTest) taken.store(0, std::memory_order_relaxed);
}

void forgetCallers() {
  const Locked locked(lock);
  idsBefore += static_cast<uint32_t>(callers.size());
  callers.clear();
  positions.clear();
  scripts.clear();
  names.clear();
  std::fill_n(buckets, kBuckets, 0);
}

void noteCaller(napi_env env, const NodeCall& call, bool beyondBudget) {
  if (!v8.found || (!beyondBudget && (budget <= 0 || budget-- <= 0))) return;
  calls[call.serial % kCallsRemembered].store(uint64_t{call.serial} << 32 | idOfStack(env, call),
                                              std::memory_order_relaxed);
}

void lendEnvironment(napi_env env) {
  if (!v8.found || lent.env != nullptr) return;
  const auto takeBack = [](void* /*data*/) {
    lent = {};
    abandonPersistentHandles();
  };
  if (napi.add_env_cleanup_hook(env, takeBack, nullptr) == napi_ok) lent = {env, currentIsolate()};
}

// V8 keeps the result outside any handle scope. None of these calls opens a TryCatch, which would drop the exception.
void noteV8Caller(const NodeCall& call) {
  // The addon may run an isolate of its own.
  if (lent.env == nullptr || budget <= 0 || !takeOneOfItsLike(call) || currentIsolate() != lent.isolate) return;
  napi_escapable_handle_scope scope = nullptr;
  if (napi.open_escapable_handle_scope(lent.env, &scope) != napi_ok) return;
  noteCaller(lent.env, call, false);
  napi.close_escapable_handle_scope(lent.env, scope);
}

uint32_t callerOfCall(uint32_t serial) {
  const uint64_t entry = calls[serial % kCallsRemembered].load(std::memory_order_relaxed);
  return entry >> 32 == serial ? static_cast<uint32_t>(entry) : 0;
}

void writeCaller(Json& json, uint32_t id) {
  const Locked locked(lock);
  const bool isKnown = id > idsBefore && id - idsBefore <= callers.size();
  const Caller caller = isKnown ? callers[id - idsBefore - 1] : Caller{};
  json.object([&] {
    json.key("method").string(nameOfMethod(caller.method)).key("throughV8").boolean(caller.throughV8);
    json.key("frames").array([&] {
      for (int index = 0; index < caller.depth; index++) {
        const Position& position = positions[caller.first + static_cast<size_t>(index)];
        json.object([&] {
          json.key("file").string(&names[position.name]);
          json.key("line").signedNumber(position.location.line + 1);
          json.key("column").signedNumber(position.location.column + 1);
        });
      }
    });
  });
}

}  // namespace mpatrol
