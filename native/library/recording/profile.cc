#include "library/recording/formats.h"

#include "heap/hash_table.h"
#include "library/files/output.h"
#include "stacks/sites.h"

namespace mpatrol::library {
namespace {

constexpr uint64_t kVersion = 1;
constexpr Option kBounds[] = {Option::SmallBound, Option::MediumBound, Option::LargeBound};

// Each size up to a power of two has a bin. Above it, each doubling has one.
constexpr unsigned kExactShift = 10;
constexpr size_t kExactSizes = size_t{1} << kExactShift;
constexpr size_t kBins = kExactSizes + 1 + kAddressBits - kExactShift;

struct Counts {
  Tally made;
  Tally freed;
};

struct Frame {
  Address pc;
  uint32_t generation;
  NamedFrame named;

  uint64_t hash() const { return mix(generation, pc); }
  bool sameKey(const Frame& other) const { return pc == other.pc && generation == other.generation; }
};

struct SiteTallies {
  SiteId site;
  Counts bySize[kProfileClasses];

  uint64_t hash() const { return mix(0, site); }
  bool sameKey(const SiteTallies& other) const { return site == other.site; }
};

Counts bins[kBins];
HashTable<Frame> frames;
HashTable<SiteTallies> sites;
uint64_t events;
Output file;
bool triedToOpen;

size_t binOf(size_t size) {
  return size <= kExactSizes ? size : kExactSizes + (64 - __builtin_clzll(size - 1)) - kExactShift;
}

size_t largestIn(size_t bin) { return bin <= kExactSizes ? bin : kExactSizes << (bin - kExactSizes); }

// Frames are named at once, since their binary may be gone by the time of a save.
SiteTallies& talliesOf(SiteId id) {
  if (SiteTallies* known = sites.find({id, {}})) return *known;
  const Site& site = siteOf(id);
  for (uint32_t depth = 0; depth < site.depth; depth++) {
    const Address pc = site.frames()[depth];
    if (frames.find({pc, site.generation, {}}) == nullptr)
      frames.add({pc, site.generation, nameFrame(pc, site.generation)});
  }
  return sites.add({id, {}});
}

void putCounts(const Counts& counts) {
  const auto& [made, freed] = counts;
  for (const uint64_t number : {made.count, made.bytes, freed.count, freed.bytes}) file.putNumber(number);
}

void putBins() {
  for (size_t bin = 0; bin < kBins; bin++) {
    if (bins[bin].made.count == 0) continue;
    file.put("B");
    file.putNumber(bin == 0 ? 0 : largestIn(bin - 1) + 1);
    file.putNumber(largestIn(bin));
    putCounts(bins[bin]);
  }
}

void putFrames() {
  file.put("F");
  file.putNumber(frames.size());
  for (const Frame& frame : frames) putFrame(file, frame.named);
}

void putSite(const SiteTallies& tallies) {
  file.put("S");
  for (const Counts& counts : tallies.bySize) putCounts(counts);
  const Site& site = siteOf(tallies.site);
  file.putNumber(site.depth);
  for (uint32_t depth = 0; depth < site.depth; depth++) {
    file.putNumber(frames.find({site.frames()[depth], site.generation, {}}) - frames.begin());
  }
}

void putHeader() {
  file.put("MPATPROF");
  file.putNumber(kVersion);
}

// A program that never gets to save leaves a file that is cut off, and not the profile of an earlier run.
bool openFile() {
  if (!triedToOpen && file.open(Option::ProfFile) && file.rewind()) {
    putHeader();
    file.flush();
  }
  triedToOpen = true;
  return file.isOpen();
}

// A stream cannot be written afresh, so it gets only the last save.
void countEvent() {
  const uint64_t frequency = options[Option::AutoSave];
  events++;
  if (openFile() && frequency != 0 && events % frequency == 0 && file.rewind()) saveProfile();
}

}  // namespace

unsigned profileAllocation(SiteId site, size_t size) {
  const auto sizeClass = static_cast<unsigned>(
      std::count_if(std::begin(kBounds), std::end(kBounds), [size](Option bound) { return size > options[bound]; }));
  bins[binOf(size)].made.add(size);
  talliesOf(site).bySize[sizeClass].made.add(size);
  countEvent();
  return sizeClass;
}

void profileRelease(SiteId site, size_t size, unsigned sizeClass) {
  bins[binOf(size)].freed.add(size);
  talliesOf(site).bySize[sizeClass].freed.add(size);
  countEvent();
}

bool hasProfile() { return events != 0; }

void saveProfile() {
  if (!openFile()) return;
  file.rewind();
  putHeader();
  file.put("L");
  for (const Option bound : kBounds) file.putNumber(options[bound]);
  putBins();
  putFrames();
  for (const SiteTallies& tallies : sites) putSite(tallies);
  file.put("E");
  file.flush();
}

void closeProfile() {
  file.close();
  triedToOpen = false;
}

}  // namespace mpatrol::library
