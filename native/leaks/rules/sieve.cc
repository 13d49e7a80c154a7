#include "leaks/rules/sieve.h"

#include "leaks/holes.h"

namespace mpatrol {

bool Sieve::begin(Marker& marker, Pass pass) {
  pass_ = pass;
  if (pass == Pass::Disguises) sortHoles(blanks_);
  const bool findsWords = words_.begin(marker, pass);
  return disguises_.begin(marker, pass) || findsWords;
}

void Sieve::sift(Marker& marker, Range range) {
  if (pass_ != Pass::Words) return forEachPartOutside(blanks_, range, [&](Range part) { readPart(marker, part); });
  const ChunkFilter filter(marker.bounds());
  Address unread = range.begin;
  // The filter reads one byte more than it is given.
  const auto fits = [&](Address at) { return at + kStretch < range.end; };
  for (Address at = range.begin; fits(at); at += kStretch) {
    const Address first = at;
    while (fits(at) && !filter.passesAny({at, at + kStretch})) at += kStretch;
    if (at == first) continue;
    // The bytes that pass may be those of a word that reaches into their neighbours.
    blanks_.push({first + kWord, at - kWord});
    readPart(marker, {unread, first + kWord});
    unread = at - kWord;
  }
  readPart(marker, {unread, range.end});
}

}  // namespace mpatrol
