// The __mp_ functions. Each name is a macro that calls the core if it is active, and otherwise a twin that does
// nothing.
#ifndef MPATROL_SUPPORT_H
#define MPATROL_SUPPORT_H
#ifdef __GNUC__
#pragma GCC system_header
#endif

#include "types.h"

#define __MP_FUNCTION(result, name, parameters, idle)                    \
  static __inline result __mp_none_##name(void) { return (result)idle; } \
  static __inline result __mp_idle_##name parameters { return (result)idle; }
#include "functions.inc"
#undef __MP_FUNCTION

static __inline __mp_errortype* __mp_idle_errno(void) {
  static __mp_errortype error;
  return &error;
}

#if __MP_ENABLED
#define __MP_EXPORT __attribute__((weak, visibility("default")))
#include "exports.h"

#define __MP_ACTIVE (__mp_active && __mp_active())
#define __MP_CALL(name, arguments) (__MP_ACTIVE ? __mp_##name : __mp_idle_##name) arguments
#define __mp_errno (*(__MP_ACTIVE ? &__mp_errno : __mp_idle_errno()))

// Weak references alone would let a linker drop -lmpatrol as unneeded.
static void* (*const __mp_anchor)(size_t) __attribute__((used)) = malloc;

static __attribute__((constructor)) void __mp_announce(void) {
  if (__MP_ACTIVE) __mp_attach(&__mp_anchor);
}
#else
// The arguments are type-checked and count as used, but are not evaluated.
#define __MP_CALL(name, arguments) (0 ? __mp_idle_##name arguments : __mp_none_##name())
#define __mp_errno (*__mp_idle_errno())
#endif

#define __mp_atexit(...) __MP_CALL(atexit, (__VA_ARGS__))
#define __mp_setoption(...) __MP_CALL(setoption, (__VA_ARGS__))
#define __mp_getoption(...) __MP_CALL(getoption, (__VA_ARGS__))
#define __mp_libversion(...) __MP_CALL(libversion, (__VA_ARGS__))
#define __mp_strerror(...) __MP_CALL(strerror, (__VA_ARGS__))
#define __mp_function(...) __MP_CALL(function, (__VA_ARGS__))
#define __mp_setuser(...) __MP_CALL(setuser, (__VA_ARGS__))
#define __mp_setmark(...) __MP_CALL(setmark, (__VA_ARGS__))
#define __mp_info(...) __MP_CALL(info, (__VA_ARGS__))
#define __mp_syminfo(...) __MP_CALL(syminfo, (__VA_ARGS__))
#define __mp_symbol(...) __MP_CALL(symbol, (__VA_ARGS__))
#define __mp_printinfo(...) __MP_CALL(printinfo, (__VA_ARGS__))
#define __mp_snapshot(...) __MP_CALL(snapshot, (__VA_ARGS__))
#define __mp_iterate(...) __MP_CALL(iterate, (__VA_ARGS__))
#define __mp_iterateall(...) __MP_CALL(iterateall, (__VA_ARGS__))
#define __mp_addallocentry(...) __MP_CALL(addallocentry, (__VA_ARGS__))
#define __mp_addfreeentry(...) __MP_CALL(addfreeentry, (__VA_ARGS__))
#define __mp_clearleaktable(...) __MP_CALL(clearleaktable, (__VA_ARGS__))
#define __mp_startleaktable(...) __MP_CALL(startleaktable, (__VA_ARGS__))
#define __mp_stopleaktable(...) __MP_CALL(stopleaktable, (__VA_ARGS__))
#define __mp_leaktable(...) __MP_CALL(leaktable, (__VA_ARGS__))
#define __mp_memorymap(...) __MP_CALL(memorymap, (__VA_ARGS__))
#define __mp_summary(...) __MP_CALL(summary, (__VA_ARGS__))
#define __mp_stats(...) __MP_CALL(stats, (__VA_ARGS__))
#define __mp_check(...) __MP_CALL(check, (__VA_ARGS__))
#define __mp_checkheap(...) __MP_CALL(checkheap, (__VA_ARGS__))
#define __mp_prologue(...) __MP_CALL(prologue, (__VA_ARGS__))
#define __mp_epilogue(...) __MP_CALL(epilogue, (__VA_ARGS__))
#define __mp_nomemory(...) __MP_CALL(nomemory, (__VA_ARGS__))
#define __mp_printf(...) __MP_CALL(printf, (__VA_ARGS__))
#define __mp_vprintf(...) __MP_CALL(vprintf, (__VA_ARGS__))
#define __mp_printfwithloc(...) __MP_CALL(printfwithloc, (__VA_ARGS__))
#define __mp_vprintfwithloc(...) __MP_CALL(vprintfwithloc, (__VA_ARGS__))
#define __mp_logmemory(...) __MP_CALL(logmemory, (__VA_ARGS__))
#define __mp_logstack(...) __MP_CALL(logstack, (__VA_ARGS__))
#define __mp_logaddr(...) __MP_CALL(logaddr, (__VA_ARGS__))
#define __mp_edit(...) __MP_CALL(edit, (__VA_ARGS__))
#define __mp_list(...) __MP_CALL(list, (__VA_ARGS__))
#define __mp_view(...) __MP_CALL(view, (__VA_ARGS__))
#define __mp_readcontents(...) __MP_CALL(readcontents, (__VA_ARGS__))
#define __mp_writecontents(...) __MP_CALL(writecontents, (__VA_ARGS__))
#define __mp_cmpcontents(...) __MP_CALL(cmpcontents, (__VA_ARGS__))
#define __mp_remcontents(...) __MP_CALL(remcontents, (__VA_ARGS__))
#define __mp_reinit(...) __MP_CALL(reinit, (__VA_ARGS__))
#define __mp_trap(...) __MP_CALL(trap, (__VA_ARGS__))
#define __mp_checkblock(...) __MP_CALL(checkblock, (__VA_ARGS__))
#define __mp_dumpheap(...) __MP_CALL(dumpheap, (__VA_ARGS__))
#define __mp_locprintf(...) __MP_CALL(printfat, (__func__, __FILE__, __LINE__, __VA_ARGS__))
#define __mp_vlocprintf(...) __MP_CALL(vprintfat, (__func__, __FILE__, __LINE__, __VA_ARGS__))

#endif
