// Writes each deferred block as a function after its own, and the struct that holds its link before.
//
//     defer free(p);   ->   static void cdefer_f_line3_1(void *cdefer_self) { char **cdefer_at_p = ...; free((*cdefer_at_p)); }
import type { KeptType } from "../../analyze/types/kept-type";
import type { Defer } from "../../analyze/flow/model";
import type { Outline } from "../../analyze/unwind/outline";
import type { Redeclaration } from "../../analyze/unwind/redeclare";
import type { Target } from "../../analyze/unwind/target";
import type { Value } from "../../analyze/unwind/values";
import type { Context } from "../context";
import { marks, tagOf, token } from "../edits";
import { Statements } from "../layout";
import { declare, type Slot } from "../slot";
import { isAddress, Links } from "./links";
import { spellFor, withPrefix } from "./runtime";

function headOf({ name, isExternal }: Outline, parameter: string, target: Target): string {
  return `${isExternal ? spellFor(target, "CDEFER_SHARED") : "static"} void ${name}(void *${parameter})`;
}

function addressOf({ services: { names } }: Context, value: Value): string {
  return `${names.of("given")}->${value.name}${withPrefix(".$out")}`;
}

function lentDeclaration(context: Context, value: Value): string {
  const { name, source } = value;
  const declarator =
    source.kind === "panic"
      ? `${withPrefix("struct $unwind_panic")} *${name}`
      : source.kind === "name"
        ? `const char *${name}`
        : declare(context.plan.result as KeptType, `(*${name})`);
  return `${declarator} = ${addressOf(context, value)};`;
}

/** The declarations, and the statements that keep them from being unused. */
function linesOf(context: Context, each: Redeclaration): { declarations: string[]; uses: string[] } {
  const useType = (name: string): string => `(void)sizeof(${name} *);`;
  switch (each.kind) {
    case "text":
      return { declarations: [each.text], uses: each.typedefs.map(useType) };
    case "typedef":
      return { declarations: [`typedef ${declare(each.type, each.name)};`], uses: [useType(each.name)] };
    case "function":
      return { declarations: [`${declare(each.type, each.name)};`], uses: [] };
    case "dummy": {
      const storage = each.isVariablyModified ? "" : "static ";
      return { declarations: [`${storage}${declare(each.type, each.name)};`], uses: [`(void)&${each.name};`] };
    }
    case "pointer": {
      const { type, value } = each;
      const initializer = ` = ${addressOf(context, value)};`;
      const uses = [`(void)${value.name};`];
      if (!type.mayHideStorage) return { declarations: [declare(type, value.name) + initializer], uses };
      // An unknown word may be `static` or a cleanup attribute. In a typedef neither can take effect.
      const alias = `${value.name}_type`;
      return { declarations: [`typedef ${declare(type, alias)};`, `${alias} ${value.name}${initializer}`], uses };
    }
  }
}

function writeFunction(
  context: Context,
  defer: Defer,
  outline: Outline,
  given: Set<Value>,
  target: Target,
): Statements {
  const { edits, layout, names } = context.services;
  const { first, head, body } = defer.statement;
  const [self, struct] = [names.of("self"), names.of("given")];
  const lines = new Statements(layout, "", "soft", layout.offset(first));
  const packing = [...outline.pragmas.packing];
  const packUpTo = (position: number): void => {
    while (packing[0]?.position <= position) lines.directive(packing.shift()?.text as string);
  };
  for (const guard of outline.guards) lines.directive(`#if ${guard}`);
  for (const directive of outline.redefinitions.before) lines.directive(directive);
  lines.open(`${headOf(outline, self, target)} {`);
  for (const directive of outline.pragmas.leading) lines.directive(directive);
  let uses = given.size > 0 ? [] : [`(void)${self};`];
  if (given.size > 0) lines.add(`struct ${outline.name} *${struct} = ${self};`);
  for (const { name } of outline.lengths) lines.add(`${withPrefix("$unwind_size")} ${name} = ${struct}->${name};`);
  for (const value of outline.lent) lines.add(lentDeclaration(context, value));

  // A declaration from an inner block can hide one from an outer.
  let depth = 1;
  outline.redeclarations.forEach((each, index, all) => {
    if (index > 0 && each.block !== all[index - 1].block) {
      lines.add(...uses).open("{");
      [uses, depth] = [[], depth + 1];
    }
    const own = linesOf(context, each);
    packUpTo(each.position);
    lines.add(...own.declarations);
    uses.push(...own.uses);
  });
  lines.add(...uses);
  packUpTo(first);
  const own = layout.indentOf(layout.startsLine(body.first) ? body.first : first);
  const [start, end] = marks(tagOf("defer", context.tokens, first));
  lines.moved(start, edits.move({ first: head.last + 1, last: body.last }, lines.indent.slice(own.length)), end);
  while (depth-- > 0) lines.close();
  for (const directive of outline.redefinitions.after) lines.directive(directive);
  packUpTo(Infinity);
  outline.guards.forEach(() => lines.directive("#endif"));
  return lines;
}

/** Only the result is used after a recovery's jump, and it lies in memory. gcc would still warn of other variables. */
function clobberPragmas(target: Target, isStart: boolean): string[] {
  const ignored = (name: string): string => `#pragma GCC diagnostic ignored "-W${name}"`;
  const lines = isStart ? ["#pragma GCC diagnostic push", ignored("clobbered")] : ["#pragma GCC diagnostic pop"];
  if (target === "any") return ["#if defined __GNUC__ && !defined __clang__ && !defined __PCC__", ...lines, "#endif"];
  return isStart ? lines.toSpliced(1, 0, ignored("pragmas"), ignored("unknown-warning-option")) : lines;
}

export function lowerUnwinding(context: Context, result: Slot | undefined, target: Target): void {
  const { edits, layout } = context.services;
  const { definition, defers } = context.model;
  const links = new Links(context, result, target);
  links.writeAll();

  const whole = { first: definition.head.first, last: definition.body.last };
  const before = new Statements(layout, "", "lines", layout.offset(whole.first));
  const after = new Statements(layout, "", "lines", layout.offset(whole.last));
  const recovers = defers.some(({ form }) => form === "defer_recover");
  for (const directive of recovers ? clobberPragmas(target, false) : []) after.directive(directive);
  const inOrder = [...context.plan.outlines].sort(([a], [b]) => a.statement.first - b.statement.first);
  for (const [defer, outline] of inOrder) {
    const given = links.given.get(defer) as Set<Value>;
    const members = [
      withPrefix(`struct $unwind_${defer.form === "defer_recover" ? "recovery" : "link"} $head;`),
      ...[...given].map(
        (value) => `${withPrefix(isAddress(value) ? "union $unwind_address" : "$unwind_size")} ${value.name};`,
      ),
    ];
    before.add(`struct ${outline.name} { ${members.join(" ")} };`);
    for (const guard of outline.guards) before.directive(`#if ${guard}`);
    if (outline.guards.length > 0) before.break();
    before.fragments.push(` ${headOf(outline, "", target)};`);
    outline.guards.forEach(() => before.directive("#endif"));
    for (const [at, text] of outline.respelled) edits.replace(token(at), text);
    after.fragments.push(...writeFunction(context, defer, outline, given, target).fragments);
  }
  for (const directive of recovers ? clobberPragmas(target, true) : []) before.directive(directive);
  edits.beforeAll(whole.first, before.break().fragments);
  edits.after(whole, ...after.fragments);
}
