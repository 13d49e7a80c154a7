#include "output/records.h"

#include "stacks/sites.h"

namespace mpatrol {

uint32_t (*resolveCall)(uint32_t serial);

namespace {

void writeOrigin(Json& json, SiteId site, uint32_t call) {
  json.object(
      [&] { json.key("site").number(site).key("caller").number(resolveCall == nullptr ? 0 : resolveCall(call)); });
}

void writeBlock(Json& json, const Misuse& misuse) {
  json.object([&] {
    json.key("size").number(misuse.blockSize).key("allocator").string(nameOf(misuse.blockKind));
    json.key("freed").boolean(misuse.blockFreed).key("mark").number(misuse.blockEvent);
    writeOrigin(json.key("released"), misuse.freeSite, misuse.freeCall);
    json.key("seldomRead").boolean(misuse.seldomRead);
    if (misuse.callee != 0) json.key("callee").number(misuse.callee);
    writeOrigin(json.key("made"), misuse.blockSite, misuse.blockCall);
  });
}

void writeLoan(Json& json, const Loan& loan, bool lingers) {
  json.object([&] {
    json.key("what").string(loan.what == Lent::Buffer ? "Buffer" : "wrapper");
    json.key("inWork").boolean(loan.inWork).key("lingers").boolean(lingers).key("mark").number(loan.event);
    writeOrigin(json.key("at"), loan.site, loan.call);
  });
}

void writeDetail(Json& json, const Detail& detail) {
  json.object([&] {
    json.key("what").string(nameOf(detail.what));
    if (detail.given != 0) json.key("given").number(detail.given);
    if (detail.limit != 0) json.key("limit").number(detail.limit);
  });
}

void writeDump(Json& json, const Dump& dump) {
  json.object([&] {
    json.key("start").signedNumber(dump.start).key("hex").hex(dump.bytes, dump.size);
    json.key("damaged").array([&] {
      for (size_t index = 0; index < dump.size; index++) {
        if (dump.damaged[index]) json.signedNumber(dump.start + static_cast<ptrdiff_t>(index));
      }
    });
  });
}

}  // namespace

const char* nameOf(Owner owner) {
  if (owner == Owner::Node) return "node";
  if (owner == Owner::Addon) return "addon";
  return owner == Owner::Tooling ? "tooling" : "system";
}

void writeFrames(Json& json, const Address* frames, size_t depth, uint32_t generation) {
  json.array([&] {
    for (const Address* frame = frames; frame != frames + depth; frame++) {
      const Module* module = moduleAt(*frame, generation);
      json.object([&] {
        json.key("module").string(module == nullptr ? "" : module->path);
        json.key("offset").number(module == nullptr ? *frame : *frame - module->base);
        json.key("owner").string(module == nullptr ? "unknown" : nameOf(module->owner));
      });
    }
  });
}

void writeSite(Json& json, SiteId id) {
  const Site& site = siteOf(id);
  writeFrames(json, site.frames(), site.depth, site.generation);
}

void writeMisuse(Json& json, const Misuse& misuse) {
  json.object([&] {
    json.key("code").string(nameOf(misuse.code)).key("access").string(nameOf(misuse.access));
    json.key("count").number(misuse.count).key("mark").number(misuse.event);
    json.key("inFinalizer").boolean(misuse.inFinalizer);
    if (misuse.operation != nullptr) json.key("operation").string(misuse.operation);
    if (misuse.traced) writeOrigin(json.key("at"), misuse.site, misuse.call);
    if (misuse.length != 0) json.key("length").number(misuse.length);
    if (misuse.detail) writeDetail(json.key("detail"), misuse.detail);
    if (misuse.identity == nullptr) return;
    writeBlock(json.key("block"), misuse);
    json.key("offset").signedNumber(misuse.offset);
    if (misuse.loan.block != nullptr) writeLoan(json.key("borrowed"), misuse.loan, misuse.lingers);
    if (misuse.dump.size != 0) writeDump(json.key("dump"), misuse.dump);
  });
}

void writeFailure(Json& json, const InjectedFailure& failure) {
  json.object([&] {
    json.key("site").number(failure.site).key("size").number(failure.size);
    json.key("allocator").string(nameOf(failure.kind));
  });
}

}  // namespace mpatrol
