// What `adopt` says of each function. These types are part of the public API.

/** Why a function stays as it is. docs/adopt.md explains each. */
export type KeptCode =
  | "skipped-cleanup"
  | "failure-only"
  | "sets-result"
  | "result-after-cleanup"
  | "shadowed"
  | "lifetime"
  | "late-declaration"
  | "macro-return"
  | "macro-goto"
  | "jump-in-cleanup"
  | "nested-loop"
  | "no-ladder"
  | "no-cleanup"
  | "long-result"
  | "unknown-name"
  | "configuration"
  | "unsupported"
  | "unproved"
  | "comment"
  | "read-only"
  | "not-cleanup"
  | "early-defer"
  | "stored-result"
  | "repeated-return"
  | "half-converted";

/** A remark on a place in the file as it was before. Both numbers count from 1, and ignore `#line`. */
export interface AdoptNote {
  line: number;
  column: number;
  message: string;
}

/** What a flag can remove: a header that was not found, or a macro that a build may or may not define. */
export interface Obstacle {
  kind: "header" | "macro";
  name: string;
}

export interface AdoptReason extends AdoptNote {
  code: KeptCode;
  obstacle?: Obstacle;
}

export type AdoptedFunction = {
  name: string;
  line: number;
  /** The gotos that it had, those in macros included. */
  gotos: number;
  /** Exits that skip a cleanup which the exits around them run. */
  possibleLeaks: AdoptNote[];
} &
  /** With a `reason`, another of its ladders was kept. */
  (
    | { status: "converted"; defers: number; gotosLeft: number; reason?: AdoptReason }
    /** With `convertsWithAll`, it was proved, and is passed over because it would read worse. */
    | { status: "kept"; reason: AdoptReason; convertsWithAll?: true }
  );
