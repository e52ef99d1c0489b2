// Random heads. A result has the `words` of its type, a `declarator` around the function's name and parameters, a
// `value` to return, made from an integer expression, and the statement that `shows` a call's result in the trace.
// The values fill their types, so a result that passes through a narrower variable shows.
import { NAMES, unlessUsed } from "./declarations-draft";
import { INTEGERS, integerType } from "./declarations-names";

const qualifiers = (draft) => draft.pick([[], [], [], ["const"], ["volatile"], ["const", "volatile"]]);

/** A new name for a type, which has a second definition if there are switches. */
function alias(draft, type, other) {
  if (draft.oneIn(2)) return draft.macro(draft.pick(["RESULT", "result"]), "", type, other);
  const name = draft.fresh(draft.pick(["result", "RESULT"]));
  draft.define(`typedef ${type} ${name};`, other && `typedef ${other} ${name};`);
  return name;
}

function integerResult(draft) {
  const keywords = () => draft.pick([...INTEGERS, "_Bool", "signed char", "long long int", "unsigned __int128"]);
  const words = draft.choose(
    [3, () => [...keywords().split(" "), ...qualifiers(draft)]],
    [4, () => [integerType(draft), ...qualifiers(draft)]],
    [2, () => [alias(draft, keywords(), keywords())]],
    [1, () => [alias(draft, ...draft.shuffle([`const ${keywords()}`, keywords()]))]],
    [1, () => [draft.macro("SIGN", "", "unsigned", "signed"), draft.pick(["char", "short", "long"])]],
    [1, () => [draft.macro("WIDTH", "", "long", "short"), draft.pick(["int", "unsigned"])]],
    [1, () => ["ELEMENT"]],
    [1, () => [`__typeof__(${draft.visible("variable", "integerType")?.name ?? "wide"})`]],
    [1, () => [`enum ${draft.pick(["", "state$ "])}{ LOW$, HIGH$ = 1000 }`]],
  );
  return { words, value: (x) => `wide + ${x}`, shows: (call) => `see_wide(${call});` };
}

function floatingResult(draft) {
  const keywords = () => draft.pick(["float", "double", "long double", "double _Complex"]);
  const words = draft.oneIn(2) ? keywords().split(" ") : [alias(draft, keywords(), keywords())];
  return {
    words: [...words, ...qualifiers(draft)],
    value: (x) => `third + ${x}`,
    shows: (call) => `see_real(${call});`,
  };
}

function pointerResult(draft) {
  const target = draft.choose(
    [2, () => [...qualifiers(draft), draft.pick(["char", "void", "unsigned char"])]],
    [2, () => [draft.macro(draft.pick(["CONST", "z_const"]), "", ...draft.shuffle(["const", ""])), "char"]],
    [1, () => [alias(draft, "const char", "char")]],
  );
  const pointer = `${target.join(" ")} *`;
  const star = draft.pick(["*", "*", "*const ", "*volatile ", "*restrict ", "*const volatile "]);
  const shape = draft.choose(
    [4, () => ({ words: target, declarator: (inner) => star + inner })],
    [1, () => ({ words: target, declarator: (inner) => `${draft.macro("POINTER", "", "*", "*const")} ${inner}` })],
    [1, () => ({ words: [draft.macro("STRING", "", pointer, `${pointer}const`)], isOrdered: true })],
  );
  const shows = (call) => `see((const volatile char *)${call} - pool);`;
  return { ...shape, value: (x) => `(${pointer})(pool + ${x} % 64u)`, shows };
}

