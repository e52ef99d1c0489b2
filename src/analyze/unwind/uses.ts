// The identifiers that a deferred block uses as ordinary names, from the trees of its statements, declarations and
// expressions. The trees are those of the tokens as they are printed, since some of these tokens have to change.
import { ASM, ATTRIBUTES, PRAGMA_OPERATORS, TAGS, TYPE_OPERATORS } from "../../../grammar/keywords";
import { isMarker } from "../../preprocess/conditions/conditional";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { type Declaration, hasWord, parseDeclaration, tagsDefinedIn } from "../../parse/declarations";
import { type Expression, operandsOf, parseExpression } from "../../parse/expressions";
import {
  cutParts,
  isName,
  type DeclarationFragment,
  skipAttributes,
  type TypeTest,
} from "../../parse/declaration-fragments";
import { childrenOf, clausesOf, headsOf, type Span, type Statement } from "../../parse/tree";
import { Kind } from "../../scan/lexer";
import { bracketStep, closerOf, Flag, splitAt } from "../../scan/token";
import type { Defer, FunctionModel } from "../flow/model";
import { isMemberOrTag } from "../names/references";
import { isOutside, localsNamed } from "./references";

interface Demand {
  /** It is in a constant expression. */
  isConstant: boolean;
  /** It is in the operand of `sizeof` or the like, so only its type counts. */
  isMeasured: boolean;
}

export interface NameUse extends Demand {
  at: number;
}

export interface BlockUses {
  names: NameUse[];
  /** The labels whose address it takes. */
  labels: number[];
  /** Its declarations, its full expressions and the like. */
  codes: Span[];
  /** By their first tokens. */
  statements: Map<number, Statement>;
}

const [PLAIN, CONSTANT] = [false, true].map((isConstant): Demand => ({ isConstant, isMeasured: false }));
const LASTING = new Set(["static", "constexpr", "_Thread_local", "thread_local", "__thread"]);
const OFFSETOF = new Set(["offsetof", "__builtin_offsetof"]);
const ASSERTIONS = new Set(["_Static_assert", "static_assert"]);
/** Their arguments are expressions. Those of most attributes are words of their own, such as `printf`. */
const ATTRIBUTES_OF_VALUES = /^(__)?(aligned|vector_size|ext_vector_type|cleanup|assume|copy|alloc_align)(__)?$/;

/** In a constant expression, a macro, a built-in or `?:` need not evaluate an operand. */
function perhapsUnevaluated({ isConstant }: Demand): Demand {
  return { isConstant, isMeasured: isConstant };
}

/** What the brackets at `open` hold. */
function inside(words: ExpandedToken[], open: number): ExpandedToken[] {
  return words.slice(open + 1, closerOf(words, open));
}

class UseFinder {
  readonly found: BlockUses = { names: [], labels: [], codes: [], statements: new Map() };
  private readonly positions = new Map<ExpandedToken, number>();
  private isType: TypeTest = () => "unknown";
  /** The parameters of the prototypes that are being read. */
  private parameters: string[] = [];

  constructor(
    private readonly model: FunctionModel,
    private readonly defer: Defer,
  ) {}

  private at(word: ExpandedToken): number {
    return this.positions.get(word) as number;
  }

  private isMacro(word: ExpandedToken | undefined): boolean {
    return word !== undefined && this.model.stream.session.table.definitions(word.text) !== undefined;
  }

  private use(word: ExpandedToken, demand: Demand): void {
    if (isName(word) && !(word.flags & Flag.Keyword) && !this.parameters.includes(word.text))
      this.found.names.push({ at: this.at(word), ...demand });
  }

  /** One token can stand in an expansion twice, so each position gets a word of its own. */
  private wordsOf({ first, last }: Span): ExpandedToken[] {
    this.isType = this.model.symbols.viewAt(first).isType;
    return this.model.stream.tokens.slice(first, last + 1).map((token, index) => {
      const word = { ...token };
      this.positions.set(word, first + index);
      return word;
    });
  }

