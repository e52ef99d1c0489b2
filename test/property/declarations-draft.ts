// One generated function in the making: its random choices, its scopes, and the definitions that it needs.
// Many functions share a file, so every name at file scope holds a `$`, which stands for the function's number.
import { Dice } from "../support/generated";

/** Any of these can be a type, an object, an enumerator, a function, a tag or a label. The spelling says nothing. */
export const NAMES = ["a$", "b$", "T$", "n$_t"];

const size = (name) => `sizeof(${name})`;

/**
 * The kinds of name, with the expression that shows in a trace which declaration is meant. A `variable` is an integer
 * with a value, and an `object` has none. `mixed` and the kinds with `Or` depend on the configuration. No expression
 * fits a `typeOrFunction` or an `incompleteTag`.
 */
const OBSERVATIONS = {
  variable: (name) => name,
  constant: (name) => name,
  object: size,
  integerType: size,
  otherType: size,
  mixed: size,
  typeOrVariable: size,
  function: (name) => `${name}(1)`,
  tag: (name, { keyword }) => size(`${keyword} ${name}`),
};

export class Draft extends Dice {
  header = [];
  file = [];
  scopes = [new Map()];
  labels = new Set();
  count = 0;
  /** The name in the latest expression, often that of a deferred block. Declarations prefer to hide it. */
  lastSeen;

  /** `switches` are the macros that conditions may test. */
  constructor(numbers, switches) {
    super(numbers);
    this.switches = switches;
  }

  value = () => 1 + this.below(90);
  fresh = (stem) => `${stem}${++this.count}$`;
  varies = (limit) => this.switches.length > 0 && this.oneIn(limit);

  condition() {
    const name = this.pick(this.switches);
    return this.pick([`#ifdef ${name}`, `#ifndef ${name}`, `#if defined(${name})`]);
  }

  /** Adds a definition to the file or its header. With a second text, a switch selects between them, if there is one. */
  define(text, other) {
    const isOpen = other !== undefined && this.switches.length > 0;
    this.pick([this.header, this.file]).push(isOpen ? `${this.condition()}\n${text}\n#else\n${other}\n#endif` : text);
  }

  /** Defines a macro as `define` does, and returns its name. */
  macro(stem, parameters, body, otherBody) {
    const name = this.fresh(stem);
    const definition = (text) => (text === undefined ? undefined : `#define ${name}${parameters} ${text}`.trimEnd());
    this.define(definition(body), definition(otherBody));
    return name;
  }

  inScope(make) {
    this.scopes.push(new Map());
    const made = make();
    this.scopes.pop();
    return made;
  }

  lookUp(name, space = "") {
    return this.scopes.findLast((scope) => scope.has(space + name))?.get(space + name);
  }

  /** Some visible name of one of these kinds. */
  visible(...kinds) {
    const bindings = NAMES.flatMap((name) => [this.lookUp(name), this.lookUp(name, "tag ")]);
    const found = bindings.filter((binding) => kinds.includes(binding?.kind));
    return found.length > 0 ? this.pick(found) : undefined;
  }

  /** Some name that the innermost scope can still declare, and that now is of one of these kinds, if any are given. */
  free({ space = "", kinds } = {}) {
    const fits = (name) => !this.scopes.at(-1).has(space + name) && (kinds?.includes(this.lookUp(name)?.kind) ?? true);
    if (this.lastSeen && fits(this.lastSeen) && this.oneIn(2)) return this.lastSeen;
    const found = NAMES.filter(fits);
    return found.length > 0 ? this.pick(found) : undefined;
  }

  declare(name, kind, keyword) {
    const binding = { name, kind, keyword, isUsed: false };
    this.scopes.at(-1).set(keyword ? `tag ${name}` : name, binding);
    return binding;
  }

  /** An integer expression that depends on what some visible name refers to. It has to be compiled everywhere. */
  observe(binding = this.visible(...Object.keys(OBSERVATIONS))) {
    if (binding) binding.isUsed = true;
    return this.expressionFor(binding);
  }

  /** The same for a name of these kinds, in code that some configurations may lack. */
  mention(...kinds) {
    return this.expressionFor(this.visible(...kinds));
  }

  expressionFor(binding) {
    this.lastSeen = binding?.name;
    return binding ? OBSERVATIONS[binding.kind](binding.name, binding) : String(this.value());
  }
}

/** A line that spares a local the warning that it is unused. Whether it is needed is known once the function is done. */
export function unlessUsed(binding) {
  return () =>
    binding.isUsed ? [] : binding.kind === "function" ? `(void)${binding.name};` : `(void)${size(binding.name)};`;
}

/** The text of nested lists of lines, and of functions that return such. Braces set the indentation. */
export function render(lines) {
  const flatten = (item) =>
    typeof item === "function" ? flatten(item()) : Array.isArray(item) ? item.flatMap(flatten) : [item];
  let depth = 0;
  const indent = (line) => {
    if (line.startsWith("}")) depth--;
    const text = line.startsWith("#") ? line : "    ".repeat(depth) + line;
    if (line.endsWith("{")) depth++;
    return text;
  };
  return flatten(lines).map(indent).join("\n");
}
