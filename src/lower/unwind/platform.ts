// The parts of the runtime that differ among compilers and systems.
//
// `$` stands for `cdefer_`, so that no name can be one of the program's macros. Files share these names, so they keep
// this prefix where the file's own generated names take another.
import type { Target } from "../../analyze/unwind/target";

export function withPrefix(text: string): string {
  return text.replaceAll("$", "cdefer_");
}

const IF_GNU = "#if defined __GNUC__ && !defined __PCC__";

/** The words that differ among compilers. Where directives work they are macros, and elsewhere they are replaced. */
type Words = Record<"CDEFER_INLINE" | "CDEFER_SHARED" | "CDEFER_NORETURN" | "CDEFER_STATE", string>;

const GNU: Words = {
  CDEFER_INLINE: "extern __inline__ __attribute__((__gnu_inline__, __always_inline__))",
  CDEFER_SHARED: "static __attribute__((__unused__))",
  CDEFER_NORETURN: "__attribute__((__noreturn__))",
  CDEFER_STATE: '__attribute__((__weak__, __visibility__("default"))) __thread',
};

/** With external linkage, an inline function of the program may call it. */
const WEAK = "__attribute__((__weak__))";

const WINDOWS_STATE = "__attribute__((__selectany__)) __thread";

/** No header is read, and no name of the library declared. The buffer is larger than the `jmp_buf` of any machine. */
const LINUX = `
typedef __typeof__(sizeof 0) $unwind_size;
typedef struct { char $bytes[768]; } __attribute__((__aligned__(16))) $unwind_buffer[1];
struct _IO_FILE;
extern struct _IO_FILE *$unwind_stdout __asm__("stdout"), *$unwind_stderr __asm__("stderr");
extern int $unwind_setjmp(void *) __asm__("_setjmp") __attribute__((__returns_twice__, __nothrow__));
extern void $unwind_longjmp(void *, int) __asm__("longjmp") CDEFER_NORETURN;
extern int $unwind_fflush(struct _IO_FILE *) __asm__("fflush");
extern int $unwind_fprintf(struct _IO_FILE *, const char *, ...) __asm__("fprintf");
extern void $unwind_abort(void) __asm__("abort") CDEFER_NORETURN;`;

const STANDARD = `
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
typedef size_t $unwind_size;
typedef jmp_buf $unwind_buffer;
#define $unwind_stdout stdout
#define $unwind_stderr stderr
#define $unwind_setjmp setjmp
#define $unwind_longjmp longjmp
#define $unwind_fflush fflush
#define $unwind_fprintf fprintf
#define $unwind_abort abort`;

/** `setjmp` has no one symbol on all systems, so gcc's built-in jumps stand in for it. */
const BUILT_IN = `
typedef __typeof__(sizeof 0) $unwind_size;
typedef struct { void *$words[5]; } __attribute__((__aligned__(16))) $unwind_buffer[1];
extern void $unwind_longjmp(void *, int) __asm__("longjmp") CDEFER_NORETURN;
extern int $unwind_fflush(void *) __asm__("fflush");
extern int $unwind_write(int, const void *, $unwind_size) __asm__("write");`;

const FORMAT = String.raw`"%s:%d: panic: %s (code %d)\n", $file, $line, $text, $code`;

const REPORT = `$unwind_fflush($unwind_stdout);
    $unwind_fprintf($unwind_stderr, ${FORMAT});
    $unwind_fflush($unwind_stderr);
    $unwind_abort();`;

const BUILT_IN_REPORT = `$unwind_fflush(0);
    {
        char $report[1024];
        __builtin_snprintf($report, sizeof $report, ${FORMAT});
        $unwind_write(2, $report, __builtin_strlen($report));
    }
    __builtin_abort();`;

function definitions(words: Partial<Words>): string {
  return Object.entries(words)
    .map(([name, text]) => `#define ${name} ${text}`)
    .join("\n");
}