function nestedResult(draft) {
  const star = draft.pick(["*", "*", "*const "]);
  const toFunction = { value: (x) => `${x} % 2 ? echo : negate`, shows: (call) => `see(${call}(7));` };
  const toArray = { value: (x) => `&rows[${x} % 2u]`, shows: (call) => `see((*${call})[1]);` };
  const parameter = draft.pick(["long", `long ${draft.pick(NAMES)}`, "long n"]);
  const named = (definition) => {
    draft.define(definition);
    return { words: ["target$"], declarator: (inner) => star + inner };
  };
  return draft.choose(
    [2, () => ({ ...toFunction, words: ["long"], declarator: (inner) => `(${star}${inner})(${parameter})` })],
    [2, () => ({ ...toArray, words: ["const", "int"], declarator: (inner) => `(${star}${inner})[3]` })],
    [1, () => ({ ...toFunction, ...named("typedef long target$(long);") })],
    [1, () => ({ ...toArray, ...named("typedef const int target$[3];") })],
    [
      1,
      () => ({
        words: ["const", "int"],
        declarator: (inner) => `(*(${star}${inner})(${parameter}))[3]`,
        value: (x) => `${x} % 2 ? row : last_row`,
        shows: (call) => `see((*${call}(0))[1]);`,
      }),
    ],
  );
}

/** `kept` is a local of the result's type. Deferred blocks change it, which must not reach the caller. */
function structResult(draft, ownCall) {
  const members = (second) => `{ long first; ${second}; }`;
  const plain = members("long second[2]");
  const constant = () =>
    members(
      draft.pick(["const long second[2]", "long const second[2]", "long second[2]; struct { char *const p; } inner"]),
    );
  const body = () => (draft.oneIn(2) ? plain : constant());
  const defined = (type, define) => {
    draft.define(define(body()), draft.oneIn(2) ? define(body()) : undefined);
    return [type, type];
  };
  const [word, type] = draft.choose(
    [3, () => defined("struct pair$", (text) => `struct pair$ ${text};`)],
    [3, () => defined("pair$", (text) => `typedef struct ${text} pair$;`)],
    [1, () => defined("pair$", (text) => `typedef struct pair$ pair$;\nstruct pair$ ${text};`)],
    [1, () => defined("pair$", (text) => `#define FIELDS$ ${text.slice(2, -2)}\ntypedef struct { FIELDS$ } pair$;`)],
    [1, () => defined("union pair$", (text) => `union pair$ { struct ${text}; char bytes[40]; };`)],
    [1, () => [`struct pair$ ${body()}`, "struct pair$"]],
    [1, () => [`struct ${body()}`]],
  );
  const initializer = (x) => `{ .first = ${x}, .second = { 1, ${draft.value()} } }`;
  return {
    words: [word, ...(type ? qualifiers(draft) : [])],
    opening: () => `${type ?? `__typeof__(${ownCall("0")})`} kept = ${initializer("n")}; see(kept.first);`,
    change: "kept.first++;",
    value: (x) => (type && draft.oneIn(2) ? `(${type})${initializer(x)}` : "kept"),
    shows: (call) => `__auto_type r = ${call}; see(r.first); see(r.second[1]);`,
  };
}

function voidResult(draft) {
  const word = draft.oneIn(2) ? "void" : alias(draft, "void");
  return { words: [word], value: (x) => (draft.oneIn(4) ? `see(${x})` : ""), shows: (call) => `${call};` };
}

/** No result in some configurations, and an integer in the others. */
function sometimesVoidResult(draft) {
  const side = (type, value, shows) => {
    const result = draft.oneIn(2) ? `typedef ${type} status$;` : `#define status$ ${type}`;
    return `${result}\n#define STATUS$(x)${value}\n#define SHOW$(call) ${shows}`;
  };
  draft.define(...draft.shuffle([side("void", "", "call"), side("long", " (wide + x)", "see(call)")]));
  return { words: ["status$"], value: (x) => `STATUS$(${x})`, shows: (call) => `SHOW$(${call});` };
}

