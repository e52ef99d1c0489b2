// `defer [a] S` copies `a` when it is reached, and gives the copy that name in S.
//
//     int a;  defer [a] S   ->   int cdefer_1_a; int a;  cdefer_1_a = a;  defer { int a = cdefer_1_a; S }
import { type Declaration, type Declarator, definesTag, isName } from "../../../grammar/declaration";
import { expandHead } from "../../analyze/head";
import type { Local } from "../../analyze/locals";
import type { Defer } from "../../analyze/model";
import type { ObjectType } from "../../analyze/object-type";
import { isMarker, split } from "../../macros/conditional";
import { closerOf, lexText, type Token } from "../../scan/token";
import type { Context } from "../context";
import { aliasOf, declare, Slot } from "../slot";

/** The positions of the captured names. */
export function capturesOf({ tokens, services }: Context, { statement: { head }, branch }: Defer): number[] {
  if (tokens[head.last].text !== "]") return [];
  let open = head.last;
  while (tokens[open].text !== "[" && open > head.first) open--;
  const list = tokens.slice(open + 1, head.last);
  const names = list.filter((_, index) => index % 2 === 0).map((token) => token.text);
  const isList =
    list.every((token, index) => (index % 2 ? token.text === "," : isName(token))) && list.length % 2 === 1;
  if (isList && new Set(names).size === names.length) return names.map((_, index) => open + 1 + 2 * index);
  services.reporter.error(
    "extension-syntax",
    open,
    "expected names to capture, each once, as in '[a, b]'",
    [],
    branch,
    list.find(isMarker)?.branch,
  );
  return [];
}

function parameterNamed(
  context: Context,
  name: string,
): { declaration: Declaration; declarator: Declarator } | undefined {
  for (const tokens of context.head.parameters()) {
    const marker = tokens.find(isMarker);
    if (marker) throw split(marker.branch);
    // An old-style parameter without a declaration is an int.
    const declaration = context.services.locals.parse(
      tokens.length === 1 && isName(tokens[0]) ? [...lexText("int"), ...tokens] : tokens,
    );
    const declarator = declaration?.declarators.find((each) => each.name.text === name);
    if (declaration && declarator) return { declaration, declarator };
  }
  return undefined;
}

/** The variable's type, or why it cannot be copied. */
function typeOf(
  context: Context,
  { specifiers }: Declaration,
  { name, tokens }: Declarator,
  isParameter: boolean,
): ObjectType | string {
  const { speller, types } = context.services;
  const { stream } = context.model;
  const at = tokens.indexOf(name);
  let prefix = tokens.slice(0, at);
  let end = at + 1;
  while (end < tokens.length && "()[".includes(tokens[end].text))
    end = tokens[end].text === ")" ? end + 1 : closerOf(tokens, end) + 1;
  let suffix = tokens.slice(at + 1, end);
  const has = (word: string): boolean => specifiers.some((token) => token.text === word);
  if (has("typedef") || has("extern") || (suffix[0]?.text === "(" && !isParameter))
    return "it is not a local variable or a parameter";
  const isArray = suffix[0]?.text === "[";
  if ((isArray && !isParameter) || (prefix.length + suffix.length === 0 && types.isArray(specifiers))) {
    return "it is an array; capture a pointer to it, or wrap it in a struct";
  }
  if (isArray || suffix[0]?.text === "(") {
    const [open, star, close]: Token[] = lexText("(*)");
    [prefix, suffix] = [
      [...prefix, open, star],
      [close, ...suffix.slice(isArray ? closerOf(suffix, 0) + 1 : 0)],
    ];
  }
  const type = speller.spell({ specifiers: expandHead(stream, specifiers, stream.facts), prefix, suffix });
  const isInferred = has("__auto_type") || (has("auto") && type?.before === "int " && !has("int"));
  return type && !isInferred ? type : "its type cannot be written a second time; declare it with a named type";
}

