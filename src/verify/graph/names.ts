// The scopes of a function while it is read, and the spelling of words in which each local name is replaced by what it
// means. Two spellings are equal only if their names are bound alike.
import { isKeyword, TAGS } from "../../../grammar/keywords";
import { tagsDefinedIn } from "../../parse/declarations";
import { isName, skipAttributes, type TypeTest } from "../../parse/declaration-fragments";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Kind } from "../../scan/lexer";
import { closerOf, splitAt } from "../../scan/token";
import { Unproved } from "../unproved";
import { type FunctionText, spellingOf, type Variants } from "./input";
import { commonType, type CType, FileTypes, plainType, spellType, taggedType, type TypeScope } from "./types";
import { stemOfName, type Variable } from "./variables";

/** The branches that are being read, outermost first. */
export type BranchPath = { variants: Variants; index: number }[];

export type Entity =
  | { kind: "variable"; variable: Variable }
  /** A typedef or a tag. */
  | { kind: "type"; type: CType }
  /** `linked` is a function or an `extern` object. */
  | { kind: "enumerator" | "linked"; text: string };

interface Declarations {
  entity: Entity;
  /** One for each configuration that declares the name. */
  all: { path: BranchPath; type: CType | undefined }[];
}

export interface NameSpeller {
  variable(variable: Variable, word: ExpandedToken): string;
  /** For a statement expression, with its parentheses. */
  block(words: ExpandedToken[]): string;
  /** For a name of the file's scope. */
  outer?(index: number): void;
}

const SIZES = /^(sizeof|_Alignof|alignof|__alignof(__)?|__builtin_offsetof|offsetof)$/;

const fileTypes = new WeakMap<object, FileTypes>();

export function opensBlock(words: ExpandedToken[], at: number): boolean {
  return words[at]?.text === "(" && words[at + 1]?.text === "{";
}

/** Whether one of the paths is taken whenever `current` is. */
function covers(paths: BranchPath[], current: BranchPath): boolean {
  const taken = (key: string): number | undefined => current.find(({ variants }) => variants.key === key)?.index;
  const possible = paths.filter((path) =>
    path.every(({ variants, index }) => (taken(variants.key) ?? index) === index),
  );
  const open = possible.map((path) => path.find(({ variants }) => taken(variants.key) === undefined)?.variants);
  if (open.length === 0 || open.includes(undefined)) return open.length > 0;
  const variants = open[0] as Variants;
  return variants.branches.every((_, index) => covers(possible, [...current, { variants, index }]));
}

/** `"a" "b"` is `"ab"`, unless the first ends in an escape that the second could prolong. */
function canJoin(left: string | undefined, right: string): left is string {
  return right[0] === '"' && left?.[0] === '"' && !/\\(x[\da-f]*|[0-7]{1,2})"$/i.test(left);
}

export class LocalNames implements TypeScope {
  path: BranchPath = [];
  private readonly scopes: Map<string, Declarations>[] = [new Map()];
  private readonly file: FileTypes;

  /** `ids` is shared with the other version. `typeOfBlock` reads a statement expression that is not evaluated. */
  constructor(
    readonly text: FunctionText,
    private readonly ids: Map<string, string>,
    private readonly typeOfBlock: (words: ExpandedToken[]) => CType,
  ) {
    if (!fileTypes.has(text.outside)) fileTypes.set(text.outside, new FileTypes(text.outside));
    this.file = fileTypes.get(text.outside) as FileTypes;
  }

  readonly isType: TypeTest = (name) => {
    const entity = this.find(name);
    return entity ? (entity.kind === "type" ? "yes" : "no") : this.text.outside.isType(name);
  };

  enter(): void {
    this.scopes.push(new Map());
  }

  leave(): void {
    this.scopes.pop();
  }

  private depthOf(name: string, below = this.scopes.length): number {
    let depth = below - 1;
    while (depth >= 0 && !this.scopes[depth].has(name)) depth--;
    return depth;
  }

  find(name: string): Entity | undefined {
    return this.scopes[this.depthOf(name)]?.get(name)?.entity;
  }