/** The words of the type, among words and macros that are no part of it. */
function specifiers(draft, { words, isOrdered }) {
  const linkage = draft.choose(
    [3, () => []],
    [3, () => draft.pick([["static"], ["extern"], ["static", "inline"], ["static", "__inline__"]])],
    [
      2,
      () => [
        draft.macro(
          draft.pick(["PRIVATE", "local"]),
          "",
          ...draft.shuffle(["static", draft.pick(["", "static inline"])]),
        ),
      ],
    ],
  );
  const attribute = `__attribute__((${draft.pick(["unused", "cold", "nothrow"])}))`;
  const attributes = draft.pick([
    () => [],
    () => [],
    () => [attribute],
    () => [draft.macro("CALL", "", attribute, "")],
  ])();
  // After a closing brace, an attribute would belong to the type.
  const isFixed = isOrdered || words[0].endsWith("}");
  return draft.choose(
    [3, () => [...attributes, ...linkage, ...words].join(" ")],
    [2, () => !isFixed && [...linkage, ...words, ...attributes].join(" ")],
    [2, () => !isFixed && draft.shuffle([...linkage, ...words, ...attributes]).join(" ")],
    [
      3,
      () => {
        const bodies = draft.shuffle(["static type", "extern type", `${attribute} type`, "type"]);
        return !words[0].endsWith("}") && `${draft.macro("API", "(type)", bodies[0], bodies[1])}(${words.join(" ")})`;
      },
    ],
  );
}

/** Declares the parameters after `n`. In the old style, none can have the name of a type. */
function parameters(draft, isOldStyle) {
  const declared = draft.repeat(2, () => {
    const name = draft.free(isOldStyle ? { kinds: [undefined, "variable", "constant", "function"] } : {});
    if (!name) return [];
    const [text, kind, argument] = draft.choose(
      [
        5,
        () => [`${isOldStyle ? draft.pick(["short", "int"]) : integerType(draft)} ${name}`, "variable", draft.value()],
      ],
      [1, () => [`const int ${name}`, "constant", draft.value()]],
      [1, () => [`long (*${name})(long ${draft.pick(NAMES)})`, "function", "negate"]],
      [1, () => [`char (*${name})[n + 1]`, "object", "(void *)pool"]],
    );
    return { text, argument, binding: draft.declare(name, kind) };
  });
  return declared.flat();
}

/** Opens the function's scope. Returns its result, its first `lines`, and a maker of calls to it. */
export function head(draft) {
  const call = (n) => `f$(${[n, ...others.map(({ argument }) => argument)].join(", ")})`;
  const result = draft.choose(
    [6, () => integerResult(draft)],
    [1, () => floatingResult(draft)],
    [3, () => pointerResult(draft)],
    [2, () => nestedResult(draft)],
    [4, () => structResult(draft, call)],
    [2, () => voidResult(draft)],
    [1, () => draft.varies(1) && sometimesVoidResult(draft)],
  );
  const isOldStyle = draft.oneIn(8);
  draft.scopes.push(new Map());
  const others = parameters(draft, isOldStyle);
  const declarations = ["int n", ...others.map(({ text }) => text)];
  const list = `(${(isOldStyle ? ["n", ...others.map(({ binding }) => binding.name)] : declarations).join(", ")})`;
  const inner = draft.choose(
    [8, () => `f$${list}`],
    [1, () => `(f$)${list}`],
    [1, () => `${draft.macro("EXPORTED", "(name)", "name")}(f$)${list}`],
    [1, () => `f$ ${draft.macro("PARAMETERS", "(list)", "list")}(${list})`],
  );
  const declarator = result.declarator?.(inner) ?? inner;
  const line = () => `${specifiers(draft, result)} ${declarator}`;
  const lines = [
    draft.varies(10) ? [draft.condition(), line(), "#else", line(), "#endif"] : line(),
    isOldStyle ? declarations.map((text) => `${text};`) : [],
    "{",
    result.opening?.() ?? "see(n);",
    others.map(({ binding }) => unlessUsed(binding)),
  ];
  return { result, lines, call };
}