const CHOICE = `
${IF_GNU}
${definitions({ CDEFER_INLINE: GNU.CDEFER_INLINE, CDEFER_NORETURN: GNU.CDEFER_NORETURN })}
#ifdef __ELF__
${definitions({ CDEFER_SHARED: WEAK })}
#else
${definitions({ CDEFER_SHARED: GNU.CDEFER_SHARED })}
#endif
#if defined _WIN32 || defined __CYGWIN__
${definitions({ CDEFER_STATE: WINDOWS_STATE })}
#elif defined __unix__ || defined __APPLE__
${definitions({ CDEFER_STATE: GNU.CDEFER_STATE })}
#endif
#elif defined _MSC_VER
${definitions({
  CDEFER_INLINE: "static __inline",
  CDEFER_SHARED: "static __inline",
  CDEFER_NORETURN: "__declspec(noreturn)",
  CDEFER_STATE: "__declspec(selectany) __declspec(thread)",
})}
#else
${definitions({ CDEFER_INLINE: "static", CDEFER_SHARED: "static", CDEFER_NORETURN: "" })}
#endif
#if defined __linux__ && (defined __GNUC__ && !defined __PCC__ || defined __TINYC__)${LINUX}
#else${STANDARD}
#endif`;

const STATE = "CDEFER_STATE struct $unwind_thread $unwind_state = {0, 0};";

/** Without weak symbols and thread-local storage, the program defines it. */
const ANY_STATE = `#ifdef CDEFER_STATE
${STATE}
#elif defined CDEFER_THREAD_LOCAL
extern CDEFER_THREAD_LOCAL struct $unwind_thread $unwind_state;
#else
extern struct $unwind_thread $unwind_state;
#endif`;

/**
 * A cleanup may unload the library that holds a panic's file name, and a program may keep that name after it has
 * recovered. So each name is copied once to storage that lasts. Threads that race only copy a name twice.
 */
const KEEP = `
__attribute__((__common__)) struct $unwind_files { const char *$names[256]; $unwind_size $used; char $text[16384]; } $unwind_files;
static const char *$unwind_keep(const char *$file) {
    $unwind_size $at, $start, $size = __builtin_strlen($file) + 1;
    const char *$name;
    for ($at = 0; $at < 256 && ($name = __atomic_load_n($unwind_files.$names + $at, 2)) != 0; $at++)
        if (!__builtin_strcmp($name, $file)) return $name;
    if ($at == 256 || __atomic_load_n(&$unwind_files.$used, 0) > sizeof $unwind_files.$text) return $file;
    $start = __atomic_fetch_add(&$unwind_files.$used, $size, 0);
    if ($start + $size > sizeof $unwind_files.$text) return $file;
    $name = (const char *)__builtin_memcpy($unwind_files.$text + $start, $file, $size);
    __atomic_store_n($unwind_files.$names + $at, $name, 3);
    return $name;
}`;

/** Where files do not share the runtime's code, no panic survives the unloading of its own. */
const NO_KEEP = `
static const char *$unwind_keep(const char *$file) { return $file; }`;

export interface Platform {
  /** The types `$unwind_size` and `$unwind_buffer`, and the functions of the C library. */
  library: string;
  /** The thread's list, and `$unwind_keep`. */
  storage: string;
  /** The end of a panic that nothing recovers. */
  report: string;
}

export const PLATFORMS: Record<Exclude<Target, "clang">, Platform> = {
  any: {
    library: CHOICE,
    storage: `${ANY_STATE}\n#if defined __ELF__ && defined __unix__ && defined __ATOMIC_ACQUIRE${KEEP}\n#else${NO_KEEP}\n#endif`,
    report: REPORT,
  },
  "gcc on Linux": { library: LINUX, storage: STATE + KEEP, report: REPORT },
  gcc: { library: BUILT_IN, storage: STATE + NO_KEEP, report: BUILT_IN_REPORT },
};

