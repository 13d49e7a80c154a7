#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <cstring>
#include <memory>

#include "words.h"

namespace {

using Chunk = std::unique_ptr<char, decltype(&free)>;

Chunk newChunk() { return {static_cast<char*>(calloc(1, kChunkSize)), free}; }

Chunk readFirstChunk(const char* path) {
  Chunk chunk = newChunk();
  const int file = chunk ? open(path, O_RDONLY) : -1;
  if (file < 0 || read(file, chunk.get(), kChunkSize) < 0) chunk.reset();
  if (file >= 0) close(file);
  return chunk;
}

}  // namespace

long longestWord(const char* path) {
  const Chunk chunk = newChunk();
  const int file = chunk ? open(path, O_RDONLY) : -1;
  if (file < 0) return -1;
  long longest = 0;
  long length = 0;
  ssize_t size = 0;
  while ((size = read(file, chunk.get(), kChunkSize)) > 0) {
    std::for_each(chunk.get(), chunk.get() + size, [&](unsigned char letter) {
      length = isspace(letter) != 0 ? 0 : length + 1;
      longest = std::max(longest, length);
    });
  }
  close(file);
  return size < 0 ? -1 : longest;
}

long beginAlike(const char* path, const char* otherPath) {
  const Chunk first = readFirstChunk(path);
  const Chunk second = readFirstChunk(otherPath);
  if (!first || !second) return -1;
  return memcmp(first.get(), second.get(), kChunkSize) == 0 ? 1 : 0;
}