  statement(statement: Statement): void {
    const { tokens } = this.model.stream;
    const { kind, first, last } = statement;
    if (kind === "defer") return;
    // A block without jumps has no tree until it is asked for.
    const block = kind === "simple" && tokens[first].text === "{" ? this.model.symbols.open(first) : undefined;
    if (block) return this.statement(block);
    this.found.statements.set(first, statement);
    const span = { first, last: tokens[last].text === ";" ? last - 1 : last };
    if (kind === "simple") this.code(span);
    else if (kind === "case") this.loosely(this.wordsOf(span), CONSTANT);
    else if (kind === "jump" && !isName(tokens[first + 1])) this.code(span);
    for (const head of headsOf(statement)) for (const clause of clausesOf(tokens, head)) this.code(clause);
    for (const { head, isUnknown } of kind === "if" ? statement.arms : []) if (isUnknown) this.code(head);
    // A statement expression is met in its expression.
    const expressions =
      "inner" in statement ? [statement] : kind === "if" ? statement.arms.map(({ head }) => head) : headsOf(statement);
    for (const child of childrenOf(statement))
      if (!expressions.some(({ inner }) => inner?.some((each) => each === child))) this.statement(child);
  }

  private code(span: Span): void {
    if (span.last < span.first) return;
    this.found.codes.push(span);
    const words = this.wordsOf(span).filter(({ flags }, at) => at > 0 || !(flags & Flag.Keyword));
    // The cleanup of `using` ends with that statement's parenthesis.
    if (words.reduce((depth, { text }) => depth + bracketStep(text), 0) < 0) words.pop();
    this.item(words);
  }

  private item(all: ExpandedToken[]): void {
    const start = skipAttributes(all, 0);
    this.loosely(all.slice(0, start), PLAIN);
    const words = all.slice(start);
    if (words.length === 0 || words[0].text === "__label__") return;
    if (ASSERTIONS.has(words[0].text)) return this.loosely(words, CONSTANT);
    const declaration =
      ASM.has(words[0].text) || words.some(isMarker) ? undefined : parseDeclaration(words, this.isType);
    const end = this.at(words[words.length - 1]) + 1;
    // The table of names has expanded the macros, which can make a call of what looks like a declaration.
    const isDeclared = (name: ExpandedToken): boolean =>
      localsNamed(this.model, name.text, end).some(
        (each) => !isOutside(each, this.defer) && (each.local?.position ?? 0) >= this.at(all[0]),
      );
    if (typeof declaration === "object" && declaration.declarators.every(({ name }) => isDeclared(name)))
      this.declaration(declaration);
    else this.expression(words, PLAIN);
  }

  private declaration({ specifiers, declarators }: Declaration): void {
    const isLasting = hasWord(specifiers, LASTING) === "yes";
    this.parts(specifiers, PLAIN);
    for (const { name, prefix, suffix, derivations, initializer } of declarators) {
      const isFixed = derivations[0]?.kind === "array" && (isLasting || (initializer?.length ?? 0) > 2);
      // What a pointer points to can always have a variable length.
      const close = suffix.findIndex(({ role }) => role === "close");
      const own = close < 0 ? suffix : suffix.slice(0, close);
      this.parts([...prefix, { role: "name", words: [name] }, ...own], isFixed ? CONSTANT : PLAIN);
      this.parts(suffix.slice(own.length), PLAIN);
      if (initializer) this.expression(initializer, isLasting ? CONSTANT : PLAIN);
    }
  }

  /** A type name declares nothing. */
  private typeName(words: ExpandedToken[], demand: Demand): void {
    for (const name of this.inner(words, demand)) this.use(name, demand);
  }

  /** A member or a parameter. It returns the names that it declares. */
  private inner(words: ExpandedToken[], demand: Demand): ExpandedToken[] {
    const parts = cutParts(words, this.isType);
    const isPlain = !words.some(isMarker) && !parts.some(({ role }) => role === "other");
    if (isPlain) this.parts(parts, demand);
    else this.loosely(words, demand);
    return parts.flatMap(({ role, words: [word] }, at) => (isPlain && role === "name" && at > 0 ? word : []));
  }

