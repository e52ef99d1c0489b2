// A defer puts a link on the thread's list when it is reached. Its place in the ladder runs it, unless a panic or
// `defer_unwind` has, and takes it off.
//
//     defer free(p);   ->   cdefer_1_link.cdefer_at_p = &p; cdefer_1_link.run = cdefer_f_line3_1; push
//     ...                   ...
//                           if (cdefer_1_link.run) cdefer_f_line3_1(&cdefer_1_link); pop
import type { Defer } from "../../analyze/flow/model";
import type { OutlinedBlock } from "../../analyze/unwind/outline";
import type { Target } from "../../analyze/unwind/target";
import type { ValueSource, HandedValue } from "../../analyze/unwind/values";
import type { Context } from "../context";
import { declareCopy } from "../extensions/captures";
import { lowerDeferFunction } from "../extensions/defer-function";
import { returnCondition } from "../extensions/defer-return";
import type { Slot } from "../slot";
import { bindingFor, jumpsFor, withPrefix } from "./platform";
import { LINK_KINDS } from "./runtime";

const TOP = withPrefix("$unwind_state.$top");

export function isAddress({ source }: HandedValue): boolean {
  return source.kind !== "length" && source.kind !== "copy size";
}

export class LinkWriter {
  /** What each deferred block is handed, for itself and for the blocks inside it. */
  readonly given = new Map<Defer, Set<HandedValue>>();
  private readonly copies = new Map<string, Slot>();

  constructor(
    private readonly context: Context,
    private readonly result: Slot | undefined,
    private readonly target: Target,
  ) {
    for (const [defer, { lent, lengths, redeclarations }] of context.plan.outlines) {
      const pointers = redeclarations.flatMap((each) => (each.kind === "pointer" ? each.value : []));
      this.given.set(defer, new Set([...lent, ...pointers, ...lengths]));
      for (const capture of context.planOf(defer).captures)
        this.copies.set(`${defer.number} ${capture.name}`, declareCopy(context, defer, capture));
    }
  }

  private variableOf(defer: Defer): string {
    return this.context.services.names.of(defer.number, "link");
  }

  private recoveryOf(defer: Defer): string {
    return this.variableOf(defer) + withPrefix(".$head");
  }

  private linkOf(defer: Defer): string {
    return this.recoveryOf(defer) + (defer.form === "defer_recover" ? withPrefix(".$link") : "");
  }

  private expressionOf(source: ValueSource): string {
    const copy = (defer: Defer, name: string): string => (this.copies.get(`${defer.number} ${name}`) as Slot).value;
    switch (source.kind) {
      case "variable":
        return `(const volatile void *)&${source.name}`;
      case "name":
        return source.expression;
      case "copy":
        return `(const volatile void *)&${copy(source.defer, source.name)}`;
      case "copy size":
        return `sizeof ${copy(source.defer, source.name)}`;
      case "result":
        return `&${(this.result as Slot).value}`;
      case "panic":
        return `&${this.recoveryOf(source.defer)}${withPrefix(".$panic")}`;
      case "length":
        return source.expression;
    }
  }

  /** A value, as the code of a deferred block or of the function itself gets it. */
  private fetch(value: HandedValue, within: Defer | undefined): string {
    if (!within || value.owner === within) return this.expressionOf(value.source);
    this.given.get(within)?.add(value);
    return `${this.context.services.names.of("given")}->${value.name}${isAddress(value) ? withPrefix(".$in") : ""}`;
  }

  private capture(defer: Defer, { copies }: OutlinedBlock): string[] {
    return this.context.planOf(defer).captures.map(({ name }) => {
      const copy = copies.get(name);
      if (!copy) return (this.copies.get(`${defer.number} ${name}`) as Slot).assignment(name);
      const [to, from, size] = [copy.to, copy.from, copy.size].map((value) => this.fetch(value, defer.within));
      return `${withPrefix("$unwind_copy((void *)($unwind_size)")}${to}, ${from}, ${size});`;
    });
  }

