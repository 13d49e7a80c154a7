#include "library/errors/diagnostic.h"

#include <cstdio>
#include <cstdlib>

#include "checks/quarantine.h"
#include "heap/policy.h"
#include "library/blocks/totals.h"
#include "library/files/run_notes.h"
#include "library/handlers.h"
#include "library/log/listings.h"
#include "library/log/log.h"
#include "library/log/positions.h"
#include "library/recording/recording.h"
#include "library/symbols/symbols.h"
#include "platform/files.h"
#include "platform/system.h"

extern "C" {
__attribute__((visibility("default"))) __mp_errortype __mp_errno;
}

namespace mpatrol::library {
namespace {

enum class Severity : uint8_t { Warning, Error, Fatal };

struct Code {
  const char* name;
  Severity severity;
  const char* meaning;
};

constexpr Code kCodes[] = {
    {"NONE", Severity::Warning, "no error"},
#define __MP_ERROR(code, severity, meaning) {#code, Severity::severity, meaning},
#include "include/mpatrol/errors.inc"
#undef __MP_ERROR
};

bool isWarning(__mp_errortype code) {
  const bool overrun = code == MP_ET_RNGOVF || code == MP_ET_STROVF;
  return kCodes[code].severity == Severity::Warning || (overrun && options.on(Option::AllowOflow));
}

// In a worker the test fails, and the worker goes on.
uint64_t actionFor(__mp_errortype code) {
  const uint64_t chosen = options[isWarning(code) ? Option::OnWarning : Option::OnError];
  if (chosen != 0) return chosen;
  return kCodes[code].severity == Severity::Fatal && !policy.reportsToWorker ? kAbort : kContinue;
}

void putLine(Output& out, const char* format, va_list arguments) {
  char text[256];
  vsnprintf(text, sizeof text, format, arguments);  // NOLINT(clang-analyzer-valist.Uninitialized)
  out.put(text);
  out.put("\n");
}

void putLists(Output& out) {
  if (options.on(Option::LeakTable)) putLeakTable(out, 0, MP_LT_UNFREED, 0);
  if (options.on(Option::ShowMap)) putMemoryMap(out);
  if (options.on(Option::ShowSymbols)) putSymbols(out);
  if (options.on(Option::ShowFree)) putFreeMemory(out);
  if (options.on(Option::ShowFreed) && heldTally().count != 0) putBlocks(out, Status::Freed);
  if (options.on(Option::ShowUnfreed) && totals.allocated.count > totals.marked.count)
    putBlocks(out, Status::Allocated);
}

// Another thread may hold the stream while it waits for the lock.
void prepareToDie() {
  finishFiles(false);
  if (ftrylockfile(stdout) != 0) return;
  fflush(stdout);
  funlockfile(stdout);
}

// Has a copy of the process dump core, and names the file core.<pid>.<count> if the kernel has put it in this folder.
void dumpCore() {
  const ProcessId child = dumpCoreOfCopy();
  if (child == 0) return log().put("no core was dumped: check `ulimit -c`\n\n");
  // Otherwise a file of that name in this folder is somebody else's.
  if (!coresGoToCurrentFolder()) return log().print("dumped core as process %d\n\n", child);
  static unsigned dumps;
  char byProcess[32];
  char name[48];
  snprintf(byProcess, sizeof byProcess, "core.%d", child);
  snprintf(name, sizeof name, "core.%05d.%03u", currentProcessId(), ++dumps);
  if (rename(byProcess, name) == 0 || rename("core", name) == 0) log().print("dumped core to %s\n\n", name);
}

}  // namespace

const char* meaningOf(__mp_errortype code) {
  return static_cast<size_t>(code) < MP_ET_MAX ? kCodes[code].meaning : nullptr;
}

Diagnostic::Diagnostic(Output& out, __mp_errortype code, const char* function)
    : out_(out), code_(code), warning_(isWarning(code)) {
  __mp_errno = code;
  (warning_ ? totals.warnings : totals.errors)++;
  if (!warning_) noteError(kCodes[code].name, out);
  out.print("%s: [%s]: ", warning_ ? "WARNING" : "ERROR", kCodes[code].name);
  if (function != nullptr) out.print("%s: ", function);
  if (currentCall != nullptr) position_ = out.isOpen() ? positionOf(*currentCall) : givenPosition(*currentCall);
}

void Diagnostic::say(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  putLine(out_, format, arguments);
  va_end(arguments);
}

void Diagnostic::putCallStack(const Trace* trace) {
  if (currentCall != nullptr ? currentCall->logged : trace == nullptr) return;
  out_.put("    call stack");
  if (position_.file != nullptr) putPosition(out_, position_);
  out_.put("\n");
  if (currentCall != nullptr) {
    putStack(out_, currentCall->site);
  } else {
    putFrames(out_, trace->frames, trace->depth, moduleGeneration);
    for (uint32_t index = 0; index < trace->depth && position_.file == nullptr; index++) {
      const SourceLine source = lineAt(trace->frames[index]);
      position_ = {nullptr, source.file, source.line};
    }
  }
  out_.put("\n");
}

void Diagnostic::conclude(bool dying) {
  const uint64_t action = actionFor(code_);
  if ((action & kListHeap) != 0) putBlocks(log(), Status::Allocated);
  out_.flush();
  if (position_.file != nullptr) viewSource(position_.file, position_.line);
  if (handlers.onError != nullptr) handlers.onError(code_);
  const uint64_t ending = action & ~uint64_t{kListHeap};
  if (ending == kExit) {
    prepareToDie();
    _Exit(EXIT_FAILURE);
  }
  if (ending == kAbort && !dying) abortProgram();
  if (ending == kDump) dumpCore();
  out_.flush();
}

void diagnose(__mp_errortype code, Slot slot, const char* format, ...) {
  Diagnostic diagnostic(log(), code, currentCall->name);
  va_list arguments;
  va_start(arguments, format);
  putLine(log(), format, arguments);
  va_end(arguments);
  slot ? putBlock(log(), slot) : log().put("\n");
  diagnostic.putCallStack(nullptr);
  currentCall->refused = currentCall->refused || diagnostic.isError();
  diagnostic.conclude();
}

void warnOfOptions(Visitor<Output&> put) {
  totals.warnings++;
  put(log());
  log().put("\n");
  if (log().isStandardError()) return;
  DescriptorOutput out(kStandardError);
  put(out);
}

void finishFiles(bool normally) {
  Output& out = logIfWanted();
  if (out.isOpen()) putSummary(out);
  if (out.isOpen() && normally) putLists(out);
  endLog();
  endRecording();
}

void abortProgram() {
  prepareToDie();
  abort();
}

}  // namespace mpatrol::library
