// Which words of a deferred block name something that the function declares outside it.
import { QUALIFIERS, TAGS, TYPE_KEYWORDS } from "../../../grammar/keywords";
import { encloses, split } from "../../preprocess/conditions/conditional";
import { isLibraryValue } from "../../preprocess/directives/standard-library";
import { hasWord, tagsDefinedIn } from "../../parse/declarations";
import { isName } from "../../parse/parts";
import { tokensOf } from "../../parse/tree";
import { closerOf, Flag, type Token } from "../../scan/token";
import type { Binding, Local } from "../names/bindings";
import type { Defer, FunctionModel } from "../flow/model";

const CONSTEXPR = new Set(["constexpr"]);

/** A variable is reached through its address. Anything else is declared a second time. */
export function isVariable(binding: Binding): boolean {
  return binding.kind === "object" && hasWord(binding.declaration.specifiers, CONSTEXPR) !== "yes";
}

/** `f (x);` declares `x` only if `f` is a type from a header that was not found. */
function mayBeCall(binding: Binding): boolean {
  if (!("declaration" in binding)) return false;
  const { declaration, declarator } = binding;
  return !declaration.isCertain && declaration.unknown.length === 0 && !declarator.initializer;
}

/** The declarations that the function has for a name: several only where macros or unknown words leave a choice. */
export function localsNamed({ symbols }: FunctionModel, name: string, at: number): Binding[] {
  const all = symbols.lookupLocal(name, at);
  if (all.length === 0) return all;
  const branch = all.map(({ local }) => local?.branch).find((each) => !encloses(each, symbols.branchAt(at)));
  if (branch) throw split(branch);
  const sure = all.filter((each) => each.kind !== "unknown" && !mayBeCall(each));
  const globals = symbols.lookup(name, at).filter(({ local }) => !local);
  const isTaken = sure.length > 0 || globals.length > 0 || isLibraryValue(name);
  return all.filter((each) => {
    if (mayBeCall(each)) return !isTaken && "declarator" in each && each.declarator.derivations.length > 0;
    if (each.kind !== "unknown") return true;
    // A statement that cannot be read has the name in it. It cannot declare it twice in a block.
    if (sure.length > 0) return sure[0].local?.block !== each.local?.block;
    return !isLibraryValue(name) && !globals.some(({ kind }) => kind !== "object");
  });
}

/** Whether a declaration comes before a deferred block, and so not with it into its function. */
export function isOutside({ local }: Binding, { statement }: Defer): boolean {
  return (local as Local).position < statement.first;
}

/** The members and enumerators that some code declares. An array's size and an enumerator's value are expressions. */
function membersIn(code: Token[]): Set<Token> {
  const members = new Set<Token>();
  for (const { keyword, body } of tagsDefinedIn(code)) {
    for (let at = 0; at < body.length; at++) {
      const { text } = body[at];
      if (text === "[" || (text === "(" && body[at + 1].text !== "*")) at = closerOf(body, at);
      else if (keyword.text === "enum" ? at === 0 || body[at - 1].text === "," : body[at - 1]?.text !== "sizeof")
        members.add(body[at]);
    }
  }
  code.forEach(({ text }, at) => {
    if ((text !== "offsetof" && text !== "__builtin_offsetof") || code[at + 1]?.text !== "(") return;
    let comma = at + 2;
    while (comma < code.length && code[comma].text !== ",") comma = closerOf(code, comma) + 1;
    members.add(code[comma + 1]);
  });
  return members;
}

function isLabel({ labels }: FunctionModel, tokens: Token[], at: number): boolean {
  let first = at;
  while (tokens[first - 1].text === "," && isName(tokens[first - 2])) first -= 2;
  const previous = tokens[at - 1].text;
  if (previous === "goto" || tokens[first - 1].text === "__label__") return true;
  const takesAddress = previous === "&&" && "=,({?:*".includes(tokens[at - 2].text);
  return takesAddress || labels.some(({ statement }) => statement.first === at);
}

/** Whether a name is being declared, as a variable or as the parameter of a prototype. */
function isDeclaredHere({ symbols }: FunctionModel, tokens: Token[], at: number): boolean {
  let before = at - 1;
  while (tokens[before].text === "*") before--;
  if (TYPE_KEYWORDS.has(tokens[before].text) || QUALIFIERS.has(tokens[before].text)) return true;
  let end = at + 1;
  while (["[", "(", ")"].includes(tokens[end].text))
    end = tokens[end].text === ")" ? end + 1 : closerOf(tokens, end) + 1;
  return symbols.lookupLocal(tokens[at].text, end).some((each) => {
    return "declarator" in each && each.declarator.name === tokens[at] && !mayBeCall(each);
  });
}

/** The positions of the identifiers that a deferred block uses as ordinary names. Those of inner defers are left out. */
export function namesUsedIn(model: FunctionModel, defer: Defer): number[] {
  const { tokens } = model.stream;
  const { body } = defer.statement;
  const members = membersIn(tokensOf(tokens, body));
  const inner = new Map(model.defers.map(({ statement }) => [statement.first, statement.last]));
  const used: number[] = [];
  for (let at = body.first; at <= body.last; at++) {
    const token = tokens[at];
    const previous = tokens[at - 1].text;
    if (inner.has(at)) at = inner.get(at) as number;
    else if (!isName(token) || token.flags & Flag.Keyword || members.has(token)) continue;
    else if (previous === "." || previous === "->" || TAGS.has(previous)) continue;
    // An operand of inline assembly can have a name, as in `[out] "=r" (x)`.
    else if (previous === "[" && tokens[at + 2].text.startsWith('"')) continue;
    else if (!isLabel(model, tokens, at) && !isDeclaredHere(model, tokens, at)) used.push(at);
  }
  return used;
}
