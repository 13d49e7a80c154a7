#pragma once

namespace mpatrol::library {

// Lists the keywords on standard error.
void printHelp();

}  // namespace mpatrol::library
