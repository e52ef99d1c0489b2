// A release right before the first label is a rung that no goto needs. It is deferred with the others, or the function
// would release one resource by hand and the rest by defer.
//
//     b = get(); if (!b) goto out; rc = use(a, b); put(b); out: put(a); return rc;
import { acquisitionOf, isPaired, resourceOf } from "./acquisition";
import { type FunctionCode, soundsLikeUndoing } from "./code";
import { assemble, type GotoLadder } from "./ladder";

/** Whether the first cleanup is a plain call, with work but no exit between it and the check of its acquisition. */
function isLastRelease(code: FunctionCode, ladder: GotoLadder): boolean {
  const { body, cleanups, departures, ending } = ladder;
  const resource = resourceOf(code, cleanups[0]);
  const { callee = "", path } = resource;
  if (code.expressionOf(cleanups[0])?.kind !== "call" || !soundsLikeUndoing(callee) || isPaired(resource)) return false;
  const check = acquisitionOf(code, ladder, resource) + 1;
  const last = Math.max(check - 1, ...departures.map(({ item }) => item));
  const isReturned = ending.some((each) => code.namesIn(each).has(path[0]));
  const isReleasedElsewhere = body.some((item) => code.keyOf(item).includes(code.keyOf(cleanups[0])));
  const isReassigned = body.slice(check).some((item) => code.changes(item, path[0], false));
  return !isReassigned && check > 0 && last <= check && last < body.length - 1 && !isReturned && !isReleasedElsewhere;
}

export function withLastReleases(code: FunctionCode, ladder: GotoLadder): GotoLadder {
  const { body, cleanups, labels, ending, fallsThrough } = ladder;
  const previous = body[body.length - 1];
  if (labels.length === 0 || cleanups.length === 0 || !fallsThrough || body.length < 2) return ladder;
  if (previous.kind !== "simple" || !code.isBoundary(previous.first)) return ladder;
  const longer = assemble(code, ladder, body.length - 1, ending);
  return longer.cleanups.length > cleanups.length && isLastRelease(code, longer)
    ? withLastReleases(code, longer)
    : ladder;
}
