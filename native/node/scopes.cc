#include "node/scopes.h"

#include "allocator/allocator.h"
#include "node/handles.h"

namespace mpatrol {
namespace {

// Only the first calls of each place pay for a gap.
constexpr uint32_t kGapsPerPlace = 256;
constexpr size_t kLargestCallGap = 128 * kWord;
constexpr size_t kScopeGap = 16 * kWord;

// Where in an isolate its ValueSlots lie, or 0.
size_t slotsOffset;
// Not where pointers are compressed, since a small integer may then have any low bits.
bool leavesGaps;

Address newValue(napi_env env) {
  napi_value value = nullptr;
  napi.create_int32(env, 1, &value);
  return addressOf(value);
}

// They are the word that follows each new value, and goes back when the scope closes.
void findSlots(Thread& thread, napi_env env) {
  constexpr size_t kBytesSearched = 256 * kKiB;
  const Address isolate = thread.js.isolate;
  const size_t bytes = std::min(Operation::roomAt(pointerTo(isolate)), kBytesSearched);
  const Address outer = newValue(env);
  napi_handle_scope scope = nullptr;
  napi.open_handle_scope(env, &scope);
  const Address inner = newValue(env);
  size_t offset = 0;
  const auto top = [&] { return load<Address>(isolate + offset); };
  const bool isReadable = survivesFaults(thread, [&] {
    while (offset + sizeof(ValueSlots) < bytes && top() != inner + kWord) offset += kWord;
  });
  const bool follows = isReadable && top() == inner + kWord && load<Address>(isolate + offset + kWord) >= top();
  napi.close_handle_scope(env, scope);
  if (!follows || top() != outer + kWord) return;
  slotsOffset = offset;
  leavesGaps = load<Address>(outer) == Address{1} << 32;
}

bool skipSlots(ValueSlots* slots, size_t bytes) {
  if (slots == nullptr || !leavesGaps || slots->limit - slots->next <= bytes) return false;
  std::fill_n(pointerTo<Address>(slots->next), bytes / kWord, kNoValue);
  slots->next += bytes;
  return true;
}

bool isInClosedScope(const ValueSlots& slots, Address value) {
  if (Range{slots.next, slots.limit}.contains(value)) return true;
  const Slot slot = slotAt(value);
  if (!slot) return false;
  // V8 frees the blocks that a large scope has added.
  const State state = slot.block->current();
  return state == State::Freed || state == State::Spare || (state == State::Live && load<Address>(value) == kNoValue);
}

bool isArgumentOfEndedCall(const Thread& thread, Address value) {
  if (!thread.stack.contains(value) || thread.js.hasUnseenCalls) return false;
  for (const Activation* call = thread.js.activation; call != nullptr; call = call->outer()) {
    if (call->hasArgument(value)) return false;
  }
  return true;
}

// Such an addon may have slots on the stack from callbacks that the core does not wrap.
bool usesV8Directly(const Trace& trace) {
  const Module* module = trace.depth == 0 ? nullptr : moduleAt(trace.frames[0]);
  if (module == nullptr) return true;
  bool found = false;
  forEachSymbol(*module, [&](const Symbol& symbol) {
    found = found || (symbol.imported && (startsWith(symbol.name, "_ZN2v8") || startsWith(symbol.name, "_ZNK2v8")));
  });
  return found;
}

// While an exception is pending or the thread is being terminated, calls fail and leave their results unset. Code that
// passes such a result on is not at fault, since Node looks for both before it looks at an argument.
bool readsArguments(napi_env env) {
  return napi.call_function(env, nullptr, nullptr, 0, nullptr, nullptr) == napi_invalid_arg;
}

// Takes the slots up to `value` into the open scope, so that Node's own values do not overwrite it during the call.
// They must all have been in a scope since the last collection, and V8 must not have left an internal object in this
// one.
bool revive(JavaScriptState& js, napi_env env, Address value) {
  ValueSlots& slots = *js.slots;
  const bool isCurrent = js.collectionsWhenClosed == js.collectionsSoFar && js.justClosed.contains(slots.next) &&
                         js.justClosed.contains(value) && Range{slots.next, slots.limit}.contains(value);
  if (!isCurrent || value % kWord != 0 || load<Address>(value) == kNoValue) return false;
  napi_valuetype type = napi_undefined;
  if (napi.type_of(env, pointerTo<napi_value__>(value), &type) != napi_ok) return false;
  slots.next = value + kWord;
  return true;
}

void reportScope(Thread& thread, const NapiCaller& caller, const Trace& trace, DetailName what) {
  Incident incident{MisuseCode::HSCOPE, Access::Call, caller.function, {}, false, {}, &trace};
  incident.detail.what = what;
  report(thread, incident);
}

MP_COLD void reportScope(Thread& thread, const NapiCaller& caller, DetailName what) {
  Trace trace;
  if (traceAddon(thread, caller, trace)) reportScope(thread, caller, trace, what);
}

MP_COLD Address replaceValue(Thread& thread, const NapiCaller& caller, napi_env env, Address value, bool isArgument) {
  Trace trace;
  if (!traceAddon(thread, caller, trace) || (isArgument && usesV8Directly(trace)) || !readsArguments(env)) return value;
  reportScope(thread, caller, trace, isArgument ? DetailName::ArgumentAfterCall : DetailName::ValueAfterScope);
  if (revive(thread.js, env, value)) return value;
  napi_value undefined = nullptr;
  napi.get_undefined(env, &undefined);
  return addressOf(undefined);
}

OpenScope* findScope(Thread& thread, ScopeKind kind, Address scope) {
  const InternalVector<OpenScope>& open = thread.scopes[kind];
  for (size_t index = open.size(); index-- != 0;) {
    if (open[index].scope == scope && !open[index].closedEarly) return &open[index];
  }
  return nullptr;
}

napi_status closeInNode(Thread& thread, const OpenScope& open) {
  JavaScriptState& js = thread.js;
  const ValueSlots before = js.slots == nullptr ? ValueSlots{} : *js.slots;
  const napi_status status = pointerTo<napi_status(Address, Address)>(open.close)(open.env, open.scope);
  if (js.slots == nullptr) return status;
  Range closed{js.slots->next, js.slots->limit == before.limit ? before.next : js.slots->limit};
  const bool joinsEarlier = js.collectionsWhenClosed == js.collectionsSoFar && js.justClosed.begin <= closed.end &&
                            closed.begin <= js.justClosed.end;
  if (joinsEarlier) closed = {std::min(closed.begin, js.justClosed.begin), std::max(closed.end, js.justClosed.end)};
  js.justClosed = closed;
  js.collectionsWhenClosed = js.collectionsSoFar;
  return status;
}

}  // namespace

bool watchScopes(Thread& thread, napi_env own) {
  if (thread.js.slots != nullptr) return true;
  if (thread.isMain) findSlots(thread, own);
  if (slotsOffset == 0) return false;
  const auto forget = [](void* /*data*/) { thisThread().js.slots = nullptr; };
  if (napi.add_env_cleanup_hook(own, forget, nullptr) != napi_ok) return false;
  thread.js.slots = pointerTo<ValueSlots>(thread.js.isolate + slotsOffset);
  return true;
}

void Activation::leaveGap() {
  const Event event = now();
  if (std::exchange(js_.gapsIn, event) != event) js_.gapsLeft = kGapsPerPlace;
  js_.gapsLeft--;
  if (skipSlots(js_.slots, js_.gap)) firstSlot_ = js_.slots->next - js_.gap;
}

// Each call's values lie after those of the call before.
void Activation::planNextGap() {
  const size_t used = js_.slots == nullptr ? 0 : js_.slots->next - firstSlot_;
  js_.gap = used <= kLargestCallGap ? used : 0;
}

void Activation::noteArguments(Thread& thread, Address info, const Address* values, size_t count) {
  Activation* call = thread.js.activation;
  while (call != nullptr && call->info_ != info) call = call->outer_;
  if (call == nullptr) {
    thread.js.hasUnseenCalls = true;
    return;
  }
  Range& known = call->arguments_;
  for (const Address* value = values; value != values + count; value++) {
    if (!thread.stack.contains(*value)) continue;
    known = {known.begin == 0 ? *value : std::min(known.begin, *value), std::max(known.end, *value + kWord)};
  }
}

Address checkValueSlowly(const NapiCaller& caller, Address env, Address value) {
  Thread& thread = thisThread();
  const bool isArgument = isArgumentOfEndedCall(thread, value);
  if (MP_LIKELY(!isArgument && !isInClosedScope(*thread.js.slots, value)) || env == 0) return value;
  return replaceValue(thread, caller, pointerTo<napi_env__>(env), value, isArgument);
}

Address* checkValues(const NapiCaller& caller, Address env, Address values, size_t count) {
  if (values == 0 || count > INT32_MAX) return nullptr;
  const Thread& thread = thisThread();
  const auto* given = pointerTo<Address>(values);
  Address* copy = nullptr;
  for (size_t index = 0; index < count; index++) {
    const Address value = checkValue(thread, caller, env, given[index]);
    if (MP_LIKELY(value == given[index])) continue;
    if (copy == nullptr) {
      copy = static_cast<Address*>(allocateForCore(count * kWord));
      if (copy == nullptr) return nullptr;
      std::copy_n(given, count, copy);
    }
    copy[index] = value;
  }
  return copy;
}

void noteScopeOpened(Thread& thread, ScopeKind kind, Address env, Address scope, const Registers& caller) {
  thread.scopes[kind].push({scope, env, caller.pc - 1, 0, false});
  // A later gap could overwrite a value that the call is about to return from a closed scope.
  if (kind == kHandleScope && !thread.call.hasClosedScope) skipSlots(thread.js.slots, kScopeGap);
}

bool checkScopeIsOpen(const NapiCaller& caller, ScopeKind kind, Address scope) {
  Thread& thread = thisThread();
  if (findScope(thread, kind, scope) != nullptr) return true;
  reportScope(thread, caller, DetailName::ScopeNotOpen);
  return false;
}

void closeScopesLeftOpen(Thread& thread, NodeCall& call, size_t outerScopes) {
  InternalVector<OpenScope>& open = thread.scopes[kHandleScope];
  std::swap(thread.call, call);
  while (open.size() > outerScopes) {
    OpenScope scope = open.pop();
    if (!scope.closedEarly) {
      const Trace opener{1, true, false, false, {scope.opener}};
      reportScope(thread, {"napi_open_handle_scope", {}}, opener, DetailName::ScopeLeftOpen);
    }
    scope.close = addressOf(napi.close_handle_scope);
    closeInNode(thread, scope);
  }
  std::swap(thread.call, call);
}

napi_status closeScope(const NapiCaller& caller, ScopeKind kind, Address env, Address scope, Address close) {
  Thread& thread = thisThread();
  InternalVector<OpenScope>& open = thread.scopes[kind];
  OpenScope* found = findScope(thread, kind, scope);
  if (found == nullptr) {
    reportScope(thread, caller, DetailName::ScopeNotOpen);
    // A wrapper's destructor would abort on an error.
    return napi_ok;
  }
  *found = {scope, env, found->opener, close, true};
  if (found != &open.back()) reportScope(thread, caller, DetailName::ScopeOutOfOrder);
  thread.call.hasClosedScope = true;
  napi_status status = napi_ok;
  while (!open.empty() && open.back().closedEarly) status = closeInNode(thread, open.pop());
  return status;
}

}  // namespace mpatrol