  /** As `find`, for a name that has to mean one thing in every configuration. */
  private resolve(name: string, at: ExpandedToken): Entity | undefined {
    const depth = this.depthOf(name);
    const found = this.scopes[depth]?.get(name);
    if (!found || found.all[0].path.length === 0) return found?.entity;
    const hides = this.depthOf(name, depth) >= 0 || this.text.outside.isDeclared(name);
    const paths = found.all.map(({ path }) => path);
    if (hides && !covers(paths, this.path))
      throw new Unproved("unsupported", at.start, `it is not certain which declaration '${name}' means`);
    return found.entity;
  }

  /** A variable that several branches declare is one variable, whose type depends on the branch. */
  declare<Declared extends Entity>(name: string, entity: Declared, at: ExpandedToken): Declared {
    const scope = this.scopes[this.scopes.length - 1];
    const earlier = scope.get(name);
    const own = { path: this.path, type: entity.kind === "variable" ? entity.variable.type : undefined };
    if (!earlier || earlier.all[0].path.length + this.path.length === 0) {
      scope.set(name, { entity, all: [own] });
      return entity;
    }
    earlier.all.push(own);
    const old = earlier.entity;
    if (old.kind === "variable" && entity.kind === "variable" && old.variable.signature === entity.variable.signature) {
      const types = earlier.all.map(({ type }) => type as CType);
      const where = (path: BranchPath): string => path.map(({ variants, index }) => `${variants.key}:${index}`).join();
      const isAlike = types.every(({ id }) => id === types[0].id);
      const id = isAlike ? types[0].id : earlier.all.map(({ path, type }) => `${where(path)}?${type?.id}`).join(" ");
      old.variable.type = commonType(id, types);
    } else if (old.kind !== entity.kind || old.kind === "variable" || this.textOf(old) !== this.textOf(entity))
      throw new Unproved("configuration", at.start, `what '${name}' is depends on the configuration`);
    return old as Declared;
  }

  private textOf(entity: Entity): string {
    if (entity.kind === "variable") return `${stemOfName(entity.variable.name)}<${spellType(entity.variable.type)}>`;
    return entity.kind === "type" ? `<${spellType(entity.type)}>` : entity.text;
  }

  /** Declares the tags and enumerators that words define outside their statement expressions. */
  declareTags(all: ExpandedToken[], isItem: boolean): void {
    if (!all.some(({ text }) => TAGS.has(text))) return;
    const words: ExpandedToken[] = [];
    for (let at = 0; at < all.length; at++) {
      if (opensBlock(all, at)) at = closerOf(all, at);
      else words.push(all[at]);
    }
    for (const { keyword, tag, body } of tagsDefinedIn(words, isItem)) {
      const name = `tag ${tag?.text}`;
      // Two definitions that are spelled alike are still two types.
      const hidden = this.scopes.slice(0, -1).filter((scope) => scope.has(name)).length;
      const start = all.indexOf(keyword);
      const end = body.length > 0 ? skipAttributes(all, all.indexOf(body[body.length - 1]) + 2) : start + 1;
      const text = `${hidden} ${this.text.pragmasBefore(keyword)} ${this.spell(all.slice(start, end))}`;
      const id = this.abbreviate(text);
      if (tag) this.declare(name, { kind: "type", type: this.definedType(id, keyword, body) }, tag);
      for (const [first] of keyword.text === "enum" ? splitAt(body, ",") : [])
        if (first) this.declare(first.text, { kind: "enumerator", text: `${spellingOf(first)}<${id}>` }, first);
    }
  }

  /** Its members are looked up at once, while their words still mean what they do here. */
  private definedType(id: string, keyword: ExpandedToken, body: ExpandedToken[]): CType {
    const type = taggedType(id, keyword.text, body, this);
    const members = new Map(body.filter(isName).map(({ text }) => [text, type.member?.(text)]));
    return { ...type, member: (name) => members.get(name) ?? plainType("", "unknown") };
  }

  /** `(f)(x)` is `f(x)` once macros have been expanded. */
  private enclosesCallee(words: ExpandedToken[], at: number): boolean {
    if (words[at]?.text !== "(" || words[at + 2]?.text !== ")" || words[at + 3]?.text !== "(") return false;
    const previous = words[at - 1];
    const isOperand = previous && (previous.kind !== Kind.Punctuator || previous.text === ")" || previous.text === "]");
    return !isOperand && isName(words[at + 1]) && this.isType(words[at + 1].text) === "no";
  }

