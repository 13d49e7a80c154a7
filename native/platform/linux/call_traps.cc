#include "platform/linux/call_traps.h"

#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <ucontext.h>

#include <algorithm>
#include <cstddef>
#include <iterator>

#include "platform/linux/proc_files.h"
#include "platform/linux/signal_actions.h"
#include "platform/next.h"
#include "platform/watched_calls.h"

MP_NEXT(sigaction, int(int, const struct sigaction*, struct sigaction*))
MP_NEXT(pthread_create, void())
MP_NEXT(strdup, void())
MP_NEXT(strndup, void())
MP_NEXT(wcsdup, void())

namespace mpatrol {
namespace {

std::atomic<bool> trapping;
struct sigaction programAction;
// libc, and libpthread where that is still apart.
Range libcCode[2];
Range zone;

bool isInLibc(Address pc) { return libcCode[0].contains(pc) || libcCode[1].contains(pc); }

}  // namespace

bool trapsCalls() { return trapping.load(std::memory_order_acquire); }

void setProgramTrapAction(const struct sigaction* action, struct sigaction* previous) {
  const struct sigaction before = programAction;
  if (action != nullptr) programAction = *action;
  if (previous != nullptr) *previous = before;
}

bool isKeptByLibc(const Address* frames, size_t depth) {
  if (!trapsCalls() || depth == 0 || !isInLibc(frames[0])) return false;
  // A copy of a string is its caller's. These functions are a few instructions long.
  const auto isIn = [frames](void (*function)()) { return frames[0] - addressOf(function) < 128; };
  const bool isCopy = isIn(next_strdup()) || isIn(next_strndup()) || isIn(next_wcsdup());
  return !isCopy || (depth > 1 && isInLibc(frames[1]));
}

bool escapesWatchedCalls(Address address) { return trapsCalls() && !zone.contains(address); }

#if defined(__x86_64__)

namespace {

constexpr size_t kArguments = 6;
// It tells this filter's signals from those of the program's own filters.
constexpr uint32_t kMark = 0x6D70;

struct Row {
  uint16_t number;
  uint8_t last;  // the last argument that can be a pointer. Unused ones may hold any address.
  TrappedCall::Holder holder = TrappedCall::kNone;
};

// Calls that set the signal mask or start a process cannot be made from a handler. interpose/ sees to those.
// clang-format off
constexpr Row kRows[] = {
    // Transfers.
    {SYS_read, 1}, {SYS_write, 1}, {SYS_pread64, 1}, {SYS_pwrite64, 1}, {SYS_sendto, 4}, {SYS_recvfrom, 5},
    {SYS_sendfile, 2}, {SYS_splice, 3}, {SYS_copy_file_range, 3}, {SYS_getrandom, 0},
    {SYS_readv, 1, TrappedCall::kParts}, {SYS_preadv, 1, TrappedCall::kParts}, {SYS_preadv2, 1, TrappedCall::kParts},
    {SYS_writev, 1, TrappedCall::kParts}, {SYS_pwritev, 1, TrappedCall::kParts}, {SYS_pwritev2, 1, TrappedCall::kParts},
    {SYS_vmsplice, 1, TrappedCall::kParts}, {SYS_sendmsg, 1, TrappedCall::kMessage},
    {SYS_recvmsg, 1, TrappedCall::kMessage}, {SYS_sendmmsg, 1, TrappedCall::kMessages},
    {SYS_recvmmsg, 4, TrappedCall::kMessages},
    // Files. 437, 439 and 452 are openat2, faccessat2 and fchmodat2, which older headers lack.
    {SYS_open, 0}, {SYS_openat, 1}, {437, 2}, {SYS_creat, 0}, {SYS_stat, 1}, {SYS_lstat, 1}, {SYS_fstat, 1},
    {SYS_newfstatat, 2}, {SYS_statx, 4}, {SYS_statfs, 1}, {SYS_fstatfs, 1}, {SYS_access, 0}, {SYS_faccessat, 1},
    {439, 1}, {SYS_getdents, 1}, {SYS_getdents64, 1}, {SYS_getcwd, 0}, {SYS_chdir, 0}, {SYS_chroot, 0},
    {SYS_readlink, 1}, {SYS_readlinkat, 2}, {SYS_truncate, 0}, {SYS_rename, 1}, {SYS_renameat, 3}, {SYS_renameat2, 3},
    {SYS_mkdir, 0}, {SYS_mkdirat, 1}, {SYS_rmdir, 0}, {SYS_mknod, 0}, {SYS_mknodat, 1}, {SYS_link, 1}, {SYS_linkat, 3},
    {SYS_symlink, 1}, {SYS_symlinkat, 2}, {SYS_unlink, 0}, {SYS_unlinkat, 1}, {SYS_chmod, 0}, {SYS_fchmodat, 1},
    {452, 1}, {SYS_chown, 0}, {SYS_lchown, 0}, {SYS_fchownat, 1}, {SYS_utime, 1}, {SYS_utimes, 1}, {SYS_futimesat, 2},
    {SYS_utimensat, 2}, {SYS_getxattr, 2}, {SYS_lgetxattr, 2}, {SYS_fgetxattr, 2}, {SYS_setxattr, 2},
    {SYS_lsetxattr, 2}, {SYS_fsetxattr, 2}, {SYS_listxattr, 1}, {SYS_llistxattr, 1}, {SYS_flistxattr, 1},
    {SYS_removexattr, 1}, {SYS_lremovexattr, 1}, {SYS_fremovexattr, 1}, {SYS_inotify_add_watch, 1},
    {SYS_name_to_handle_at, 3}, {SYS_open_by_handle_at, 1}, {SYS_memfd_create, 0}, {SYS_mount, 4}, {SYS_umount2, 0},
    // Descriptors and sockets.
    {SYS_ioctl, 2}, {SYS_fcntl, 2}, {SYS_pipe, 0}, {SYS_pipe2, 0}, {SYS_socketpair, 3}, {SYS_bind, 1}, {SYS_connect, 1},
    {SYS_accept, 2}, {SYS_accept4, 2}, {SYS_getsockname, 2}, {SYS_getpeername, 2}, {SYS_getsockopt, 4},
    {SYS_setsockopt, 3}, {SYS_epoll_ctl, 3}, {SYS_signalfd4, 1}, {SYS_timerfd_settime, 3}, {SYS_timerfd_gettime, 1},
    // Waits. 441 is epoll_pwait2.
    {SYS_futex, 3}, {SYS_poll, 0}, {SYS_ppoll, 3}, {SYS_select, 4}, {SYS_pselect6, 4}, {SYS_epoll_wait, 1},
    {SYS_epoll_pwait, 4}, {441, 4}, {SYS_nanosleep, 1}, {SYS_clock_nanosleep, 3}, {SYS_wait4, 3}, {SYS_waitid, 4},
    {SYS_rt_sigtimedwait, 2}, {SYS_rt_sigpending, 0},
    // Queues and semaphores.
    {SYS_mq_open, 3}, {SYS_mq_unlink, 0}, {SYS_mq_timedsend, 4}, {SYS_mq_timedreceive, 4}, {SYS_mq_getsetattr, 2},
    {SYS_msgsnd, 1}, {SYS_msgrcv, 1}, {SYS_msgctl, 2}, {SYS_semop, 1}, {SYS_semtimedop, 3}, {SYS_semctl, 3},
    {SYS_shmctl, 2},
    // Clocks, and facts about the process.
    {SYS_clock_gettime, 1}, {SYS_clock_getres, 1}, {SYS_gettimeofday, 1}, {SYS_time, 0}, {SYS_times, 0},
    {SYS_getitimer, 1}, {SYS_setitimer, 2}, {SYS_timer_create, 2}, {SYS_timer_settime, 3}, {SYS_timer_gettime, 1},
    {SYS_uname, 0}, {SYS_sysinfo, 0}, {SYS_getrusage, 1}, {SYS_getrlimit, 1}, {SYS_setrlimit, 1}, {SYS_prlimit64, 3},
    {SYS_getgroups, 1}, {SYS_setgroups, 1}, {SYS_getresuid, 2}, {SYS_getresgid, 2}, {SYS_capget, 1}, {SYS_capset, 1},
    {SYS_prctl, 1}, {SYS_mincore, 2}, {SYS_sched_getaffinity, 2}, {SYS_sched_setaffinity, 2}, {SYS_sched_getparam, 1},
    {SYS_sched_setparam, 1}, {SYS_sched_setscheduler, 2},
};
// clang-format on

// A jump only goes forward, by at most 255 instructions.
class Filter {
 public:
  // The address of the call must lie in libc. A program that this one runs inherits the filter and not the handler, and
  // is spared because its own libc lies elsewhere.
  Filter() {
    load(offsetof(seccomp_data, arch));
    add(BPF_JMP | BPF_JEQ, AUDIT_ARCH_X86_64, 1, 0);
    add(BPF_RET, SECCOMP_RET_ALLOW);
    requireCallerInLibc();
    dispatchOnNumber();
    for (size_t index = kArguments; index-- != 0;) trapIfInZone(index);
    add(BPF_RET, SECCOMP_RET_ALLOW);
  }

