// What a preprocessed unit declares outside its functions. A declaration is parsed when it is asked for.
import { TAGS } from "../../../grammar/keywords";
import { type Declaration, parseDeclaration, parseHead } from "../../parse/declarations";
import { isName, skipAttributes, type TypeTest } from "../../parse/declaration-fragments";
import { isLibraryType } from "../../preprocess/directives/standard-library";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Kind } from "../../scan/lexer";
import { closerOf, splitAt } from "../../scan/token";
import type { DeclaredType, NamedConstant, Outside } from "../graph/input";
import type { ExternalItem, PreprocessedUnit } from "./unit";

const KEYWORD_CONSTANTS = new Map([
  ["false", { number: 0 }],
  ["true", { number: 1 }],
  ["nullptr", { number: 0 }],
]);

function add<Value>(map: Map<string, Value[]>, key: string, value: Value): void {
  if (!map.get(key)?.push(value)) map.set(key, [value]);
}

/** Outside a function every item is a declaration, so nothing depends on which names are types. */
export function declarationIn(words: ExpandedToken[]): Declaration | undefined {
  const declaration = parseDeclaration(words.slice(0, -1), () => "unknown", true);
  return typeof declaration === "object" ? declaration : undefined;
}

export class FileNames implements Outside {
  /** Only the items before this position are in scope. */
  position = Infinity;
  /** The typedefs in which a name stands outside braces. */
  private readonly candidates = new Map<string, ExternalItem[]>();
  private readonly parsed = new Map<ExternalItem, Declaration | undefined>();
  private readonly types = new Map<string, DeclaredType[]>();
  private readonly braces = new Map<string, number[]>();
  private readonly enumerators = new Map<string, NamedConstant>();
  private readonly declarations = new Map<string, ExternalItem | undefined>();

  constructor(private readonly unit: PreprocessedUnit) {
    const { words } = unit;
    for (const item of unit.items) {
      let isTypedef = false;
      for (let at = item.first, depth = 0; at < (item.body ?? item.end); at++) {
        const { kind, text } = words[at];
        if (kind !== Kind.Identifier) depth += text === "{" ? 1 : text === "}" ? -1 : 0;
        else if (text === "typedef") isTypedef = true;
        else if (TAGS.has(text)) this.tag(at);
        else if (isTypedef && depth === 0) add(this.candidates, text, item);
      }
    }
  }

  private tag(keyword: number): void {
    const { words } = this.unit;
    const name = skipAttributes(words, keyword + 1);
    const open = isName(words[name]) ? name + 1 : name;
    if (words[open]?.text !== "{") return;
    if (open > name) add(this.braces, words[name].text, open);
    if (words[keyword].text !== "enum") return;
    let number: number | undefined = -1;
    for (const [first, ...rest] of splitAt(words.slice(open + 1, closerOf(words, open)), ",")) {
      const isLiteral = rest.length === 2 && /^(0|[1-9]\d{0,3})$/.test(rest[1].text);
      number = isLiteral ? Number(rest[1].text) : rest.length === 0 && number !== undefined ? number + 1 : undefined;
      if (first) this.enumerators.set(first.text, { number });
    }
  }

  private declaration(item: ExternalItem): Declaration | undefined {
    if (!this.parsed.has(item)) this.parsed.set(item, declarationIn(this.unit.wordsOf(item)));
    return this.parsed.get(item);
  }

  readonly isType: TypeTest = (name) =>
    this.typedefs(name).length > 0 || (name.startsWith("__") && isLibraryType(name)) ? "yes" : "no";

  typedefs(name: string): DeclaredType[] {
    let found = this.types.get(name);
    if (found) return found;
    // A typedef can be repeated, but only with the same type.
    for (const item of this.candidates.get(name) ?? []) {
      const { specifiers, declarators } = this.declaration(item) ?? {};
      const declarator = declarators?.find((each) => each.name.text === name);
      if (!declarator || !specifiers) continue;
      const attributes = declarator.suffix.filter(({ role }) => role === "attribute");
      found = [{ specifiers: [...specifiers, ...attributes], derivations: declarator.derivations }];
      break;
    }
    this.types.set(name, (found ??= []));
    return found;
  }

  isDeclared(name: string): boolean {
    const { unit } = this;
    const declares = (item: ExternalItem): boolean => {
      const words = unit.wordsOf({ first: item.first, end: item.body ?? item.end });
      if (!words.some(({ text }) => text === name)) return false;
      const declarators = item.body ? [parseHead(words, this.isType)?.declarator] : this.declaration(item)?.declarators;
      return declarators?.some((each) => each?.name.text === name) ?? false;
    };
    if (!this.declarations.has(name)) this.declarations.set(name, unit.items.find(declares));
    return this.enumerators.has(name) || (this.declarations.get(name)?.first ?? Infinity) <= this.position;
  }

  bodies(tag: string): ExpandedToken[][] {
    const { words } = this.unit;
    return (this.braces.get(tag) ?? []).map((open) =>
      this.unit.wordsOf({ first: open + 1, end: closerOf(words, open) }),
    );
  }

  constant(name: string): NamedConstant | undefined {
    const keyword = KEYWORD_CONSTANTS.get(name);
    return this.enumerators.get(name) ?? (keyword && !this.isDeclared(name) ? keyword : undefined);
  }

  /** A build can replace any function of the library, so none is taken for granted. */
  isLibrary(): boolean {
    return false;
  }

  isMacro(): boolean {
    return false;
  }

  callsUnseenMacro(): boolean {
    return false;
  }
}
