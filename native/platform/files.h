#pragma once

#include <cstdio>
#include <optional>

#include "platform/address.h"

namespace mpatrol {

constexpr int kStandardOutput = 1;
constexpr int kStandardError = 2;

// Tells one open file from another that has taken its descriptor.
struct FileId {
  uint64_t device;
  uint64_t inode;

  bool operator==(const FileId& other) const { return device == other.device && inode == other.inode; }
};

std::optional<FileId> fileIdOf(int descriptor);
bool isRegularFile(int descriptor);

enum class OldContents { Keep, Discard };

// These two return -1 on failure, and no program that the process runs inherits their descriptors.
int openToAppend(const char* path, OldContents old);
int copyDescriptor(int original, int lowest);
void closeFile(int descriptor);

void makeBlocking(int descriptor);
void passOnToNextProgram(int descriptor);
// Returns false only if another process has claimed the file. A claim ends when the file is closed.
bool claimFile(int descriptor);
bool emptyFile(int descriptor);
bool writeAll(int descriptor, const char* text, size_t size);
// In one piece, whoever else appends. It does nothing unless the file exists.
void appendToFile(const char* path, const char* text, size_t size);
void replaceContents(int descriptor, const char* text, size_t size);

// The bytes of a file, for reading, until `unmapPages`. There are none if it is empty or cannot be read.
Range mapFile(const char* path);
bool isReadable(const char* path);
bool removeFile(const char* path);
void makeFolder(const char* path);

// Each ends its path with a NUL, or returns false.
bool readCurrentFolder(char* path, size_t capacity);
bool readProgramPath(char* path, size_t capacity);

// Where the buffer lies that libc has allocated for a stream, or 0. The stream must be locked.
Address bufferOf(FILE* stream);

}  // namespace mpatrol
