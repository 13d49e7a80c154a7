// Names for what compilers spell differently. A program that has its own keeps them.
#ifndef MPATROL_LANGUAGE_H
#define MPATROL_LANGUAGE_H

#ifndef MP_CONST
#define MP_CONST const
#endif

#ifndef MP_VOLATILE
#define MP_VOLATILE volatile
#endif

#ifndef MP_FUNCNAME
#ifdef __GNUC__
#define MP_FUNCNAME (__extension__ __func__)
#else
#define MP_FUNCNAME __FUNCTION__
#endif
#endif

#ifndef MP_ALIGN
#define MP_ALIGN(type) __alignof(type)
#endif

#endif
