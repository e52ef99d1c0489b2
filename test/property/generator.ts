// Random functions. fast-check makes and shrinks trees with no regard for C's rules, and `legalize` then drops or
// redirects whatever the rules forbid.
import fc from "fast-check";

const small = fc.nat(11);
const node = (kind, fields = {}) =>
  fc.record({ kind: fc.constant(kind), style: small, ...fields }, { noNullPrototype: true });

/** `features` has the flags `macros` and `extensions`. */
export function functions(features) {
  const list = fc.memo((depth) => fc.array(statement(depth), { maxLength: depth > 2 ? 7 : 4, size: "max" }));
  const statement = fc.memo((depth) => {
    const simple = [
      [2, node("trace")],
      [2, node("declare")],
      [2, node("label")],
      [5, node("jump", { target: fc.constantFrom("return", "break", "continue", "goto", "goto"), pick: small })],
      [4, node("defer", { body: fc.constant([]) })],
    ];
    const nested = () => [
      [1, node("defer", { body: list(depth - 1) })],
      [2, node("block", { body: list(depth - 1) })],
      [2, node("if", { body: list(depth - 1), otherwise: fc.option(list(depth - 1), { freq: 2 }) })],
      [3, node("loop", { body: list(depth - 1) })],
      [1, node("switch", { body: list(depth - 1), otherwise: list(depth - 1) })],
      [features.macros ? 2 : 0, node("conditional", { body: list(depth - 1), otherwise: list(depth - 1) })],
      [features.macros ? 1 : 0, node("chain", { body: list(depth - 1), otherwise: list(depth - 1) })],
      [features.extensions ? 1 : 0, node("using", { body: list(depth - 1) })],
    ];
    const choices = depth <= 1 ? simple : [...simple, ...nested()];
    return fc.oneof(...choices.filter(([weight]) => weight > 0).map(([weight, arbitrary]) => ({ weight, arbitrary })));
  });
  return list(4).map((body) => legalize(structuredClone(body), features));
}

function mayBeArray(item) {
  return item.kind === "conditional"
    ? [...item.body, ...item.otherwise].some(mayBeArray)
    : item.kind === "declare" && item.style % 4 === 2;
}

function deferForm(style, place, features) {
  if (!features.extensions) return "plain";
  const form = ["plain", "capture", "return", "function", "use", "plain"][style % 6];
  const isAllowed = form === "function" ? !place.deferred && !place.repeats : form !== "use" || !place.isBraceless;
  return isAllowed ? form : "plain";
}

/**
 * `place.needs` lists what a jump may not enter: the scopes of defers and declarations, and conditional branches.
 * A goto can reach a label if it has everything that the label needs.
 */
function legalize(body, features) {
  const [labels, gotos, hoisted] = [[], [], []];
  let count = 0;
  let conditionals = 0;

  const block = (items, place) => {
    const isBraceless = place.isBraceless && items.length === 1;
    // gcc warns about its own bookkeeping when a jump enters a block that has a variable-length array further on.
    const needs = items.some(mayBeArray) ? [...place.needs, items] : place.needs;
    return sequence(items, {
      ...place,
      needs,
      isBraceless,
      block: { hasVariable: place.hasVariable },
      hasVariable: false,
    });
  };
  const sequence = (items, place) => {
    for (const item of items) visit(item, place);
    return items;
  };
  const visit = (item, place) => {
    const inner = (changes) => ({ ...place, isBraceless: item.style % 2 === 0, ...changes });
    item.id = ++count;
    if (item.kind === "conditional" || item.kind === "chain") {
      // Each can double the configurations.
      if (++conditionals > 4) item.kind = "if";
    }
    switch (item.kind) {
      case "declare":
        item.form = ["shadow", "shadow", "array", "cleanup"][item.style % 4];
        if (item.form === "shadow" && place.block.hasVariable) item.kind = "trace";
        else place.needs = [...place.needs, item];
        place.block.hasVariable ||= item.form === "shadow";
        break;
      case "label":
        labels.push({ item, needs: place.needs, deferred: place.deferred });
        break;
      case "jump":
        if (item.target === "goto") gotos.push({ item, needs: place.needs, deferred: place.deferred });
        else if (item.target === "return" ? place.deferred : !place[item.target]) item.kind = "trace";
        item.isCertain = item.pick % 4 === 0;
        break;
      case "defer":
        item.form = deferForm(item.style, place, features);
        if (item.form === "function") hoisted.push(item);
        block(item.body, inner({ deferred: item, needs: [], break: false, continue: false, isBraceless: false }));
        if (item.form !== "function") place.needs = [...place.needs, item];
        break;
      case "block":
        // Style 5 is a statement expression.
        block(item.body, inner({ needs: item.style === 5 ? [...place.needs, item] : place.needs, isBraceless: false }));
        break;
      case "using":
        block(item.body, inner({ needs: [...place.needs, item], isBraceless: false }));
        break;
      case "if":
        block(item.body, inner());
        // clang 22 takes the scope of a braceless defer to go on into the `else`.
        if (item.otherwise)
          block(
            item.otherwise,
            inner({ needs: item.body[0]?.kind === "defer" ? [...place.needs, item] : place.needs }),
          );
        break;
      case "loop":
        block(
          item.body,
          inner({
            break: true,
            continue: true,
            repeats: true,
            needs: item.style % 3 ? place.needs : [...place.needs, item],
          }),
        );
        break;
      case "switch":
        item.otherwise = item.otherwise.filter((each) => !mayBeArray(each));
        block(item.body, inner({ break: true, isBraceless: false }));
        block(item.otherwise, inner({ break: true, isBraceless: false }));
        break;
      case "chain":
        for (const part of [item.body, item.otherwise])
          block(part, inner({ needs: [...place.needs, part], isBraceless: false }));
        break;
      case "conditional": {
        const before = place.needs;
        const added = [item.body, item.otherwise].flatMap((part) => {
          const branch = { ...place, needs: [...before, part], isBraceless: false };
          sequence(part, branch);
          return branch.needs.slice(before.length + 1);
        });
        place.needs = [...before, ...added];
      }
    }
  };
  block(body, { needs: [], hasVariable: true });

  for (const { item, needs, deferred } of gotos) {
    const repeatsHoisted = (label) => hoisted.some(({ id }) => label.id < id && id < item.id);
    const legal = labels.filter(
      (label) =>
        label.deferred === deferred && label.needs.every((need) => needs.includes(need)) && !repeatsHoisted(label.item),
    );
    const label = legal[item.pick % legal.length]?.item;
    if (label) {
      label.isUsed = true;
      item.label = label.id;
      // A jump back must end some time.
      item.isCertain &&= label.id > item.id;
    } else item.kind = "trace";
  }
  return body;
}
