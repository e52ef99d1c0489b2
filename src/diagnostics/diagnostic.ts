// Diagnostics are plain data. These types are part of the public API.

/** A place in the user's source, after the file's own `#line` directives. */
export interface Location {
  file: string;
  /** Counts from 1. */
  line: number;
  /** Counts characters from 1. A tab is one character, and a byte-order mark is none. */
  column: number;
  /** The text of that line, without its line end. */
  sourceLine: string;
}

/** The other end of a problem, or the way to fix it. */
export interface Note extends Location {
  message: string;
}

/** A change that certainly mends a problem. Its edits are in the diagnostic's file, in order, and do not overlap. */
export interface Fix {
  title: string;
  /** `end` is the first character that stays. */
  edits: { start: Location; end: Location; text: string }[];
}

export interface Diagnostic extends Location {
  severity: "error" | "warning";
  /** A stable name, listed in docs/diagnostics.md. For a warning it is the NAME of `-WNAME`. */
  code: string;
  message: string;
  notes: Note[];
  /** Never given in a file with `#line`, where a location does not tell the place in the text. */
  fix?: Fix;
}