  bool install() {
    const sock_fprog program{size_, code_};
    const auto attempt = [&] {
      return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &program) == 0;
    };
    // Without privilege, the kernel first wants the promise that no later exec will gain any.
    return attempt() || (errno == EACCES && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 && attempt());
  }

 private:
  static constexpr size_t kHighHalf = 4;
  static constexpr size_t kStepsForArgument = 4;
  static_assert(std::size(kRows) + 1 + kArguments * kStepsForArgument <= UINT8_MAX);

  void add(unsigned operation, Address operand, size_t skipIfTrue = 0, size_t skipIfFalse = 0) {
    code_[size_++] = {static_cast<uint16_t>(operation), static_cast<uint8_t>(skipIfTrue),
                      static_cast<uint8_t>(skipIfFalse), static_cast<uint32_t>(operand)};
  }

  void load(size_t offset) { add(BPF_LD | BPF_W | BPF_ABS, offset); }

  // A filter compares 32 bits at a time. A binary may straddle two high halves, and the low one then wraps around.
  void requireCallerInLibc() {
    constexpr size_t kStepsForBinary = 6;
    constexpr size_t kCaller = offsetof(seccomp_data, instruction_pointer);
    size_t later = std::size(libcCode);
    for (const Range code : libcCode) {
      load(kCaller + kHighHalf);
      add(BPF_ALU | BPF_SUB, code.begin >> 32);
      add(BPF_JMP | BPF_JGT, (code.end >> 32) - (code.begin >> 32), 3, 0);
      load(kCaller);
      add(BPF_ALU | BPF_SUB, code.begin);
      add(BPF_JMP | BPF_JGT, code.size(), 0, --later * kStepsForBinary + 1);
    }
    add(BPF_RET, SECCOMP_RET_ALLOW);
  }

