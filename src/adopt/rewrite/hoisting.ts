// Moves declarations above the defers. Clang ends an object before it runs a defer that stands above the object's
// declaration, which a cleanup could notice through a pointer.
import type { Statement } from "../../parse/tree";
import type { FunctionCode } from "./code";
import type { Editor } from "./editor";
import type { GotoLadder } from "./ladder";
import type { SourceLayout } from "./layout";

/** Whether a statement declares, without any value, an object whose address can be taken. */
function isMovable(code: FunctionCode, { body }: GotoLadder, statement: Statement): boolean {
  if (statement.kind !== "simple" || code.word(statement.first) === "{" || code.tokens[statement.first].call)
    return false;
  const text = body.map((item) => code.keyOf(item)).join(" ");
  return code.model.symbols.contentOf(statement).every((content) => {
    if (content.kind !== "declaration" || content.initializers.some(Boolean)) return false;
    return content.declaration.declarators.some(
      ({ name, derivations }) =>
        derivations[0]?.kind === "array" || text.includes(`& ${name.text} `) || text.includes(`${name.text} . `),
    );
  });
}

/** Moves those from `place` on to the end of the block's first declarations. */
export function hoistDeclarations(
  code: FunctionCode,
  ladder: GotoLadder,
  layout: SourceLayout,
  editor: Editor,
  place: number,
): void {
  const { lines, text } = code.file;
  const late = ladder.body.slice(place).filter((item) => isMovable(code, ladder, item));
  const next = ladder.body.find((item, index) => index >= place || !code.isDeclaration(item));
  if (!next) return;
  const gap = layout.gapBefore(next.first);
  const end = layout.trailing({ first: next.first - 1, last: next.first - 1 }).at(-1)?.end ?? gap.start;
  const isOnOwnLine = layout.breaksLine(end, gap.end);
  for (const item of late) {
    const own = code.rangeOf(item);
    const range = { start: own.start, end: (isOnOwnLine && layout.trailing(item).at(-1)?.end) || own.end };
    const moved = text.slice(range.start, range.end);
    if (isOnOwnLine) editor.insert(lines.nextLineStart(end), layout.indent + moved + layout.newline);
    else editor.insert(gap.end, `${moved} `);
    editor.remove(range);
  }
}
