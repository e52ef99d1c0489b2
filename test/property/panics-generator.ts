// Random call chains that panic. A function calls only those after it, so every chain ends.
import fc from "fast-check";

export const LENGTH = 5;

const small = fc.nat(11);
const node = (kind, fields = {}) =>
  fc.record({ kind: fc.constant(kind), style: small, ...fields }, { noNullPrototype: true });

/** With `fitsGo`, defers stand only where Go's mean the same: in the outermost block of a function or a deferred block. */
export function chains(fitsGo) {
  const list = fc.memo((depth) => fc.array(statement(depth), { maxLength: depth > 2 ? 7 : 3, size: "max" }));
  const statement = fc.memo((depth) => {
    const body = depth > 1 ? list(depth - 1) : fc.constant([]);
    const choices = [
      [2, node("trace")],
      [3, node("call")],
      [2, node("panic")],
      [1, node("return")],
      [4, node("defer", { body })],
      [2, node("recover", { body })],
      [1, node("on return", { body })],
      [1, node("if", { body })],
      [1, node("loop", { body })],
    ];
    return fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
  });
  return fc.array(list(3), { minLength: LENGTH, maxLength: LENGTH }).map((chain) => legalize(chain, fitsGo));
}

function legalize(chain, fitsGo) {
  let count = 0;
  const visit = (original, place) => {
    const item = { ...original, id: ++count };
    const isDefer = ["defer", "recover", "on return"].includes(item.kind);
    const isForbidden =
      (item.kind === "call" && place.index === LENGTH - 1) ||
      (place.isDeferred && ["return", "recover", "on return"].includes(item.kind)) ||
      (fitsGo && (item.kind === "on return" || (isDefer && place.isInner)));
    if (isForbidden) return { kind: "trace", id: item.id };
    if (item.kind === "call") item.callee = Math.min(LENGTH - 1, place.index + 1 + (item.style > 8));
    const inner = { ...place, isDeferred: place.isDeferred || isDefer, isInner: !isDefer };
    return { ...item, body: item.body?.map((each) => visit(each, inner)) };
  };
  return chain.map((body, index) => body.map((item) => visit(item, { index, isDeferred: false, isInner: false })));
}
