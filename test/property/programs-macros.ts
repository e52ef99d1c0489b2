// Programs in which macros and typedefs supply parts of a function: jumps, declarations, attributes, values, commas and
// the result's type. `$` and `@` are as in programs-runner.ts.
//
// Deferred blocks print `v`, which later declarations hide, and change `w`, which is often the result.

const SWITCHES = ["#ifdef A", "#ifndef A", "#ifdef B"];
const INTEGERS = ["char", "short", "long", "unsigned char"];
const LIBRARY_NAMES = ["err", "pipe", "signal", "time", "read", "link", "wait", "remove", "warn", "free", "exit"];

/** These are also pasted together from two parts. */
const KEYWORDS = ["return", "break", "continue", "void", "char", "long", "double"];

const PASTE = "#define PASTE$(a, b) a##b";
const JOIN = "#define JOIN$(a, b) PASTE$(a, b)";

const lines = (...parts) => parts.flat().join("\n");
const either = (condition, then, otherwise) => lines(condition, then, "#else", otherwise, "#endif");

/** Writes one function, and collects the definitions that it needs. */
class Writer {
  /** The macros that hold the text, each as two definitions, of which the second is for another configuration. */
  leaves = [];
  /** The macros through which those are reached, and after them the typedefs. */
  macros = new Set();
  typedefs = new Set();
  count = 0;

  /** `features` has any of `macros`, `pastes` and `typedefs`. */
  constructor(dice, features) {
    this.dice = dice;
    this.features = features;
    this.isVoid = dice.oneIn(4);
  }

  fresh = (stem) => `${stem}${++this.count}_$`;

  /** One of `texts`, or a macro call that gives one. Any of them must fit where the call stands. */
  supply(...texts) {
    const { dice, features } = this;
    const text = dice.pick(texts);
    if (!features.macros || dice.oneIn(4)) return text;
    const other = dice.oneIn(2) ? text : dice.pick(texts);
    return features.pastes ? this.pasted(text, other) : this.named(text, other);
  }

  leaf(head, text, other) {
    this.leaves.push([text, other].map((body) => `#define ${head} ${body}`));
    return head;
  }

  /** Adds `definitions`, and returns `call`. */
  through(call, ...definitions) {
    for (const each of definitions) this.macros.add(each);
    return call;
  }

  named(text, other) {
    const name = this.fresh("M");
    const leaf = (head) => this.leaf(head, text, other);
    return this.dice.choose(
      [3, () => leaf(name)],
      [2, () => leaf(`${name}()`)],
      [1, () => this.through(name, `#define ${name} ${leaf(`${name}_INNER`)}`)],
      [1, () => leaf(`${name}()`) && this.through(`CALL$(${name})`, "#define CALL$(macro) macro()")],
      [1, () => this.through(`SAME$(${leaf(name)})`, "#define SAME$(...) __VA_ARGS__")],
    );
  }

  pasted(text, other) {
    const name = this.fresh("M");
    const leaf = () => this.leaf(`${name}_x`, text, other);
    /** A switch whose value is part of the name. */
    const switched = (off, on, call, ...definitions) => {
      this.leaf(`${name}_MODE`, off, on);
      return this.through(call, PASTE, JOIN, ...definitions);
    };
    const sides = [`#define ${name}_0 ${text}`, `#define ${name}_1 ${other}`];
    return this.dice.choose(
      [2, () => leaf() && this.through(`${name}(x)`, `#define ${name}(kind) ${name}_##kind`)],
      [2, () => leaf() && this.through(`OF$(${name})`, "#define OF$(module) module##_x")],
      [1, () => leaf() && this.through(name, `#define ${name} ${name}_##x`)],
      [1, () => leaf() && this.through(`PASTE$(${name}, _x)`, PASTE)],
      [1, () => KEYWORDS.includes(text) && this.through(`PASTE$(${text[0]}, ${text.slice(1)})`, PASTE)],
      [2, () => switched(0, 1, `JOIN$(${name}_, ${name}_MODE)`, ...sides)],
      [1, () => switched(0, 1, name, `#define ${name} JOIN$(${name}_, ${name}_MODE)`, ...sides)],
      [
        1,
        // As Linux's IS_ENABLED does it: only one of the pasted names is a macro, and it supplies a comma.
        () =>
          switched(
            "no",
            "yes",
            `JOIN$(${name}_, IS_ON$(${name}_MODE))`,
            "#define COMMA$_yes 0,",
            "#define SECOND$(a, b, ...) b",
            "#define SPLIT$(words) SECOND$(words 1, 0, 0)",
            "#define IS_ON$(option) SPLIT$(JOIN$(COMMA$_, option))",
            ...sides,
          ),
      ],
    );
  }

