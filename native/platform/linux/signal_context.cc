#include <linux/futex.h>
#include <sys/syscall.h>
#include <ucontext.h>

#include <cerrno>
#include <csignal>

#include "platform/signals.h"

namespace mpatrol {

struct SignalContext : ucontext_t {};

#if defined(__x86_64__)

// From a signal's context to the end of the widest vector registers saved with it.
constexpr size_t kSignalFrameBytes = 3 * kKiB;

Registers registersOf(const SignalContext& context) {
  const greg_t* saved = context.uc_mcontext.gregs;
  return {static_cast<Address>(saved[REG_RIP]), static_cast<Address>(saved[REG_RSP]),
          static_cast<Address>(saved[REG_RBP])};
}

Address linkOf(const SignalContext& context) { return load<Address>(registersOf(context).sp); }

bool faultWasWrite(const SignalContext& context) { return (context.uc_mcontext.gregs[REG_ERR] & 2) != 0; }

Range generalRegisters(const SignalContext& context) {
  return {addressOf(&context.uc_mcontext.gregs[REG_R8]), addressOf(&context.uc_mcontext.gregs[REG_RSP])};
}

// It runs where the handler did, since the interrupted stack may have overflowed.
void resumeIn(void (*function)(), SignalContext& context) {
  context.uc_mcontext.gregs[REG_RIP] = static_cast<greg_t>(addressOf(function));
  context.uc_mcontext.gregs[REG_RSP] = static_cast<greg_t>(alignDown(addressOf(&context), 16) - sizeof(Address));
}

constexpr greg_t kTrapFlag = 0x100;

void beginStep(SignalContext& context) {
  context.uc_mcontext.gregs[REG_EFL] |= kTrapFlag;
  // The kernel kills a thread that has blocked the signal of its own trap.
  sigdelset(&context.uc_sigmask, SIGTRAP);
}

void endStep(SignalContext& context) { context.uc_mcontext.gregs[REG_EFL] &= ~kTrapFlag; }

// Makes a system call that a signal has cut short start again.
static void restartSystemCall(SignalContext& context, long number, Address /*firstArgument*/) {
  greg_t* saved = context.uc_mcontext.gregs;
  if (saved[REG_RAX] != -EINTR) return;
  saved[REG_RAX] = number;
  saved[REG_RIP] -= 2;
}

#elif defined(__aarch64__)

constexpr size_t kSignalFrameBytes = sizeof(ucontext_t);

Registers registersOf(const SignalContext& context) {
  return {context.uc_mcontext.pc, context.uc_mcontext.sp, context.uc_mcontext.regs[kDwarfFp]};
}

Address linkOf(const SignalContext& context) { return context.uc_mcontext.regs[30] & kAddressMask; }

// Decodes the instruction, because emulators do not pass on the fault's syndrome.
bool faultWasWrite(const SignalContext& context) {
  const auto instruction = load<uint32_t>(context.uc_mcontext.pc);
  const auto bit = [instruction](unsigned index) { return (instruction >> index & 1) != 0; };
  if ((instruction & 0xffffffe0) == 0xd50b7420) return true;   // dc zva
  if ((instruction & 0xfe000000) == 0xe4000000) return true;   // SVE store
  if ((instruction & 0x0a000000) != 0x08000000) return false;  // neither load nor store
  if ((instruction & 0x3b000000) == 0x18000000) return false;  // load of a literal
  if ((instruction & 0x3f200c00) == 0x38200000) return true;   // atomic update
  const bool singleInteger = (instruction & 0x3c000000) == 0x38000000;
  return !bit(22) && !(singleInteger && bit(23));
}

Range generalRegisters(const SignalContext& context) {
  return {addressOf(&context.uc_mcontext.regs[0]), addressOf(&context.uc_mcontext.sp)};
}

void resumeIn(void (*function)(), SignalContext& context) {
  context.uc_mcontext.pc = addressOf(function);
  context.uc_mcontext.sp = alignDown(addressOf(&context), 16);
}

void beginStep(SignalContext& /*context*/) {}

void endStep(SignalContext& /*context*/) {}

static void restartSystemCall(SignalContext& context, long /*number*/, Address firstArgument) {
  if (static_cast<long>(context.uc_mcontext.regs[0]) != -EINTR) return;
  context.uc_mcontext.regs[0] = firstArgument;
  context.uc_mcontext.pc -= 4;
}

#endif

Range allRegisters(const SignalContext& context) {
  return {addressOf(&context), addressOf(&context) + kSignalFrameBytes};
}

bool wasOnSignalStack(const SignalContext& context) {
  const Address base = addressOf(context.uc_stack.ss_sp);
  return Range{base, base + context.uc_stack.ss_size}.contains(registersOf(context).sp);
}

// A wait that is not parked may fail with EINTR, which the program would not have seen without us. But an event loop
// and a lock expect that and keep their deadlines, which a restart with the same relative timeout would not.
void resumeWait(const Wait& wait, SignalContext& context) {
  const bool relativeFutex = wait.call == SYS_futex && (wait.arguments[1] & FUTEX_CMD_MASK) == FUTEX_WAIT;
  if (!wait.isBlocked() || wait.call == SYS_epoll_pwait || relativeFutex) return;
  if (wait.sp == registersOf(context).sp) restartSystemCall(context, wait.call, wait.arguments[0]);
}

}  // namespace mpatrol
