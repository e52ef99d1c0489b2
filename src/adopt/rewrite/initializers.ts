// Gives an initializer to each variable that a defer reads, if it may have no value yet where the defer stands.
// Clang's -Wuninitialized judges a deferred block as if it ran there.
import { categoriesOf, type Type, typeOf } from "../../analyze/types/types";
import type { Span, Statement } from "../../parse/tree";
import type { FunctionCode } from "./code";
import type { Editor } from "./editor";
import type { GotoLadder } from "./ladder";
import type { DeferPlaces } from "./placement";

/** Whether a variable has been set, or its address taken, on every way past a statement. */
function alwaysSets(code: FunctionCode, statement: Statement, name: string): boolean {
  if (statement.kind === "simple" && code.word(statement.first) !== "{") return code.changes(statement, name);
  if (statement.kind !== "if") return false;
  const [{ head, body }] = statement.arms;
  const leaves = body.items.at(-1)?.kind === "jump";
  let last = head.first;
  while (last < head.last && !["&&", "?", leaves ? "" : "||"].includes(code.word(last))) last++;
  return code.changes({ first: head.first, last }, name);
}

/** Whether the first thing that code does with a variable is to read it. */
function readsFirst(code: FunctionCode, { first, last }: Span, name: string): boolean {
  for (let at = first; at <= last; at++) {
    if (code.word(at) !== name || [".", "->"].includes(code.word(at - 1))) continue;
    let next = at + 1;
    while (code.word(next) === ")") next++;
    return (
      code.word(next) === "->" || code.word(at - 1) === "*" || (code.word(next) !== "=" && code.word(at - 1) !== "&")
    );
  }
  return true;
}

export function addInitializers(
  code: FunctionCode,
  { body }: GotoLadder,
  editor: Editor,
  placements: DeferPlaces[],
): void {
  const additions = new Map<number, string>();
  for (const { cleanup, place } of placements) {
    for (const name of code.namesIn(cleanup)) {
      for (const binding of code.model.symbols.lookupLocal(name, cleanup.first)) {
        if (binding.kind !== "object" || !binding.local?.statement || binding.declarator.initializer) continue;
        const { declarator, declaration, view } = binding;
        const isStatic = declaration.specifiers.some(({ words }) => ["static", "extern"].includes(words[0]?.text));
        const isScalar = [...categoriesOf(typeOf(binding) as Type, view.setting.presence)].every(
          (each) => each === "scalar",
        );
        const last = declarator.suffix.at(-1)?.words.at(-1) ?? declarator.name;
        if (isStatic || !isScalar || last.via || last.call || !readsFirst(code, cleanup, name)) continue;
        if (body.slice(0, place).some((item) => alwaysSets(code, item, name))) continue;
        const isPointer = declarator.derivations.length > 0 && code.file.occurrences("NULL").length > 0;
        additions.set(last.end, isPointer ? " = NULL" : " = 0");
      }
    }
  }
  for (const [at, text] of additions) editor.insert(at, text);
}
