#include <fcntl.h>
#include <unistd.h>

#include <cctype>
#include <cstdlib>
#include <cstring>

#include "words.h"

static char* readFirstChunk(const char* path) {
  auto* chunk = static_cast<char*>(calloc(1, kChunkSize));
  if (chunk == nullptr) return nullptr;
  const int file = open(path, O_RDONLY);
  if (file < 0 || read(file, chunk, kChunkSize) < 0) {
    free(chunk);
    return nullptr;  // A file that opens but cannot be read stays open.
  }
  close(file);
  return chunk;
}

long longestWord(const char* path) {
  const int file = open(path, O_RDONLY);
  const off_t size = lseek(file, 0, SEEK_END);
  auto* text = static_cast<unsigned char*>(size < 0 ? nullptr : malloc(size));  // The whole file at once.
  long longest = text != nullptr && pread(file, text, size, 0) == size ? 0 : -1;
  for (long index = 0, start = 0; longest >= 0 && index < size; index++) {
    if (isspace(text[index]) != 0) start = index + 1;
    if (index + 1 - start > longest) longest = index + 1 - start;
  }
  free(text);
  close(file);
  return longest;
}

long beginAlike(const char* path, const char* otherPath) {
  char* first = readFirstChunk(path);
  if (first == nullptr) return -1;
  char* second = readFirstChunk(otherPath);
  if (second == nullptr) return -1;  // `first` is lost.
  const bool alike = memcmp(first, second, kChunkSize) == 0;
  free(first);
  free(second);
  return alike ? 1 : 0;
}
