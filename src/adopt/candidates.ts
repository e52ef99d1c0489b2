// Finds the top-level declarations that are worth parsing: those with a label, or with one release before two exits.
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import { findTriggers } from "../preprocess/table/triggers";
import { findRegions } from "../parse/regions";
import { Kind } from "../scan/lexer";
import { firstAfter } from "../scan/search";
import type { Region, SourceFile } from "../scan/source";
import { soundsLikeRelease } from "./rewrite/code";

/** A name that hints at cleanup. A label is enough alone, and a release has to come twice. */
export interface Hint {
  word: string;
  offset: number;
  isLabel: boolean;
}

const AFTER_RELEASE = new Set(["return", "continue", "break", "}"]);
const BEFORE_LABEL = new Set([";", "{", "}", ":", ")", "#"]);

/** In the order of the file. */
export function findHints(file: SourceFile): Hint[] {
  const hints: Hint[] = [];
  const lexer = file.lexer(file.begin);
  /** The last two tokens, and the releases since the last statement that held none. */
  let [before, previous, start, isName] = ["", "", 0, false];
  let releases: Hint[] = [];
  let hasRelease = false;
  for (let kind = lexer.next(); kind !== Kind.End; kind = lexer.next()) {
    const text = kind === Kind.Directive ? "#" : lexer.spelling;
    // A macro without a `;` can end the statement before a label.
    const isLabel = isName && text === ":" && (BEFORE_LABEL.has(before) || file.lines.startsLine(start));
    if (isLabel && previous !== "default") {
      hints.push({ word: previous, offset: start, isLabel: true });
    } else if (isName && text === "(" && soundsLikeRelease(previous)) {
      releases.push({ word: previous, offset: start, isLabel: false });
      hasRelease = true;
    } else if (AFTER_RELEASE.has(text) && releases.length > 0) {
      hints.push(...releases.splice(0));
    } else if (text === ";") {
      if (!hasRelease) releases = [];
      hasRelease = false;
    }
    [before, previous, start, isName] = [previous, text, lexer.start, kind === Kind.Identifier];
  }
  return hints.sort((a, b) => a.offset - b.offset);
}

export function findCandidates(preprocessor: Preprocessor, hints: Hint[]): (Region & { label: Hint | undefined })[] {
  const { braces } = findTriggers(preprocessor);
  const regions = findRegions(preprocessor, { words: new Set(hints.map(({ word }) => word)), braces });
  const offsets = hints.map(({ offset }) => offset);
  return regions.flatMap((region) => {
    const own = hints.slice(firstAfter(offsets, region.start - 1), firstAfter(offsets, region.end - 1));
    const label = own.find(({ isLabel }) => isLabel);
    return label || new Set(own.map(({ word }) => word)).size < own.length ? { ...region, label } : [];
  });
}
