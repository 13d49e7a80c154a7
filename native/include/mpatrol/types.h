#ifndef MPATROL_TYPES_H
#define MPATROL_TYPES_H

#include <stdarg.h>
#include <stddef.h>

#include "constants.h"

typedef enum __mp_errortype {
  MP_ET_NONE,
#define __MP_ERROR(code, severity, meaning) MP_ET_##code,
#include "errors.inc"
#undef __MP_ERROR
  MP_ET_MAX
} __mp_errortype;

typedef enum __mp_alloctype {
#define __MP_TYPE(type, name) MP_AT_##type,
#include "calls.inc"
#undef __MP_TYPE
  MP_AT_MAX
} __mp_alloctype;

// One frame of a call stack, innermost first. It stays valid for the life of the process.
typedef struct __mp_allocstack {
  struct __mp_allocstack* next;
  char* name;
  void* addr;
} __mp_allocstack;

typedef struct __mp_allocinfo {
  void* block;
  size_t size;
  __mp_alloctype type;
  unsigned long alloc;
  unsigned long realloc;
  unsigned long thread;
  unsigned long event;
  char* func;
  char* file;
  unsigned long line;
  __mp_allocstack* stack;
  char* typestr;
  size_t typesize;
  void* userdata;
  unsigned allocated : 1;
  unsigned freed : 1;
  unsigned marked : 1;
  unsigned profiled : 1;
  unsigned traced : 1;
  unsigned internal : 1;
} __mp_allocinfo;

typedef struct __mp_symbolinfo {
  char* name;
  char* object;
  void* addr;
  size_t size;
  char* file;
  unsigned long line;
} __mp_symbolinfo;

// Counts and bytes of what is allocated (a), free (f), freed but held (g), internal (i) and marked (m).
typedef struct __mp_heapinfo {
  size_t acount, atotal;
  size_t fcount, ftotal;
  size_t gcount, gtotal;
  size_t icount, itotal;
  size_t mcount, mtotal;
} __mp_heapinfo;

// The last four arguments of each are the caller's function, file, line and return address.
typedef void (*__mp_prologuehandler)(const void*, size_t, size_t, const char*, const char*, unsigned long, const void*);
typedef void (*__mp_epiloguehandler)(const void*, const char*, const char*, unsigned long, const void*);
typedef void (*__mp_nomemoryhandler)(const char*, const char*, unsigned long, const void*);

// What the header tells the core about a call.
typedef struct __mp_source {
  const char* func;
  const char* file;
  unsigned long line;
  const void* caller;
  const void* scope;  // for the alloca family, a byte of the caller's stack
  const char* typestr;
  size_t typesize;
} __mp_source;

#endif