  spellWith(words: ExpandedToken[], speller: NameSpeller): string {
    const texts: string[] = [];
    for (let at = 0; at < words.length; at++) {
      const word = words[at];
      const previous = words[at - 1]?.text;
      let text = spellingOf(word);
      if (this.enclosesCallee(words, at) || (text === ")" && this.enclosesCallee(words, at - 2))) continue;
      if (opensBlock(words, at)) text = speller.block(words.slice(at, (at = closerOf(words, at)) + 1));
      else if (isName(word) && previous !== "." && previous !== "->") {
        const isTag = TAGS.has(previous);
        const entity = this.resolve(isTag ? `tag ${word.text}` : word.text, word);
        if (entity) text = entity.kind === "variable" ? speller.variable(entity.variable, word) : this.textOf(entity);
        else if (!isTag) speller.outer?.(at);
      } else if (word.kind === Kind.Identifier && previous !== "." && previous !== "->") {
        // An older program can use a later standard's keyword as a name.
        const entity = this.find(word.text);
        if (entity) text = entity.kind === "variable" ? speller.variable(entity.variable, word) : this.textOf(entity);
      }
      const last = texts.at(-1);
      if (canJoin(last, text)) texts[texts.length - 1] = last.slice(0, -1) + text.slice(1);
      else texts.push(text);
    }
    return texts.join(" ");
  }

  /** Where nothing is evaluated, only the type of a variable counts. The names in a prototype are its own. */
  spell(words: ExpandedToken[], isPrototype = false): string {
    return this.spellWith(words, {
      variable: (variable, word) => (isPrototype ? spellingOf(word) : this.textOf({ kind: "variable", variable })),
      block: (block) => `({${this.typeOfBlock(block).id}})`,
    });
  }

  typeNamed(name: string): CType {
    const entity = this.find(name);
    return entity?.kind === "type" ? entity.type : this.file.typeNamed(name);
  }

  typeOfVariable(words: ExpandedToken[]): CType | undefined {
    const entity = words.length === 1 ? this.resolve(words[0].text, words[0]) : undefined;
    return entity?.kind === "variable" ? entity.variable.type : undefined;
  }

  /** For an array's brackets, or the operand of `typeof`. */
  mayHaveLength(words: ExpandedToken[]): boolean {
    const isVariable = ({ text }: ExpandedToken): boolean => {
      const entity = this.find(text);
      return entity?.kind === "variable"
        ? entity.variable.type.isVariable
        : entity?.kind === "type" && entity.type.isVariable;
    };
    if (words.some(isVariable)) return true;
    for (let at = 0, isSubscript = false; at < words.length; at++) {
      if (words[at].text !== "[") continue;
      const previous = words[at - 1];
      if (previous?.text !== "]") {
        const isValue = isName(previous) && this.isType(previous.text) !== "yes" && !TAGS.has(words[at - 2]?.text);
        isSubscript = isValue || (previous?.text === ")" && words[at - 2].text !== "*");
      }
      if (!isSubscript && !this.isConstantLength(words.slice(at + 1, closerOf(words, at)))) return true;
    }
    return false;
  }

  private isConstantLength(words: ExpandedToken[]): boolean {
    for (let at = 0; at < words.length; at++) {
      const { text, kind } = words[at];
      if (SIZES.test(text)) at = closerOf(words, at + 1);
      else if (kind === Kind.Identifier && !isKeyword(text) && this.isType(text) !== "yes" && !this.isConstant(text))
        return false;
    }
    return true;
  }

  isConstant(name: string): boolean {
    const entity = this.find(name);
    return entity ? entity.kind === "enumerator" : this.text.outside.constant(name) !== undefined;
  }

  abbreviate(text: string): string {
    if (text.length < 100) return text;
    if (!this.ids.has(text)) this.ids.set(text, `#${this.ids.size}`);
    return this.ids.get(text) as string;
  }

  isMacro(): boolean {
    return false;
  }
}
