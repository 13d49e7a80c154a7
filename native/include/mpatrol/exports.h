// What libmpatrol.so exports beside the interposed functions. The includer defines __MP_EXPORT.
#ifndef MPATROL_EXPORTS_H
#define MPATROL_EXPORTS_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

#define __MP_FUNCTION(result, name, parameters, idle) __MP_EXPORT result __mp_##name parameters;
#include "functions.inc"
#undef __MP_FUNCTION

__MP_EXPORT void __mp_locprintf(const char* format, ...);
__MP_EXPORT void __mp_vlocprintf(const char* format, va_list arguments);
extern __MP_EXPORT __mp_errortype __mp_errno;

// Does nothing. It is called after each warning and error, for a debugger to break on.
__MP_EXPORT void __mp_onerror(__mp_errortype error);

// The rest is for the header's own macros.
__MP_EXPORT int __mp_active(void);
__MP_EXPORT void __mp_attach(const void* address_in_module);
__MP_EXPORT void __mp_placeoperators(const void* address_in_module, const char* file);
__MP_EXPORT void* __mp_alloc(__mp_alloctype type, size_t size, size_t alignment, const __mp_source* source);
__MP_EXPORT char* __mp_strdup(__mp_alloctype type, const char* text, size_t limit, const __mp_source* source);
__MP_EXPORT void* __mp_realloc(__mp_alloctype type, void* block, size_t size, const __mp_source* source);
__MP_EXPORT void __mp_free(__mp_alloctype type, void* block, const __mp_source* source);
__MP_EXPORT const __mp_source* __mp_deleting(const __mp_source* source);
__MP_EXPORT void* __mp_setmem(__mp_alloctype type, void* to, int byte, size_t size, const __mp_source* source);
__MP_EXPORT void* __mp_copymem(__mp_alloctype type, void* to, const void* from, int stop, size_t size,
                               const __mp_source* source);
__MP_EXPORT int __mp_comparemem(__mp_alloctype type, const void* left, const void* right, size_t size,
                                const __mp_source* source);
__MP_EXPORT void* __mp_locatemem(__mp_alloctype type, const void* range, size_t size, const void* wanted,
                                 size_t wanted_size, const __mp_source* source);

#ifdef __cplusplus
}
#endif

#endif
