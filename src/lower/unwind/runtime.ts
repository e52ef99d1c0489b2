// The C that a file with unwinding brings along. Each thread has a list of its pending defers, whose links lie in the
// frames of their functions. A panic calls them while the stack is whole, and jumps only once it is recovered.
//
// `$` stands for `cdefer_`, so that no name can be one of the program's macros. Files share these names, so they keep
// this prefix where the file's own generated names take another.
import type { Target } from "../../analyze/unwind/target";

/** The longest message that a panic keeps whole, in bytes. */
const MESSAGE_LENGTH = 255;

/** What a link's stamp has in its low bits. The rest is the number of the last mark before it. */
export const LINK_KINDS = { defer: 0, defer_function: 0, defer_return: 1, defer_recover: 2 };

export function withPrefix(text: string): string {
  return text.replaceAll("$", "cdefer_");
}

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

const BUILT_IN = `
typedef __typeof__(sizeof 0) $unwind_size;
typedef void *$unwind_buffer[5];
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
#if defined __GNUC__ && !defined __PCC__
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

/** A link stays in the list while its block runs, with `run` null. Its kind is 3 while a panic runs it. */
function core(state: string, jump: string, report: string): string {
  const shared = (head: string, body: string): string => `CDEFER_SHARED ${head};\nCDEFER_SHARED ${head} {${body}\n}`;
  return `
union $unwind_address { const volatile void *$in; void *$out; };
struct $unwind_link { struct $unwind_link *$previous; void (*$run)(void *); $unwind_size $stamp; };
struct $unwind_thread { struct $unwind_link *$top; $unwind_size $marks; };
struct $unwind_panic { const char *message, *file; int code, line; };
struct $unwind_recovery {
    struct $unwind_link $link, *$base;
    void *$result;
    $unwind_size $size;
    struct $unwind_panic $panic;
    $unwind_buffer $buffer;
};
${state}
CDEFER_INLINE void $unwind_push(struct $unwind_link *$link, void (*$run)(void *), unsigned $kind) {
    $link->$previous = $unwind_state.$top;
    $link->$run = $run;
    $link->$stamp = $unwind_state.$marks + $kind;
    $unwind_state.$top = $link;
}
${shared(
  "void $unwind_run(struct $unwind_link *$link, unsigned $kind)",
  `
    void (*volatile $run)(void *) = $link->$run;
    if (!$link->$run) return;
    $link->$run = 0;
    $link->$stamp += $kind;
    $run($link);
    $link->$stamp -= $kind;`,
)}
${shared(
  "void $unwind_pop(struct $unwind_link *$link, int $runs, unsigned $kind)",
  `
    if ($runs) $unwind_run($link, $kind);
    $link->$run = 0;
    $unwind_state.$top = $link->$previous;`,
)}
${shared(
  "void $unwind_copy(void *$to, const volatile void *$from, $unwind_size $size)",
  `
    while ($size--) ((char *)$to)[$size] = $from ? ((const volatile char *)$from)[$size] : 0;`,
)}
${shared(
  "int $unwind_panicking(void)",
  `
    struct $unwind_link *$link = $unwind_state.$top;
    while ($link && $link->$run) $link = $link->$previous;
    return $link && $link->$stamp % 4 == 3;`,
)}
${shared(
  "void *$unwind_mark(void)",
  `
    if (!($unwind_state.$marks += 4)) $unwind_state.$marks = 4;
    return (void *)$unwind_state.$marks;`,
)}
${shared(
  "void $unwind_to(const volatile void *$mark)",
  `
    struct $unwind_link *$link;
    while (($link = $unwind_state.$top) != 0) {
        $unwind_size $age = $unwind_state.$marks - $link->$stamp / 4 * 4;
        if ($mark && $age > $unwind_state.$marks - ($unwind_size)$mark) break;
        $unwind_pop($link, $link->$stamp % 4 == 0, 0);
    }`,
)}
${shared(
  "CDEFER_NORETURN void $unwind_recover(struct $unwind_recovery *$at)",
  `
    struct $unwind_link *$link;
    $unwind_copy($at->$result, 0, $at->$size);
    $unwind_pop(&$at->$link, 1, 0);
    for (;; $at->$base = $at->$base->$previous) {
        $link = $unwind_state.$top;
        while ($link && $link != $at->$base) $link = $link->$previous;
        if ($link == $at->$base) break;
    }
    while (($link = $unwind_state.$top) != $at->$base) $unwind_pop($link, $link->$stamp % 4 != 2, 0);
    ${jump}($at->$buffer, 1);`,
)}
${shared(
  "CDEFER_NORETURN void $unwind_raise(const char *$file, int $line, int $code, const char *$message)",
  `
    struct $unwind_link *$link;
    char $text[${MESSAGE_LENGTH + 1}];
    int $at;
    for ($at = 0; $message && $at < ${MESSAGE_LENGTH} && $message[$at]; $at++) $text[$at] = $message[$at];
    $text[$at] = 0;
    while (($link = $unwind_state.$top) != 0) {
        if ($link->$run && $link->$stamp % 4 == 2) {
            struct $unwind_recovery *$recovery = (struct $unwind_recovery *)(void *)$link;
            $recovery->$panic.message = $text;
            $recovery->$panic.file = $file;
            $recovery->$panic.code = $code;
            $recovery->$panic.line = $line;
            $unwind_recover($recovery);
        }
        $unwind_pop($link, $link->$stamp % 4 == 0, 3);
    }
    ${report}`,
)}`;
}

/** The words of `Words` in some text, for a target. */
export function spellFor(target: Target, text: string): string {
  if (target === "any") return withPrefix(text);
  const words = { ...GNU, ...(target === "gcc" ? {} : { CDEFER_SHARED: WEAK }) };
  return withPrefix(text).replace(/CDEFER_[A-Z]+/g, (word) => words[word as keyof Words]);
}

export function setjmpFor(target: Target): string {
  return target === "gcc" ? "__builtin_setjmp" : withPrefix("$unwind_setjmp");
}

/** A name that the runtime declares, by which a text that has it already is known. */
export const RUNTIME_NAME = withPrefix("$unwind_size");

function runtimeFor(target: Target): string {
  switch (target) {
    case "any":
      return withPrefix(
        `\n#ifndef CDEFER_UNWIND\n#define CDEFER_UNWIND${CHOICE}${core(ANY_STATE, "$unwind_longjmp", REPORT)}\n#endif`,
      );
    case "gcc on Linux":
      return spellFor(target, LINUX + core(STATE, "$unwind_longjmp", REPORT));
    case "gcc":
      return spellFor(target, BUILT_IN + core(STATE, "__builtin_longjmp", BUILT_IN_REPORT));
    case "clang":
      return `#ifdef __linux__${runtimeFor("gcc on Linux")}\n#else${runtimeFor("any")}\n#endif`;
  }
}

export function runtimeLines(target: Target): string[] {
  return runtimeFor(target).trim().split("\n");
}
