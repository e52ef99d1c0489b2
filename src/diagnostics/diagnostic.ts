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

export interface Diagnostic extends Location {
  severity: "error" | "warning";
  /** A stable name, listed in docs/diagnostics.md. For a warning it is the NAME of `-WNAME`. */
  code: string;
  message: string;
  notes: Note[];
}
