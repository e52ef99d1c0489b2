// A resource that leaves the function while its release is pending: as the result, or stored where the caller sees it.
// Copies in local variables and in their members are followed.
import type { FlowNode } from "../analyze/flow/flow-graph";
import type { Reporter } from "../analyze/flow/reporter";
import { type Problem, warning } from "../diagnostics/problem";
import type { Expression } from "../parse/expressions";
import { baseOf, calleeOf, isUnder, spellPlace } from "./actions";
import { isRelease, mayRetain } from "./callees";
import type { Paths } from "./paths";
import { isAutomatic, isRunOf, leadsToRelease, type Release } from "./releases";
import { acquires, carries, endsResource, isAliased, isHeldAt, mayChangeResult, typeWordsOf } from "./resources";

/** A place that has the resource, and the node that copied it there. The released place itself has no such node. */
interface Holder {
  place: string;
  since: FlowNode | undefined;
  /** The node that took the first copy from the released place. */
  origin: FlowNode | undefined;
}

function isBoolean(type: string[]): boolean {
  return type.includes("bool") || type.includes("_Bool");
}

/** A global, a static, or what a parameter points to. */
function isOutside(paths: Paths, place: string): boolean {
  const isIndirect = /->|\[/.test(place);
  return !isAutomatic(paths, place) || (isIndirect && paths.bindingOf(place)?.local?.isParameter === true);
}

/** With a count of references, the project's own release may leave the object alive. */
function mayBeShared(paths: Paths, { places: [subject] }: Release): boolean {
  return paths.naming(subject).some((node) => {
    const action = paths.actionOf(node);
    const isCount = (place = ""): boolean => place !== subject && isUnder(place, subject) && /ref|count/i.test(place);
    return (
      action.accesses.some(({ place, use }) => use !== "read" && isCount(action.placeOf(place))) ||
      action.ownCalls.some(
        (call) => mayRetain(calleeOf(call)) && call.arguments.some((each) => action.placeOf(each) === subject),
      )
    );
  });
}

class Escapes {
  private readonly subject: string;

  constructor(
    private readonly paths: Paths,
    private readonly release: Release,
  ) {
    this.subject = release.places[0];
  }

  /** Whether a node may call the release off. */
  private disarms(node: FlowNode): boolean {
    const action = this.paths.actionOf(node);
    const { subject } = this;
    const mayClear = subject !== baseOf(subject) && action.ownCalls.some((call) => action.involves(call, subject));
    return (this.release.copies.length === 0 || action.isCopy(subject)) && (mayClear || action.changes(subject));
  }

  /** Whether a node may take the resource out of a place, or be all that it was put there for. */
  private empties(node: FlowNode, place: string): boolean {
    const action = this.paths.actionOf(node);
    const isGlobal = !isAutomatic(this.paths, place);
    const calls = isGlobal || place !== baseOf(place) ? action.ownCalls : [];
    return (
      action.changes(place) ||
      action.calls.some((call) => calleeOf(call) === "memset" && action.involves(call, place)) ||
      calls.some((call) => action.involves(call, place) || (isGlobal && !isRelease(calleeOf(call))))
    );
  }

  private has(node: FlowNode, value: Expression | undefined, { place, since }: Holder): boolean {
    const action = this.paths.actionOf(node);
    if (!value) return false;
    // A descriptor is a number, so what is computed from it is something else.
    if (this.release.callee === "close" && ["binary", "unary"].includes(value.kind)) return false;
    // The caller had the structure of a parameter before, so only the store into that counts.
    const isCallers = !since && isOutside(this.paths, place) && action.placeOf(value) !== place;
    return !isCallers && carries(this.paths, action, value, place);
  }

  private isFilledAt(node: FlowNode, { place, since }: Holder): boolean {
    const { paths, release, subject } = this;
    // Under a test of its own, the code may be there for the case that there is no resource.
    const isLoose = !paths.guardOf(node);
    if (!since) return acquires(paths.actionOf(node), release) || isHeldAt(paths, node, release, { isLoose });
    const mends = (each: FlowNode): boolean =>
      this.disarms(each) || this.empties(each, place) || isRunOf(paths, each, release);
    return paths.leads({
      from: since,
      subject,
      assumed: new Map([[place, true]]),
      isGoal: (each) => each === node,
      mends,
    });
  }

  private dangles(node: FlowNode, target: string | undefined, { origin }: Holder): boolean {
    const { paths, release, subject } = this;
    const empties = (each: FlowNode): boolean => target !== undefined && this.empties(each, target);
    const mends = (each: FlowNode): boolean => this.disarms(each) || empties(each);
    const assumed = new Map(target ? [[target, true]] : []);
    if (!leadsToRelease(paths, release, { from: node, subject, assumed, mends }, origin)) return false;
    if (!target) return true;
    // If some paths call the release off, the others are failures, after which the caller does not look.
    const onward = paths.after(node, (each) => isRunOf(paths, each, release));
    if (onward.some((each) => each.within !== release.defer && this.disarms(each))) return false;
    return paths.leads({ from: node, subject, assumed, isGoal: ({ kind }) => kind === "exit", mends: empties });
  }

  /** The nodes at which it leaves, each with the place that it is stored in, unless it is returned. */
  find(): { node: FlowNode; holder: string; target: string | undefined }[] {
    const { paths, release, subject } = this;
    const result = paths.model.symbols.headReadings.flatMap(({ head }) => head?.specifiers ?? []);
    const isResultKept =
      !isBoolean(result.flatMap(({ words }) => words.map(({ text }) => text))) && !mayChangeResult(paths);
    const found: ReturnType<Escapes["find"]> = [];
    const holders: Holder[] = [{ place: subject, since: undefined, origin: undefined }];
    for (const holder of holders) {
      for (const node of paths.isExhausted ? [] : paths.naming(holder.place)) {
        const { roots, stores, isDefinite } = paths.actionOf(node);
        if (!isDefinite || node.within !== release.defer.within) continue;
        const isReturned = node.kind === "return" && isResultKept && this.has(node, roots[0], holder);
        // `*out = malloc(n); defer free(*out);`
        const isOutParameter = !holder.since && isOutside(paths, subject);
        const targets = stores.flatMap(({ place, value }) => {
          if (!place || isBoolean(typeWordsOf(paths.bindingOf(place)))) return [];
          if (isUnder(place, subject)) return place === subject && isOutParameter ? [place] : [];
          return this.has(node, value, holder) ? [place] : [];
        });
        if ((!isReturned && targets.length === 0) || !this.isFilledAt(node, holder)) continue;
        // `q = p, p = NULL`
        if (this.disarms(node) && !acquires(paths.actionOf(node), release)) continue;
        for (const target of isReturned ? [undefined] : targets) {
          if (target && !isOutside(paths, target)) {
            if (!holders.some(({ place, since }) => place === target && since === node) && target !== subject)
              holders.push({ place: target, since: node, origin: holder.origin ?? node });
          } else if (this.dangles(node, target, holder)) found.push({ node, holder: holder.place, target });
        }
      }
    }
    return found;
  }
}

export function escapes(paths: Paths, release: Release, reporter: Reporter): Problem[] {
  const { defer, text, isByAddress, places } = release;
  if (isByAddress || !endsResource(paths, release) || !isAutomatic(paths, places[0])) return [];
  if (isAliased(paths, places[0]) || mayBeShared(paths, release)) return [];
  return new Escapes(paths, release).find().map(({ node, holder, target }) => {
    const name = spellPlace(places[0]);
    const way = !target
      ? "in its result"
      : `through ${target === places[0] ? "a parameter" : `'${spellPlace(target)}'`}`;
    const advice =
      release.copies.length > 0
        ? "this defer releases its copy whatever happens to the variable; do not capture it"
        : "this defer runs before the caller gets it; reset the variable once it is handed on";
    const at = node.kind === "return" ? node.jump.first + 1 : paths.tokenOf(node, spellPlace(baseOf(holder)));
    const message = `'${name}' leaves the function ${way}, but '${text}' still runs`;
    return warning("escape", reporter.place(at), message, reporter.note(defer.statement.first, advice));
  });
}
