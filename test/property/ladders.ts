// Generates functions with goto cleanup, as C text. A regular one has a shape that `adopt` must convert. A damaged one
// has one fault or trap more, and may be kept.
import fc from "fast-check";
import { EXPRESSION_PRELUDE, LOCALS } from "./ladder-expressions";

export const PRELUDE = `#include "trace.h"
#define TRY(call) do { if ((rc = (call)) < 0) goto out; } while (0)
#define REQUIRE(ok) do { if (!(ok)) return -5; } while (0)
#define SET_RESULT(value) (rc = (value))
static int *target;
static inline void bump(void) { if (target) ++*target; target = NULL; }
${EXPRESSION_PRELUDE}`;

/** How each kind of resource is declared, acquired, found missing, and released with and without a guard. */
const KINDS = {
  pointer: (n) => [`char *${n} = NULL;`, `${n} = take("${n}");`, `!${n}`, `release(${n});`, `if (${n}) release(${n});`],
  heap: (n) => [
    `char *${n} = NULL;`,
    `${n} = step("${n}") ? NULL : malloc(1);`,
    `${n} == NULL`,
    `free(${n});`,
    `free(${n});`,
  ],
  file: (n) => [
    `int ${n} = -1;`,
    `${n} = open_file("${n}");`,
    `${n} < 0`,
    `close_file(${n});`,
    `if (${n} >= 0) close_file(${n});`,
  ],
  fetched: (n) => [`char *${n} = NULL;`, "", `fetch(&${n}, "${n}") < 0`, `release(${n});`, `release(${n});`],
};

/** `leave(value)` is the way out at that point. */
const WORK = [
  () => `step("plain");`,
  (leave) => `if ((rc = step("store")) < 0)\n${leave()}`,
  (leave) => `if (step("test") < 0)\n${leave("-20")}`,
  (leave) => `if (step("call") < 0)\n${leave('step("why") - 30')}`,
  (leave) => `for (int i = 0; i < 2; i++) {\nif (step("round") < 0)\n${leave("-40 - i")}\n}`,
  (leave) => `switch (step("switch")) {\ncase 0:\nbreak;\ncase -2:\nrc = 2;\nbreak;\ndefault:\n${leave("-50")}\n}`,
  (leave) => `#ifdef EXTRA\nif (step("extra") < 0)\n${leave("-60")}\n#endif`,
  (leave) => `if (step("left") == 0) {\nrc++;\n} else\n${leave()}`,
];

/** Statements for the body, given the right way out, a lower one and the first declaration; or other changes. */
const DAMAGE = [
  { body: () => `if (step("skip") < 0)\nreturn -70;` },
  { body: () => `REQUIRE(step("require") == 0);` },
  { body: () => `#ifndef EXTRA\nif (step("skip") < 0)\nreturn -71;\n#endif` },
  { body: (leave) => `{\nint rc = step("inner") - 80;\nif (rc < -80)\n${leave()}\n}` },
  { body: (leave) => `{\nint rc = 5;\nif (step("inner") < 0)\n${leave("-81")}\nshared += rc;\n}` },
  { body: (leave, _, first) => `{\n${first}\nif (step("hidden") < 0)\n${leave("-82")}\n}` },
  { body: (_, leaveLow) => `if (step("low") < 0)\n${leaveLow("-83")}` },
  { body: () => `target = &rc;`, cleanup: "bump();" },
  { cleanup: `if (step("flush") < 0) rc = -90;` },
  { cleanup: `if (step("flush") < 0) SET_RESULT(-91);` },
  { cleanup: `printf(" rc%d", rc);` },
  { cleanup: `\n#ifdef EXTRA\nstep("extra cleanup");\n#endif` },
  { result: "rc + shared" },
  { result: "rc + errno", body: () => "errno = 9;" },
  { type: "unsigned char" },
  { type: "static int" },
  { succeeds: "return 0;" },
  { succeeds: "return rc;" },
];

const resources = fc.array(
  fc.record({
    kind: fc.constantFrom(...Object.keys(KINDS)),
    work: fc.array(fc.nat(WORK.length - 1), { maxLength: 2 }),
    code: fc.boolean(),
  }),
  { minLength: 1, maxLength: 3 },
);

