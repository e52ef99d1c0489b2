// Pragmas that apply to the next declaration, such as `#pragma omp declare simd`. No generated code may come between.
import { isMarker, split } from "../../preprocess/conditions/conditional";
import { tokensOf } from "../../parse/tree";
import type { Directive, SourceFile } from "../../scan/source";
import { spell, writtenAt } from "../../scan/token";
import type { FunctionModel } from "../flow/model";
import type { Reporter } from "../flow/reporter";

const FORMS = ["omp declare simd", "omp declare variant", "acc routine"];

function takesDeclaration({ name, operands }: Directive): boolean {
  const words = name === "pragma" ? operands.map(({ text }) => text).join(" ") : "";
  // With a name, `acc routine` is for that function.
  return FORMS.some((form) => words.startsWith(form)) && !words.startsWith("acc routine (");
}

/** Where such pragmas start before a declaration, with any `#if` that holds only directives. Undefined without any. */
export function startOfPragmas(file: SourceFile, declaration: number): number | undefined {
  let start: number | undefined;
  let [next, depth, isFound] = [declaration, 0, false];
  for (let index = file.directiveCountBefore(declaration) - 1; index >= 0; index--) {
    const directive = file.directives[index];
    const leavesBranch = depth === 0 && (directive.step > 0 || directive.isAlternative);
    if (leavesBranch || file.firstToken(directive.end, next)) break;
    [next, depth] = [directive.start, depth - directive.step];
    isFound ||= takesDeclaration(directive);
    if (isFound && depth === 0) [start, isFound] = [next, false];
  }
  return start;
}

/** A prototype takes such pragmas for its function, so that generated declarations can follow. Undefined without any. */
export function prototypeForPragmas({ stream, definition }: FunctionModel, reporter: Reporter): string | undefined {
  const head = tokensOf(stream.tokens, definition.head);
  if (head.length === 0 || startOfPragmas(stream.file, writtenAt(head[0]).start) === undefined) return undefined;
  const marker = head.find(isMarker);
  if (marker) throw split(marker.branch);
  if (head.some(({ text }) => text === ";" || text === "{")) {
    const message =
      "with unwinding, the pragma before this function needs a prototype; write one, and move the pragma there";
    reporter.error("unwind", definition.head.first, message, [], definition.branch);
  }
  return `${spell(head)};`;
}
