// What a walk through the directives of a file and its headers finds.
import type { Place } from "../../diagnostics/problem";
import type { Directive, SourceFile } from "../../scan/source";
import type { Test } from "../conditions/configuration";

/** From `#if` to `#endif`. */
export interface Group {
  branches: GroupBranch[];
  end: Directive | undefined;
  parent: GroupBranch | undefined;
}

export interface GroupBranch {
  group: Group;
  directive: Directive;
  /** Undefined for `#else`, and after a branch that is always taken. */
  test: Test | undefined;
  /** No configuration takes it. */
  isDead: boolean;
}

/** A directive of the main file that some configuration reaches. */
export interface Reached {
  directive: Directive;
  /** The macro table's clock after it. */
  time: number;
  /** The branch that the code after it is in. */
  branch: GroupBranch | undefined;
  /** The group that it opens, continues or closes. */
  group: Group | undefined;
  /** What an `#include` led to. */
  included: SourceFile | "quiet" | "stddefer" | "missing" | undefined;
}

/** One pass through a file. A header without a guard can have several. */
export interface Visit {
  file: SourceFile;
  /** The macro table's clock before the first directive, and after each. -1 where no configuration goes on. */
  times: number[];
}

export interface MissingHeader {
  name: string;
  place: Place;
  time: number;
  /** It is in quotes, and only the system has one of that name, which may be another. */
  isOnlyInSystem: boolean;
  /** The project's folders in which it was looked for. */
  folders(): string[];
}

/** An `#include <stddefer.h>` in a header, which the compiler will follow unless that header is transpiled too. */
export interface DeferInclude {
  place: Place;
  /** It is followed only if the feature macro is defined. */
  needsFeature: boolean;
}

/** A `#define` or `#undef` in a conditional. Of one that no configuration reaches, `branch` is the outermost such. */
export interface ConditionalChange {
  directive: Directive;
  branch: GroupBranch;
}
