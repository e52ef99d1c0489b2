// Reads a function's statements, with the meaning that C and the TS give them. It shares nothing with the transpiler's
// reading of statements and scopes, so that a fault there is not repeated here.
import { ASM } from "../../../grammar/keywords";
import { LIMITS } from "../../config/limits";
import { parseDeclaration, parseHead } from "../../parse/declarations";
import { isName } from "../../parse/declaration-fragments";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Kind } from "../../scan/lexer";
import { closerOf, splitAt } from "../../scan/token";
import { Unproved } from "../unproved";
import { withoutByteCopies } from "./byte-copies";
import { CodeReader, wordsAt } from "./code";
import { WordCursor } from "./cursor";
import { DeferReader } from "./defers";
import { type FunctionText, type InputWord, spellingOf } from "./input";
import { type GraphBuilder, type Instruction, type JumpTarget, rankInstructions } from "./instructions";
import { LabelTable } from "./labels";
import { typeFrom } from "./types";
import type { Variable } from "./variables";

export interface FunctionGraph {
  entry: Instruction;
  /** The number of instructions that can be reached. */
  size: number;
  result: Variable;
  parameters: Variable[];
  variables: Variable[];
  deferringKeys: Set<string>;
  hasDefer: boolean;
  start: ExpandedToken;
}

/** A loop or a switch. */
interface Breakable {
  labels: string[];
  onBreak: JumpTarget;
  onContinue?: JumpTarget;
  cases?: { text: string; target: JumpTarget }[];
}

const MOST_VARIANTS = 20_000;
const UNREAD = new Set(["else", "__try", "__except", "__finally", "__leave"]);

function withAllVariants(words: InputWord[]): ExpandedToken[] {
  return words.flatMap((word) => [word, ...withAllVariants(word.variants?.branches.flat() ?? [])]);
}

class StatementReader {
  private readonly code: CodeReader;
  private readonly graph: GraphBuilder;
  private readonly labels: LabelTable;
  private readonly defers: DeferReader;
  private readonly exit: JumpTarget;
  private readonly enclosing: Breakable[] = [];
  private result!: Variable;
  /** The labels directly before the statement that is being read. */
  private leading: string[] = [];
  private depth = 0;
  private variants = 0;

  constructor(
    private readonly text: FunctionText,
    ids: Map<string, string>,
  ) {
    this.code = new CodeReader(text, ids, (words, value) => this.block(words.slice(1, -1), value));
    this.graph = this.code.graph;
    this.labels = new LabelTable(this.graph, text.body);
    this.defers = new DeferReader(this.code, (cursor) => this.body(cursor));
    this.exit = this.graph.target();
  }

  read(): FunctionGraph {
    const { code, graph, text } = this;
    const body = withoutByteCopies(text.body);
    const [start, end] = [body[0], body[body.length - 1]];
    const entry = graph.tail;
    const parameters = new Set<Variable>();
    for (const words of text.typedefs) code.item(words);
    const readBody = (): void => {
      let isMain = false;
      this.forEachVariant(text.head, (head) => (isMain = this.head(head, parameters) === "main"));
      this.labels.scoped(() => this.items(new WordCursor(body.slice(1, -1), end)));
      if (isMain && this.result.type.id === "int") code.assign(this.result, wordsAt(end, "0"));
    };
    code.scoped(end, readBody, true);
    graph.place(this.exit);
    graph.lead(graph.make({ kind: "exit", result: this.result, at: end }));
    this.labels.finish();
    graph.resolveJumps();
    const { variables } = code;
    const { deferringKeys } = graph;
    const { hasDefer } = this.defers;
    return {
      entry,
      size: rankInstructions(entry),
      result: this.result,
      parameters: [...parameters],
      variables,
      deferringKeys,
      hasDefer,
      start,
    };
  }

  /** Declares the result and the parameters, and returns the function's name. */
  private head(words: ExpandedToken[], parameters: Set<Variable>): string {
    const { code } = this;
    const { names } = code;
    const head = parseHead(words, names.isType);
    if (!head) throw new Unproved("unsupported", this.text.body[0].start, "its head cannot be read");
    const { specifiers, declarator } = head;
    const type = typeFrom({ specifiers, derivations: declarator.derivations.slice(1) }, names);
    const variable = code.temporary("result", declarator.name, type);
    this.result = this.defers.result = names.declare(variable.name, { kind: "variable", variable }, words[0]).variable;
    const declared = new Set<string>();
    for (const each of head.parameters) {
      // An old-style parameter without a declaration is an int.
      const isBare = each.length === 1 && isName(each[0]);
      if (each.length === 0 || (isBare && (declared.has(each[0].text) || names.isType(each[0].text) === "yes")))
        continue;
      const declaration = parseDeclaration(isBare ? [...wordsAt(each[0], "int"), ...each] : each, names.isType, true);
      if (typeof declaration !== "object") continue;
      for (const own of declaration.declarators) {
        declared.add(own.name.text);
        parameters.add(code.parameter(declaration.specifiers, own));
      }
    }
    return declarator.name.text;
  }