  /** It calls no function, which could not be inlined where the target has fewer features. */
  private push(defer: Defer, { name, binder, beneath }: OutlinedBlock): string[] {
    const link = this.linkOf(defer);
    const [previous, run] = [withPrefix(".$previous"), withPrefix(".$run")];
    const kind = LINK_KINDS[defer.form];
    const filled = [
      binder ? bindingFor(this.target, link, binder) : `${link}${run} = ${name};`,
      `${link}${withPrefix(".$stamp = $unwind_state.$marks")}${kind ? ` + ${kind}` : ""};`,
    ];
    if (beneath.length === 0) return [...filled, `${link}${previous} = ${TOP};`, `${TOP} = &${link};`];
    // It runs after the defers of the blocks around it, so it goes below them. `defer_unwind` may have run any of them.
    const above = beneath.map((each) => this.linkOf(each));
    const slots = [...above.map((each) => each + previous), TOP];
    return [
      ...filled,
      `${link}${previous} = ${slots[0]};`,
      `${slots[0]} = &${link};`,
      ...above.map((each, at) => `${slots[at + 1]} = ${each}${run} ? &${each} : ${slots[at]};`),
    ];
  }

  /** The recovering block runs the function's other defers. Its jump back only returns. */
  private landing(defer: Defer): string[] {
    const { result, target } = this;
    const at = this.recoveryOf(defer);
    const base = this.context.services.names.of("base");
    const member = (name: string): string => `${at}.${withPrefix(name)}`;
    const leave = `${TOP} = ${member("$base")}; return${result ? ` ${result.value}` : ""};`;
    return [
      `${member("$base")} = ${base};`,
      `${member("$result")} = ${result ? `(void *)&${result.name}` : "0"};`,
      `${member("$size")} = ${result ? `sizeof ${result.name}` : "0"};`,
      `if (${jumpsFor(target).setjmp}(${member("$buffer")})) { ${leave} }`,
    ];
  }

  private departure(defer: Defer, { name, binder, hasTag }: OutlinedBlock): string[] {
    const link = this.linkOf(defer);
    const pop = `${TOP} = ${link}${withPrefix(".$previous")};`;
    if (defer.form === "defer_recover") return [pop];
    const pending = link + withPrefix(".$run");
    const condition = defer.form === "defer_return" ? returnCondition(this.context, defer) : undefined;
    // The runtime's call is one that no compiler can look through.
    const call =
      hasTag || binder
        ? `${withPrefix("$unwind_run")}(&${link}, 0);`
        : `${pending} = 0; ${name}(&${this.variableOf(defer)});`;
    const run = `if (${condition ? `${condition} && ` : ""}${pending}) { ${call} }`;
    // `defer_panicking` asks the innermost link that is running. A defer inside a deferred block is a part of that.
    return [defer.within ? `${pop} ${run}` : `${run} ${pop}`];
  }

  private write(defer: Defer, outline: OutlinedBlock): void {
    const { context } = this;
    const variable = this.variableOf(defer);
    const wrapping = context.wrappingOf(defer);
    const declaration = `struct ${outline.name} ${variable};`;
    if (defer.scope.block.form === "implicit") wrapping.onReach.push(declaration);
    else context.declare(defer.scope.block, declaration);
    // This keeps it in use where the configuration lacks the defer.
    if (defer.branch !== defer.scope.branch)
      context.declare(defer.scope.block, `enum { ${variable}_size = sizeof ${variable} };`);
    if (defer.form === "defer_function") lowerDeferFunction(context, defer);
    const assignments = [...(this.given.get(defer) as Set<HandedValue>)].map(
      (value) =>
        `${variable}.${value.name}${isAddress(value) ? withPrefix(".$in") : ""} = ${this.fetch(value, defer.within)};`,
    );
    wrapping.onReach.push(
      ...outline.typedefs.map((name) => `(void)sizeof(${name} *);`),
      ...this.capture(defer, outline),
      ...assignments,
      ...this.push(defer, outline),
      ...(defer.form === "defer_recover" ? this.landing(defer) : []),
    );
    wrapping.standIn = this.departure(defer, outline);
  }

  writeAll(): void {
    const { context } = this;
    const { root, defers } = context.model;
    if (defers.some(({ form }) => form === "defer_recover"))
      context.declare(
        root.block,
        `${withPrefix("struct $unwind_link")} *${context.services.names.of("base")} = ${TOP};`,
      );
    // An inner block adds to what the block around it is handed.
    for (const [defer, outline] of [...context.plan.outlines].reverse()) this.write(defer, outline);
  }
}
