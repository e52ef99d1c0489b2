// Parses a declaration at file scope.
import { Facts, type Test } from "../../preprocess/conditions/configuration";
import type { Preprocessor, Visit } from "../../preprocess/directives/preprocessor";
import { type Alternative, type Setting, unfold, type Word } from "../../preprocess/expand/unfolding";
import { parseDeclaration, parseHead } from "../../parse/declarations";
import { isName, type TypeTest } from "../../parse/parts";
import { Kind } from "../../scan/lexer";
import type { Token } from "../../scan/token";
import { type Binding, itemsOf, type Meaning, meaningsOfDeclaration, meaningsOfTags } from "./bindings";
import type { Extent } from "./file-index";
import { isExpression } from "../../preprocess/judge/skeleton";
import { endOfCall } from "../../preprocess/expand/substitution";

/** One declaration, or one call of a macro that makes some. */
export interface Item {
  time: number;
  facts: Facts;
  conditions: Binding["conditions"];
  names: Map<string, { meaning: Meaning; picks: Alternative["picks"] }[]>;
}

/** Equal conditions give the same object, under which the meanings of macros are kept. */
const knownFacts = new WeakMap<Test, Facts[]>();

function factsOf(conditions: Binding["conditions"]): Facts {
  let facts = Facts.NONE;
  for (const { test, value } of conditions) {
    const sides = knownFacts.get(test) ?? [];
    knownFacts.set(test, sides);
    facts = sides[Number(value)] ??= facts.with(test.formula, value);
  }
  return facts;
}

function meaningsIn(words: Word[], setting: Setting, isType: TypeTest, isHead: boolean): [string, Meaning][] {
  return itemsOf(words).flatMap((item, index, all): [string, Meaning][] => {
    const tags = meaningsOfTags(item, setting);
    const declaration = isHead && index === all.length - 1 ? undefined : parseDeclaration(item, isType);
    if (typeof declaration === "object") return [...tags, ...meaningsOfDeclaration(declaration)];
    // This also reads the start of an old-style definition, which ends at the `;` after its first parameter.
    const head = parseHead(
      isHead ? item : [...item, { ...item[0], kind: Kind.Punctuator, text: ";", decorator: undefined }],
      isType,
    );
    if (head && (isHead || declaration)) {
      const { specifiers, declarator } = head;
      return [
        ...tags,
        ...meaningsOfDeclaration({ specifiers, declarators: [declarator], unknown: [], isCertain: true }),
      ];
    }
    const names = declaration ? item.filter(isName) : [];
    return [...tags, ...names.map(({ text }): [string, Meaning] => [text, { kind: "unknown" }])];
  });
}

/** Macros that make whole declarations follow each other without a `;`, also across conditionals. */
function cutCalls(tokens: Token[], { judge }: Preprocessor): Token[][] {
  const chunks: Token[][] = [];
  let start = 0;
  for (let at = 0; at < tokens.length; at++) {
    if (tokens[at].kind === Kind.Directive || (judge.isMacro(tokens[at]) && judge.of(tokens, at, at + 1).is("")))
      continue;
    if (!judge.isMacro(tokens[at])) break;
    const end = endOfCall(tokens, at);
    if (judge.of(tokens, at, end).skeletons.every(isExpression)) break;
    at = end - 1;
    if (tokens[at + 1]?.kind !== Kind.Directive && tokens[at + 2]?.text !== "(") break;
    chunks.push(tokens.slice(start, (start = at + 1)));
  }
  return [...chunks, tokens.slice(start)];
}

function read(preprocessor: Preprocessor, { file, times }: Visit, { start, end }: Extent, isType: TypeTest): Item[] {
  const { table } = preprocessor;
  const timeAt = (offset: number): number => times[file.directiveCountBefore(offset)];
  const all = file.tokensIn(start, end).filter((token) => token.kind === Kind.Directive || timeAt(token.start) >= 0);
  return cutCalls(all, preprocessor).flatMap((chunk, index, chunks) => {
    // The branches of a conditional inside a declaration are read as one.
    const tokens = chunk.filter(({ kind }) => kind !== Kind.Directive);
    if (tokens.length === 0) return [];
    const time = timeAt(tokens[tokens.length - 1].start);
    const conditions = table.conditionsAt(time);
    const item: Item = { time, conditions, facts: factsOf(conditions), names: new Map() };
    const setting = { session: preprocessor.session(file), time, facts: item.facts };
    const isHead = index === chunks.length - 1 && file.text[end] === "{";
    for (const { words, picks } of unfold(tokens, setting, "outline") ?? [{ words: tokens, picks: new Map() }]) {
      for (const [name, meaning] of meaningsIn(words, setting, isType, isHead))
        if (!item.names.get(name)?.push({ meaning, picks })) item.names.set(name, [{ meaning, picks }]);
    }
    return item;
  });
}

/** The declarations that one file sees. */
export class TopLevel {
  private readonly known = new Map<Visit, Map<Extent, Item[]>>();

  constructor(
    private readonly preprocessor: Preprocessor,
    private readonly isType: TypeTest,
  ) {}

  itemsOf(visit: Visit, extent: Extent): Item[] {
    const known = this.known.get(visit) ?? new Map<Extent, Item[]>();
    let items = known.get(extent);
    if (items) return items;
    // Reading it can ask for it again, as `typedef struct list list;` does.
    this.known.set(visit, known.set(extent, []));
    known.set(extent, (items = read(this.preprocessor, visit, extent, this.isType)));
    return items;
  }
}
