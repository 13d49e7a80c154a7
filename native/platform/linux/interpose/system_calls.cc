#include <linux/futex.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include <array>
#include <climits>
#include <utility>

#include "allocator/repoint.h"
#include "checks/kernel_writes.h"
#include "checks/ranges.h"
#include "platform/linux/interpose/mapping_calls.h"
#include "platform/system.h"
#include "signals/faults.h"
#include "threads/parking.h"

namespace mpatrol {
namespace {

// Every argument and result is an integer or a pointer, so one signature serves all the functions.
using Arguments = std::array<Address, 6>;
using Function = Address(Address, Address, Address, Address, Address, Address);
using NumberedFunction = Address(long, Address, Address, Address, Address, Address, Address);

struct Given {
  enum Form : uint8_t { kNothing, kUnsized, kOne, kCounted, kParts, kMessage, kMessages };

  Form form = kNothing;
  Access access = Access::Write;
  uint8_t pointer = 0;
  uint8_t count = 0;
  uint16_t size = 0;
  uint8_t known = 0;  // 0 unless the function is fortified

  constexpr Given upTo(uint8_t argument) const { return {form, access, pointer, count, size, argument}; }
};

constexpr Given fills(uint8_t pointer) { return {Given::kUnsized, Access::Write, pointer}; }
constexpr Given fills(uint8_t pointer, uint8_t count, uint16_t size) {
  return {Given::kCounted, Access::Write, pointer, count, size};
}
template <typename T>
constexpr Given fillsA(uint8_t pointer) {
  return {Given::kOne, Access::Write, pointer, 0, sizeof(T)};
}
constexpr Given sends(uint8_t pointer, uint8_t count) { return {Given::kCounted, Access::Read, pointer, count, 1}; }
constexpr Given fillsParts(uint8_t pointer, uint8_t count) { return {Given::kParts, Access::Write, pointer, count}; }
constexpr Given sendsParts(uint8_t pointer, uint8_t count) { return {Given::kParts, Access::Read, pointer, count}; }
constexpr Given fillsMessage(uint8_t pointer) { return {Given::kMessage, Access::Write, pointer}; }
constexpr Given sendsMessage(uint8_t pointer) { return {Given::kMessage, Access::Read, pointer}; }
constexpr Given fillsMessages(uint8_t pointer, uint8_t count) {
  return {Given::kMessages, Access::Write, pointer, count};
}

struct Row {
  const char* name;
  long number;
  bool waits;
  Given given;
};

constexpr long kNone = -1;
constexpr bool kWaits = true;
constexpr bool kReturns = false;
// These are newer than the oldest headers, and the same on every processor.
constexpr long kIoUringEnter = 426;
constexpr long kEpollPwait2 = 441;

#if defined(__x86_64__)
#define MP_OLD(number) number
#else
#define MP_OLD(number) kNone
#endif

constexpr Row kRows[] = {
#define MP_SYSTEM_CALL(name, number, waits, ...) {#name, number, waits, Given{__VA_ARGS__}},
#include "platform/linux/interpose/system_calls.inc"
};

Address originals[std::size(kRows)];
Address originalSyscall;

// The ranges of one call.
class Ranges {
 public:
  Ranges(const Row& row, const Registers& caller) : row_(row), caller_(caller) {}

  void addAll(const Arguments& arguments) {
    const Given& given = row_.given;
    const Address pointer = arguments[given.pointer];
    // A count may be an int, with anything in the upper half of its register.
    const size_t count = given.size == 1 ? arguments[given.count] : static_cast<uint32_t>(arguments[given.count]);
    if (given.form == Given::kUnsized) return add(pointer, kUnknownSize);
    if (given.form == Given::kOne) return add(pointer, given.size);
    if (given.form == Given::kCounted) return add(pointer, count * given.size);
    if (given.form == Given::kNothing) return;
    // The kernel answers a wild pointer with an error.
    survivesFaults(thisThread(), [&] {
      if (given.form == Given::kParts) return addParts(pointerTo<iovec>(pointer), count);
      if (given.form == Given::kMessage) return addMessage(*pointerTo<msghdr>(pointer));
      for (size_t index = 0; index < std::min<size_t>(count, IOV_MAX); index++)
        addMessage(pointerTo<mmsghdr>(pointer)[index].msg_hdr);
    });
  }

  void verify() { writes_.verify(row_.name, caller_); }

 private:
  void add(Address pointer, size_t size) {
    addRoom(pointer, size);
    if (row_.given.access == Access::Read) checkWritten(row_.name, caller_, pointerTo(pointer), size);
  }

