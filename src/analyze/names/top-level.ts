// Parses a declaration at file scope.
import { PresenceCondition, type Test } from "../../preprocess/conditions/configuration";
import type { Preprocessor, Inclusion } from "../../preprocess/directives/preprocessor";
import {
  type Alternative,
  type ExpansionPoint,
  expandFully,
  type ExpandedToken,
} from "../../preprocess/expand/full-expansion";
import { parseDeclaration, parseHead } from "../../parse/declarations";
import { isName, type TypeTest } from "../../parse/declaration-fragments";
import { Kind } from "../../scan/lexer";
import type { Token } from "../../scan/token";
import { type Binding, itemsOf, type DeclaredEntity, entitiesOfDeclaration, entitiesOfTags } from "./bindings";
import type { Extent } from "./file-index";
import { isExpression } from "../../preprocess/judge/skeleton";
import { endOfCall } from "../../preprocess/expand/substitution";

/** One declaration, or one call of a macro that makes some. */
export interface Item {
  version: number;
  presence: PresenceCondition;
  conditions: Binding["conditions"];
  names: Map<string, { entity: DeclaredEntity; choices: Alternative["choices"] }[]>;
}

/** Equal conditions give the same object, under which the meanings of macros are kept. */
const knownPresence = new WeakMap<Test, PresenceCondition[]>();

function presenceOf(conditions: Binding["conditions"]): PresenceCondition {
  let presence = PresenceCondition.NONE;
  for (const { test, value } of conditions) {
    const sides = knownPresence.get(test) ?? [];
    knownPresence.set(test, sides);
    presence = sides[Number(value)] ??= presence.with(test.formula, value);
  }
  return presence;
}

function entitiesIn(
  words: ExpandedToken[],
  setting: ExpansionPoint,
  isType: TypeTest,
  isHead: boolean,
): [string, DeclaredEntity][] {
  return itemsOf(words).flatMap((item, index, all): [string, DeclaredEntity][] => {
    const tags = entitiesOfTags(item, setting);
    const declaration = isHead && index === all.length - 1 ? undefined : parseDeclaration(item, isType);
    if (typeof declaration === "object") return [...tags, ...entitiesOfDeclaration(declaration)];
    // This also reads the start of an old-style definition, which ends at the `;` after its first parameter.
    const head = parseHead(
      isHead ? item : [...item, { ...item[0], kind: Kind.Punctuator, text: ";", decorator: undefined }],
      isType,
    );
    if (head && (isHead || declaration)) {
      const { specifiers, declarator } = head;
      return [
        ...tags,
        ...entitiesOfDeclaration({ specifiers, declarators: [declarator], unknown: [], isCertain: true }),
      ];
    }
    const names = declaration ? item.filter(isName) : [];
    return [...tags, ...names.map(({ text }): [string, DeclaredEntity] => [text, { kind: "unknown" }])];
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

function read(
  preprocessor: Preprocessor,
  { file, versions }: Inclusion,
  { start, end }: Extent,
  isType: TypeTest,
): Item[] {
  const { table } = preprocessor;
  const versionAt = (offset: number): number => versions[file.directiveCountBefore(offset)];
  const all = file.tokensIn(start, end).filter((token) => token.kind === Kind.Directive || versionAt(token.start) >= 0);
  return cutCalls(all, preprocessor).flatMap((chunk, index, chunks) => {
    // The branches of a conditional inside a declaration are read as one.
    const tokens = chunk.filter(({ kind }) => kind !== Kind.Directive);
    if (tokens.length === 0) return [];
    const version = versionAt(tokens[tokens.length - 1].start);
    const conditions = table.conditionsAt(version);
    const item: Item = { version, conditions, presence: presenceOf(conditions), names: new Map() };
    const setting = { session: preprocessor.session(file), version, presence: item.presence };
    const isHead = index === chunks.length - 1 && file.text[end] === "{";
    for (const { words, choices } of expandFully(tokens, setting, "outline") ?? [
      { words: tokens, choices: new Map() },
    ]) {
      for (const [name, entity] of entitiesIn(words, setting, isType, isHead))
        if (!item.names.get(name)?.push({ entity, choices })) item.names.set(name, [{ entity, choices }]);
    }
    return item;
  });
}

/** The declarations that one file sees. */
export class TopLevel {
  private readonly known = new Map<Inclusion, Map<Extent, Item[]>>();

  constructor(
    private readonly preprocessor: Preprocessor,
    private readonly isType: TypeTest,
  ) {}

  itemsOf(inclusion: Inclusion, extent: Extent): Item[] {
    const known = this.known.get(inclusion) ?? new Map<Extent, Item[]>();
    let items = known.get(extent);
    if (items) return items;
    // Reading it can ask for it again, as `typedef struct list list;` does.
    this.known.set(inclusion, known.set(extent, []));
    known.set(extent, (items = read(this.preprocessor, inclusion, extent, this.isType)));
    return items;
  }
}
