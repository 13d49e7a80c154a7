#include "node/wrappers.h"

#include "heap/notices.h"
#include "heap/page_map.h"
#include "node/main_references.h"
#include "platform/loader.h"
#include "stacks/modules.h"
#include "threads/thread.h"

namespace mpatrol {
namespace {

// Node's note of an external, and that of a function's callback, are no larger.
constexpr size_t kLargestNote = 48;

// Where Node keeps what, as a probe has shown. Each offset but the last is into a wrapper's record.
struct Layout {
  Address type;  // the record's first word
  size_t size;
  size_t data;
  size_t hint;
  size_t finalizer;
  size_t env;
  size_t isolateInEnv;
  Address isolate;
};

Layout layout;

const Block* liveBlockAt(Address address) {
  const Block* block = slotAt(address).block;
  return block != nullptr && block->current() == State::Live ? block : nullptr;
}

// 0 where it is not there. The first word, which tells the type, is never the one.
size_t offsetOf(Address value, Address object) {
  const Block* block = liveBlockAt(object);
  for (size_t offset = kWord; block != nullptr && object + offset + kWord <= block->end(); offset += kWord) {
    if (load<Address>(object + offset) == value) return offset;
  }
  return 0;
}

Layout probeLayout(napi_env env) {
  static char data;
  static char hint;
  const napi_finalize finalizer = [](napi_env /*env*/, void* /*data*/, void* /*hint*/) {};
  auto* currentIsolate = findFunction<void*()>("_ZN2v87Isolate10GetCurrentEv");
  napi_value object = nullptr;
  napi_ref reference = nullptr;
  napi.create_object(env, &object);
  if (currentIsolate == nullptr || napi.wrap(env, object, &data, finalizer, &hint, &reference) != napi_ok) return {};
  const Address record = addressOf(reference);
  const Address isolate = addressOf(currentIsolate());
  const Block* block = liveBlockAt(record);
  const Layout found{load<Address>(record),
                     block == nullptr ? 0 : block->size,
                     offsetOf(addressOf(&data), record),
                     offsetOf(addressOf(&hint), record),
                     offsetOf(addressOf(finalizer), record),
                     offsetOf(addressOf(env), record),
                     offsetOf(isolate, addressOf(env)),
                     isolate};
  napi.remove_wrap(env, object, nullptr);
  napi.delete_reference(env, reference);
  return std::min({found.data, found.hint, found.finalizer, found.env, found.isolateInEnv}) == 0 ? Layout{} : found;
}

bool isNodes(const Block& block) { return block.current() == State::Live && !block.has(kOwned | kForeign); }

bool isRecord(const Block& block) {
  if (block.size != layout.size || !isNodes(block) || load<Address>(block.address) != layout.type) return false;
  const auto env = load<Address>(block.address + layout.env);
  return load<Address>(block.address + layout.finalizer) != 0 && liveBlockAt(env) != nullptr &&
         load<Address>(env + layout.isolateInEnv) == layout.isolate;
}

// Other threads may free their blocks meanwhile.
template <typename Visit>
void forEachSmallBlock(Visit&& visit) {
  for (const Arena arena : {Arena::Plain, Arena::Tracked}) {
    for (Span* span = newestSpan(arena); span != nullptr; span = span->older) {
      if (span->paged || span->slotSize > kKiB) continue;
      survivesFaults(thisThread(),
                     [&] { forEachBlockOf(*span, [&](Span& /*span*/, const Block& block) { visit(block); }); });
    }
  }
}

// Node keeps a function's callback and data in a note, which it frees through a wrapper of its own.
void addCallbackNote(const JsWrapper& wrapper, uint32_t number, WrapperPointers& pointers) {
  const Module* finalizers = moduleAt(load<Address>(wrapper.record + layout.finalizer));
  const Block* note = liveBlockAt(wrapper.data);
  if (finalizers == nullptr || finalizers->owner != Owner::Node || note == nullptr || note->size > kLargestNote) return;
  for (Address at = note->address; at + kWord <= note->end(); at += kWord) pointers.add(at, number);
}

// The note of an external starts with V8's slot for that object, and then has the data.
void addExternalNotes(napi_env env, const InternalVector<JsWrapper>& wrappers, WrapperPointers& pointers) {
  forEachSmallBlock([&](const Block& note) {
    if (note.size > kLargestNote || note.size < 2 * kWord || !isNodes(note)) return;
    const WrapperPointers::Entry* known = pointers.to(load<Address>(note.address + kWord));
    const auto slot = load<Address>(note.address);
    if (known == nullptr || liveBlockAt(slot) == nullptr) return;
    const uint32_t number = known->wrapper;
    napi_value object = objectOf(env, wrappers[number]);
    if (object != nullptr && load<Address>(addressOf(object)) == load<Address>(slot)) {
      pointers.add(note.address + kWord, number);
    }
  });
}

}  // namespace

void listWrappers(napi_env env, InternalVector<JsWrapper>& wrappers, WrapperPointers& pointers) {
  if (layout.size == 0) layout = probeLayout(env);
  if (layout.size == 0) return raiseNotice(kWrappersUnseen);
  bool anyExternal = false;
  forEachSmallBlock([&](const Block& record) {
    napi_value object = isRecord(record) ? objectOf(env, record.address) : nullptr;
    if (object == nullptr) return;
    const auto number = static_cast<uint32_t>(wrappers.size());
    wrappers.push(
        {record.address, load<Address>(record.address + layout.data), load<Address>(record.address + layout.hint)});
    pointers.add(record.address + layout.data, number);
    pointers.add(record.address + layout.hint, number);
    pointers.addField(record.address, number);
    addCallbackNote(wrappers.back(), number, pointers);
    napi_valuetype type = napi_undefined;
    napi.type_of(env, object, &type);
    anyExternal = anyExternal || type == napi_external;
  });
  if (anyExternal) addExternalNotes(env, wrappers, pointers);
}

napi_value objectOf(napi_env env, const JsWrapper& wrapper) {
  // Node may free the record in the very collection that takes the object.
  const Block* record = liveBlockAt(wrapper.record);
  return record != nullptr && isRecord(*record) ? objectOf(env, wrapper.record) : nullptr;
}

}  // namespace mpatrol
