// The log file, and the pieces that it is made of. It needs the lock.
#pragma once

#include "library/blocks/record.h"
#include "library/call.h"
#include "library/files/output.h"

namespace mpatrol::library {

// Opens it on first use.
Output& log();
// Under Jest there is a log only on request. Without one, this is as the next.
Output& logIfWanted();
// The log if it is open, and otherwise an output that drops what it is given.
Output& logIfOpen();

// The next use opens a new one.
void closeLog();
// Nothing is written from here on.
void endLog();

// ` [function|file|line]`
void putPosition(Output& out, const Position& position);
// The name of the function, or else the binary and the offset.
void putFunction(Output& out, Address pc, uint32_t generation);

// One line for each frame.
void putFrames(Output& out, const Address* frames, size_t depth, uint32_t generation);
void putStack(Output& out, SiteId site);

// ` (16 bytes) {malloc:1:0} [function|file|line]`, and the line's end.
void putFacts(Output& out, Slot slot);
// The block's address and facts, its stack, and an empty line.
void putBlock(Output& out, Slot slot);

// Sixteen bytes to a line, in hexadecimal and as text.
void putDump(Output& out, Range bytes);

// A call's entry in the log: `LABEL: name (`, then the arguments by the caller, then the rest.
Output& beginEntry(const char* label, const Call& call);
void endEntry(Call& call);
// Ends the entry of a call that returns a block, if it has an entry.
void logResult(const Call& call, const void* result);

}  // namespace mpatrol::library
