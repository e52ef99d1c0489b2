// A function's control-flow graph, reduced to the steps that do something. Labels, jumps and defers leave only edges.
import { buildFlowGraph, type FlowNode } from "../analyze/flow/flow-graph";
import type { Content } from "../analyze/names/symbols";
import { categoriesOf, type Type, typeOf } from "../analyze/types/types";
import type { Branch } from "../preprocess/conditions/conditional";
import type { Test } from "../preprocess/conditions/configuration";
import { unfold, type Word } from "../preprocess/expand/unfolding";
import { type Expression, nodesOf, operandsOf } from "../parse/expressions";
import { type Span, tokensOf } from "../parse/tree";
import { Kind } from "../scan/lexer";
import { Unproved } from "./unproved";
import type { Operation, Operations, Site } from "./operations";
import type { Variable } from "./variables";

export type Step = { number: number; next: Step[] } & (
  | { kind: "exit" }
  | { kind: "edge" }
  /** `next` of a test is the way for true, and then that for false. */
  | { kind: "code" | "test" | "switch" | "return"; operation: Operation }
  | { kind: "declare"; operation: Operation; variable: Variable; initializer: Operation | undefined }
  /** An open `#if`. Those with the same `key` agree if both are `isOwn`: written in the function, not from a macro. */
  | { kind: "condition"; key: string; isOwn: boolean }
);

type Fields<Each> = Each extends unknown ? Omit<Each, "number" | "next"> : never;

/** What a macro that holds whole statements starts with. Other code that cannot be read could be a nested function. */
const STATEMENT_STARTS = new Set(["do", "if", "for", "while", "switch", "{"]);

export class Steps {
  readonly entry: Step;
  /** The keys of the conditions that choose what is deferred. */
  readonly deferredConditions = new Set<string>();
  /** The positions of the compound literals whose address can be taken. */
  readonly literals: number[] = [];
  private count = 0;
  private readonly starts = new Map<FlowNode, Step>();

  constructor(readonly operations: Operations) {
    const { model } = operations;
    const { entry, nodes, isExact } = buildFlowGraph(model);
    if (!isExact) {
      const message = "its control flow is not known exactly, as with a computed goto or an #if inside a statement";
      throw new Unproved("unsupported", model.stream.tokens[model.definition.body.first].start, message);
    }
    for (const node of nodes) this.starts.set(node, this.step({ kind: "edge" }, []));
    for (const [node, start] of this.starts) {
      const next = node.next.map((each) => this.starts.get(each) as Step);
      start.next = [this.translate(node, next)];
    }
    this.entry = this.starts.get(entry) as Step;
  }

  private step(fields: Fields<Step>, next: Step[]): Step {
    return { ...fields, number: this.count++, next };
  }

  private translate(node: FlowNode, next: Step[]): Step {
    const { tokens } = this.operations.model.stream;
    if (node.kind === "exit") return this.step({ kind: "exit" }, []);
    if (node.kind === "choice") {
      return node.branches.reduceRight(
        (otherwise, branch, index) => this.condition(branch, node, next[index], otherwise),
        next[next.length - 1],
      );
    }
    if (!("span" in node) || !node.span) return next[0];
    const { span, within } = node;
    const site = { at: tokens[span.last].text === ";" ? span.last : span.last + 1, within };
    const contents = this.operations.model.symbols.contentOf(span);
    for (const content of contents) this.noteLiterals(content, site);
    if (node.kind === "code" && contents.every(({ words }) => words.length === 0)) return next[0];
    const declarations = node.kind === "code" && this.declarations(contents, span, site, next[0]);
    if (declarations) return declarations;
    const operation = this.operation(contents, span, site);
    const cases = node.kind === "switch" ? node.cases.flatMap((each) => tokensOf(tokens, each)) : [];
    const text = [operation.text, ...cases.map((each) => each.text)].join(" ");
    return this.step({ kind: node.kind, operation: { ...operation, text } }, next);
  }

  private condition({ conditional, index }: Branch, { within }: FlowNode, taken: Step, otherwise: Step): Step {
    const { stream, definition } = this.operations.model;
    const [start, end] = [definition.body.first, definition.body.last].map((at) => stream.tokens[at].start);
    const ask = ({ text, place }: Test, next: Step[]): Step => {
      const isOwn = place.file === stream.file && start < place.offset && place.offset < end;
      if (isOwn && within) this.deferredConditions.add(text);
      return this.step({ kind: "condition", key: isOwn ? text : `${text} in ${place.file.name}`, isOwn }, next);
    };
    return conditional.causes
      .slice(0, index + 1)
      .reduceRight((rest, { test }, at) => ask(test, at === index ? [rest, otherwise] : [otherwise, rest]), taken);
  }

