// Random code for the functions of ladders.ts: calls, members, subscripts, `&`, `++`, casts and local types. A
// statement has at most one effect on a variable, so its behaviour is defined.

export const EXPRESSION_PRELUDE = `#define AT(array, i) ((array)[i])
struct record { int a, cells[2]; };
struct job { int ready; };
static struct job job;
static char width0, width1, width2;
static inline struct job *begin(int *p) { target = p; return &job; }
static inline int grab(int *p) { target = p; return step("grab"); }
static inline int total(struct record r) { return r.a + r.cells[0] + r.cells[1]; }
static inline void show(long value) { printf(" %ld", value); }
`;

export const LOCALS = `typedef short small;
enum { STEP = 3 };
struct record s = {1, {2, 3}};
int cells[2] = {4, 5}, count = 6;`;

export class Expressions {
  constructor(dice) {
    this.dice = dice;
  }

  place = () =>
    this.dice.choose(
      [6, () => this.dice.pick(["rc", "rc", "count", "s.a"])],
      [2, () => this.dice.pick(["shared", "s.cells[1]", "cells[count & 1]", "AT(cells, 0)", "(count)"])],
      [1, () => this.dice.pick(["(&s)->a", "(*&rc)", "AT(&rc, 0)", "(*(int *)&s)", "(1[s.cells])"])],
    );

  pointer = () =>
    this.dice.choose(
      [4, () => `&${this.place()}`],
      [3, () => this.dice.pick(["s.cells", "cells", "cells + 1", "(s).cells", "(int *)&s", "&*s.cells"])],
      [1, () => `(shared ? ${this.pointer()} : &shared)`],
    );

  value = (depth = 2) =>
    this.dice.choose(
      [5, this.place],
      [2, () => this.dice.pick(["200", "-7", "STEP", "(int)sizeof(small)", "(int)sizeof count", "total(s)"])],
      [
        2,
        () => depth && `(${this.value(depth - 1)} ${this.dice.pick(["+", "-", "<", "&&"])} ${this.value(depth - 1)})`,
      ],
      [2, () => depth && `(${this.dice.pick(["small", "unsigned char", "_Bool"])})${this.value(depth - 1)}`],
      [1, () => depth && `(int)(${this.value(depth - 1)} * 0.5)`],
    );

  change = () =>
    this.dice.choose(
      [2, () => `${this.place()} ${this.dice.pick(["=", "+="])} ${this.value()};`],
      [1, () => `${this.place()}++;`],
      [1, () => `show(--${this.place()});`],
    );

  /** `leave(value)` is the way out, and `index` is another for each statement of a function. */
  statement(leave, index) {
    const { dice, value, pointer } = this;
    const hiding = ["typedef signed char small;", "enum { STEP = 9 };", "long count = 8;", "struct record s = {9};"];
    return dice.choose(
      [3, this.change],
      [2, () => `if (step("rich") < 0)\n${leave(value())}`],
      [1, () => `begin(${pointer()})->ready = 1;`],
      [1, () => `if (grab(${pointer()}) < 0)\n${leave()}`],
      [1, () => `target = ${pointer()};`],
      [1, () => `{\n${dice.pick(hiding)}\nif (step("hidden") < 0)\n${leave(value())}\n}`],
      [1, () => `int late${index} = ${value()};\nbegin(&late${index});`],
      [
        1,
        () =>
          `long width${index} = 1;\nint line${index}[sizeof width${index}] = {0};\nshow(sizeof line${index});\ngrab(line${index});`,
      ],
    );
  }

  /** It starts by letting go of `target`, whose object may end with the block. */
  cleanup() {
    return `bump();${this.dice.pick([() => "", () => "", () => `\nshow(${this.value()});`, () => `\n${this.change()}`])()}`;
  }
}
