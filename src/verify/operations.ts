// What one statement or condition does, with its macros expanded: its words, its variables, and its effects on them.
// Effects are read from the words, so that they are found also in code that has no tree.
import { ATTRIBUTES, TAGS } from "../../grammar/keywords";
import { words as wordSet } from "../../grammar/word-set";
import type { Defer, FunctionModel } from "../analyze/flow/model";
import { isLibraryType, isLibraryValue } from "../preprocess/directives/standard-library";
import type { Word } from "../preprocess/expand/unfolding";
import { type Expression, nodesOf } from "../parse/expressions";
import { isName } from "../parse/parts";
import { Kind } from "../scan/lexer";
import { bracketStep, closerOf } from "../scan/token";
import { Unproved } from "./unproved";
import { Library } from "./library";
import { isPrivate, type Variable, Variables } from "./variables";

/** Where code stands. */
export interface Site {
  /** The token at which its names are looked up. */
  at: number;
  within: Defer | undefined;
}

export interface Operation extends Site {
  /** Its words under each definition of its macros, with `$` for a variable. */
  text: string;
  /** One for each `$`. */
  variables: Variable[];
  written: Set<Variable>;
  addressed: Set<Variable>;
  /** One for each definition of its macros, or none if it is no expression. */
  trees: Expression[];
}

const ASSIGNMENTS = new Set(["=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="]);
const STEPS = new Set(["++", "--"]);
/** What can follow a member without making a pointer of it, should it be an array. */
const CONSUMERS = new Set([...ASSIGNMENTS, ...STEPS, "->", "==", "!=", "<", ">", "<=", ">=", "&&", "||"]);
/** They can yield one of their operands as an lvalue. */
const SELECTORS = new Set(["_Generic", "__builtin_choose_expr", "__real__", "__imag__", "__extension__"]);

const BORROWERS = wordSet(`
  sizeof printf fprintf sprintf snprintf scanf fscanf sscanf puts fputs fread fwrite read write strlen strcmp strncmp
  memcmp atoi fopen open stat fstat lstat`);
/** These return their argument, so they only borrow it where the result is dropped. */
const ECHOING_BORROWERS = wordSet("memset memcpy memmove strcpy strncpy strcat strncat fgets");

function endsOperand(word: Word | undefined): boolean {
  return isName(word) || word?.kind === Kind.Number || word?.text === "]";
}

/** How the variable at `index` is used. */
function useAt(words: Word[], index: number, { form, isFlat }: Variable): { isWritten: boolean; isAddressed: boolean } {
  let [before, after] = [index - 1, index + 1];
  let hasMember = false;
  while (words[before]?.text === "(") before--;
  for (; words[after]?.text === ")" || words[after]?.text === "."; after++) {
    if (words[after].text === ".") [hasMember, after] = [true, after + 1];
  }
  const [previous, next] = [words[before]?.text, words[after]?.text];
  const isThrough = form === "scalar" && (next === "->" || next === "[");
  const isAssigned = ASSIGNMENTS.has(next) && (hasMember || words[index - 1]?.text !== "*");
  const isTaken = previous === "&" && !endsOperand(words[before - 1]) && !isThrough;
  return {
    isWritten: isAssigned || form === "other" || STEPS.has(next) || (STEPS.has(previous) && !isThrough),
    isAddressed:
      isTaken || (form === "other" ? !(next === "[" && isFlat()) : hasMember && !CONSUMERS.has(next) && !isFlat()),
  };
}

export class Operations {
  readonly variables: Variables;
  readonly library: Library;
  private readonly known = new Map<Expression, Operation>();

  /** `declared` collects the names that the file's scope has for the whole function, before a change and after it. */
  constructor(
    readonly model: FunctionModel,
    private readonly declared: Set<string>,
  ) {
    this.variables = new Variables(model);
    this.library = new Library(model.symbols.fileScope.preprocessor);
  }

  variable(name: string, { at, within }: Site): Variable | undefined {
    const found = this.variables.find(name, at);
    if (within?.form !== "defer_return") return found;
    const { head } = within.statement;
    const isInner = found?.local !== undefined && found.local.position > head.last;
    return !isInner && this.model.stream.tokens[head.first + 2].text === name ? this.variables.result : found;
  }

  /** The variable that an operation consists of, if it does. */
  soleVariable({ text, variables }: Operation): Variable | undefined {
    return text === "$" ? variables[0] : undefined;
  }

  ofTrees(trees: Expression[], site: Site): Operation {
    const known = this.known.get(trees[0]);
    if (known && known.within === site.within && known.trees.length === trees.length) return known;
    const readings = trees.map(({ words }) => words);
    const operation = { ...this.ofWords(readings, site), trees };
    this.known.set(trees[0], operation);
    return operation;
  }