  /** An integer type. Programs share a translation unit, so a library's name always stands for the same one. */
  type() {
    if (!this.features.typedefs) return this.supply(...INTEGERS);
    const name = this.dice.pick(LIBRARY_NAMES);
    const typedef = `typedef ${INTEGERS[name.length % INTEGERS.length]} ${name};`;
    this.typedefs.add(typedef);
    return this.supply(name);
  }

  resultType() {
    const type = this.isVoid ? this.supply("void") : this.supply(...INTEGERS, "double");
    if (!this.dice.oneIn(3)) return type;
    this.typedefs.add(`typedef ${type} result$;`);
    return "result$";
  }

  /** What follows `return`. */
  operand() {
    if (this.isVoid) return this.supply("", "say(@, w)", "(void)w", "say(@, v), say(@, w)");
    return this.supply("w", "70000 + w", "2.5", "say(@, w), 300", "w++, w", "n ? w : 300");
  }

  jump() {
    const { dice } = this;
    const test = `if (n == ${dice.below(3)})`;
    const leave = this.isVoid ? "return" : "return 300 + w";
    const jumps = [leave, "break", "continue", "goto out"];
    return dice.choose(
      [3, () => `${test} return ${this.operand()};`],
      [1, () => `${test} ${this.supply("return")} ${this.operand()};`],
      [2, () => `${test} ${this.supply(...jumps, "say(@, v)", "")};`],
      [2, () => `${this.supply(...jumps.map((each) => `${test} ${each}`), "(void)0", "say(@, v)")};`],
      [1, () => `${this.supply(`do { ${test} ${leave}; } while (0)`, "do { break; } while (0)")};`],
      [1, () => !this.isVoid && `${test} return ${this.supply("w; say(@, v)", "w")};`],
    );
  }

  defer() {
    const two = () => this.supply("say(@, v); say(@, w)", "say(@, v), say(@, w)", "say(@, v)");
    return this.dice.choose(
      [6, () => "defer say(@, v + w++);"],
      [1, () => `${this.supply("defer", "")} say(@, v + w++);`],
      [1, () => `defer say(@, ${this.supply("v", "w++", "5")});`],
      [1, () => `${this.dice.pick(["defer", "defer n ? (void)0 :", "if (n) defer"])} ${two()};`],
    );
  }

  /** A statement that may hide `v`, or that a jump to a cleanup may not pass. */
  declaration() {
    const { dice } = this;
    const name = this.fresh("x");
    const attribute = () =>
      dice.oneIn(2)
        ? this.supply("__attribute__((cleanup(drop)))", "__attribute__((unused))", "")
        : `__attribute__((${this.supply("cleanup(drop)", "unused")}))`;
    const rarely = this.features.typedefs ? 0 : 2;
    return dice.choose(
      [2, () => `${this.type()} ${dice.pick(["v = @", "(v) = @", "const v = @", "(v); v = @", `${name}, v = @`])};`],
      [1, () => `${this.type()} ${this.supply("v", name)} = @;`],
      [1, () => `${this.type()} ${name} = ${this.supply("1, v = @", "(1, w = @)", "1")};`],
      [1, () => `${this.type()} ${name}[${this.supply("n + 1", "3")}]; say(@, sizeof ${name});`],
      [1, () => `${this.type()} ${name} ${attribute()} = 0;`],
      [1, () => `${attribute()} ${this.type()} ${name} = 0;`],
      [rarely, () => `${this.supply("int v = @", "enum { v = @ }", "static int v = @", "w = @", "")};`],
      [rarely, () => `${this.supply("int", "static int", "")} v = @;`],
      [rarely, () => `${this.supply("say(@, w); int v = @", "say(@, w)")};`],
      [rarely, () => `say(@, ${this.supply("sizeof(enum { v = @ })", "4")});`],
    );
  }

