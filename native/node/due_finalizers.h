// Whether an addon's finalizer may still be called. One that is taken back stays due, so the answer errs towards yes.
#pragma once

#include "platform/address.h"

namespace mpatrol {

void noteFinalizerGiven(Address callback, bool byTest);
void noteFinalizerRun(Address callback);

// No only if all have run that tests have given.
bool mayFinalizerBeDue();

}  // namespace mpatrol
