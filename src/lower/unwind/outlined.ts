// Writes each deferred block as a function after its own, and the struct that holds its link before.
//
//     defer free(p);   ->   static void cdefer_f_line3_1(void *cdefer_self) { char **cdefer_at_p = ...; free((*cdefer_at_p)); }
import type { KeptType } from "../../analyze/types/kept-type";
import type { Defer } from "../../analyze/flow/model";
import type { OutlinedBlock } from "../../analyze/unwind/outline";
import type { Redeclaration } from "../../analyze/unwind/redeclare";
import type { Target } from "../../analyze/unwind/target";
import type { HandedValue } from "../../analyze/unwind/values";
import type { Context } from "../context";
import { marks, tagOf, token } from "../edits";
import { Statements } from "../layout";
import { declare, type Slot } from "../slot";
import { isAddress, LinkWriter } from "./links";
import { alignmentFor, type DirectivePair, ignoring, jumpsFor, nested, withPrefix } from "./platform";

function headOf({ name, attributes }: OutlinedBlock, parameter: string): string {
  return [...attributes, `static void ${name}(void *${parameter})`].join(" ");
}

/** Sets each of the function's pragmas on warnings again, for one block. */
function warningsFor({ warningPragmas }: OutlinedBlock): DirectivePair {
  const pairs = warningPragmas.map(({ family, text, guards }): DirectivePair => {
    const stack = (action: string): string =>
      family === "warning" ? `#pragma warning(${action})` : `#pragma ${family} diagnostic ${action}`;
    const guarded = (...lines: string[]): string[] => [
      ...guards.map((guard) => `#if ${guard}`),
      ...lines,
      ...guards.map(() => "#endif"),
    ];
    return { before: guarded(stack("push"), text), after: guarded(stack("pop")) };
  });
  return pairs.reduce(nested, { before: [], after: [] });
}

function addressOf({ services: { names } }: Context, value: HandedValue): string {
  return `${names.of("given")}->${value.name}${withPrefix(".$out")}`;
}

function lentDeclaration(context: Context, value: HandedValue): string {
  const { name, source } = value;
  const declarator =
    source.kind === "panic"
      ? `${withPrefix("struct $unwind_panic")} *${name}`
      : source.kind === "name"
        ? `const char (*${name})[${source.size}]`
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
  outline: OutlinedBlock,
  given: Set<HandedValue>,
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
  const around = nested(warningsFor(outline), outline.redefinitions);
  for (const directive of around.before) lines.directive(directive);
  lines.open(`${headOf(outline, self)} {`);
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
  while (--depth > 0) lines.close();
  if (defer.form === "defer_recover") {
    const recovery = `((${withPrefix("struct $unwind_recovery")} *)${self})`;
    lines.add(`${withPrefix("$unwind_finish")}${recovery};`);
    lines.add(`${jumpsFor(target).longjmp}(${recovery}${withPrefix("->$buffer")}, 1);`);
  }
  lines.close();
  for (const directive of around.after) lines.directive(directive);
  packUpTo(Infinity);
  outline.guards.forEach(() => lines.directive("#endif"));
  return lines;
}

export function lowerUnwinding(context: Context, result: Slot | undefined, target: Target): void {
  const { edits, layout } = context.services;
  const { definition, defers } = context.model;
  const links = new LinkWriter(context, result, target);
  links.writeAll();

  const whole = { first: definition.head.first, last: definition.body.last };
  const before = new Statements(layout, "", "lines", layout.offset(whole.first));
  const after = new Statements(layout, "", "lines", layout.offset(whole.last));
  const { outlines } = context.plan;
  before.add(...[...outlines.values()].flatMap(({ prototype }) => prototype ?? []));
  const quiet = ignoring(target, [
    // Only the result is used after a recovery's jump, and it lies in memory. gcc would still warn of other variables.
    // The recovering block ends with that jump.
    ...(defers.some(({ form }) => form === "defer_recover")
      ? ["clobbered", "missing-noreturn", "suggest-attribute=noreturn"]
      : []),
    ...([...outlines.values()].some(({ binder }) => binder) ? ["static-in-inline"] : []),
  ]);
  const inOrder = [...outlines].sort(([a], [b]) => a.statement.first - b.statement.first);
  for (const [defer, outline] of inOrder) {
    const given = links.given.get(defer) as Set<HandedValue>;
    const head = withPrefix(`struct $unwind_${defer.form === "defer_recover" ? "recovery" : "link"}`);
    const members = [
      `${head} ${withPrefix("$head")};`,
      ...[...given].map(
        (value) => `${withPrefix(isAddress(value) ? "union $unwind_address" : "$unwind_size")} ${value.name};`,
      ),
    ];
    before.add(`struct ${outline.name} { ${members.join(" ")} } ${alignmentFor(target, head)};`);
    for (const guard of outline.guards) before.directive(`#if ${guard}`);
    if (outline.guards.length > 0) before.break();
    before.fragments.push(` ${headOf(outline, "")};`);
    if (outline.binder) {
      const [parameter, slot] = ["struct $unwind_link **$link", "(*$link)->$run"].map(withPrefix);
      before.add(`static void ${outline.binder}(${parameter}) { ${slot} = ${outline.name}; }`);
    }
    outline.guards.forEach(() => before.directive("#endif"));
    for (const [at, text] of outline.respelled) edits.replace(token(at), text);
    after.fragments.push(...writeFunction(context, defer, outline, given, target).fragments);
  }
  for (const directive of quiet.before) before.directive(directive);
  for (const directive of quiet.after) after.directive(directive);
  edits.beforeAll(whole.first, before.break().fragments);
  edits.after(whole, ...after.fragments);
}
