// Reads the words of a text file. Each function returns -1 when it cannot.
#pragma once

#include <cstddef>

constexpr size_t kChunkSize = 1024;

// The length of the longest word.
long longestWord(const char* path);

// Whether two files begin with the same chunk.
long beginAlike(const char* path, const char* otherPath);
