#include "leaks/rules/proxies.h"

#include "leaks/proxies.h"
#include "leaks/rules/words.h"
#include "stacks/modules.h"
#include "threads/ended.h"

namespace mpatrol {
namespace {

// Its last destructors may yet detach it, and whoever is joining it need not have kept its name.
bool isBusyThread(const Block& block) {
  const Proxy& proxy = proxyIn(block);
  return block.kind == Kind::Thread && (proxy.ended == 0 || threadExists(proxy.ended) || isBeingJoined(proxy.name));
}

// The name may have been in that binary's statics. What those held is retained, not lost.
bool isMakerUnloaded(const Block& block) {
  const Site& site = siteOf(block.site);
  return site.generation != moduleGeneration && std::any_of(site.frames(), site.frames() + site.depth, [&](Address pc) {
           const Module* module = moduleAt(pc, site.generation);
           return module != nullptr && !module->loaded();
         });
}

}  // namespace

bool Proxies::begin(Marker& marker, Pass pass) {
  pass_ = pass;
  if (pass == Pass::Words && anyProxy()) listUnreached(marker);
  return false;
}

void Proxies::listUnreached(Marker& marker) {
  forEachBlock(Arena::Tracked, [&](const Span& /*span*/, const Block& block) {
    if (!isProxyKind(block.kind) || !marker.isUnreached(block)) return;
    if (isBusyThread(block)) return marker.keep(block, Root::Thread);
    if (isMakerUnloaded(block)) return marker.keep(block, Root::Pinned);
    named_.push({proxyIn(block).name, &block});
  });
  if (named_.empty()) return;
  std::sort(named_.begin(), named_.end(), [](const Named& a, const Named& b) { return a.name < b.name; });
  bounds_ = {named_[0].name, named_.back().name + kWord};
  unreached_ = named_.size();
}

void Proxies::enterBlock(Marker& /*marker*/, Source& source, Range& contents) {
  if (isProxyKind(source.block->kind)) contents.end = contents.begin;
}

void Proxies::readNames(Marker& marker, Range range) {
  const Source& source = marker.source();
  const bool disguised = pass_ != Pass::Words;
  // Only an addon packs its structs.
  const bool isAnAddons = source.block == nullptr ? source.root == Root::Static : addonsWriteTo(*source.block);
  const size_t step = disguised && isAnAddons ? 1 : kWord;
  for (Address at = alignUp(range.begin, step); at + kWord <= range.end; at += step) {
    const auto word = load<Address>(at);
    if (bounds_.contains(word)) follow(marker, word, at, at % kWord == 0 ? RuleName::Pointer : RuleName::Unaligned);
    if (!disguised) continue;
    if (bounds_.contains(asNumber(word))) follow(marker, asNumber(word), at, RuleName::Number);
    for (const Address untagged : {word & kAddressMask, word & kAddressMask >> 1}) {
      if (untagged != word && bounds_.contains(untagged)) follow(marker, untagged, at, RuleName::Tagged);
    }
  }
}

void Proxies::follow(Marker& marker, Address value, Address where, RuleName rule) {
  // Its owner may keep a tag in the low bits.
  const Address name = alignDown(value, kWord);
  const Named* found = std::partition_point(named_.begin(), named_.end(),  //
                                            [name](const Named& each) { return each.name < name; });
  if (found == named_.end() || found->name != name) return;
  const bool wasUnreached = marker.isUnreached(*found->block);
  following_ = true;
  marker.follow(found->block->address, where, rule);
  following_ = false;
  // A lost handle is still looked for in the lost blocks, and a census wants every link.
  const bool firstWillDo = pass_ != Pass::Lost && marker.census() == nullptr;
  if (firstWillDo && wasUnreached && !marker.isUnreached(*found->block)) unreached_--;
}

bool Proxies::allows(Marker& /*marker*/, const Pointer& pointer) {
  if (MP_LIKELY(!isProxyKind(pointer.target.kind))) return true;
  // libc's record of a thread lies on the thread's stack, and points to itself.
  return following_ && !proxyIn(pointer.target).stack.contains(pointer.where);
}

}  // namespace mpatrol
