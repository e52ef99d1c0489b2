// What the lowering leaves of defer: the branches that it did not read, the `#error` lines that guard its assumptions,
// and the macros by which the program asks for the feature.
import { type Problem, warning } from "../diagnostics/problem";
import { FEATURE_MACRO, HEADER_MACROS, OTHER_LANGUAGES } from "../preprocess/directives/predefined";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import { reachedBefore } from "../preprocess/conditions/selection";
import { Kind } from "../scan/lexer";
import { deferMacrosIn, startsDefer } from "./macros";

const FEATURE_MACROS = [FEATURE_MACRO, ...Object.keys(HEADER_MACROS)];

/** Their values are those of the dialect, whatever the build is. */
const FIXED = new Set(["defined", ...OTHER_LANGUAGES, ...FEATURE_MACROS]);

/** `lowered` is a reading of the output. */
export function findLeftovers(lowered: Preprocessor): Problem[] {
  const { file, headers } = lowered;
  const names = deferMacrosIn([file, ...headers]);
  const isDead = (offset: number): boolean => reachedBefore(lowered, offset)?.branch?.isDead === true;
  const defers = file
    .tokensIn(file.begin, file.text.length)
    .filter(({ text, start }, at, all) => (names.has(text) || startsDefer(all, at)) && isDead(start))
    .map(({ start }) => ({ offset: start, message: "no configuration takes this branch, so its defer stays" }));
  const guards = file.directives
    .filter(({ name, subject }) => name === "error" && subject.startsWith('"cdefer: '))
    .map(({ start }) => ({
      offset: start,
      message: "the new text does not serve a build that comes here, and stops it with this #error",
    }));
  const features = file.directives
    .filter(({ name, subject }) => name === "define" && subject !== "defer" && FEATURE_MACROS.includes(subject))
    .map(({ start, subject }) => ({
      offset: start,
      message: `the program tests '${subject}', so this keeps it on the branch that had the defers; remove both by hand`,
    }));
  return [...defers, ...guards, ...features].map(({ offset, message }) => warning("eject", { file, offset }, message));
}

/** The macros whose values rule out the branches in which some leftovers stand. */
export function namesRulingOut(lowered: Preprocessor, leftovers: Problem[]): string[] {
  return leftovers
    .flatMap(({ place }) => {
      const branch = reachedBefore(lowered, place.offset)?.branch;
      return branch?.isDead ? branch.section.branches.flatMap(({ directive }) => directive.operands) : [];
    })
    .flatMap(({ kind, text }) => (kind === Kind.Identifier && !FIXED.has(text) ? text : []));
}
