#include "leaks/rules/gaps.h"

#include "threads/thread.h"

namespace mpatrol {
namespace {

// How every version of V8 that has full-size pointers begins the description of a kind of object, a "map".
struct MapHead {
  Address map;
  uint8_t words;
  uint8_t unused[3];
  uint16_t type;
};

constexpr size_t kRootsBefore = 8;
constexpr size_t kRootsSearched = 128;

Address gapMark = 0;

// A pointer into V8's heap has its lowest bit set.
MapHead headAt(Address tagged) { return tagged % kWord == 1 ? load<MapHead>(tagged - 1) : MapHead{}; }

// The map of all maps is its own.
bool isMap(const MapHead& head) { return head.map != 0 && headAt(head.map).map == head.map; }

// Nothing but a gap is one word long, and the map for two words follows that one in the table.
bool areGapMaps(Address first, Address second) {
  const MapHead one = headAt(first);
  const MapHead two = headAt(second);
  return isMap(one) && one.map == two.map && one.words == 1 && two.words == 2 && one.type == two.type;
}

}  // namespace

void learnGapMark(Address root) {
  if (root % kWord != 0) return;
  for (Address at = root - kRootsBefore * kWord; gapMark == 0 && at < root + kRootsSearched * kWord; at += kWord) {
    survivesFaults(thisThread(), [at] {
      if (areGapMaps(load<Address>(at), load<Address>(at + kWord))) gapMark = load<Address>(at + kWord);
    });
  }
}

bool Gaps::allows(Marker& /*marker*/, const Pointer& pointer) {
  const Address before = pointer.where - kWord;
  return pointer.source.root != Root::Mapping || gapMark == 0 || !range_.contains(before) ||
         load<Address>(before) != gapMark;
}

}  // namespace mpatrol
