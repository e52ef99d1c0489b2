/* <stddefer.h> of ISO/IEC TS 25755, for compilers that lack it. cdefer removes the #include from the
   files that it transpiles; this copy serves the headers that it does not. */
#ifndef __STDC_VERSION_STDDEFER_H__
#define __STDC_VERSION_STDDEFER_H__ 202602L
#define defer _Defer
#endif
