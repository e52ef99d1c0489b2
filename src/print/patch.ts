// Changes to a file's text, as plain data.
import type { Fragment } from "../lower/edits";

export type PatchPart =
  | Exclude<Fragment, { kind: "moved" | "comment" }>
  | { kind: "copy"; start: number; end: number }
  /** The lines after the first lose `outdent` and gain `indent`, where the layout is free to change. */
  | { kind: "group"; parts: PatchPart[]; indent: string; outdent?: string; start: number };

export interface Patch {
  start: number;
  end: number;
  parts: PatchPart[];
}

/** The text from `start` to `end` with patches applied. They are in order, and do not overlap. */
export function patched(start: number, end: number, patches: Patch[]): PatchPart[] {
  const parts: PatchPart[] = [];
  let cursor = start;
  for (const patch of patches) {
    if (patch.start > cursor) parts.push({ kind: "copy", start: cursor, end: patch.start });
    parts.push({ kind: "group", parts: patch.parts, indent: "", start: patch.start });
    cursor = patch.end;
  }
  if (end > cursor) parts.push({ kind: "copy", start: cursor, end });
  return parts;
}
