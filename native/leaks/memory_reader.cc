#include "leaks/memory_reader.h"

#include "leaks/holes.h"
#include "platform/system.h"

namespace mpatrol {

MemoryReader::MemoryReader(Thread& thread, InternalVector<Range>& holes) : thread_(thread), holes_(holes) {
  sortHoles(holes);
}

bool MemoryReader::read(Range range, Visitor<Range, Address> visit) {
  bool whole = true;
  forEachPartOutside(holes_, range, [&](Range rest) {
    const bool ask = rest.size() >= kWorthAsking;
    while (rest.size() != 0) {
      const Range used = ask ? residency_.firstUsed(rest) : rest;
      if (!survivesFaults(thread_, [&] { visit(used, 0); })) whole = readByPages(used, visit) && whole;
      rest.begin = used.end;
    }
  });
  return whole;
}

// A program may close pages, and a file may be shorter than its mapping.
bool MemoryReader::readByPages(Range range, Visitor<Range, Address> visit) {
  bool whole = true;
  for (Address page = alignDown(range.begin, pageSize()); page < range.end; page += pageSize()) {
    // A word may begin on one page and end on the next.
    const Range piece{std::max(page, range.begin), std::min(page + pageSize() + kWord - 1, range.end)};
    if (survivesFaults(thread_, [&] { visit(piece, 0); })) continue;
    if (copy_.size() == 0) copy_ = mapInternal(2 * pageSize());
    // The copy is aligned as the original is.
    const Address begin = copy_.begin + piece.begin % kWord;
    const size_t size = closedPages_.copy(piece, begin);
    visit({begin, begin + size}, piece.begin - begin);
    whole = whole && size != 0;
  }
  return whole;
}

}  // namespace mpatrol
