// Random declarations, at file scope and in blocks, and the expressions that look like them. Each gives its name another
// size or value than it had, so that a deferred block shows which declaration it sees.
import { NAMES, unlessUsed } from "./declarations-draft";

export const INTEGERS = ["char", "unsigned char", "short", "int", "unsigned", "long", "unsigned long long"];

/** Gives most of the names a meaning at file scope, which may depend on the configuration. */
export function declareFileScope(draft) {
  for (const name of NAMES) {
    const type = () => `typedef ${draft.pick(INTEGERS)} ${name};`;
    const variable = () => `${draft.pick(INTEGERS)} ${name} = ${draft.value()};`;
    const call = () => `long ${name}(long v) { return echo(v + ${draft.value()}); }`;
    const enumerator = () => `enum { ${name} = ${draft.value()} };`;
    const typeByMacro = () => {
      const macro = draft.fresh("NEW_TYPE");
      return `#define ${macro}(type, name) typedef type name\n${macro}(${draft.pick(INTEGERS)}, ${name});`;
    };
    const [kind, text, other] = draft.choose(
      [3, () => ["integerType", type()]],
      [1, () => ["integerType", typeByMacro()]],
      [1, () => ["integerType", type(), type()]],
      [1, () => ["otherType", `typedef struct { char c[${draft.value()}]; } ${name};`, `typedef short ${name}[3];`]],
      [3, () => ["variable", variable()]],
      [1, () => ["constant", enumerator()]],
      [1, () => ["constant", enumerator(), variable()]],
      [1, () => ["function", call()]],
      [2, () => draft.varies(1) && ["typeOrVariable", type(), variable()]],
      [2, () => draft.varies(1) && ["typeOrFunction", type(), call()]],
      [1, () => []],
    );
    if (kind) {
      draft.define(text, other);
      draft.declare(name, kind);
    }
    if (draft.oneIn(4)) {
      draft.define(`struct ${name} { char c[${draft.value()}]; };`);
      draft.declare(name, "tag", "struct");
    }
  }
}

export function integerType(draft) {
  const keywords = () => draft.pick(INTEGERS);
  return draft.choose(
    [4, keywords],
    [8, () => draft.visible("integerType")?.name],
    [1, () => draft.macro("WORD", "", keywords(), keywords())],
    [1, () => draft.macro("type_of", "(t)", "t") + `(${keywords()})`],
  );
}

function anyType(draft) {
  const spelled = (spell, ...kinds) => {
    const binding = draft.visible(...kinds);
    return binding && spell(binding);
  };
  return draft.choose(
    [3, () => integerType(draft)],
    [4, () => spelled(({ name }) => name, "otherType")],
    [1, () => spelled(({ name, keyword }) => `${keyword} ${name}`, "tag")],
    [1, () => spelled(({ name }) => `__typeof__(${name})`, "variable", "object", "otherType")],
  );
}

/** A name as its declaration spells it. */
function spelling(draft, name) {
  return draft.choose(
    [10, () => name],
    [3, () => `(${name})`],
    [1, () => draft.macro("NAME", "", name)],
    [1, () => `${draft.macro("JOIN", "(x, y)", "x##y")}(${name[0]}, ${name.slice(1)})`],
  );
}

/** An attribute, written out or behind a macro that some configurations may define as nothing. */
function attribute(draft, content) {
  const text = `__attribute__((${content}))`;
  return draft.choose(
    [1, () => text],
    [2, () => draft.macro(draft.pick(["ATTRIBUTE", "auto_free"]), "", text, draft.oneIn(2) ? "" : undefined)],
    [1, () => `${draft.macro("WITH", "(x)", "__attribute__((x))")}(${content})`],
  );
}

/** The length of an array, which may be variable without looking it, or the reverse. */
function length(draft) {
  return draft.choose(
    [2, () => `${2 + draft.below(5)}`],
    [2, () => `n + ${1 + draft.below(5)}`],
    [2, () => `${draft.mention("variable", "constant", "object", "otherType")} % 4u + 1`],
    [1, () => draft.macro("LENGTH", "", ...draft.shuffle(["3", "(n + 2)"]))],
  );
}

/** A declarator that derives a pointer or an array. */
function derived(draft, name) {
  const parameter = () => draft.pick(["void", "int", `int ${draft.pick(NAMES)}`]);
  return draft.choose(
    [2, () => `* ${name}`],
    [1, () => `(*${name})`],
    [1, () => `*const *${name}`],
    [4, () => `${name}[${length(draft)}]`],
    [1, () => `(*${name})[${length(draft)}]`],
    [1, () => `*(${name}[${length(draft)}])`],
    [1, () => `*(*${name})(${parameter()})`],
    [1, () => `(*(*${name}[2])(${parameter()}))[3]`],
  );
}

/** `T x = 1;`, with a storage class, a qualifier or an attribute. */
function integer(draft, name) {
  const [type, declarator, value] = [integerType(draft), spelling(draft, name), draft.value()];
  const attributed = (content) => {
    const words = [type, declarator];
    if (draft.oneIn(8)) words.unshift(`[[gnu::${content}]]`);
    else words.splice(draft.below(3), 0, attribute(draft, content));
    return `${words.join(" ")} = ${value};`;
  };
  const [text, kind = "variable"] = draft.choose(
    [3, () => [`${type} ${declarator} = ${value};`]],
    [3, () => [`${type} (${name}); ${name} = ${value};`]],
    [1, () => [`${draft.pick(["static", "register", "volatile", "auto"])} ${type} ${declarator} = ${value};`]],
    [1, () => [`${draft.shuffle(["const", type]).join(" ")} ${declarator} = ${value};`, "constant"]],
    [1, () => [`__extension__ __auto_type ${name} = ${value}L;`]],
    [4, () => [attributed("cleanup(drop)")]],
    [2, () => [attributed(draft.pick(["unused", "aligned(16)"]))]],
  );
  return [text, unlessUsed(draft.declare(name, kind))];
}

