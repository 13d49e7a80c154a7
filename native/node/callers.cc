#include "node/callers.h"

#include <climits>

#include "heap/hash_table.h"
#include "heap/notices.h"
#include "node/persistent_handles.h"
#include "platform/loader.h"

namespace mpatrol {
namespace {

constexpr int kDepth = 12;
constexpr size_t kMostCallers = 65536;
constexpr unsigned kLikenessBits = 10;
constexpr uint16_t kMostAlike = 16;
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

struct Position {
  int script;
  Location location;
  uint32_t name;  // an offset into `names`
};

struct Caller {
  uint64_t hash;
  uint32_t nextInBucket;  // from 1
  int depth;
  Position positions[kDepth];
};

Lock lock;
InternalVector<Caller> callers;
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

uint32_t keepName(napi_env env, napi_value name) {
  char text[PATH_MAX];
  size_t length = 0;
  if (name == nullptr || napi.get_value_string_utf8(env, name, text, sizeof text, &length) != napi_ok) length = 0;
  const auto offset = static_cast<uint32_t>(names.size());
  for (size_t index = 0; index < length; index++) names.push(text[index]);
  names.push('\0');
  return offset;
}

uint32_t intern(napi_env env, Caller& caller, void* const* frames) {
  const Locked locked(lock);
  uint32_t& bucket = buckets[caller.hash >> 52];
  for (uint32_t number = bucket; number != 0; number = callers[number - 1].nextInBucket) {
    if (callers[number - 1].hash == caller.hash) return idsBefore + number;
  }
  if (callers.size() == kMostCallers) return 0;
  for (int index = 0; index < caller.depth; index++)
    caller.positions[index].name = keepName(env, v8.scriptName(frames[index]));
  caller.nextInBucket = bucket;
  callers.push(caller);
  bucket = static_cast<uint32_t>(callers.size());
  return idsBefore + bucket;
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
  names.clear();
  std::fill_n(buckets, kBuckets, 0);
}

void noteCaller(napi_env env, uint32_t serial, bool beyondBudget) {
  if (!v8.found || (!beyondBudget && (budget <= 0 || budget-- <= 0))) return;
  constexpr int kAcrossContexts = 1 << 8;
  void* isolate = currentIsolate();
  void* trace = v8.currentStackTrace(isolate, kDepth, kAcrossContexts);
  Caller caller{0, 0, v8.frameCount(trace), {}};
  void* frames[kDepth];
  for (int index = 0; index < caller.depth; index++) {
    frames[index] = v8.frame(trace, isolate, static_cast<uint32_t>(index));
    const Position position{v8.scriptId(frames[index]), v8.location(frames[index]), 0};
    for (const int part : {position.script, position.location.line, position.location.column}) {
      caller.hash = ((caller.hash >> 32 ^ caller.hash) + static_cast<uint64_t>(part)) * kHashFactor;
    }
    caller.positions[index] = position;
  }
  calls[serial % kCallsRemembered].store(uint64_t{serial} << 32 | intern(env, caller, frames),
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
  noteCaller(lent.env, call.serial, false);
  napi.close_escapable_handle_scope(lent.env, scope);
}

uint32_t callerOfCall(uint32_t serial) {
  const uint64_t entry = calls[serial % kCallsRemembered].load(std::memory_order_relaxed);
  return entry >> 32 == serial ? static_cast<uint32_t>(entry) : 0;
}

void writeCaller(Json& json, uint32_t id) {
  const Locked locked(lock);
  json.array([&] {
    if (id <= idsBefore || id - idsBefore > callers.size()) return;
    const Caller& caller = callers[id - idsBefore - 1];
    for (const Position* position = caller.positions; position != caller.positions + caller.depth; position++) {
      json.object([&] {
        json.key("file").string(&names[position->name]);
        json.key("line")
            .signedNumber(position->location.line + 1)
            .key("column")
            .signedNumber(position->location.column + 1);
      });
    }
  });
}

}  // namespace mpatrol
