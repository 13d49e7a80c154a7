#pragma once

#include "library/options/options.h"

namespace mpatrol::library {

// `word` is the keyword with its value, as it was written.
using Complain = void (*)(const char* problem, std::string_view word);

// Applies the keywords of `text` in order, and passes over those that it complains of. It allocates nothing.
void parseOptions(std::string_view text, Options& into, Complain complain);

// Lists the keywords on standard error.
void printHelp();

}  // namespace mpatrol::library
