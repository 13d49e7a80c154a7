// The program whose binary, log, profile and trace the fuzzers start from.
#include <stdlib.h>
#include <string.h>

char* copy(const char* text) { return strdup(text); }

int main(void) {
  char* grown = realloc(calloc(4, 10), 3000);
  free(copy("freed"));
  return copy("lost") == grown;
}
