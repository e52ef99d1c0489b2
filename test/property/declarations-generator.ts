// Random functions that put declarations between defers and exits. They are valid, and defined in every configuration:
// no jump passes a declaration on its way in, and only objects with a value are read.
import { Draft, NAMES, render } from "./declarations-draft";
import { head } from "./declarations-heads";
import { declaration, declareFileScope, integerType } from "./declarations-names";

/** A statement that shows what a name refers to, or changes a variable. A macro may hide the name. */
function action(draft, { result }) {
  const hidden = () => `see(${draft.mention("variable", "constant", "object", "integerType", "otherType", "tag")})`;
  const variable = draft.visible("variable");
  return draft.choose(
    [8, () => `see(${draft.observe()});`],
    [2, () => variable && `see(++${draft.observe(variable)});`],
    [1, () => `${draft.macro("REPORT", "()", hidden(), hidden())}();`],
    [2, () => result.change],
  );
}

function deferred(draft, place) {
  const inside = { ...place, depth: place.depth + 1, canReturn: false, inLoop: false, labels: [] };
  return draft.choose(
    [10, () => `defer ${action(draft, place)}`],
    [3, () => `defer { ${action(draft, place)} ${action(draft, place)} }`],
    [2, () => place.depth < 2 && ["defer {", block(draft, inside), "}"]],
    // A result that is kept in a static variable does not survive this.
    [1, () => `defer if (n == 3) ${place.call("0")};`],
  );
}

function returned(draft, { result }) {
  return result.value(draft.mention("variable", "constant", "object", "integerType"));
}

const returning = (value) => (value ? `return ${value};` : "return;");

function exit(draft, place) {
  const test = `n == ${draft.below(4)}`;
  const label = place.labels.length > 0 && draft.pick(place.labels);
  const jump = () => {
    label.isUsed = true;
    return `if (${label.isBehind ? `${test} && fuel-- > 0` : test}) goto ${label.name};`;
  };
  const check = () => draft.macro("LEAVE_IF", "(c, ...)", "do { if (c) return __VA_ARGS__; } while (0)");
  const choices = [
    [4, () => place.canReturn && `if (${test}) ${returning(returned(draft, place))}`],
    [1, () => place.canReturn && `${check()}(${test}, ${returned(draft, place)});`],
    [4, () => place.inLoop && `if (${test}) ${draft.pick(["break", "continue"])};`],
    [4, () => label && jump()],
  ];
  return (place.canReturn || place.inLoop || label) && draft.choose(...choices);
}

/** A label, often with the name of something else. Its `line` is empty unless a goto names it. */
function newLabel(draft, isBehind) {
  const wanted = draft.pick(NAMES);
  const name = draft.labels.has(wanted) ? draft.fresh("label") : wanted;
  draft.labels.add(name);
  const label = { name, isBehind, isUsed: false, line: () => (label.isUsed ? `${name}:;` : []) };
  return label;
}

/** A statement with a block, which may declare a name of its own before that block. */
function compound(draft, outer) {
  const place = { ...outer, depth: outer.depth + 1 };
  const name = draft.pick(NAMES);
  const declaring = (opening, inLoop) =>
    draft.inScope(() => {
      draft.declare(name, "constant");
      return [`${opening} {`, block(draft, { ...place, inLoop }), "}"];
    });
  const loop = (type, counter) => `for (${type} ${counter} = 0; ${counter} < 2; ${counter}++)`;
  const left = () => {
    const label = newLabel(draft, false);
    return ["{", block(draft, { ...place, labels: [...place.labels, label] }), "}", label.line];
  };
  const expression = () =>
    draft.inScope(() => {
      // gcc 12 takes the value for void if a variable-length array follows a label.
      const lines = statements(draft, { ...place, canReturn: false, inLoop: false, labels: [] }, false);
      return ["see(({", lines, `(long)${draft.observe()};`, "}));"];
    });
  return draft.choose(
    [4, left],
    [2, () => [`if (n != ${draft.below(4)}) {`, block(draft, place), "}"]],
    [2, () => declaring(loop(integerType(draft), name), true)],
    [1, () => declaring(`${draft.macro("EACH", "(i)", loop("int", "i"), loop("long", "i"))}(${name})`, true)],
    [1, () => declaring(`if (n < (int)sizeof(enum { ${name} = ${draft.value()} }))`, place.inLoop)],
    [1, expression],
  );
}

/** Most lists have a defer early, so that the declarations after it matter. */
function statements(draft, outer, hasLabels = true) {
  const place = { ...outer };
  const behind = () => {
    const label = newLabel(draft, true);
    place.labels = [...place.labels, label];
    return label.line;
  };
  const statement = () =>
    draft.choose(
      [8, () => declaration(draft)],
      [3, () => deferred(draft, place)],
      [4, () => exit(draft, place)],
      [1, () => action(draft, place)],
      [1, () => hasLabels && behind()],
      [3, () => hasLabels && place.depth < 2 && compound(draft, place)],
    );
  const first = place.depth === 0 || !draft.oneIn(4) ? () => deferred(draft, place) : statement;
  return [draft.repeat(1, statement), first(), statement(), draft.repeat(place.depth === 0 ? 4 : 2, statement)];
}

function block(draft, place) {
  return draft.inScope(() => statements(draft, place));
}

/** The parts of a function `f$` for the header and for the file, where `run$` calls it and shows its result. */
export function generate(numbers, switches) {
  const draft = new Draft(numbers, switches);
  declareFileScope(draft);
  const { result, lines, call } = head(draft);
  const place = { result, call, depth: 0, canReturn: true, inLoop: false, labels: [] };
  // In a long function, one declaration that is noticed can cover for another that is not.
  const isShort = draft.oneIn(2);
  const body = isShort
    ? [deferred(draft, place), declaration(draft) ?? [], exit(draft, place)]
    : statements(draft, place);
  const value = returned(draft, place);
  const text = render([lines, body, value || draft.oneIn(2) ? returning(value) : [], "}"]);
  return {
    header: draft.header.join("\n"),
    file: [...draft.file, text, `static void run$(int n) { ${result.shows(call("n"))} }`].join("\n"),
  };
}
