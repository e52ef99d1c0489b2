// What the files behind a preprocessor's output hold, and that output no longer shows.
import type { Stats } from "node:fs";
import { readInput, statusOf } from "../../host/files";
import { StampedCache } from "../../host/stamp";
import { parseFileLiteral } from "../../scan/source";
import { Mentions } from "./mentions";

const SIGNS = {
  /** What gcc's -fdirectives-only loses or gets wrong. */
  needsExpansion: ({ text }: Mentions): boolean =>
    /push_macro|__BASE_FILE__|__TIMESTAMP__|__INCLUDE_LEVEL__|pragma\s+(?:message|redefine_extname|omp|acc|GCC\s+poison)\b/.test(
      text,
    ),
  asksForDialect: (mentions: Mentions): boolean => mentions.asksForDialect(),
  asksForKeyword: ({ text }: Mentions): boolean => text.includes("__is_identifier") && text.includes("_Defer"),
};

export type Sign = keyof typeof SIGNS;

const known = new StampedCache<Partial<Record<Sign, boolean>>>(50_000);

/** The files that a preprocessor's line markers, or its `#line` directives, name. */
export function filesNamedIn(output: Buffer): string[] {
  const literals = new Set<string>();
  const text = output.toString("latin1");
  const marker = /#(?:line)? \d+ ("[^<].*")/g;
  for (let match; (match = marker.exec(text));) {
    // cl indents them.
    let start = match.index;
    while (text[start - 1] === " " || text[start - 1] === "\t") start--;
    if (start === 0 || text[start - 1] === "\n") literals.add(match[1]);
  }
  return [...literals].map(parseFileLiteral).filter((name) => !name.endsWith("//"));
}

function fileHas(path: string, status: Stats, sign: Sign): boolean {
  return (known.get(path, status, () => ({}))[sign] ??= SIGNS[sign](new Mentions(readInput(path))));
}

/** `input` is a source that has no file. */
export function anyHas(sign: Sign, paths: string[], input: Buffer | undefined): boolean {
  return (
    (input !== undefined && SIGNS[sign](new Mentions(input))) ||
    paths.some((path) => {
      const status = path === "-" ? undefined : statusOf(path);
      return status?.isFile() && fileHas(path, status, sign);
    })
  );
}
