// Programs in which directives decide what a macro is: include guards, `#pragma once`, `#import`, `push_macro` and
// blocks of defaults. The function with the defer is always much the same. `$` and `@` are as in programs-runner.ts.

/** CHECK$(ok) is always defined, as one of these. Half of them are harmless, which a stale definition shows up. */
const CHECKS = [
  ...["(void)(ok)", "(void)(ok)", "say(@, ok)", "say(@, ok)", "do { say(@, ok); } while (0)"],
  ...["if (!(ok)) return @", "do { if (!(ok)) return @; } while (0)", "if (!(ok)) break", "if (!(ok)) goto out"],
  ...["int v = @", "defer say(@, ok)"],
];
const SWITCHES = ["#ifdef A", "#ifdef A", "#ifndef A", "#ifdef B", "#if defined A && !defined B"];
const HEADERS = ["a.h", "b.h"];
const GUARDS = ["A$_H", "B$_INCLUDED"];

const lines = (...parts) => parts.flat().join("\n");
const define = (dice) => `#define CHECK$(ok) ${dice.pick(CHECKS)}`;
const redefine = (dice) => lines("#undef CHECK$", define(dice));
const either = (condition, then, otherwise) => lines(condition, then, otherwise ? ["#else", otherwise] : [], "#endif");

function source(dice, directives, statements = []) {
  return lines(
    define(dice),
    directives,
    "static long work$(int n) {",
    "    int v = 1;",
    "    do {",
    "        defer say(@, v);",
    "        CHECK$(n);",
    statements,
    "        say(@, v);",
    "    } while (0);",
    "out:",
    "    return 0;",
    "}",
    "static void run$(void) { say(0, work$(0)); say(0, work$(1)); }",
  );
}

/** One or more directives. `headers` are those that they may include. */
function directives(dice, features, headers, depth) {
  const inner = () => directives(dice, features, headers, depth - 1);
  const include = (word) => headers.length > 0 && `#${word} "${dice.pick(headers)}"`;
  const pragma = (word) => features.pushes && `#pragma ${word}_macro("CHECK$")`;
  const condition = () =>
    features.guards && dice.oneIn(4) ? `${dice.pick(["#ifdef", "#ifndef"])} ${dice.pick(GUARDS)}` : dice.pick(SWITCHES);
  const one = () =>
    dice.choose(
      [4, () => redefine(dice)],
      [4, () => include("include")],
      [2, () => features.once && include("import")],
      [1, () => features.guards && `#${dice.pick(["define", "undef"])} ${dice.pick(GUARDS)}`],
      [3, () => pragma("push")],
      [3, () => pragma("pop")],
      [4, () => depth > 0 && either(condition(), inner(), dice.oneIn(3) && inner())],
    );
  return lines(one(), dice.repeat(depth, one));
}

function header(dice, features, index) {
  const more = () => directives(dice, features, HEADERS.slice(index + 1), 1);
  const body = lines(redefine(dice), dice.repeat(1, more));
  // Two headers may have the same guard.
  const guard = dice.oneIn(4) ? dice.pick(GUARDS) : GUARDS[index];
  const test = dice.pick([`#ifndef ${guard}`, `#ifndef ${guard}`, `#if !defined(${guard})`]);
  const guarded = lines(`#define ${guard}`, body);
  const text = dice.choose(
    [1, () => body],
    [6, () => features.guards && either(test, guarded)],
    [1, () => features.guards && either(test, guarded, more())],
    [1, () => features.guards && lines(either(test, guarded), more())],
    [1, () => features.guards && either(test, lines(either(dice.pick(SWITCHES), `#define ${guard}`), body))],
    [4, () => features.once && lines("#pragma once", body)],
    [1, () => features.once && lines(either(dice.pick(SWITCHES), "#pragma once"), body)],
  );
  // gcc takes two files with the same text and time for one.
  return lines(`/* ${HEADERS[index]} of $ */`, text);
}

/** `features` has any of `guards`, `once` and `pushes`. */
export const withDirectives = (features) => (dice) => {
  const headers = features.guards || features.once ? HEADERS : [];
  const some = () => directives(dice, features, headers, 2);
  const steps = [some(), ...dice.repeat(1, some)];
  // The last word is often an inclusion that may be skipped, or a pop that may find nothing.
  if (headers.length > 0 && !dice.oneIn(3)) {
    const include = `#include "${dice.pick(headers)}"`;
    if (dice.oneIn(2)) steps.unshift(either(dice.pick(SWITCHES), lines(include, redefine(dice))));
    steps.push(include);
  }
  if (features.pushes && !dice.oneIn(3)) {
    steps.unshift('#pragma push_macro("CHECK$")');
    steps.push('#pragma pop_macro("CHECK$")');
  }
  const files = Object.fromEntries(headers.map((name, index) => [name, header(dice, features, index)]));
  return { sources: [source(dice, steps)], files };
};

/** A block that -D skips, with a `value` for its name as in a block of defaults, or with none as in a guard. */
export const withSkippedBlock = (value) => (dice) => {
  const name = dice.pick(["SCREEN$_H", "_CONFIG$_H_", "LEVEL$", "HAVE$_INCLUDED"]);
  const hasFlag = !value || dice.oneIn(2);
  const block = either(
    dice.pick([`#ifndef ${name}`, `#if !defined(${name})`]),
    lines(
      `#define ${name} ${value}`,
      hasFlag ? "#define IS_DEFAULT$" : [],
      dice.repeat(1, () => dice.pick(["#define WIDTH$ 640", "typedef int size$;", redefine(dice)])),
    ),
  );
  const condition = dice.pick([
    ...(value ? [`#if ${name} > 1`, `#if ${name} == 1`] : []),
    ...(hasFlag ? ["#ifdef IS_DEFAULT$", "#ifndef IS_DEFAULT$"] : []),
  ]);
  const files = dice.oneIn(3) ? {} : { "config.h": block };
  const start = files["config.h"] ? '#include "config.h"' : block;
  const text = dice.oneIn(2)
    ? source(dice, [start, either(condition, redefine(dice), dice.oneIn(2) && redefine(dice))])
    : source(dice, start, either(condition, `        ${dice.pick(["if (!n) return @;", "defer say(@, v);"])}`));
  return { sources: [text], files, withA: [`-D${name}=2`] };
};
