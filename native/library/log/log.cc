#include "library/log/log.h"

#include <algorithm>

#include "heap/policy.h"
#include "include/mpatrol/constants.h"

namespace mpatrol::library {
namespace {

// src/tools/read-log.ts reads this format.
constexpr int kFormat = 1;

constexpr Option kRequests[] = {Option::LogFile,   Option::LogAllocs,   Option::LogReallocs, Option::LogFrees,
                                Option::LogMemory, Option::ShowMap,     Option::ShowSymbols, Option::ShowFree,
                                Option::ShowFreed, Option::ShowUnfreed, Option::LeakTable};

Output output;
bool ended;

}  // namespace

Output& log() {
  if (output.isOpen() || ended) return output;
  output.open(Option::LogFile);
  output.print("@(#) mpatrol %d.%d.%d (jest-mpatrol, log format %d)\n\n", MPATROL_VERSION / 10000,
               MPATROL_VERSION / 100 % 100, MPATROL_VERSION % 100, kFormat);
  return output;
}

Output& logIfWanted() {
  const bool asked =
      std::any_of(std::begin(kRequests), std::end(kRequests), [](Option one) { return options.on(one); });
  return asked || !policy.reportsToWorker ? log() : output;
}

Output& logIfOpen() { return output; }

void closeLog() {
  output.flush();
  output.close();
}

void endLog() {
  output.put("end of log\n");
  closeLog();
  ended = true;
}

}  // namespace mpatrol::library