interface Variable {
  type: ObjectType;
  /** Undefined for a parameter, and for the result that `defer_return` lends. */
  local: Local | undefined;
}

/** The variable that a captured name means, or why it cannot be copied. `enclosing` are the defers around the capture. */
function findVariable(
  context: Context,
  defer: Defer,
  at: number,
  enclosing: Defer[],
  result: Slot | undefined,
): Variable | string {
  const { text: name } = context.tokens[at];
  const local = context.services.locals.lookup(name, defer.site, at).at(-1);
  const lendsResult = ({ form, statement: { first } }: Defer): boolean =>
    form === "defer_return" && context.tokens[first + 2].text === name && first > (local?.position ?? -1);
  if (result && context.head.result && enclosing.some(lendsResult))
    return { type: context.head.result, local: undefined };

  const choice =
    local?.statement &&
    local.scope.block.items.find(({ first, last }) => first < local.position && local.position < last);
  if (choice?.kind === "choice") throw split(choice.branches[0].branch);
  const { declaration, declarator } = local ?? parameterNamed(context, name) ?? {};
  if (!declaration || !declarator) return "it is not a local variable or a parameter";
  const type = typeOf(context, declaration, declarator, !local);
  return typeof type === "string" ? type : { type, local };
}

function capture(context: Context, defer: Defer, at: number, result: Slot | undefined): void {
  const { locals, reporter, names, edits, layout } = context.services;
  const { text: name } = context.tokens[at];
  const refuse = (reason: string): void =>
    reporter.error("capture", at, `'${name}' cannot be captured: ${reason}`, [], defer.branch);
  const enclosing = context.model.defers.filter(({ statement: { body } }) => body.first <= at && at <= body.last);
  const variable = findVariable(context, defer, at, enclosing, result);
  if (typeof variable === "string") return refuse(variable);
  const { type: own, local } = variable;

  // The copy is declared next to the variable, where the names of its type mean the same, unless it has to outlive it.
  const outlives = ({ form, statement }: Defer): boolean =>
    form === "defer_function" && statement.first > (local?.position ?? 0);
  const neighbour = local?.scope.parent && [defer, ...enclosing].some(outlives) ? undefined : local;
  const statement = neighbour?.statement;
  const scope = neighbour?.scope ?? context.model.root;
  const specifiers = local?.declaration?.specifiers ?? [];
  const words = [...own.names, ...specifiers.filter(isName).map((token) => token.text)];
  const isLocal = (position: number): boolean => words.some((word) => locals.lookupWord(word, defer.site, position));
  if (local && !statement && isLocal(at))
    return refuse("its type is declared inside the function; declare the type at file scope");
  const declarations: string[] = [];
  let type = statement ? own : context.typeInBody(own, `${defer.number}_${name}`);
  if (isLocal(defer.scope.block.last)) {
    const alias = names.of(defer.number, name, "type");
    declarations.push(`typedef ${declare(type, alias)};`);
    type = aliasOf(type, alias);
  }
  const slot = new Slot(names.of(defer.number, "of", name), type, names);
  declarations.push(
    slot.declaration(defer.form === "defer_function" || context.routes.selectors.length > 0, context.callsSetjmp),
  );
  const text = declarations.join(" ");
  if (!statement) context.declare(scope, text);
  else if (definesTag(specifiers)) edits.after(statement, ` ${text}`);
  else
    edits.before(statement.first, text, {
      kind: "break",
      indent: layout.indentOf(statement.first),
      isSoft: true,
      at: undefined,
    });

  const wrapping = context.wrappingOf(defer);
  wrapping.onReach.push(slot.assignment(name));
  wrapping.declarations.push(`${declare(type, name)} = ${slot.value};`);
  wrapping.before.push(`(void)${name};`);
}

export function lowerCaptures(context: Context, defer: Defer, captures: number[], result: Slot | undefined): void {
  for (const at of captures) capture(context, defer, at, result);
}