  // It ends in the two verdicts, which the tests of the arguments follow.
  void dispatchOnNumber() {
    load(offsetof(seccomp_data, nr));
    size_t later = std::size(kRows);
    for (const Row& row : kRows) {
      const size_t pastTrap =
          row.holder != TrappedCall::kNone ? 0 : 1 + (kArguments - 1 - row.last) * kStepsForArgument;
      add(BPF_JMP | BPF_JEQ, row.number, --later + 1 + pastTrap, 0);
    }
    add(BPF_RET, SECCOMP_RET_ALLOW);
    add(BPF_RET, SECCOMP_RET_TRAP | kMark);
  }

  void trapIfInZone(size_t argument) {
    load(offsetof(seccomp_data, args) + argument * sizeof(uint64_t) + kHighHalf);
    add(BPF_ALU | BPF_SUB, zone.begin >> 32);
    add(BPF_JMP | BPF_JGT, (zone.end >> 32) - (zone.begin >> 32), 1, 0);
    add(BPF_RET, SECCOMP_RET_TRAP | kMark);
  }

  sock_filter code_[std::size(kRows) + 64] = {};
  uint16_t size_ = 0;
};

long (*callHandler)(const TrappedCall&);

void passOn(siginfo_t* info, void* context) {
  if (programAction.sa_handler == SIG_DFL) {
    restoreDefaultAction(SIGSYS);
    signalThread(currentThreadId(), SIGSYS);
  } else if (programAction.sa_handler != SIG_IGN) {
    programAction.sa_sigaction(SIGSYS, info, context);
  }
}

void onTrap(int /*signal*/, siginfo_t* info, void* context) {
  const KeepErrno keep;
  const auto isCalled = [info](const Row& row) { return row.number == info->si_syscall; };
  const Row* row = std::find_if(std::begin(kRows), std::end(kRows), isCalled);
  if (info->si_code <= 0 || info->si_errno != kMark || row == std::end(kRows)) return passOn(info, context);
  greg_t* saved = static_cast<ucontext_t*>(context)->uc_mcontext.gregs;
  constexpr int kRegisters[kArguments] = {REG_RDI, REG_RSI, REG_RDX, REG_R10, REG_R8, REG_R9};
  TrappedCall call{row->number, {}, row->holder};
  for (size_t index = 0; index < kArguments; index++)
    call.arguments[index] = static_cast<Address>(saved[kRegisters[index]]);
  saved[REG_RAX] = callHandler(call);
}

bool randomizesAddresses() {
  char level[4];
  const bool isOff = readSmallFile("/proc/sys/kernel/randomize_va_space", level, sizeof level) && level[0] == '0';
  return !isOff && (personality(UINT32_MAX) & ADDR_NO_RANDOMIZE) == 0;
}

void findLibc() {
  const Address marks[] = {addressOf(next_strdup()), addressOf(next_pthread_create())};
  withLoaderLocked([&](LoaderCounts /*counts*/) {
    forEachBinary([&](const Binary& binary) {
      for (size_t index = 0; index < std::size(marks); index++) {
        if (binary.range.contains(marks[index])) libcCode[index] = binary.range;
      }
    });
  });
}

// The zone spans less than this, so it lies within that distance of any of its pages.
void findZone() {
  constexpr size_t kReach = size_t{128} << 30;
  const Address page = mapPages(pageSize(), pageSize(), Protection::None, Zone::Apart);
  unmapPages({page, page + pageSize()});
  zone = {page - kReach, page + kReach};
}

}  // namespace

