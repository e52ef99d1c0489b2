// OpenMP and OpenACC in a deferred block. They would take the pointer through which the block reaches a variable for
// that variable, or another variable of its name.
import { expandFully, type ExpandedToken } from "../../preprocess/expand/full-expansion";
import { isName } from "../../parse/declaration-fragments";
import { clausesOf, type Span, type Statement } from "../../parse/tree";
import { closerOf } from "../../scan/token";
import type { Reporter } from "../flow/reporter";
import { isMemberOrTag } from "../names/references";
import { type MovedBlock, refuseBlock } from "./checks";
import { pragmasIn } from "./surroundings";
import { blockAround } from "./values";

/** The first word of their arguments is a keyword or a name of its own kind. */
const NAMING_CLAUSES = new Set(["critical", "default", "proc_bind", "schedule", "dist_schedule", "order", "bind"]);
const LOOPS = new Set(["for", "simd", "loop", "distribute", "taskloop"]);

/** The clauses of a pragma, and the words of its construct, each with its arguments. */
function clausesIn(words: ExpandedToken[]): [string, ExpandedToken[]][] {
  const clauses: [string, ExpandedToken[]][] = [];
  for (let at = 0; at < words.length; at = closerOf(words, at) + 1)
    if (words[at].text !== "(")
      clauses.push([words[at].text, words[at + 1]?.text === "(" ? words.slice(at + 2, closerOf(words, at + 1)) : []]);
  return clauses;
}

function namesIn([clause, operands]: [string, ExpandedToken[]]): string[] {
  const start =
    NAMING_CLAUSES.has(clause) || (operands[1]?.text === ":" && clause !== "linear" && clause !== "aligned") ? 1 : 0;
  return operands.flatMap((word, at) => (at >= start && isName(word) && !isMemberOrTag(operands, at) ? word.text : []));
}

/** Whether a construct has copies of the variables that its clauses do not name, or rejects those. */
function copiesImplicitly(clauses: Map<string, ExpandedToken[]>, isInParallel: boolean): boolean {
  const sharing = clauses.get("default")?.[0]?.text;
  if (clauses.has("acc")) return ["parallel", "kernels", "serial"].some((each) => clauses.has(each));
  if (clauses.has("target")) return !["data", "update"].some((each) => clauses.has(each));
  return sharing ? sharing !== "shared" : (clauses.has("task") || clauses.has("taskloop")) && !isInParallel;
}

/** The first tokens of the first clauses of a loop, and with `isNest` of the loops that are all that it holds. */
function countersOf(
  tokens: ExpandedToken[],
  statements: Map<number, Statement>,
  statement: Statement | undefined,
  isNest: boolean,
): number[] {
  if (statement?.kind !== "for") return [];
  const [{ first }] = clausesOf(tokens, statement.head);
  const { first: body } = statement.body;
  const inner = statements.get(tokens[body].text === "{" ? body + 1 : body);
  return [first, ...(isNest ? countersOf(tokens, statements, inner, true) : [])];
}

/** Refuses each pragma that would get an outer variable wrong. It returns the names in the clauses of all. */
export function checkParallelPragmas({ model, defer, usesOf, isOuter }: MovedBlock, reporter: Reporter): string[] {
  const { tokens, session } = model.stream;
  const { statements } = usesOf(defer);
  const outerIn = ({ first, last }: Span): number[] =>
    model.defers
      .flatMap((each) => usesOf(each).names)
      .flatMap(({ at }) => (first <= at && at <= last && isOuter(tokens[at].text, at) ? at : []));
  const regions: Span[] = [];
  const pragmas = pragmasIn(model, defer.statement).filter(({ next }) => blockAround(model, next) === defer);
  return pragmas.flatMap(({ words, next, branch }) => {
    if (words[0]?.text !== "omp" && words[0]?.text !== "acc") return [];
    const { setting } = model.symbols.viewAt(next);
    const list = (expandFully(words, setting, "throughout") ?? [{ words }]).flatMap((each) => clausesIn(each.words));
    const clauses = new Map(list);
    // The compiler's own macros are known where they include `__VERSION__`. -fopenmp-simd defines none.
    const macro = clauses.has("omp") ? "_OPENMP" : "_OPENACC";
    const state = session.table.at(macro, setting.version).kind;
    const isOff = state === "undefined" || (state === "external" && session.table.definitions("__VERSION__"));
    if (isOff && !(clauses.has("omp") && (clauses.has("simd") || clauses.has("loop")))) return [];

    // An `#if` can lie between a pragma and its statement, and the operator is a part of the statement that it
    // precedes.
    const [governed] = [...statements.values()]
      .filter(({ kind, first, last }) => (first >= next && kind !== "choice") || (kind === "simple" && last >= next))
      .sort((a, b) => a.first - b.first);
    const within = governed ? outerIn(governed) : [];
    const isInParallel = regions.some(({ first, last }) => first <= next && next <= last);
    if (governed && clauses.has("parallel")) regions.push(governed);
    const counters = [...LOOPS].some((each) => clauses.has(each))
      ? countersOf(tokens, statements, governed, clauses.has("collapse"))
      : [];
    const copied = within.find((at) => copiesImplicitly(clauses, isInParallel) || counters.includes(at));
    const names = list.flatMap(namesIn);
    const variable =
      names.find((name) => isOuter(name, next)) ?? (copied === undefined ? undefined : tokens[copied].text);
    const reason = `'#pragma ${words[0].text}' cannot name or copy '${variable}' there; move that code to a function`;
    if (variable) refuseBlock(defer, reason, reporter, branch);
    return names;
  });
}
