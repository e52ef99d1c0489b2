// What a file says of itself without being preprocessed. A preprocessor's output no longer shows some of that.
import type { Stats } from "node:fs";
import { readInput, statusOf } from "../../host/files";
import { StampedCache } from "../../host/stamp";
import { parseFileLiteral } from "../../scan/source";
import { summarizeIncludes } from "./include-summary";
import { Mentions } from "./mentions";

const PROPERTIES = {
  /** What gcc's -fdirectives-only loses or gets wrong. */
  needsExpansion: ({ text }: Mentions) =>
    /push_macro|__BASE_FILE__|__TIMESTAMP__|__INCLUDE_LEVEL__|pragma\s+(?:message|redefine_extname|omp|acc|GCC\s+poison)\b/.test(
      text,
    ),
  /** It does not take these for the start of a directive or for a splice. */
  hasTrigraphs: ({ text }: Mentions) => /\?\?[=/]/.test(text),
  asksForDialect: (mentions: Mentions) => mentions.asksForDialect(),
  asksForKeyword: ({ text }: Mentions) => text.includes("__is_identifier") && text.includes("_Defer"),
  keywordPieces: (mentions: Mentions) => mentions.keywordPieces(),
  includes: summarizeIncludes,
};

type FileProperties = { [Name in keyof typeof PROPERTIES]: ReturnType<(typeof PROPERTIES)[Name]> };

const known = new StampedCache<Partial<FileProperties>>(20_000);

/** For a regular file. */
export function propertyOf<Name extends keyof FileProperties>(
  name: Name,
  path: string,
  status: Stats,
  read = (): Mentions => new Mentions(readInput(path)),
): FileProperties[Name] {
  const properties = known.get(path, status, () => ({}));
  if (!(name in properties)) properties[name] = PROPERTIES[name](read()) as FileProperties[Name];
  return properties[name] as FileProperties[Name];
}

/** The files that a preprocessor's line markers, or its `#line` directives, name. */
export function filesNamedIn(text: string): string[] {
  const literals = new Set<string>();
  const marker = /#(?:line)? \d+ ("[^<].*")/g;
  for (let match; (match = marker.exec(text));) {
    // cl indents them.
    let start = match.index;
    while (text[start - 1] === " " || text[start - 1] === "\t") start--;
    if (start === 0 || text[start - 1] === "\n") literals.add(match[1]);
  }
  return [...literals].map(parseFileLiteral).filter((name) => !name.endsWith("//"));
}

/** The files of one translation unit. */
export class FilesRead {
  readonly statuses: [path: string, Stats | undefined][];
  private readonly contents = new Map<string, Mentions>();

  /** `texts` are those that have no file, such as standard input. */
  constructor(
    paths: string[],
    private readonly texts: Buffer[] = [],
  ) {
    this.statuses = paths.filter((path) => path !== "-").map((path) => [path, statusOf(path)]);
  }

  private read(path: string): Mentions {
    if (!this.contents.has(path)) this.contents.set(path, new Mentions(readInput(path)));
    return this.contents.get(path) as Mentions;
  }

  all<Name extends keyof FileProperties>(name: Name): FileProperties[Name][] {
    return [
      ...this.texts.map((text) => PROPERTIES[name](new Mentions(text)) as FileProperties[Name]),
      ...this.statuses.flatMap(([path, status]) =>
        status?.isFile() ? [propertyOf(name, path, status, () => this.read(path))] : [],
      ),
    ];
  }

  have(name: "needsExpansion" | "hasTrigraphs" | "asksForDialect" | "asksForKeyword"): boolean {
    return this.all(name).includes(true);
  }
}
