// Which warnings are reported, and which are errors: the -W flags, and the comment that silences a line.
import type { Diagnostic } from "../diagnostics/diagnostic";

export const WARNINGS = {
  immediate: { isDefault: true, summary: "A defer runs at once, because nothing follows it in its block." },
  "double-release": { isDefault: true, summary: "A resource is released by hand and again by a pending defer." },
  "dangling-return": { isDefault: true, summary: "A function returns a pointer that a pending defer releases." },
  skipped: { isDefault: true, summary: "longjmp, pthread_exit or thrd_exit skips pending defers." },
  "skipped-by-exit": { isDefault: false, summary: "exit, _Exit or quick_exit skips pending defers." },
  "longjmp-in-defer": { isDefault: true, summary: "A deferred block calls setjmp or longjmp." },
  "own-defer-macro": { isDefault: false, summary: "The project's own macro called defer hides the keyword." },
  reassigned: { isDefault: false, summary: "A variable that a pending defer releases is overwritten." },
  premature: { isDefault: false, summary: "A release is deferred before its resource is tested or has a value." },
  escape: { isDefault: false, summary: "A resource leaves the function while its release is pending." },
  moved: { isDefault: false, summary: "A pointer moves after its release or unlock was deferred." },
  "late-store": { isDefault: false, summary: "A deferred block assigns to a local that has already been returned." },
  "deferred-lock": { isDefault: false, summary: "A defer takes a lock that is already held." },
  unreachable: { isDefault: false, summary: "A defer can never be reached." },
  "foreign-longjmp": {
    isDefault: true,
    summary: "With unwinding, longjmp leaves pending defers without defer_unwind.",
  },
  "mixed-unwind": { isDefault: true, summary: "A tree has files with defers that a panic cannot run." },
  unwind: { isDefault: true, summary: "With unwinding, a deferred block may mean something else as a function." },
  unproved: { isDefault: true, summary: "cdefer verify cannot decide whether an output does what its source says." },
  "missing-header": { isDefault: true, summary: "A header that was not found may define a macro that hides a jump." },
  "included-defer": {
    isDefault: true,
    summary: "An included file that is not transpiled has a defer, or needs <stddefer.h>.",
  },
  "default-macro": { isDefault: true, summary: "A macro is written out with a default that -D could replace." },
  "pasted-name": { isDefault: true, summary: "A macro is written out with a pasted name that may be a macro itself." },
  configuration: { isDefault: true, summary: "Under one configuration the output is an #error." },
} as const;

export type WarningName = keyof typeof WARNINGS;

export function isWarningName(name: string): name is WarningName {
  return Object.hasOwn(WARNINGS, name);
}

export function isWarningFlag(flag: string): boolean {
  return ["all", "none", "error", "no-error"].includes(flag) || isWarningName(flag.replace(/^(no-)?(error=)?/, ""));
}

/** As in gcc, the last flag that names a warning wins, and beats -Wall and -Werror wherever they stand. */
export function levelOf(name: WarningName, flags: string[]): "off" | "warning" | "error" {
  const choice = flags.findLast((flag) => [name, `no-${name}`, `error=${name}`].includes(flag));
  const isOn = choice ? choice !== `no-${name}` : WARNINGS[name].isDefault || flags.includes("all");
  if (!isOn || flags.includes("none")) return "off";
  const promotion =
    flags.findLast((flag) => flag.endsWith(`error=${name}`)) ?? flags.findLast((flag) => flag.endsWith("error"));
  return promotion?.startsWith("error") ? "error" : "warning";
}

function isSilenced({ sourceLine, code }: Diagnostic): boolean {
  const match = /(?:\/\/|\/\*)\s*cdefer-ignore\b(?::([\w\s,-]*))?/.exec(sourceLine);
  return match !== null && (match[1] === undefined || match[1].split(/[\s,]+/).includes(code));
}

export function selectWarnings(diagnostics: Diagnostic[], flags: string[]): Diagnostic[] {
  return diagnostics.flatMap((diagnostic) => {
    const { severity, code, message } = diagnostic;
    if (severity === "error" || !isWarningName(code)) return [diagnostic];
    const level = levelOf(code, flags);
    return level === "off" || isSilenced(diagnostic)
      ? []
      : [{ ...diagnostic, severity: level, message: `${message} [-W${code}]` }];
  });
}
