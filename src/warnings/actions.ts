// What one node of the control-flow graph does: its calls and its stores.
//
// A place is an lvalue as a string in which equal objects are spelled alike: `h#12->text` for a member that the local
// declared at token 12 points to.
import { type Access, type CallExpression, effectsOf } from "../analyze/effects/effects";
import type { Binding, View } from "../analyze/names/bindings";
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Defer, FunctionModel } from "../analyze/flow/model";
import type { ExpandedToken } from "../preprocess/expand/full-expansion";
import { isLibraryValue } from "../preprocess/directives/standard-library";
import { type Expression, nodesOf } from "../parse/expressions";
import { isName } from "../parse/declaration-fragments";
import { type Span, tokensOf } from "../parse/tree";
import { capturesOf, lentBy, thoroughContents, withoutUsing } from "./thorough";

export interface PlaceStore {
  /** Undefined for a target that has no such spelling. */
  place: string | undefined;
  /** Undefined for `++`, `+=` and the like. */
  value: Expression | undefined;
  isInitializer: boolean;
}

export function withoutCasts(expression: Expression): Expression {
  return expression.kind === "cast" ? withoutCasts(expression.operand) : expression;
}

export function calleeOf({ callee }: CallExpression): string {
  return callee.kind === "name" ? callee.name : "";
}

/** Zero, a null pointer or -1: what a variable holds when it holds no resource. */
export function isEmpty(expression: Expression): boolean {
  const { words } = withoutCasts(expression);
  return /^(0[uUlL]*|NULL|nullptr|false|-1)$/.test(words.map(({ text }) => text).join(""));
}

/** Whether a place is `outer`, a part of it, or reached through it. */
export function isUnder(place: string, outer: string): boolean {
  return place.startsWith(outer) && !/\w/.test(place[outer.length] ?? "");
}

export function overlaps(a: string, b: string): boolean {
  return isUnder(a, b) || isUnder(b, a);
}

/** Whether a store to `target` makes a place another one, or gives it another value. */
export function dependsOn(place: string, target: string): boolean {
  return isUnder(place, target) || place.includes(`[${target}]`);
}

