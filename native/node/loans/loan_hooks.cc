// The functions of libuv that take work or memory, and those of V8 that give the memory of a Buffer.
#include <algorithm>
#include <utility>

#include "allocator/repoint.h"
#include "checks/ranges.h"
#include "heap/notices.h"
#include "node/callbacks.h"
#include "node/hooks.h"
#include "node/loans/borrowing.h"
#include "stacks/code.h"

namespace mpatrol {
namespace {

// Every argument is an integer or a pointer, so one signature serves all of libuv's functions.
using UvFunction = int(Address, Address, Address, Address, Address, Address, Address);

// A Node that has its libuv or V8 in a shared library comes here too.
bool isFromAddon(const Registers& caller) { return roleOfCaller(caller.pc) == Role::Addon; }

void executeRequest(Address request) {
  executeQueued(request, [&](const Callbacks& own) { pointerTo<void(Address)>(own.execute)(request); });
}

void completeRequest(Address request, Address b, Address c, Address d) {
  // Every kind of request has its callbacks among these. The addon may read them there, to make it again.
  constexpr size_t kLeadingWords = 11;
  completeQueued(request, [&](const Callbacks& own) {
    auto* words = pointerTo<Address>(request);
    std::replace(words, words + kLeadingWords, addressOf(&executeRequest), own.execute);
    std::replace(words, words + kLeadingWords, addressOf(&completeRequest), own.complete);
    if (own.complete != 0) pointerTo<void(Address, Address, Address, Address)>(own.complete)(request, b, c, d);
  });
}

Address originalQueueWork;

// NAN's workers go straight to libuv.
int queueWork(Address loop, Address request, Address execute, Address complete) {
  const Registers caller = MP_CALLER();
  const auto queue = pointerTo<int(Address, Address, Address, Address)>(originalQueueWork);
  if (execute == 0 || roleOfCaller(execute + 1) == Role::Node) return queue(loop, request, execute, complete);
  noteRequest(request);
  execute = wrapCallback(execute, CallbackUse::Request);
  complete = wrapCallback(complete, CallbackUse::Request);
  if (!noteQueued(caller, request, request, {execute, complete})) return queue(loop, request, execute, complete);
  const int error = queue(loop, request, addressOf(&executeRequest), addressOf(&completeRequest));
  if (error != 0) forgetQueued(request);
  return error;
}

// The numbers count the arguments from 0. An array of uv_buf_t has its length right after it.
struct TransferRow {
  enum Form : uint8_t {
    kOnPool,    // with no callback, it is done before it returns
    kStream,    // the stream comes after the request, and writes at once what it can
    kDatagram,  // it is nearly always sent at once
  };

  const char* name;
  Form form;
  Access access;
  size_t request;
  size_t parts;
  size_t callback;
};

constexpr TransferRow kTransfers[] = {
    {"uv_fs_read", TransferRow::kOnPool, Access::Write, 1, 3, 6},
    {"uv_fs_write", TransferRow::kOnPool, Access::Read, 1, 3, 6},
    {"uv_write", TransferRow::kStream, Access::Read, 0, 2, 4},
    {"uv_write2", TransferRow::kStream, Access::Read, 0, 2, 5},
    {"uv_udp_send", TransferRow::kDatagram, Access::Read, 0, 2, 5},
};

Address originalTransfers[std::size(kTransfers)];
size_t (*bytesUnwritten)(Address stream);

// libuv makes the system call, so no other check takes it for the addon's. A read may well be given more room than it
// uses.
void checkParts(const Transfer& given, const Registers& caller) {
  Operation operation(given.function, MisuseCode::RNGOVF, caller);
  for (const Transfer::Part* part = given.parts; part != given.parts + given.count; part++) {
    const Block* block = slotAt(part->begin).block;
    if (given.access == Access::Read || (block != nullptr && block->current() == State::Freed)) {
      operation.expect(pointerTo(part->begin), part->size, given.access);
    }
    if (given.access == Access::Read) operation.expectWritten(pointerTo(part->begin), part->size);
  }
}

template <size_t kRow>
int transfer(Address a, Address b, Address c, Address d, Address e, Address f, Address g) {
  constexpr TransferRow row = kTransfers[kRow];
  const Registers caller = MP_CALLER();
  Address words[] = {a, b, c, d, e, f, g};
  const Address request = words[row.request];
  const auto* parts = pointerTo<Transfer::Part>(words[row.parts]);
  const Transfer given{row.name, row.access, parts, static_cast<uint32_t>(words[row.parts + 1])};
  const bool isChecked = parts != nullptr && isFromAddon(caller);
  if (isChecked) checkParts(given, caller);
  const bool isPending = row.form != TransferRow::kOnPool || words[row.callback] != 0;
  const bool isWatched = isChecked && isPending && noteTransfer(caller, request, given, words[row.callback]);
  if (isWatched) words[row.callback] = addressOf(&completeRequest);
  const int result = pointerTo<UvFunction>(originalTransfers[kRow])(words[0], words[1], words[2], words[3], words[4],
                                                                    words[5], words[6]);
  if (!isWatched) return result;
  if (result < 0) {
    forgetQueued(request);
  } else if (row.form == TransferRow::kDatagram || (row.form == TransferRow::kStream && bytesUnwritten(b) == 0)) {
    noteTransferred(request);
  }
  return result;
}

// Each takes one word, and returns the address.
constexpr const char* kAccessors[] = {"_ZN4node6Buffer4DataEN2v85LocalINS1_5ValueEEE",
                                      "_ZN4node6Buffer4DataEN2v85LocalINS1_6ObjectEEE", "_ZNK2v811ArrayBuffer4DataEv",
                                      "_ZNK2v817SharedArrayBuffer4DataEv", "_ZNK2v812BackingStore4DataEv"};

Address originalAccessors[std::size(kAccessors)];

template <size_t kRow>
Address access(Address object) {
  const Registers caller = MP_CALLER();
  const Address data = pointerTo<Address(Address)>(originalAccessors[kRow])(object);
  if (isFromAddon(caller)) noteBufferLent(caller, data);
  return data;
}

template <size_t... kRow>
bool hookTransfers(std::index_sequence<kRow...> /*rows*/) {
  return (hookFunction(kTransfers[kRow].name, addressOf(&transfer<kRow>), originalTransfers[kRow]) && ...);
}

template <size_t... kRow>
bool hookAccessors(std::index_sequence<kRow...> /*rows*/) {
  return (hookFunction(kAccessors[kRow], addressOf(&access<kRow>), originalAccessors[kRow]) && ...);
}

}  // namespace

void installLoanHooks() {
  bytesUnwritten = findFunction<size_t(Address)>("uv_stream_get_write_queue_size");
  const bool all = hookFunction("uv_queue_work", addressOf(&queueWork), originalQueueWork) &&
                   hookAccessors(std::make_index_sequence<std::size(kAccessors)>()) && bytesUnwritten != nullptr &&
                   hookTransfers(std::make_index_sequence<std::size(kTransfers)>());
  if (!all) raiseNotice(kLoansUnseen);
}

}  // namespace mpatrol
