// Shows a line of source. Each returns 1 if it did, -1 on an error, and 0 if there is nothing to do it with.
#pragma once

namespace mpatrol::library {

// With $VISUAL or $EDITOR.
int editSource(const char* file, unsigned long line);
// On standard error.
int listSource(const char* file, unsigned long line);
// As EDIT or LIST says.
int viewSource(const char* file, unsigned long line);

}  // namespace mpatrol::library
