// Finds the exits at which a cleanup does nothing, because its guard fails or it frees a null pointer. Its defer may
// stand on either side of those.
import { flatItems, type Span, type Statement } from "../../parse/tree";
import type { FunctionCode } from "./code";
import { conditionOf, type Guard, guardOf, numberOf, SAMPLES, subjectOf } from "./guards";
import type { Cleanup, Departure, GotoLadder } from "./ladder";

/** What has to hold for a cleanup to do anything. */
export function guardOfCleanup(code: FunctionCode, { statements }: Cleanup): Guard | undefined {
  const [statement] = statements;
  if (statements.length > 1) return undefined;
  if (statement.kind === "if" && statement.arms.length === 1 && !statement.otherwise) {
    let condition = conditionOf(code, statement.arms[0].head);
    while (condition?.kind === "binary" && condition.operator === "&&") condition = condition.left;
    return condition && guardOf(condition);
  }
  const call = statement.kind === "simple" ? code.expressionOf(statement) : undefined;
  if (call?.kind !== "call" || subjectOf(call.callee) !== "free" || call.arguments.length !== 1) return undefined;
  const [argument] = call.arguments;
  return guardOf(argument.kind === "cast" ? argument.operand : argument);
}

/** The constant that a statement gives to a variable, by a declaration or an assignment. */
function constantGiven(code: FunctionCode, statement: Statement, name: string): number | undefined {
  const own = flatItems([statement]).filter((each) => code.changes(each, name));
  if (own.length !== 1 || own[0].kind !== "simple") return undefined;
  const [content] = code.model.symbols.contentOf(own[0]);
  if (content.kind === "declaration")
    return numberOf(content.initializers[content.declaration.declarators.findIndex((each) => each.name.text === name)]);
  const isStore = content.kind === "expression" && content.expression.kind === "assignment";
  const store = isStore ? content.expression : undefined;
  return store?.kind === "assignment" && store.operator === "=" && subjectOf(store) === name
    ? numberOf(store.right)
    : undefined;
}

/** Whether an exit is the one that is taken when the variable did not get its resource. */
function isFailedCheck(code: FunctionCode, item: Statement, { jump }: Departure, guard: Guard): boolean {
  const check = flatItems([item]).find(({ first, last }) => first <= jump.first && jump.last <= last);
  if (check?.kind !== "if" || jump.last > check.arms[0].body.last || code.changes(check.arms[0].body, guard.name))
    return false;
  const condition = conditionOf(code, check.arms[0].head);
  const test = condition && guardOf(condition);
  return test?.name === guard.name && SAMPLES.every((value) => !test.holds(value) || !guard.holds(value));
}

export interface Idleness {
  departures: Set<Departure>;
  /** The first statement of the body after which the cleanup can do something, or -1. */
  awakening: number;
}

export function idlenessOf(code: FunctionCode, { body, departures }: GotoLadder, cleanup: Cleanup): Idleness {
  const guard = guardOfCleanup(code, cleanup);
  if (!guard || code.model.symbols.lookupLocal(guard.name, cleanup.last).length === 0)
    return { departures: new Set(), awakening: -1 };
  const { name } = guard;
  const taken = body.findIndex((item) => code.keyOf(item).includes(`& ${name} `));
  let value: number | undefined;
  const isStillUnset = body.map((item, index) => {
    if (code.changes(item, name)) value = taken >= 0 && taken <= index ? undefined : constantGiven(code, item, name);
    return value !== undefined && !guard.holds(value);
  });
  const isIdle = (departure: Departure): boolean =>
    isStillUnset[departure.item] ||
    ((taken < 0 || taken > departure.item) && isFailedCheck(code, body[departure.item], departure, guard));
  const awakening = isStillUnset.findIndex((isUnset, index) => !isUnset && isStillUnset[index - 1]);
  return { departures: new Set(departures.filter(isIdle)), awakening };
}

/** For `if (p) release(p);` right after the check that `p` is there, the release alone. */
export function withoutGuard(
  code: FunctionCode,
  { body, cleanups }: GotoLadder,
  cleanup: Cleanup,
  place: number,
): Span | undefined {
  const [[statement, ...others], check] = [cleanup.statements, body[place - 1]];
  if (others.length > 0 || statement.kind !== "if" || check?.kind !== "if") return undefined;
  const [guard, test] = [statement, check].map(({ arms: [{ head }, ...rest], otherwise }) => {
    const condition = rest.length === 0 && !otherwise ? conditionOf(code, head) : undefined;
    return condition && guardOf(condition);
  });
  const [release, ...more] = statement.arms[0].body.items;
  if (!guard || guard.name !== test?.name || check.arms[0].body.items.at(-1)?.kind !== "jump") return undefined;
  const isCertain =
    SAMPLES.every((value) => test.holds(value) || guard.holds(value)) &&
    ![...body.slice(place), ...cleanups].some((each) => code.changes(each, guard.name));
  const isCall = more.length === 0 && release?.kind === "simple" && code.expressionOf(release)?.kind === "call";
  return isCertain && isCall && !code.isFromMacro(statement) ? release : undefined;
}