  block(depth) {
    const { dice } = this;
    const head = () => this.supply("for (int k = 0; k < 2; k++)", "if (n < 2)", "switch (n) default:", "");
    const statement = () =>
      dice.choose(
        [4, () => this.jump()],
        [1, () => this.defer()],
        [1, () => depth > 0 && `${head()} ${this.block(depth - 1)}`],
      );
    // A block can declare `v` once.
    const rest = dice.shuffle([...dice.repeat(2, statement), ...(dice.oneIn(3) ? [] : [this.declaration()])]);
    // An inner block may assign to `v`, which the outer one may have made a constant.
    const start = depth === 0 ? ["int v = @;", "{"] : [];
    const body = lines(start, this.defer(), rest, "say(@, v);", depth === 0 ? "}" : []);
    return `{\n${body.replace(/^/gm, "    ")}\n}`;
  }

  function() {
    const call = this.isVoid ? "work$(n)" : "say(0, 2 * work$(n))";
    return lines(
      `static ${this.resultType()} work$(int n) {`,
      "int v = 1, w = 2;",
      this.dice.repeat(1, () => "defer say(@, w++);"),
      `for (int i = 0; i < 2; i++) ${this.block(1)}`,
      `out: return ${this.operand()};`,
      "}",
      `static void run$(void) { for (int n = 0; n < 4; n++) ${call}; }`,
    );
  }

  /** The leaves, each with both of its definitions under a `condition()` if they differ. */
  conditionalLeaves = (condition) =>
    this.leaves.map(([text, other]) => (text === other ? text : either(condition(), other, text)));
}

export const withMacros = (features) => (dice) => {
  const writer = new Writer(dice, features);
  const work = writer.function();
  const definitions = lines(
    writer.conditionalLeaves(() => dice.pick(SWITCHES)),
    [...writer.macros, ...writer.typedefs],
  );
  if (dice.oneIn(2)) return { sources: [lines(definitions, work)] };
  return { sources: [lines('#include "a.h"', work)], files: { "a.h": definitions } };
};

/** Two sources with the same function and the same header, in which the macros mean different things. */
export function withTwoSources(dice) {
  const writer = new Writer(dice, { macros: true, pastes: !dice.oneIn(3) });
  const work = lines('#include "a.h"', writer.function());
  const shared = lines([...writer.macros, ...writer.typedefs]);
  const each = (rest) => [0, 1].map((side) => lines(...writer.leaves.map((leaf) => leaf[side]), rest));
  const switched = lines(
    writer.conditionalLeaves(() => "#ifdef UNIT_TEST$"),
    shared,
  );
  const tested = (name) => lines("#define UNIT_TEST$", `#include "${name}"`);
  return dice.choose(
    [4, () => ({ sources: each(work), files: { "a.h": shared } })],
    [2, () => ({ sources: [work, tested("0.c")], files: { "a.h": switched } })],
    [2, () => ({ sources: ['#include "work.h"', tested("work.h")], files: { "a.h": switched, "work.h": work } })],
    // No one output may serve these two.
    [1, () => ({ sources: each('#include "work.h"'), files: { "a.h": shared, "work.h": work } })],
  );
}
