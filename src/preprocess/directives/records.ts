// What a pass through the directives of a file and its headers finds.
import type { Place } from "../../diagnostics/problem";
import type { Directive, SourceFile } from "../../scan/source";
import type { Test } from "../conditions/configuration";

/** From `#if` to `#endif`. */
export interface IfSection {
  branches: IfGroup[];
  end: Directive | undefined;
  parent: IfGroup | undefined;
}

export interface IfGroup {
  section: IfSection;
  directive: Directive;
  /** Undefined for `#else`, and after a branch that is always taken. */
  test: Test | undefined;
  /** No configuration takes it. */
  isDead: boolean;
}

/** A directive of the main file that some configuration reaches. */
export interface Reached {
  directive: Directive;
  /** The macro table's version after it. */
  version: number;
  /** The branch that the code after it is in. */
  branch: IfGroup | undefined;
  /** The group that it opens, continues or closes. */
  section: IfSection | undefined;
  /** What an `#include` led to. */
  included: SourceFile | "unread" | "stddefer" | "missing" | undefined;
}

/** One inclusion of a file. A header without a guard can have several. */
export interface Inclusion {
  file: SourceFile;
  /** The macro table's version before the first directive, and after each. -1 where no configuration goes on. */
  versions: number[];
}

export interface MissingHeader {
  name: string;
  place: Place;
  version: number;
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
  branch: IfGroup;
}