  /** `demand` is for the lengths of arrays. */
  private parts(parts: DeclarationFragment[], demand: Demand): void {
    parts.forEach(({ role, words }, at) => {
      if (role === "array") this.expression(inside(words, 0), demand);
      else if (role === "value") this.expression(words.slice(1), CONSTANT);
      else if (role === "parameters" && !this.isMacro(parts[at - 1]?.words.at(-1))) this.prototype(inside(words, 0));
      else if (role !== "name" && words.length > 1) this.loosely(words, PLAIN);
      else if (role === "name" && parts[at - 1]?.role === "open" && this.isMacro(parts[at - 2]?.words[0]))
        this.use(words[0], PLAIN);
    });
  }

  private prototype(words: ExpandedToken[]): void {
    const outer = this.parameters;
    for (const parameter of splitAt(words, ",")) {
      // These are the arguments of a macro that was not seen, if they start with a variable.
      const [first] = parameter;
      if (first && isName(first) && this.isType(first.text) === "no") this.expression(parameter, PLAIN);
      else this.parameters = [...this.parameters, ...this.inner(parameter, PLAIN).map(({ text }) => text)];
    }
    this.parameters = outer;
  }

  private tag(keyword: ExpandedToken, body: ExpandedToken[]): void {
    if (keyword.text === "enum") for (const item of splitAt(body, ",")) this.loosely(item.slice(1), CONSTANT);
    else for (const member of splitAt(body, ";")) this.inner(member, PLAIN);
  }

  private attributes(words: ExpandedToken[]): void {
    words.forEach(({ text }, at) => {
      if (ATTRIBUTES_OF_VALUES.test(text) && words[at + 1]?.text === "(") this.expression(inside(words, at + 1), PLAIN);
    });
  }

  private assembly(words: ExpandedToken[]): void {
    // Only an operand has parentheses. The rest are strings, and the names of operands and labels.
    for (let at = 0; at < words.length; at = closerOf(words, at) + 1) {
      if (words[at].text === "(")
        this.expression(inside(words, at), /^"[ins]"$/.test(words[at - 1]?.text) ? CONSTANT : PLAIN);
    }
  }

  private initializers(words: ExpandedToken[], demand: Demand): void {
    for (const item of splitAt(words, ",")) {
      let at = item[1]?.text === ":" ? 2 : 0;
      for (
        ;
        item[at]?.text === "." || item[at]?.text === "[";
        at = item[at].text === "." ? at + 2 : closerOf(item, at) + 1
      )
        if (item[at].text === "[") this.loosely(inside(item, at), CONSTANT);
      this.expression(item.slice(item[at]?.text === "=" ? at + 1 : at), demand);
    }
  }

  private expression(words: ExpandedToken[], demand: Demand): void {
    if (words.length === 0) return;
    if (words[0].text === "{" && closerOf(words, 0) === words.length - 1) this.initializers(inside(words, 0), demand);
    else this.node(parseExpression(words, this.isType), demand);
  }

  /** An expression or a type name. */
  private operand(words: ExpandedToken[], demand: Demand): void {
    const [first] = words.length > 0 ? cutParts(words, this.isType) : [];
    const isType =
      first?.role === "type" ||
      first?.role === "qualifier" ||
      (first?.role === "name" && this.isType(words[0].text) === "yes");
    if (isType) this.typeName(words, demand);
    else this.expression(words, demand);
  }

