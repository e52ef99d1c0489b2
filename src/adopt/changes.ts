import type { Region } from "../scan/source";

/** New text for a range. Both have one character for each byte. */
export type TextChange = Region & { text: string };

/** `changes` are in order. */
export function applyChanges(text: string, changes: TextChange[]): string {
  const kept = (at: number): string => text.slice(changes[at - 1]?.end ?? 0, changes[at]?.start);
  return changes.map((change, at) => kept(at) + change.text).join("") + kept(changes.length);
}
