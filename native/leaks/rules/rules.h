#pragma once

#include <tuple>

#include "leaks/rules/disguises.h"
#include "leaks/rules/handles.h"
#include "leaks/rules/offsets.h"
#include "leaks/rules/spare_capacity.h"
#include "leaks/rules/views.h"
#include "leaks/rules/words.h"

namespace mpatrol {

// Several rules as one. Their types are known here, so a step that a rule leaves out costs nothing.
template <typename... Each>
class RuleList final : public Rule {
 public:
  bool begin(Marker& marker, Pass pass) override {
    bool findsMore = false;
    ((findsMore = std::get<Each>(rules_).begin(marker, pass) || findsMore), ...);
    return findsMore;
  }

  void enterBlock(Marker& marker, Source& source, Range& contents) override {
    (std::get<Each>(rules_).enterBlock(marker, source, contents), ...);
  }

  void read(Marker& marker, Range range) override { (std::get<Each>(rules_).read(marker, range), ...); }

  bool allows(Marker& marker, const Pointer& pointer) override {
    return (std::get<Each>(rules_).allows(marker, pointer) && ...);
  }

 private:
  std::tuple<Each...> rules_;
};

// A rule is not asked about a pointer that one before it has denied.
using EveryRule = RuleList<Words, Disguises, Offsets, SpareCapacity, Handles, Views>;

}  // namespace mpatrol