/** The place of the variable that a place starts with. */
export function baseOf(place: string): string {
  return place.split(/[-.[]/)[0];
}

/** A place as a message shows it. */
export function spellPlace(place: string): string {
  return place.replace(/#\d+/g, "").replace(/^(\w+)\[0\]$/, "*$1");
}

export class Action {
  /** Its expressions and initializers, under each definition of its macros. */
  readonly roots: Expression[] = [];
  readonly accesses: Access[];
  readonly calls: CallExpression[];
  readonly stores: PlaceStore[] = [];
  /** Code without a tree. It can do anything with the names in it. */
  readonly opaque: ExpandedToken[] = [];
  /** It is the same code in every configuration. */
  readonly isDefinite: boolean;
  readonly view: View;
  readonly span: Span | undefined;
  /** The variables that it copies, if it reaches a defer. */
  readonly captures: string[] = [];
  /** The deferred blocks around it, innermost first. */
  private readonly around: Defer[] = [];

  /** `isThorough` is explained at `Paths`. */
  constructor(
    private readonly model: FunctionModel,
    node: FlowNode,
    isThorough: boolean,
  ) {
    const { symbols, root } = model;
    const { tokens } = model.stream;
    for (let defer = node.within; defer && isThorough; defer = defer.within) this.around.push(defer);
    const span = (this.span = "span" in node ? node.span : undefined);
    // From its end, a name that is being declared means itself.
    const read = span && isThorough ? withoutUsing(model, span, node.within) : span;
    const elsewhere = node.kind === "reach" && isThorough ? node.defer.statement.first : root.block.first;
    this.view = symbols.viewAt(!read ? elsewhere : tokens[read.last].text === ";" ? read.last : read.last + 1);
    const contents = !read ? [] : isThorough ? thoroughContents(model, node, read) : symbols.contentOf(read);
    this.isDefinite = contents.length <= 1;
    if (node.kind === "reach" && isThorough)
      this.captures = capturesOf(model, node.defer).map((name) => this.variable(name));
    else if (node.kind === "reach") this.opaque.push(...tokensOf(tokens, node.defer.statement.head).slice(1));
    for (const content of contents) {
      if (content.kind === "expression") this.roots.push(content.expression);
      else if (content.kind === "unknown") this.opaque = this.opaque.concat(content.words);
      else if (content.kind === "declaration") {
        content.declaration.declarators.forEach(({ name }, index) => {
          const value = content.initializers[index];
          if (value) this.roots.push(value);
          this.stores.push({ place: this.variable(name.text), value, isInitializer: true });
        });
      }
    }
    const effects = this.roots.map((root) => effectsOf(root, false));
    this.accesses = effects.flatMap(({ accesses }) => accesses);
    this.calls = effects.flatMap(({ calls }) => calls);
    for (const { blocks, opaque } of effects)
      this.opaque = this.opaque.concat(opaque, ...blocks.map(({ words }) => words));
    for (const { place, use, value } of this.accesses)
      if (use === "assign" || use === "modify")
        this.stores.push({ place: this.placeOf(place), value, isInitializer: false });
  }

  /** `f (x);` may declare `x` if `f` is unknown. That reading is passed over. */
  local(name: string): Binding | undefined {
    return this.view.lookupLocal(name).find((each) => !("declaration" in each) || each.declaration.isCertain);
  }

  /** The deferred block around it whose head gives a name a meaning of its own. */
  private giverOf(name: string, namesOf: typeof capturesOf): Defer | undefined {
    const isOuter = ({ statement }: Defer): boolean => (this.local(name)?.local?.position ?? -1) < statement.first;
    return this.around.find((defer) => namesOf(this.model, defer).includes(name) && isOuter(defer));
  }

  /** Whether a place starts with a capture. A copy is spelled like its variable. */
  isCopy(place: string): boolean {
    return this.giverOf(spellPlace(baseOf(place)), capturesOf) !== undefined;
  }

  variable(name: string): string {
    const position = this.giverOf(name, lentBy)?.statement.first ?? this.local(name)?.local?.position;
    return position === undefined ? name : `${name}#${position}`;
  }

  placeOf(expression: Expression): string | undefined {
    const part = withoutCasts(expression);
    const after = (operand: Expression, rest: string): string | undefined => this.placeOf(operand)?.concat(rest);
    if (part.kind === "name") return this.variable(part.name);
    if (part.kind === "member") return after(part.operand, part.operator + part.member);
    if (part.kind === "unary" && part.operator === "*") return after(part.operand, "[0]");
    if (part.kind !== "index") return undefined;
    const index = part.right.kind === "literal" ? part.right.words[0].text : this.placeOf(part.right);
    return index && after(part.left, `[${index}]`);
  }

  /** The place whose address an expression is. */
  addressOf(expression: Expression): string | undefined {
    const part = withoutCasts(expression);
    return part.kind === "unary" && part.operator === "&" ? this.placeOf(part.operand) : undefined;
  }

  /** The place that an argument hands to a function, by value or by address. */
  givenBy(argument: Expression): string | undefined {
    return this.addressOf(argument) ?? this.placeOf(argument);
  }

  /** Whether the code without a tree names the variable that a place starts with. */
  hides(place: string): boolean {
    return this.opaque.some((word) => isName(word) && overlaps(this.variable(word.text), place));
  }

  takesAddressOf(place: string): boolean {
    const isTaken = (word: ExpandedToken, at: number): boolean =>
      word.text === "&" && this.opaque.slice(at + 1, at + 3).some(({ text }) => this.variable(text) === place);
    const isAddress = (access: Access): boolean => access.use === "address" && this.placeOf(access.place) === place;
    return this.accesses.some(isAddress) || this.opaque.some(isTaken);
  }

  /** Nothing that was read declares the callee and a header is missing, so it may be a macro that assigns. */
  mayBeMacro(call: CallExpression): boolean {
    const isUnread = this.model.symbols.fileScope.preprocessor.missing.length > 0 && !("isExpanded" in call);
    return isUnread && this.view.lookup(calleeOf(call)).length === 0;
  }

  /** Whether it may give a place another value. */
  changes(place: string): boolean {
    const mayAssign = (call: CallExpression): boolean =>
      !isLibraryValue(calleeOf(call)) &&
      call.arguments.some((each) => this.placeOf(each) === place) &&
      this.mayBeMacro(call);
    return (
      this.stores.some((store) => store.place !== undefined && dependsOn(place, store.place)) ||
      this.takesAddressOf(place) ||
      this.takesAddressOf(baseOf(place)) ||
      this.hides(place) ||
      this.calls.some(mayAssign)
    );
  }

  /** The calls that are not the library's, and so can do anything with what they are given. */
  get ownCalls(): CallExpression[] {
    return this.calls.filter((call) => !isLibraryValue(calleeOf(call)));
  }

  /** Whether an expression names a place, a part of it, or something that it is a part of. */
  involves(expression: Expression, place: string): boolean {
    return nodesOf(expression).some((part) => overlaps(this.placeOf(part) ?? " ", place));
  }
}