  private operation(contents: Content[], span: Span, site: Site): Operation {
    const { operations } = this;
    const { stream, symbols } = operations.model;
    const trees = contents.flatMap((content) => (content.kind === "expression" ? content.expression : []));
    const hasStatements = contents.some(({ words }) => hasStatementExpression(words));
    if (trees.length === contents.length && !hasStatements) return operations.ofTrees(trees, site);
    const readings = unfold(tokensOf(stream.tokens, span), symbols.viewAt(span.first).setting, "throughout");
    if (!readings)
      throw new Unproved("unsupported", stream.tokens[span.first].start, "its macros expand in too many ways");
    const isOpaque = contents.some(
      ({ kind, words }) =>
        kind === "unknown" && !STATEMENT_STARTS.has(words[0].text) && words.some(({ text }) => text === "{"),
    );
    const captures = readings.some(({ words }) => hasBlockLiteral(words));
    return operations.ofWords(
      readings.map(({ words }) => words),
      site,
      isOpaque || captures,
    );
  }

  /** A step for each declarator, so that one can be missing on the other side. */
  private declarations(contents: Content[], span: Span, site: Site, next: Step): Step | undefined {
    const { operations } = this;
    const all = contents.flatMap((content) => (content.kind === "declaration" ? content : []));
    const namesOf = ({ declaration }: (typeof all)[0]): string[] =>
      declaration.declarators.map(({ name }) => name.text);
    if (all.length === 0) return undefined;
    const names = namesOf(all[0]);
    // Its names are looked up at its end, which is wrong for one that an earlier part of it uses in the outer meaning.
    const hiding = names.find(
      (name) =>
        all.some(({ words, declaration }) => {
          const declared = declaration.declarators.find((each) => each.name.text === name)?.name;
          const rest = words.slice(declaration.specifiers.flatMap((part) => part.words).length);
          const first = rest.find(({ text }, at) => text === name && ![".", "->"].includes(rest[at - 1]?.text));
          return first !== declared;
        }) && operations.model.symbols.lookup(name, span.first).length > 0,
    );
    if (hiding)
      throw new Unproved("shadowed", all[0].words[0].start, `'${hiding}' has two meanings in one declaration`);
    const variables = names.map((name) => operations.variable(name, site));
    const isRegular = all.every(
      (each) =>
        String(namesOf(each)) === String(names) &&
        each.declaration.unknown.length === 0 &&
        !hasStatementExpression(each.words),
    );
    if (all.length < contents.length || !isRegular || names.length === 0 || variables.includes(undefined))
      return undefined;

    return variables.reduceRight((after, variable, index) => {
      const declarators = all.map(({ declaration }) => declaration.declarators[index]);
      const readings = declarators.map(({ prefix, name, suffix, initializer }, at) => [
        ...[...all[at].declaration.specifiers, ...prefix].flatMap(({ words }) => words),
        name,
        ...suffix.flatMap(({ words }) => words),
        ...(initializer ? [{ ...name, kind: Kind.Punctuator, text: "=" }, ...initializer] : []),
      ]);
      const trees = all.flatMap(({ initializers }) => initializers[index] ?? []);
      const operation = operations.ofWords(
        readings,
        site,
        false,
        declarators.map(({ name }) => name),
      );
      const value = trees.length > 0 ? operations.ofTrees(trees, site) : undefined;
      const initializer = value && trees.length < all.length ? { ...value, trees: [] } : value;
      return this.step({ kind: "declare", operation, variable: variable as Variable, initializer }, [after]);
    }, next);
  }

  private noteLiterals(content: Content, { at }: Site): void {
    if (!content.words.some(({ text }, index) => text === "{" && content.words[index - 1]?.text === ")")) return;
    const view = this.operations.model.symbols.viewAt(at);
    const isRecord = (type: Word[]): boolean => {
      const typedefs = type.flatMap(({ text }) => view.lookup(text)).filter(({ kind }) => kind === "typedef");
      const categories = typedefs.flatMap((each) => [...categoriesOf(typeOf(each) as Type, view.setting.facts)]);
      const isTagged = type.some(({ text }) => text === "struct" || text === "union");
      const isNamed = categories.length > 0 && categories.every((each) => each === "record");
      return !type.some(({ text }) => text === "[") && (isTagged || isNamed);
    };
    const isLiteral = (node: Expression): boolean => node.kind === "list" && node.type !== undefined;
    const exposes = (node: Expression): boolean =>
      node.kind === "list"
        ? node.type !== undefined && !isRecord(node.type)
        : node.kind === "unknown" ||
          node.kind === "statements" ||
          ((node.kind === "unary" || node.kind === "member") && operandsOf(node).some(isLiteral));
    const roots =
      content.kind === "expression" ? [content.expression] : content.kind === "declaration" ? content.initializers : [];
    const isWrapped = content.kind === "unknown" && STATEMENT_STARTS.has(content.words[0].text);
    if (roots.length === 0 ? !isWrapped : roots.some((root) => root && nodesOf(root).some(exposes)))
      this.literals.push(at);
  }
}

function hasStatementExpression(words: Word[]): boolean {
  return words.some(({ text }, at) => text === "{" && words[at - 1]?.text === "(");
}

/** The `^` of clang's `^{ ... }` has no operand before it. */
function hasBlockLiteral(words: Word[]): boolean {
  return words.some(({ text }, at) => text === "^" && ["=", "(", ","].includes(words[at - 1]?.text));
}
