#include "node/census/wrappers.h"

#include "heap/notices.h"
#include "heap/page_map.h"
#include "node/persistent_handles.h"
#include "stacks/modules.h"
#include "threads/thread.h"

namespace mpatrol {
namespace {

// Node's note of an external, and that of a function's callback, are no larger.
constexpr size_t kLargestNote = 48;
// After the object, and a word of flags.
constexpr size_t kParameterInSlot = 2 * kWord;
// An object's internal fields come right after its header.
constexpr size_t kFieldsSearched = 8 * kWord;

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

// Node keeps the data of a function's callback, and the hint of a Buffer's finalizer, in a note of its own.
void addNote(Address address, uint32_t number, WrapperPointers& pointers) {
  const Block* note = liveBlockAt(address);
  if (note == nullptr || !isNodes(*note) || note->has(kHandle) || note->size > kLargestNote) return;
  for (Address at = note->address; at + kWord <= note->end(); at += kWord) pointers.add(at, number);
}

bool isSlotOf(napi_value object, Address slot) {
  return object != nullptr && slot % kWord == 0 && liveBlockAt(slot) != nullptr &&
         load<Address>(slot) == load<Address>(addressOf(object));
}

// The note of an external starts with V8's slot for that object, and then has the data.
void addExternalNotes(napi_env env, const InternalVector<JsWrapper>& wrappers, WrapperPointers& pointers) {
  forEachSmallBlock([&](const Block& note) {
    if (note.size > kLargestNote || note.size < 2 * kWord || !isNodes(note)) return;
    const WrapperPointers::Entry* known = pointers.to(load<Address>(note.address + kWord));
    if (known != nullptr && isSlotOf(wrappers[known->wrapper].object(env), load<Address>(note.address))) {
      pointers.add(note.address + kWord, known->wrapper);
    }
  });
}

void addRecords(napi_env env, InternalVector<JsWrapper>& wrappers, WrapperPointers& pointers) {
  bool anyExternal = false;
  forEachSmallBlock([&](const Block& block) {
    const Address record = block.address;
    napi_value object = isRecord(block) ? Reference(record).object(env) : nullptr;
    if (object == nullptr) return;
    const auto number = static_cast<uint32_t>(wrappers.size());
    const auto data = load<Address>(record + layout.data);
    wrappers.push({Reference(record), record, data, load<Address>(record + layout.hint), block.event});
    pointers.add(record + layout.data, number);
    pointers.add(record + layout.hint, number);
    pointers.addField({record, number});
    const Module* finalizers = moduleAt(load<Address>(record + layout.finalizer));
    if (finalizers != nullptr && finalizers->owner == Owner::Node) addNote(data, number, pointers);
    napi_valuetype type = napi_undefined;
    napi.type_of(env, object, &type);
    anyExternal = anyExternal || type == napi_external;
  });
  if (anyExternal) addExternalNotes(env, wrappers, pointers);
}

void addWeakCallbacks(napi_env env, InternalVector<JsWrapper>& wrappers, WrapperPointers& pointers) {
  struct Found {
    Address slot;
    Address data;
  };
  ScratchVector<Found> all;
  forEachWeakCallback([&](Address slot, Address data) { all.push({slot, data}); });
  for (const Found& found : all) {
    const Address slot = found.slot;
    const Address data = found.data;
    const Block* block = liveBlockAt(data);
    const Reference reference =
        block != nullptr && block->has(kOwned) && block->address == data ? Reference::ofSlot(env, slot) : Reference();
    if (reference.slot() == 0) continue;
    const auto number = static_cast<uint32_t>(wrappers.size());
    wrappers.push({reference, 0, data, 0, block->event});
    // V8 has no parameter for a handle that is strong again.
    pointers.add(slot + kParameterInSlot, data, number);
    const Address object = load<Address>(slot) - 1;
    size_t offset = kWord;
    survivesFaults(thisThread(), [&] {
      while (offset < kFieldsSearched && load<Address>(object + offset) != data) offset += kWord;
    });
    pointers.addField({data, number, object, offset});
  }
}

// Node's record of an external Buffer has V8's slot for it, and ends with the callback, the data, the hint and the
// environment.
struct BufferLayout {
  size_t size;
  size_t slot;
  Address environment;
};

BufferLayout probeBufferLayout(napi_env env) {
  static char data;
  napi_value buffer = nullptr;
  const napi_finalize finalizer = [](napi_env /*env*/, void* /*data*/, void* /*hint*/) {};
  BufferLayout found{};
  if (napi.create_external_arraybuffer(env, &data, 1, finalizer, nullptr, &buffer) != napi_ok) return found;
  forEachSmallBlock([&](const Block& record) {
    if (record.size < 4 * kWord || !isNodes(record) || load<Address>(record.end() - 3 * kWord) != addressOf(&data))
      return;
    for (size_t offset = 0; offset < record.size - 4 * kWord; offset += kWord) {
      if (!isSlotOf(buffer, load<Address>(record.address + offset))) continue;
      found = {record.size, offset, load<Address>(record.end() - kWord)};
    }
  });
  return found;
}

}  // namespace

napi_value JsWrapper::object(napi_env env) const {
  // Node may free the record in the very collection that takes the object.
  const bool isGone = record != 0 && (liveBlockAt(record) == nullptr || !isRecord(*liveBlockAt(record)));
  return isGone ? nullptr : reference.object(env);
}

void JsWrapper::dropData() const {
  const Address parameter = reference.slot() + kParameterInSlot;
  if (load<Address>(parameter) == data) store<Address>(parameter, 0);
}

void listWrappers(napi_env env, InternalVector<JsWrapper>& wrappers, WrapperPointers& pointers) {
  if (layout.size == 0) layout = probeLayout(env);
  if (layout.size == 0) return raiseNotice(kWrappersUnseen);
  addRecords(env, wrappers, pointers);
  addWeakCallbacks(env, wrappers, pointers);
}

void listExternalBuffers(napi_env env, InternalVector<JsWrapper>& wrappers, WrapperPointers& pointers) {
  static BufferLayout buffers;
  if (buffers.size == 0) buffers = probeBufferLayout(env);
  if (buffers.size == 0) return raiseNotice(kWrappersUnseen);
  forEachSmallBlock([&](const Block& record) {
    if (record.size != buffers.size || !isNodes(record)) return;
    const auto slot = load<Address>(record.address + buffers.slot);
    if (load<Address>(record.end() - kWord) != buffers.environment || liveBlockAt(slot) == nullptr) return;
    const Address data = record.end() - 3 * kWord;
    const Address hint = record.end() - 2 * kWord;
    // A block of another kind would not go on like this.
    if (moduleAt(load<Address>(data - kWord)) == nullptr || slot % kWord != 0 || (load<Address>(slot) & 3) != 1) return;
    const auto number = static_cast<uint32_t>(wrappers.size());
    wrappers.push({Reference::ofSlot(env, slot), 0, load<Address>(data), load<Address>(hint), record.event});
    pointers.add(data, number);
    pointers.add(hint, number);
    addNote(load<Address>(hint), number, pointers);
  });
}

}  // namespace mpatrol