// The instruction lies in the core, where the filter lets it pass.
long TrappedCall::perform() const {
  register Address fourth __asm__("r10") = arguments[3];
  register Address fifth __asm__("r8") = arguments[4];
  register Address sixth __asm__("r9") = arguments[5];
  long result = number;
  __asm__ volatile("syscall"
                   : "+a"(result)
                   : "D"(arguments[0]), "S"(arguments[1]), "d"(arguments[2]), "r"(fourth), "r"(fifth), "r"(sixth)
                   : "rcx", "r11", "memory");
  return result;
}

const char* trapCalls(long (*handler)(const TrappedCall& call)) {
  const KeepErrno keep;
  if (!randomizesAddresses()) return "addresses are not randomized";
  findLibc();
  findZone();
  if (zone.begin > zone.end || zone.contains(libcCode[0].begin)) return "the heap has no address range of its own";
  callHandler = handler;
  struct sigaction action {};
  action.sa_sigaction = onTrap;
  action.sa_flags = SA_SIGINFO | SA_NODEFER | SA_RESTART;
  next_sigaction()(SIGSYS, &action, &programAction);
  // The mask may be inherited, and the kernel kills a thread that blocks the signal of its trap.
  const SignalMask signals = SignalMask{1} << (SIGSYS - 1) | SignalMask{1} << (SIGSEGV - 1);
  syscall(SYS_rt_sigprocmask, SIG_UNBLOCK, &signals, nullptr, sizeof signals);
  trapping = true;
  if (Filter().install()) return nullptr;
  trapping = false;
  next_sigaction()(SIGSYS, &programAction, nullptr);
  return "the kernel refuses a seccomp filter";
}

#else

long TrappedCall::perform() const { return -ENOSYS; }

const char* trapCalls(long (* /*handler*/)(const TrappedCall& call)) { return "only x64 can step by one instruction"; }

#endif

}  // namespace mpatrol