  /** With `isOpaque`, anything can happen to the variables in it. `declared` are the words that declare one. */
  ofWords(readings: Word[][], site: Site, isOpaque = false, declared: Word[] = []): Operation {
    const { at, within } = site;
    const operation: Operation = {
      at,
      within,
      text: "",
      variables: [],
      written: new Set(),
      addressed: new Set(),
      trees: [],
    };
    const texts = readings.map((words) => {
      let opaqueUntil = isOpaque || words.some(({ text }) => SELECTORS.has(text)) ? words.length : -1;
      let unnamedUntil = -1;
      const spelled = words.map((word, index) => {
        const { text } = word;
        const previous = words[index - 1]?.text;
        if (ATTRIBUTES.has(text) || text.endsWith("offsetof")) unnamedUntil = closerOf(words, index + 1);
        const opensMembers = text === "{" && (TAGS.has(previous) || TAGS.has(words[index - 2]?.text));
        if (opensMembers || (text === "[" && previous === "["))
          unnamedUntil = Math.max(unnamedUntil, closerOf(words, index));
        if (!isName(word) || previous === "." || previous === "->") return text;
        const variable = this.variable(TAGS.has(previous) ? `tag ${text}` : text, site);
        if (!variable) {
          const isLibraryMacro = index > unnamedUntil && !TAGS.has(previous) && this.checkName(words, index, at);
          if (isLibraryMacro) opaqueUntil = Math.max(opaqueUntil, closerOf(words, index + 1));
          return text;
        }
        operation.variables.push(variable);
        if (declared.includes(word)) return "$";
        const { isWritten, isAddressed } = useAt(words, index, variable);
        if (isWritten || index < opaqueUntil) operation.written.add(variable);
        if (isAddressed || index < opaqueUntil) operation.addressed.add(variable);
        variable.isRetained ||= index < opaqueUntil || (isAddressed && !this.isOnlyLent(words, index, at));
        return "$";
      });
      return spelled.join(" ");
    });
    for (const variable of operation.addressed) variable.isExposed = true;
    return { ...operation, text: [...new Set(texts)].join("\n") };
  }

  private isDeclared(name: string, at: number): boolean {
    const { symbols } = this.model;
    if (this.declared.has(name)) return true;
    const isFound = symbols.lookup(name, at).length > 0;
    if (isFound && symbols.branchAt(at) === this.model.definition.branch) this.declared.add(name);
    return isFound;
  }

  /** Whether a word is in an argument of a library function that does not keep what it is given. */
  private isOnlyLent(words: Word[], index: number, at: number): boolean {
    let open = index;
    for (let depth = 0; open > 0 && depth <= 0;) {
      const { text } = words[--open];
      if (ASSIGNMENTS.has(text)) return false;
      depth += bracketStep(text);
    }
    const callee = words[open].text === "(" ? (words[open - 1]?.text ?? "") : "";
    const isBorrower =
      BORROWERS.has(callee) ||
      (open === 1 && ECHOING_BORROWERS.has(callee) && closerOf(words, open) === words.length - 1);
    return (
      isBorrower && ![".", "->"].includes(words[open - 2]?.text) && this.model.symbols.lookup(callee, at).length === 0
    );
  }

  /**
   * A name that nothing declares can be a macro that jumps. Inside a macro that was seen, only a call is suspected, and
   * only if a header is missing: the other names there are its own, or those of other systems.
   * Returns whether the name calls a macro of the standard library that could touch its arguments.
   */
  private checkName(words: Word[], index: number, at: number): boolean {
    const { symbols, stream } = this.model;
    const { text, via, start } = words[index];
    if (stream.session.table.definitions(text) || isLibraryValue(text) || isLibraryType(text)) return false;
    const isCalled = words[index + 1]?.text === "(";
    const { missing } = symbols.fileScope.preprocessor;
    if ((via && !isCalled && words.length > 1) || this.isDeclared(text, at)) return false;
    if (this.library.has(text)) return isCalled && this.library.mayTouchArguments(text);
    if (via && missing.length === 0) return isCalled;
    const header = missing.find(({ time }) => stream.session.table.conditionsAt(time).length === 0);
    const advice = header ? `; '${header.name}' was not found, so pass -I or -p` : "";
    throw new Unproved("unknown-name", start, `nothing declares '${text}', which could be a macro that jumps${advice}`);
  }

  /** Whether an expression has no effect, and a value that only an assignment to one of its variables changes. */
  isStable({ trees, at, within }: Operation): boolean {
    const isStableNode = (node: Expression): boolean => {
      switch (node.kind) {
        case "name": {
          const variable = this.variable(node.name, { at, within });
          if (variable && isPrivate(variable)) return true;
          const bindings = this.model.symbols.lookup(node.name, at);
          if (bindings.length > 0 && bindings.every(({ kind }) => kind === "enumerator")) return true;
          return bindings.length === 0 && this.library.isConstant(node.name);
        }
        case "unary":
          return ["-", "+", "!", "~"].includes(node.operator);
        case "binary":
          return node.operator !== "/" && node.operator !== "%";
        case "member":
          return node.operator === ".";
        case "cast":
        case "size":
          return !node.words.some(({ text }) => text === "[");
        default:
          return node.kind === "literal" || node.kind === "conditional";
      }
    };
    return trees.length > 0 && trees.every((tree) => nodesOf(tree).every(isStableNode));
  }

  /** For `free(p)` with the C library's `free`, the variable. */
  freedBy({ text, variables, at }: Operation): Variable | undefined {
    const isFree = text === "free ( $ )" || /^free \( \( (void|char) \* \) \$ \)$/.test(text);
    return isFree && this.model.symbols.lookup("free", at).length === 0 ? variables[0] : undefined;
  }
}