  private node(node: Expression, demand: Demand): void {
    const { words } = node;
    switch (node.kind) {
      case "name":
        return this.use(words[0], demand);
      case "literal":
        return words[0].text === "&&" ? void this.found.labels.push(this.at(words[1])) : this.loosely(words, demand);
      case "size": {
        const isWhole = words[1].text === "(" && closerOf(words, 1) === words.length - 1;
        return this.operand(isWhole ? inside(words, 1) : words.slice(1), { ...demand, isMeasured: true });
      }
      case "type":
        return this.typeName(words, demand);
      case "cast":
        this.typeName(node.type, PLAIN);
        return this.node(node.operand, demand);
      case "list":
        this.typeName(node.type ?? [], PLAIN);
        return this.initializers(inside(words, node.type ? closerOf(words, 0) + 1 : 0), demand);
      case "statements":
      case "unknown":
        return this.loosely(words, demand);
      case "call":
        if (OFFSETOF.has(words[0].text)) return this.loosely(words, demand);
        return operandsOf(node).forEach((each) =>
          this.node(each, each === node.callee ? demand : perhapsUnevaluated(demand)),
        );
      case "conditional":
        return operandsOf(node).forEach((each) =>
          this.node(each, each === node.condition ? demand : perhapsUnevaluated(demand)),
        );
      default:
        return operandsOf(node).forEach((each) => this.node(each, demand));
    }
  }

  /** The arguments of `word (...)`. */
  private operands({ text }: ExpandedToken, words: ExpandedToken[], demand: Demand): void {
    const [first = [], ...rest] = splitAt(words, ",");
    const measured = { ...demand, isMeasured: true };
    if (PRAGMA_OPERATORS.has(text)) return;
    if (TYPE_OPERATORS.has(text) || /^(sizeof|_*[aA]lign(of|as)_*)$/.test(text)) return this.operand(words, measured);
    if (ATTRIBUTES.has(text)) return this.attributes(words);
    if (OFFSETOF.has(text)) {
      this.typeName(first, PLAIN);
      return this.loosely(rest.flat().slice(1), PLAIN);
    }
    if (text !== "_Generic")
      return [first, ...rest].forEach((each) =>
        this.operand(each, ASSERTIONS.has(text) ? demand : perhapsUnevaluated(demand)),
      );
    this.operand(first, measured);
    for (const association of rest) {
      const [type] = splitAt(association, ":");
      this.typeName(type ?? [], PLAIN);
      this.expression(association.slice((type?.length ?? 0) + 1), PLAIN);
    }
  }

  private block(words: ExpandedToken[], brace: number): void {
    const { isType } = this;
    const block = this.model.symbols.open(this.at(words[brace]));
    if (block) this.statement(block);
    else for (const item of splitAt(inside(words, brace), ";")) this.loosely(item, PLAIN);
    this.isType = isType;
  }

  /** For words that have no tree as a whole. What their brackets hold may have one, and each other name is a use. */
  private loosely(words: ExpandedToken[], outer: Demand): void {
    let demand = outer;
    for (let at = 0; at < words.length; at = closerOf(words, at) + 1) {
      const { text } = words[at];
      const before = words[at - 1];
      if (text === "sizeof" && words[at + 1]?.text !== "(") demand = { ...demand, isMeasured: true };
      else if (ASM.has(text)) {
        // MSVC's assembly has no parentheses, and names variables as they are.
        const open = words.findIndex((word, index) => index > at && word.kind !== Kind.Identifier);
        if (words[open]?.text === "(") this.assembly(inside(words, (at = open)));
      } else if (TAGS.has(text)) {
        const [definition] = tagsDefinedIn(words.slice(at));
        if (definition?.keyword !== words[at]) continue;
        this.tag(definition.keyword, definition.body);
        while (words[at].text !== "{") at = closerOf(words, at) + 1;
      } else if (text === "(" && words[at + 1]?.text === "{") this.block(words, at + 1);
      else if (text === "(" && before?.kind === Kind.Identifier) this.operands(before, inside(words, at), demand);
      else if (text === "[" && words[at + 1]?.text === "[") this.attributes(inside(words, at));
      else if (text === "{") for (const item of splitAt(inside(words, at), ";")) this.initializers(item, demand);
      else if (bracketStep(text) > 0) this.operand(inside(words, at), demand);
      else if (!isMemberOrTag(words, at) && before?.text !== "goto") this.use(words[at], demand);
    }
  }
}

/** Those of inner defers are left out. */
export function usesIn(model: FunctionModel, defer: Defer): BlockUses {
  const finder = new UseFinder(model, defer);
  finder.statement(defer.statement.body);
  return finder.found;
}