/** The words of `Words` in some text, for a target. */
export function spellFor(target: Target, text: string): string {
  if (target === "any") return withPrefix(text);
  const words = { ...GNU, ...(target === "gcc" ? {} : { CDEFER_SHARED: WEAK }) };
  return withPrefix(text).replace(/CDEFER_[A-Z]+/g, (word) => words[word as keyof Words]);
}

export function jumpsFor(target: Target): { setjmp: string; longjmp: string } {
  const prefix = target === "gcc" ? "__builtin_" : withPrefix("$unwind_");
  return { setjmp: `${prefix}setjmp`, longjmp: `${prefix}longjmp` };
}

const aligned = (type: string): string => `__attribute__((__aligned__(__alignof__(${type}))))`;

const bind = (link: string, binder: string): string =>
  `{ ${withPrefix("struct $unwind_link *$bound")} __attribute__((__cleanup__(${binder}), __unused__)) = &${link}; }`;

/** The macros of generated functions. Preprocessed text can have the runtime from a header, and have lost its macros. */
export const MACROS = withPrefix(`
#ifndef CDEFER_BIND
${IF_GNU}
#define CDEFER_ALIGNED($type) ${aligned("$type")}
#define CDEFER_BIND($link, $binder) ${bind("$link", "$binder")}
#else
#define CDEFER_ALIGNED($type)
#define CDEFER_BIND($link, $binder) { struct $unwind_link *$bound = &$link; $binder(&$bound); }
#endif
#endif`);

/** The attribute that gives a struct the alignment of a type, also under `#pragma pack`. */
export function alignmentFor(target: Target, type: string): string {
  return target === "any" ? `CDEFER_ALIGNED(${type})` : aligned(type);
}

/** A statement that calls a static function with a link. Only as a cleanup does gcc let an inline definition name one. */
export function bindingFor(target: Target, link: string, binder: string): string {
  return target === "any" ? `CDEFER_BIND(${link}, ${binder})` : bind(link, binder);
}

/** The directives before and after some code. */
export interface DirectivePair {
  before: string[];
  after: string[];
}

function under(condition: string, target: Target, { before, after }: DirectivePair): DirectivePair {
  if (target !== "any" || before.length === 0) return { before, after };
  return { before: [condition, ...before, "#endif"], after: [condition, ...after, "#endif"] };
}

export function nested(outer: DirectivePair, inner: DirectivePair): DirectivePair {
  return { before: [...outer.before, ...inner.before], after: [...inner.after, ...outer.after] };
}

/** Turns warnings off, of which gcc and clang each know only some. */
export function ignoring(target: Target, warnings: string[]): DirectivePair {
  if (warnings.length === 0) return { before: [], after: [] };
  const ignored = ["pragmas", "unknown-warning-option", ...warnings].map(
    (name) => `#pragma GCC diagnostic ignored "-W${name}"`,
  );
  return under(IF_GNU, target, {
    before: ["#pragma GCC diagnostic push", ...ignored],
    after: ["#pragma GCC diagnostic pop"],
  });
}

/** Sets aside the program's pragmas, and those of its macros that are named, so that all files get the same runtime. */
export function insulation(target: Target, macros: string[]): DirectivePair {
  const common = under(`${IF_GNU} || defined _MSC_VER || defined __TINYC__`, target, {
    before: [
      "#pragma pack(push, 16)",
      ...macros.flatMap((name) => [`#pragma push_macro("${name}")`, `#undef ${name}`]),
    ],
    after: [...macros.map((name) => `#pragma pop_macro("${name}")`), "#pragma pack(pop)"],
  });
  const gnu = under(IF_GNU, target, {
    before: ["#pragma GCC visibility push(default)", "#pragma GCC push_options", "#pragma GCC reset_options"],
    after: ["#pragma GCC pop_options", "#pragma GCC visibility pop"],
  });
  return nested(ignoring(target, ["unknown-pragmas", "address-of-packed-member"]), nested(gnu, common));
}