/** One or two objects or typedefs of any type. */
function objects(draft, first) {
  const type = anyType(draft);
  const isType = draft.oneIn(3);
  const bindings = [];
  const declarators = [];
  for (let name = first; name; name = bindings.length === 1 && draft.oneIn(4) ? draft.free() : undefined) {
    declarators.push(draft.oneIn(4) ? spelling(draft, name) : derived(draft, spelling(draft, name)));
    bindings.push(draft.declare(name, isType ? "otherType" : "object"));
  }
  const specifiers = isType ? draft.pick([`typedef ${type}`, `typedef ${type}`, `${type} typedef`]) : type;
  return [`${specifiers} ${declarators.join(", ")};`, bindings.map(unlessUsed)];
}

/** An enumerator or a tag, which an expression or another type can declare too. */
function enumeratorOrTag(draft, name) {
  const within = (type) =>
    draft.pick([
      `(void)sizeof(${type});`,
      `(void)(${type} *)0;`,
      `struct ${draft.fresh("outer")} { ${type} member; };`,
      `${type};`,
      `${type};`,
    ]);
  if (draft.oneIn(2)) {
    draft.declare(name, "constant");
    return within(`enum { ${draft.oneIn(3) ? `${draft.fresh("FIRST")}, ` : ""}${name} = ${draft.value()} }`);
  }
  const tag = draft.free({ space: "tag " });
  if (!tag) return undefined;
  const keyword = draft.pick(["struct", "struct", "union"]);
  const isComplete = !draft.oneIn(5);
  draft.declare(tag, isComplete ? "tag" : "incompleteTag", keyword);
  // A member hides nothing.
  return isComplete ? within(`${keyword} ${tag} { char ${name}[${draft.value()}]; }`) : `${keyword} ${tag};`;
}

function declaringMacro(draft, name) {
  const [type, value] = [integerType(draft), draft.value()];
  const cleanup = `t x __attribute__((cleanup(drop))) = ${value}`;
  const withArguments = (...bodies) =>
    `${draft.macro(draft.pick(["LOCAL", "let"]), "(t, x)", ...bodies)}(${type}, ${name});`;
  const [text, kind = "variable"] = draft.choose(
    [2, () => [withArguments(`t x = ${value}`)]],
    [2, () => [withArguments(...draft.shuffle([`t x = ${value}`, cleanup]))]],
    [1, () => [withArguments(`t x = ${value}; defer see(x)`, cleanup)]],
    [1, () => [withArguments(...draft.shuffle(["t x[n + 1]", "t x[2]"])), "object"]],
    [1, () => [withArguments("typedef t x"), "integerType"]],
    [1, () => [`${draft.macro("SET_UP", "", `${type} ${name} = ${value}`)};`]],
    [1, () => [draft.macro("SET_UP", "", `${type} ${name} = ${value};`)]],
  );
  return [text, unlessUsed(draft.declare(name, kind))];
}

/** What declares a name in some configurations, and uses the outer one in the others. */
function sometimesDeclaration(draft) {
  const name = draft.free({ kinds: ["variable"] });
  if (!name || !draft.varies(1)) return undefined;
  const value = draft.value();
  const [call, factor] = [draft.visible("typeOrFunction"), draft.visible("typeOrVariable")];
  const [lines, kind = "variable"] = draft.choose(
    [4, () => call && [`${call.name} (${name}); ${name} = ${value};`]],
    [4, () => factor && [`${factor.name} * ${name};`, "mixed"]],
    [1, () => [`${draft.macro("SET", "(x, v)", "long x = v", "x = v")}(${name}, ${value});`]],
    [1, () => [`${draft.macro("MAYBE_TYPE", "", "long", "")} ${name} = ${value};`]],
    [1, () => [[draft.condition(), `${integerType(draft)} ${name} = ${value};`, "#endif"]]],
    [1, () => [[draft.condition(), `typedef char ${name}[${length(draft)}];`, "#endif"], "mixed"]],
  );
  return [lines, unlessUsed(draft.declare(name, kind))];
}

/** `f (x);` and `a * b;` as expressions. */
function lookalike(draft) {
  const [call, left, right] = [
    draft.visible("function"),
    draft.visible("variable", "constant"),
    draft.visible("variable"),
  ];
  if (!right) return undefined;
  return call && draft.oneIn(2) ? `${call.name} (${right.name});` : `${left.name} * ${right.name};`;
}

/** The lines of a declaration in a block, or nothing if the block has declared every name. */
export function declaration(draft) {
  const name = draft.free();
  if (!name) return undefined;
  const simple = (text, kind) => [text, unlessUsed(draft.declare(name, kind))];
  return draft.choose(
    [6, () => integer(draft, name)],
    [6, () => objects(draft, name)],
    [2, () => simple(`typedef ${integerType(draft)} ${spelling(draft, name)};`, "integerType")],
    [1, () => simple(`long (*${name})(long) = echo;`, "function")],
    [3, () => enumeratorOrTag(draft, name)],
    [3, () => declaringMacro(draft, name)],
    [5, () => sometimesDeclaration(draft)],
    [3, () => lookalike(draft)],
  );
}
