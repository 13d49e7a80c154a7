// For programs written against the dbmalloc family of debugging allocators.
#ifndef MPATROL_DBMALLOC_H
#define MPATROL_DBMALLOC_H

#include "../mpatrol.h"

#define malloc_dump(descriptor) __mp_dumpheap(descriptor)
#define check_malloc(pointer) __mp_checkblock(pointer)

#endif