  /** Reads words once for each configuration in which they differ, and joins the ends. */
  private forEachVariant(words: InputWord[], read: (words: ExpandedToken[]) => void, onlyFirst = false): void {
    const { graph } = this;
    const { names } = this.code;
    const at = words.findIndex((word) => word.variants);
    const variants = words[at]?.variants;
    if (!variants) return read(words);
    if ((this.variants += variants.branches.length) > MOST_VARIANTS)
      throw new Unproved("unsupported", words[at].start, "its macros expand in too many ways");
    const readBranch = (index: number): void => {
      const chosen = words.slice(0, at).concat(variants.branches[index], words.slice(at + 1));
      if (onlyFirst) read(chosen);
      else this.forEachVariant(chosen, read);
    };
    const { path } = names;
    const taken = path.find((each) => each.variants.key === variants.key);
    if (taken) return readBranch(taken.index);
    const join = graph.edge();
    const ways = variants.branches.map((_, index) => {
      names.path = [...path, { variants, index }];
      return graph.aside(join, () => readBranch(index));
    });
    names.path = path;
    graph.lead(graph.make({ kind: "configure", key: variants.key, at: words[at] }, ways), join);
  }

  /** `words` have their braces. */
  private block(words: ExpandedToken[], value?: Variable): void {
    const end = words[words.length - 1];
    this.code.scoped(end, () => this.labels.scoped(() => this.items(new WordCursor(words.slice(1, -1), end), value)));
  }

  private items(cursor: WordCursor, value?: Variable): void {
    while (!cursor.isDone) if (!this.label(cursor)) this.statement(cursor, value, true);
  }

  /** A statement that is a block of its own. */
  private body(cursor: WordCursor): void {
    this.code.scoped(cursor.word, () => {
      while (this.label(cursor));
      this.statement(cursor, undefined, false);
    });
  }

  private label(cursor: WordCursor): boolean {
    const { graph } = this;
    cursor.skipStatementAttributes();
    const { word } = cursor;
    if (cursor.isDone || word.kind !== Kind.Identifier) return false;
    if (word.text === "case" || word.text === "default") {
      const cases = this.enclosing.findLast((each) => each.cases)?.cases;
      if (!cases) throw cursor.unreadable();
      const { names } = this.code;
      const where = names.path.map(({ variants, index }) => `${variants.key}:${index} `).join("");
      const target = graph.target();
      cases.push({ text: where + names.spell(withAllVariants(cursor.takeCase())), target });
      graph.place(target);
    } else if (cursor.peek(1) === ":") {
      this.labels.place(word);
      this.leading.push(word.text);
      cursor.at += 2;
    } else return false;
    return true;
  }

  private statement(cursor: WordCursor, value: Variable | undefined, isItem: boolean): void {
    const { leading } = this;
    this.leading = [];
    if (cursor.isDone && isItem) return;
    if (++this.depth > 2 * LIMITS.nesting)
      throw new Unproved("unsupported", cursor.word.start, "it is nested too deeply");
    const { text } = cursor.word;
    if (cursor.isDone || UNREAD.has(text)) throw cursor.unreadable();
    if (text === "{") this.block(cursor.takeGroup("{", true));
    else if (text === "if") this.conditional(cursor);
    else if (text === "for" || text === "while" || text === "do") this.loop(cursor, leading);
    else if (text === "switch") this.switch(cursor, leading);
    else if (!this.defers.read(cursor)) {
      const words = cursor.takeStatement();
      const own = cursor.hasOnlyEmptyStatements ? value : undefined;
      if (words.some((word: InputWord) => word.variants)) this.variantStatement(words, cursor, own, isItem);
      else this.simple(words.slice(0, -1), own);
    }
    this.depth--;
  }

  private variantStatement(
    words: ExpandedToken[],
    cursor: WordCursor,
    value: Variable | undefined,
    isItem: boolean,
  ): void {
    const read = (chosen: ExpandedToken[]): void => {
      const inner = new WordCursor(chosen, cursor.word);
      if (isItem) return this.items(inner, value);
      // An `else` after it could belong to an `if` inside it.
      if (cursor.peek(0) === "else" && ["if", "for", "while"].includes(inner.peek(0))) throw cursor.unreadable();
      this.statement(inner, undefined, false);
      if (!inner.hasOnlyEmptyStatements) throw inner.unreadable();
    };
    this.forEachVariant(words, read, true);
  }

