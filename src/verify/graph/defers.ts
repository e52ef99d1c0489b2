// Reads `defer` and its extensions. Each extension is given the meaning that docs/extensions.md states.
import { isName } from "../../parse/declaration-fragments";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Kind } from "../../scan/lexer";
import { bracketStep, closerOf, Flag, splitAt } from "../../scan/token";
import { Unproved } from "../unproved";
import type { CodeReader } from "./code";
import type { WordCursor } from "./cursor";
import { spellingOf } from "./input";
import { makeVariable, type Variable } from "./variables";

const KEYWORDS = new Set(["defer", "_Defer", "defer_return", "defer_function", "defer_recover"]);

/** Whether a word can be the start of one of these statements. */
export function mayDefer({ text }: ExpandedToken): boolean {
  return KEYWORDS.has(text) || text === "using";
}

export class DeferReader {
  hasDefer = false;
  result!: Variable;

  constructor(
    private readonly code: CodeReader,
    private readonly readBody: (cursor: WordCursor) => void,
  ) {}

  /** Reads the statement at the cursor if it is one of the dialect's, and says whether it was. */
  read(cursor: WordCursor): boolean {
    const { text } = cursor.word;
    if (text === "using") return this.using(cursor);
    if (text === "use") return this.use(cursor);
    if (!KEYWORDS.has(text) || !this.isKeyword(cursor)) return false;
    this.defer(cursor);
    return true;
  }

  /** A program may declare any of the words but `_Defer`. A statement that can be read as a use of that name is one. */
  private isKeyword({ words, at }: WordCursor): boolean {
    const { names } = this.code;
    const { text, flags } = words[at];
    if (text === "_Defer" || flags & Flag.Keyword) return true;
    const hasOperand = text === "defer_return" || text === "defer_recover";
    if (hasOperand && words[at + 1]?.text !== "(") return false;
    const next = words[hasOperand ? closerOf(words, at + 1) + 1 : at + 1];
    if (!next || (hasOperand && next.text === ";")) return false;
    if (next.kind !== Kind.Punctuator || ["{", "!", "~"].includes(next.text)) return names.isType(text) !== "yes";
    const isDeclared = names.find(text) !== undefined || names.text.outside.isDeclared(text);
    return !isDeclared && ["(", "*", "&", "+", "-", "++", "--", "[", ";"].includes(next.text);
  }

  private deferred(keyword: ExpandedToken, build: () => void): void {
    const { code } = this;
    const later = code.text.endsObjectsEarly ? code.objectsFromHere() : [];
    this.hasDefer = true;
    code.graph.defer(keyword, keyword.text === "defer_return" ? "defer_return" : "defer", code.names.path, () => {
      code.graph.append({ kind: "end", variables: later });
      code.scoped(keyword, build);
    });
  }

  private defer(cursor: WordCursor): void {
    const { code, result } = this;
    const keyword = cursor.words[cursor.at++];
    if (keyword.text === "defer_function" || keyword.text === "defer_recover")
      throw new Unproved("unsupported", keyword.start, `it uses '${keyword.text}'`);
    const [name] = keyword.text === "defer_return" ? cursor.takeGroup("(") : [];
    const captured = cursor.peek(0) === "[" && cursor.peek(1) !== "[" ? cursor.takeGroup("[").filter(isName) : [];
    const copies = captured.map((word) => {
      const entity = code.names.find(word.text);
      if (entity?.kind !== "variable") throw cursor.unreadable(word);
      const copy = code.own(code.temporary(word.text, word, { ...entity.variable.type, qualifiers: [] }));
      code.assign(copy, [word]);
      return copy;
    });
    const lend = (word: ExpandedToken, source: Variable, role: Variable["role"]): Variable => {
      const variable = code.bind(word, makeVariable(spellingOf(word), word, source.type, role));
      code.copy(variable, source, word);
      return variable;
    };
    this.deferred(keyword, () => {
      captured.forEach((word, at) => lend(word, copies[at], "named"));
      const lent = name && lend(name, result, "result");
      this.readBody(cursor);
      if (lent) code.copy(result, lent, name);
    });
  }

  /** `using (T x = init; cleanup) S` is `{ T x = init; defer cleanup; S }`. */
  private using(cursor: WordCursor): boolean {
    const { code } = this;
    const { words, at, word: keyword } = cursor;
    const head = cursor.peek(1) === "(" ? splitAt(words.slice(at + 2, closerOf(words, at + 1)), ";") : [];
    if (head.length !== 2) return false;
    cursor.at = closerOf(words, at + 1) + 1;
    code.scoped(keyword, () => {
      code.item(head[0]);
      this.deferred(keyword, () => code.run(head[1]));
      this.readBody(cursor);
    });
    return true;
  }

  /** `use T x = init defer S` is `T x = init; defer S`. */
  private use(cursor: WordCursor): boolean {
    const { words, at } = cursor;
    const equals = words[at + 1]?.kind === Kind.Identifier ? cursor.find(at, ({ text }) => text === "=") : -1;
    const endsOperand = ({ kind, text }: ExpandedToken): boolean =>
      kind !== Kind.Punctuator || bracketStep(text) < 0 || text === "++" || text === "--";
    const isKeyword = ({ text }: ExpandedToken, index: number): boolean =>
      (text === "defer" || text === "_Defer") && endsOperand(words[index - 1]);
    const keyword = equals < 0 || this.code.names.isType("use") === "yes" ? -1 : cursor.find(equals, isKeyword);
    if (keyword < 0) return false;
    this.code.item(words.slice(at + 1, keyword));
    cursor.at = keyword;
    this.defer(cursor);
    return true;
  }
}
