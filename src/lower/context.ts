// What the parts of lowering share for one function.
import { isName } from "../../grammar/declaration";
import { SETJMP, TAGS } from "../../grammar/keywords";
import { type Head, readHead } from "../analyze/head";
import type { Locals } from "../analyze/locals";
import type { Defer, FunctionModel, Scope } from "../analyze/model";
import type { ObjectType, TypeSpeller } from "../analyze/object-type";
import type { Reporter } from "../analyze/reporter";
import type { TypeIndex } from "../analyze/type-index";
import { type Branch, encloses } from "../macros/conditional";
import type { Preprocessor } from "../macros/preprocessor";
import type { Token } from "../scan/token";
import { type Edits, token } from "./edits";
import { type Layout, Statements } from "./layout";
import type { Names } from "./names";
import { Placer } from "./placement";
import { type Destination, Routes, type Selector } from "./routes";
import { aliasOf, declare } from "./slot";

export interface Services {
  preprocessor: Preprocessor;
  types: TypeIndex;
  speller: TypeSpeller;
  names: Names;
  layout: Layout;
  edits: Edits;
  locals: Locals;
  reporter: Reporter;
}

/** What an extension adds to a defer. */
export interface Wrapping {
  /** Statements that run when the defer is reached. */
  onReach: string[];
  /** The deferred block runs only if these hold. */
  conditions: string[];
  /** Declarations and statements that share a block with it. */
  declarations: string[];
  before: string[];
  after: string[];
}

export class Context {
  readonly tokens: Token[];
  readonly routes: Routes;
  readonly placer: Placer;
  /** The positions of the `defer` in `use T x = init defer S`. */
  readonly afterUse = new Set<number>();
  private readonly declarations = new Map<Scope, string[]>();
  /** The branches that hold a jump to each defer's label. */
  private readonly jumps = new Map<Defer, Set<Branch | undefined>>();
  private readonly wrappings = new Map<Defer, Wrapping>();
  private knownHead: Head | undefined = undefined;

  constructor(
    readonly model: FunctionModel,
    readonly services: Services,
  ) {
    this.tokens = model.stream.tokens;
    this.routes = new Routes(model);
    this.placer = new Placer(model, services.locals, services.preprocessor);
  }

  get head(): Head {
    return (this.knownHead ??= readHead(this.model.stream, this.model.definition, this.services.speller));
  }

  get callsSetjmp(): boolean {
    return [...this.model.stream.rare.keys()].some((word) => SETJMP.has(word));
  }

  wrappingOf(defer: Defer): Wrapping {
    let wrapping = this.wrappings.get(defer);
    if (!wrapping)
      this.wrappings.set(defer, (wrapping = { onReach: [], conditions: [], declarations: [], before: [], after: [] }));
    return wrapping;
  }

  /** In `using` and `use`, the defer's own token is where the declaration before it ends. */
  endsDeclaration({ statement: { first } }: Defer): boolean {
    return this.tokens[first].text === ";" || this.afterUse.has(first);
  }

  labelOf(defer: Defer): string {
    return this.services.names.of(defer.number);
  }

  jumpTo(defer: Defer, from: Branch | undefined): string {
    this.jumps.set(defer, (this.jumps.get(defer) ?? new Set()).add(from));
    return `goto ${this.labelOf(defer)};`;
  }

  /** Whether a defer's label is jumped to in every configuration that has it, in some, or in none. */
  useOf(defer: Defer): "always" | "sometimes" | "never" {
    const branches = [...(this.jumps.get(defer) ?? [])];
    return branches.some((branch) => encloses(branch, defer.scope.branch))
      ? "always"
      : branches.length > 0
        ? "sometimes"
        : "never";
  }

  nameOf({ number }: Selector): string {
    return number === 1 ? this.services.names.of("exit") : this.services.names.of("exit", number);
  }

  compare(selector: Selector, operator: "=" | "==" | "!=", destination: Destination): string {
    return `${this.nameOf(selector)} ${operator} ${this.routes.codeOf(selector, destination)}`;
  }

  /** Adds a declaration to the start of a block. */
  declare(scope: Scope, declaration: string): void {
    if (!this.declarations.get(scope)?.push(declaration)) this.declarations.set(scope, [declaration]);
  }

  /** A type from the function's head, spelled so that it can be used in the body: `list *f(list *list)` needs a typedef. */
  typeInBody(type: ObjectType, word: string): ObjectType {
    if (type.names.length === 0) return type;
    const parameters = this.head.parameters();
    const isParameter = (name: string): boolean =>
      parameters.some((tokens) =>
        tokens.some(
          (each, at) =>
            at > 0 &&
            each.text === name &&
            !TAGS.has(tokens[at - 1].text) &&
            !isName(tokens[at + 1]) &&
            tokens[at + 1]?.text !== "*",
        ),
      );
    if (!type.names.some(isParameter)) return type;
    const { edits, names } = this.services;
    const { first } = this.model.definition.head;
    const alias = names.of(this.head.name, word, "type");
    edits.before(first, `typedef ${declare(type, alias)};`, { kind: "break", indent: "", isSoft: true, at: undefined });
    return aliasOf(type, alias);
  }

  /** Adds a statement to the end of the function's own code. */
  append(statement: string): void {
    const { edits, layout } = this.services;
    const { block } = this.model.root;
    const style = layout.isOneLine(block.first, block.last) ? "inline" : "lines";
    const lines = new Statements(layout, layout.insideOf(block), style, layout.offset(block.last)).add(statement);
    edits.beforeAll(block.last, lines.break(layout.indentOf(block.last)).fragments);
  }

  writeDeclarations(): void {
    const { edits, layout } = this.services;
    for (const [{ block }, declarations] of this.declarations) {
      if (block.form === "implicit") {
        edits.before(block.first, `{ ${declarations.join(" ")} `);
        edits.after({ first: block.first - 1, last: block.last }, " }");
        continue;
      }
      // `__label__` and the floating-point pragmas have to come first in their block.
      const labels = block.items.findIndex((item) => this.tokens[item.first].text !== "__label__");
      const open = labels > 0 ? block.items[labels - 1].last : block.first;
      const next = block.items[labels]?.first ?? block.last;
      const style = layout.isOneLine(block.first, block.last) ? "inline" : "soft";
      const lines = new Statements(layout, layout.insideOf(block), style, layout.offset(open));
      for (const declaration of declarations) lines.add(declaration);
      const pragmas = this.model.stream.file
        .directivesIn(this.tokens[open].start, this.tokens[next].start)
        .filter((each) => each.name === "pragma");
      const isLeading = (words: Token[]): boolean =>
        ["STDC", "float_control"].includes(words[0]?.text) || words[1]?.text === "fp";
      if (pragmas.some((each) => isLeading(each.operands))) edits.beforeAll(next, lines.break().fragments);
      else edits.after(token(open), ...(block.form === "using" ? lines.break() : lines).fragments);
    }
  }
}