  private simple(words: ExpandedToken[], value: Variable | undefined): void {
    const { graph, code, labels } = this;
    const [first, second] = words;
    if (!first || first.text === "_Static_assert" || first.text === "static_assert") return;
    if (first.text === "return") {
      if (second && this.result.type.category === "void") code.run(words.slice(1));
      else if (second) code.assign(this.result, words.slice(1));
      graph.lead(graph.way(this.exit, words, true));
    } else if (first.text === "break" || first.text === "continue") {
      const fits = ({ labels, onContinue }: Breakable): boolean =>
        (!second || labels.includes(second.text)) && (first.text === "break" || onContinue !== undefined);
      const owner = this.enclosing.findLast(fits);
      const target = first.text === "break" ? owner?.onBreak : owner?.onContinue;
      graph.lead(graph.way(target ?? graph.target(), words));
    } else if (first.text === "goto") {
      if (second?.text === "*") labels.computed(words, code.select(words.slice(2)));
      else graph.lead(graph.way(labels.named(second ?? first), words));
    } else if (first.text === "__label__") labels.declare(words.filter(isName).slice(1));
    else if (ASM.has(first.text) && !code.names.find(first.text)) this.assembly(words);
    else code.item(words, value);
  }

  private assembly(words: ExpandedToken[]): void {
    const { graph, labels } = this;
    const open = words.findIndex(({ text }) => text === "(");
    if (open < 0 || closerOf(words, open) !== words.length - 1)
      throw new Unproved("unsupported", words[0].start, "this form of assembly cannot be read");
    if (!words.slice(0, open).some(({ text }) => text === "goto")) return this.code.run(words, true);
    const list = words.findLastIndex(({ text }) => text === ":");
    const names = words.slice(list).filter(isName);
    const finish = this.code.select(words.slice(0, list), true);
    finish(names.map(spellingOf), [graph.tail, ...names.map((name) => graph.way(labels.named(name), words))]);
  }

  private test(words: ExpandedToken[], onTrue: Instruction, onFalse: Instruction): void {
    if (words.length === 0) this.graph.lead(onTrue);
    else this.forEachVariant(words, (each) => this.code.test(each, onTrue, onFalse));
  }

  /** A chain of `else if` costs no stack. */
  private conditional(cursor: WordCursor): void {
    const { graph } = this;
    const join = graph.edge();
    for (let isChained = true; isChained;) {
      const [then, otherwise] = [graph.edge(), graph.edge()];
      cursor.at++;
      this.test(cursor.takeGroup("("), then, otherwise);
      graph.tail = then;
      this.body(cursor);
      graph.lead(join, otherwise);
      if (!cursor.skip("else")) break;
      isChained = cursor.peek(0) === "if";
      if (!isChained) this.body(cursor);
    }
    graph.lead(join, join);
  }

  private loop(cursor: WordCursor, labels: string[]): void {
    const { graph, code } = this;
    const keyword = cursor.words[cursor.at++];
    const [onBreak, onContinue] = [graph.target(), graph.target()];
    const [top, entry, done] = [graph.edge(), graph.edge(), graph.edge()];
    const clause = (words: ExpandedToken[]): void =>
      this.forEachVariant(words, (each) => each.length > 0 && code.item(each));
    const readBody = (): void => {
      graph.tail = entry;
      this.enclosing.push({ labels, onBreak, onContinue });
      this.body(cursor);
      this.enclosing.pop();
      graph.place(onContinue);
    };
    code.scoped(keyword, () => {
      if (keyword.text === "do") {
        graph.lead(entry);
        readBody();
        if (!cursor.skip("while")) throw cursor.unreadable();
        this.test(cursor.takeGroup("("), entry, done);
        if (!cursor.skip(";")) throw cursor.unreadable();
      } else {
        const head = cursor.takeGroup("(");
        const clauses = keyword.text === "for" ? splitAt([...head, ...wordsAt(keyword, ";")], ";") : [[], head, []];
        if (clauses.length !== 3) throw cursor.unreadable(keyword);
        clause(clauses[0]);
        graph.lead(top, top);
        this.test(clauses[1], entry, done);
        readBody();
        clause(clauses[2]);
        graph.lead(top);
      }
      graph.tail = done;
      graph.place(onBreak);
    });
  }

  private switch(cursor: WordCursor, labels: string[]): void {
    const { graph } = this;
    const keyword = cursor.words[cursor.at++];
    const finishers: ReturnType<CodeReader["select"]>[] = [];
    this.forEachVariant(cursor.takeGroup("("), (each) => finishers.push(this.code.select(each)));
    const owner = { labels, onBreak: graph.target(), cases: [] as NonNullable<Breakable["cases"]> };
    this.enclosing.push(owner);
    this.body(cursor);
    this.enclosing.pop();
    graph.place(owner.onBreak);
    const hasDefault = owner.cases.some(({ text }) => text === "default");
    const targets = [...owner.cases.map(({ target }) => target), ...(hasDefault ? [] : [owner.onBreak])];
    const ways = targets.map((target) => Object.assign(graph.way(target, [keyword]), { jump: undefined }));
    const texts = owner.cases.map(({ text }) => text);
    for (const finish of finishers) finish(texts, ways);
  }
}

/** `ids` is shared by the two versions. Throws `Unproved` for what it cannot read. */
export function readFunction(text: FunctionText, ids: Map<string, string>): FunctionGraph {
  return new StatementReader(text, ids).read();
}