export const plans = fc.record({
  shape: fc.constantFrom("ladder", "single", "macro", "repeated", "loop"),
  resources,
  damage: fc.option(fc.record({ kind: fc.nat(DAMAGE.length - 1), after: fc.nat(2) }), { freq: 2 }),
});

/** With `expressions`, of ladder-expressions.ts, random code takes the place of the damage. */
export function printFunction(name, { shape, resources, damage, expressions }) {
  const random = expressions && {
    cleanup: expressions.cleanup(),
    result: expressions.dice.oneIn(2) ? "rc" : expressions.value(),
  };
  const harm = random ?? (damage ? DAMAGE[damage.kind] : {});
  const parts = resources.map(({ kind }, index) => KINDS[kind](`r${index}`));
  const isSingle = shape === "single" || shape === "macro";
  const result = harm.result ?? "rc";
  const releases = (held) =>
    parts
      .slice(0, held)
      .map((part) => part[3])
      .reverse();
  const used = new Set();
  const leaveWith = (held) => (value) => {
    const label = isSingle || held === 0 ? "out" : `release_${held}`;
    used.add(label);
    const jump = shape === "repeated" ? [...releases(held), `return ${result};`] : [`goto ${label};`];
    const lines = [...(value ? [`rc = ${value};`] : []), ...jump];
    return lines.length > 1 ? `{\n${lines.join("\n")}\n}` : lines[0];
  };
  // A goto that leaves an inner loop has no counterpart in a loop's body.
  const workOf = (index) => WORK[shape === "loop" && index === 4 ? 1 : index];

  const body = resources.flatMap(({ work, code }, index) => {
    const [, acquire, missing] = parts[index];
    const leave = leaveWith(index + 1);
    const isHarmed = harm.body && Math.min(damage.after, resources.length - 1) === index;
    return [
      acquire,
      `if (${missing})\n${leaveWith(index)(code ? `-1${index}` : undefined)}`,
      ...work.map((each) => workOf(each)(leave)),
      ...(isHarmed ? [harm.body(leave, leaveWith(index), parts[0][0])] : []),
      ...(expressions ? [expressions.statement(leave, index)] : []),
    ];
  });
  body.push(
    shape === "macro" ? `TRY(step("try"));` : WORK[2](leaveWith(parts.length)),
    harm.succeeds ?? `rc += step("last");`,
  );

  const rungs = parts.map((part, index) =>
    used.has(`release_${index + 1}`) ? `release_${index + 1}:\n${part[3]}` : part[3],
  );
  const tail = isSingle
    ? ["out:", ...parts.map((part) => part[4]).reverse(), harm.cleanup]
    : shape === "repeated"
      ? [...releases(parts.length), harm.cleanup]
      : [...rungs.reverse(), "out:", harm.cleanup ?? (shape === "loop" ? ";" : "")];
  const block = [...parts.map(([declaration]) => declaration), ...body, ...tail].filter(Boolean).join("\n");
  const code =
    shape === "loop"
      ? `for (int round = 0; round < 2; round++) {\n${block.replace("out:\n\n#", "out:;\n#")}\n}`
      : block;
  return `static int ${name}(void) {\n${harm.type ?? "int"} rc = 1;\n${expressions ? `${LOCALS}\n` : ""}${code}\nreturn ${result};\n}\n`;
}

/** Every step of every function fails in one run. The state that a function can see is reset before each. */
export function printProgram(all) {
  const functions = all.map((plan, index) => printFunction(`f${index}`, plan));
  return `${PRELUDE}${functions.join("\n")}
int main(void) {
  static int (*const functions[])(void) = {${all.map((_, index) => `f${index}`).join(", ")}};
  for (unsigned at = 0; at < sizeof functions / sizeof *functions; at++) {
    for (failing = 0, steps = 0; failing <= steps + 1; failing++) {
      steps = shared = errno = 0;
      target = NULL;
      printf("f%u:", at);
      printf(" = %d\\n", functions[at]());
    }
  }
  return 0;
}
`;
}