  // For a range of which the kernel may use only a part, such as a socket's address.
  void addRoom(Address pointer, size_t size) {
    if (row_.given.access == Access::Write) return writes_.add(pointer, size);
    Operation(row_.name, MisuseCode::RNGOVF, caller_).expect(pointerTo(pointer), size, Access::Read);
  }

  void addParts(const iovec* parts, size_t count) {
    for (size_t index = 0; count <= IOV_MAX && index < count; index++)
      add(addressOf(parts[index].iov_base), parts[index].iov_len);
  }

  void addMessage(const msghdr& message) {
    addParts(message.msg_iov, message.msg_iovlen);
    addRoom(addressOf(message.msg_name), message.msg_namelen);
    addRoom(addressOf(message.msg_control), message.msg_controllen);
  }

  const Row& row_;
  const Registers& caller_;
  KernelWrites writes_;
};

template <typename Call>
Address run(const Row& row, const Arguments& arguments, const Registers& caller, Call call) {
  Ranges ranges(row, caller);
  if (mayBeOwned(caller.pc)) ranges.addAll(arguments);
  const Address result = row.waits ? whileParked(call) : call();
  ranges.verify();
  return result;
}

// Lowers a count for which glibc would abort.
void keepWithinKnown(const Row& row, Arguments& arguments, const Registers& caller) {
  const Given& given = row.given;
  Address& count = arguments[given.count];
  const size_t known = arguments[given.known];
  if (count <= known / given.size || known == kUnknownSize) return;
  Operation(row.name, MisuseCode::RNGOVF, caller)
      .offered(pointerTo(arguments[given.pointer]), std::min(count, SIZE_MAX / given.size) * given.size, known);
  count = known / given.size;
}

__attribute__((noinline)) Address callRow(size_t index, Arguments a, const Registers& caller) {
  if (kRows[index].given.known != 0) keepWithinKnown(kRows[index], a, caller);
  const auto call = [&] { return pointerTo<Function>(originals[index])(a[0], a[1], a[2], a[3], a[4], a[5]); };
  return run(kRows[index], a, caller, call);
}

template <size_t kIndex>
Address hookOfRow(Address a, Address b, Address c, Address d, Address e, Address f) {
  return callRow(kIndex, {a, b, c, d, e, f}, MP_CALLER());
}

Address hookOfSyscall(long number, Address a, Address b, Address c, Address d, Address e, Address f) {
  const auto call = [&] { return pointerTo<NumberedFunction>(originalSyscall)(number, a, b, c, d, e, f); };
  // Locks are made of this call, and a signal harms only its form with a relative timeout.
  if (number == SYS_futex && (static_cast<int>(b) & FUTEX_CMD_MASK) != FUTEX_WAIT) return call();
  if (number == SYS_exit_group) recordExit(static_cast<int>(a), MP_CALLER());
  if (isMappingCall(number)) return runMappingCall(number, {a, b, c, d, e, f}, MP_CALLER());
  const Row* row =
      std::find_if(std::begin(kRows), std::end(kRows), [&](const Row& each) { return each.number == number; });
  return row == std::end(kRows) || number == kNone ? call() : run(*row, {a, b, c, d, e, f}, MP_CALLER(), call);
}

template <size_t... kIndexes>
void hookRows(std::index_sequence<kIndexes...> /*indexes*/) {
  const Address hooks[] = {addressOf(&hookOfRow<kIndexes>)...};
  for (size_t index = 0; index < std::size(kRows); index++) {
    // What the core exports needs no hook, and what libc lacks gets none.
    const Module* definer = moduleAt(addressOf(findFunction<void()>(kRows[index].name)));
    if (definer != nullptr && definer->owner != Owner::Core)
      hookFunction(kRows[index].name, hooks[index], originals[index]);
  }
}

constexpr const char* kExits[] = {"_exit", "_Exit", "quick_exit"};
Address originalExits[std::size(kExits)];

template <size_t kIndex>
void hookOfExit(int status) {
  recordExit(status, MP_CALLER());
  pointerTo<void(int)>(originalExits[kIndex])(status);
}

}  // namespace

void installSystemCallHooks() {
  hookRows(std::make_index_sequence<std::size(kRows)>());
  installMappingHooks();
  hookFunction("syscall", addressOf(&hookOfSyscall), originalSyscall);
  const Address exits[] = {addressOf(&hookOfExit<0>), addressOf(&hookOfExit<1>), addressOf(&hookOfExit<2>)};
  for (size_t index = 0; index < std::size(kExits); index++)
    hookFunction(kExits[index], exits[index], originalExits[index]);
}

}  // namespace mpatrol
