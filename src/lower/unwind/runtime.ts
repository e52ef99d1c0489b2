// The C that a file with unwinding brings along. Each thread has a list of its pending defers, whose links lie in the
// frames of their functions. A panic calls them while the stack is whole, and jumps only once it is recovered.
//
// Generated files are shipped, and meet those of other releases in one program and in one translation unit. There the
// linker or the include guard picks any one copy. So the runtime grows in layers, each with its own guard. A layer keeps
// its names, types and layouts for good, and what generated code must rely on beyond that goes in a new one.
import { isKeyword } from "../../../grammar/keywords";
import type { Target } from "../../analyze/unwind/target";
import { lexText } from "../../scan/token";
import { insulation, MACROS, type Platform, PLATFORMS, spellFor, withPrefix } from "./platform";

/** The longest message that a panic keeps whole, in bytes. */
const MESSAGE_LENGTH = 255;

/** What a link's stamp has in its low bits. The rest is the number of the last mark before it. */
export const LINK_KINDS = { defer: 0, defer_function: 0, defer_return: 1, defer_recover: 2 };

function shared(head: string, body: string): string {
  return `CDEFER_SHARED ${head};\nCDEFER_SHARED ${head} {${body}\n}`;
}

/** A `defer_function` can lie beneath links from before the mark. A block that runs can change the list. */
const UNWIND = `
    struct $unwind_link **$slot = &$unwind_state.$top, *$link;
    while (($link = *$slot) != 0) {
        $unwind_size $age = $unwind_state.$marks - $link->$stamp / 4 * 4;
        if ($mark && $age > $unwind_state.$marks - ($unwind_size)$mark) { $slot = &$link->$previous; continue; }
        if ($link->$stamp % 4 == 0) $unwind_run($link, 0);
        $link->$run = 0;
        for ($slot = &$unwind_state.$top; *$slot && *$slot != $link;) $slot = &(*$slot)->$previous;
        if (*$slot) *$slot = $link->$previous;
        else $slot = &$unwind_state.$top;
    }`;

/** After a recovering block, the other defers of its function run. `defer_unwind` may have taken `base` off the list. */
const FINISH = `
    $unwind_state.$top = $at->$link.$previous;
    for (;; $at->$base = $at->$base->$previous) {
        $link = $unwind_state.$top;
        while ($link && $link != $at->$base) $link = $link->$previous;
        if ($link == $at->$base) break;
    }
    while (($link = $unwind_state.$top) != $at->$base) $unwind_pop($link, $link->$stamp % 4 != 2, 0);`;

/**
 * A link stays in the list while its block runs, with `run` null. Its kind is 3 while a panic runs it.
 *
 * A recovering block ends with its own jump, so that each file can have its own kind. The jump in `$unwind_recover`,
 * `$unwind_push` and `$unwind_to` are for files that were generated with this layer alone.
 */
function firstLayer({ library, storage, report }: Platform): string {
  return `${library}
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
${storage}
enum { $unwind_order = sizeof &$unwind_state.$marks }; /* An error here: end #pragma scalar_storage_order before this. */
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
${shared("void $unwind_to(const volatile void *$mark)", UNWIND)}
${shared(
  "CDEFER_NORETURN void $unwind_recover(struct $unwind_recovery *$at)",
  `
    struct $unwind_link *$link;
    $unwind_copy($at->$result, 0, $at->$size);
    $unwind_run(&$at->$link, 0);${FINISH}
    $unwind_longjmp($at->$buffer, 1);`,
)}
${shared(
  "CDEFER_NORETURN void $unwind_raise(const char *$file, int $line, int $code, const char *$message)",
  `
    struct $unwind_link *$link;
    char $text[${MESSAGE_LENGTH + 1}];
    int $at;
    for ($at = 0; $message && $at < ${MESSAGE_LENGTH} && $message[$at]; $at++) $text[$at] = $message[$at];
    $text[$at] = 0;
    $file = $unwind_keep($file);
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

function secondLayer(): string {
  return `
${shared("void $unwind_since(const volatile void *$mark)", UNWIND)}
${shared("void $unwind_finish(struct $unwind_recovery *$at)", `\n    struct $unwind_link *$link;${FINISH}`)}`;
}

/** `name` is one that a layer declares, by which preprocessed text that has it already is known. */
const LAYERS = [
  { guard: "CDEFER_UNWIND", name: withPrefix("$unwind_size"), text: firstLayer },
  { guard: "CDEFER_UNWIND_2", name: withPrefix("$unwind_finish"), text: secondLayer },
];

function textFor(target: Target, layers: typeof LAYERS): string {
  if (target === "clang")
    return `\n#ifdef __linux__${textFor("gcc on Linux", layers)}\n#else${textFor("any", layers)}\n#endif`;
  const texts = layers.map(({ guard, text }) => {
    const own = spellFor(target, text(PLATFORMS[target]));
    return target === "any" ? `\n#ifndef ${guard}\n#define ${guard}${own}\n#endif` : own;
  });
  // Preprocessed text that has the first layer has lost its macros.
  const sharing =
    target === "any" && layers[0] !== LAYERS[0] ? "\n#ifndef CDEFER_SHARED\n#define CDEFER_SHARED static\n#endif" : "";
  return sharing + texts.join("");
}

/** The members of a panic are its only names without the prefix. */
const MEMBERS = ["message", "file", "code", "line"];

/** `isDeclared` says that the text has a name already, and `isRedefined` that a macro would change a word's meaning. */
export function runtimeLines(
  target: Target,
  isDeclared: (name: string) => boolean,
  isRedefined: (word: string) => boolean,
): string[] {
  const layers = LAYERS.filter(({ name }) => !isDeclared(name));
  const code = textFor(target, layers);
  const keywords = new Set(lexText(code).flatMap(({ text }) => (isKeyword(text) ? text : [])));
  const { before, after } = insulation(target, [...keywords, ...MEMBERS].filter(isRedefined));
  return [...before, ...(code + (target === "any" ? MACROS : "")).split("\n").slice(1), ...after];
}
