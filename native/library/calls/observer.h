// Puts the steps of a call into the log, the records and the totals. It needs the lock.
#pragma once

#include <optional>

#include "allocator/observer.h"
#include "library/blocks/totals.h"

namespace mpatrol::library {

class CallObserver final : public Observer {
 public:
  CallObserver(Call& call, bool owned) : call_(call), owned_(owned) {}

  void begin(Step step, const void* pointer) override;
  bool allows(Slot slot) override;
  void made(Slot slot) override;
  SiteId freeing(Slot slot) override;
  void end(Outcome outcome, const void* result) override;

  // The latest.
  Step step() const { return step_; }
  bool lackedMemory() const { return outcome_ == Outcome::TooLarge || outcome_ == Outcome::NoMemory; }

 private:
  Call& call_;
  bool owned_;
  Step step_ = Step::Allocate;
  Outcome outcome_ = Outcome::Done;
  uint64_t index_ = 0;               // of an owned allocation
  std::optional<BlockCopy> before_;  // of a resized block that has a record
};

}  // namespace mpatrol::library
