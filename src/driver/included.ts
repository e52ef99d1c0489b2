// Searches the files that went into a preprocessor's output, for what that output no longer shows.
import { readIfPresent } from "../host/files";
import { FEATURE_MACRO } from "../macros/predefined";
import { parseFileLiteral } from "../scan/source";

const SIGNS = {
  /** What gcc's -fdirectives-only loses or gets wrong. */
  needsExpansion:
    /push_macro|__BASE_FILE__|__TIMESTAMP__|__INCLUDE_LEVEL__|pragma\s+(?:message|redefine_extname|omp|acc|GCC\s+poison)\b/,
  asksForDialect: new RegExp(`${FEATURE_MACRO}|stddefer\\.h`),
};

type Sign = keyof typeof SIGNS;

/** The files that a preprocessor's line markers name. */
export function filesNamedIn(output: string): string[] {
  const literals = new Set(Array.from(`\n${output}`.matchAll(/\n# \d+ ("[^<].*")/g), (match) => match[1]));
  return [...literals].map(parseFileLiteral).filter((name) => !name.endsWith("//"));
}

/** The sources of one command share most of their headers, so each is read and searched once. */
export class IncludedFiles {
  private readonly files = new Map<string, { text: string } & Partial<Record<Sign, boolean>>>();

  /** `stdin` is a source that has no file. */
  constructor(private readonly stdin: Buffer | undefined) {}

  have(paths: string[], sign: Sign): boolean {
    return SIGNS[sign].test(this.stdin?.toString("latin1") ?? "") || paths.some((path) => this.has(path, sign));
  }

  private has(path: string, sign: Sign): boolean {
    let file = this.files.get(path);
    if (!file) this.files.set(path, (file = { text: readIfPresent(path)?.toString("latin1") ?? "" }));
    return (file[sign] ??= SIGNS[sign].test(file.text));
  }
}
