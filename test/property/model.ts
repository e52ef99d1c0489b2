// An interpreter for generated functions that shares nothing with cdefer. It keeps a stack of cleanups for each block
// at run time, as a language with a runtime would.
import { RUNS } from "./printer";

class Machine {
  trace = "";
  fuel = 40;
  result = 0;

  constructor(state, defined, usesMacros) {
    Object.assign(this, { state, defined, usesMacros });
  }

  coin() {
    this.state = (Math.imul(this.state, 1103515245) + 12345) >>> 0;
    return this.fuel > 0 && this.fuel-- > 0 && ((this.state >>> 16) & 3) < 2;
  }

  say(id, value) {
    this.trace += ` ${id}:${value}`;
  }

  /** The statements that the preprocessor leaves. */
  select(items) {
    return items.flatMap((item) => {
      if (item.kind !== "conditional") return [item];
      const isTaken = [this.defined.includes("A"), this.defined.includes("B"), !this.defined.includes("A")][
        item.style % 3
      ];
      return this.select(isTaken ? item.body : item.otherwise);
    });
  }

  holds(items, label) {
    return this.select(items ?? []).some(
      (item) => item.id === label || this.holds(item.body, label) || this.holds(item.otherwise, label),
    );
  }

  /** Returns the jump that leaves the block, if any. With `label`, starts at that label. */
  block(all, outer, label, isFunction) {
    const items = this.select(all);
    const frame = { cleanups: [], index: 0, v: outer, shadowed: [] };
    const unwind = (from, isReturning) => {
      while (frame.cleanups.at(-1)?.index >= from) frame.cleanups.pop().run(isReturning);
    };
    if (isFunction) this.root = frame;
    let jump = label && { label };
    for (let index = 0; index < items.length || jump; index++) {
      if (jump) {
        index = jump.label ? items.findIndex((item) => this.holds([item], jump.label)) : -1;
        if (index < 0) break;
        unwind(index, false);
        while (frame.shadowed.at(-1)?.index >= index) frame.v = frame.shadowed.pop().v;
      }
      frame.index = index;
      jump = this.statement(items[index], frame, jump?.label);
    }
    unwind(-1, jump?.target === "return");
    return jump;
  }

  defer(item, frame) {
    const v = item.form === "capture" || item.form === "function" ? { ...frame.v } : frame.v;
    const atStart = frame.v.value;
    const run = (isReturning) => {
      if (item.form === "return" && !isReturning) return;
      this.say(item.id, item.form === "use" ? atStart : v.value);
      if (item.form === "return") this.result += 1000;
      this.block(item.body, v);
    };
    // A jump back within the same statement does not run a defer_function.
    if (item.form === "function") this.root.cleanups.push({ index: this.root.index - 0.5, run });
    else frame.cleanups.push({ index: frame.index, run });
  }

  loop(item, v, label) {
    const style = item.style % 3;
    for (let round = 0, entry = label; ; round++, entry = undefined) {
      if (!entry && (style === 0 ? round === 2 : (style === 1 || round > 0) && !this.coin())) return undefined;
      const jump = this.block(item.body, v, entry);
      if (jump && jump.target !== "continue") return jump.target === "break" ? undefined : jump;
    }
  }

  statement(item, frame, label) {
    const { v } = frame;
    const takesFirst = () => (label ? this.holds(item.body, label) : this.coin());
    switch (item.kind) {
      case "trace":
        return this.say(item.id, v.value++);
      case "declare":
        if (item.form === "array") this.say(item.id, v.value);
        else if (item.form === "cleanup") frame.cleanups.push({ index: frame.index, run: () => this.say(item.id, -1) });
        else {
          frame.shadowed.push({ index: frame.index, v });
          frame.v = { value: item.id * 10 };
        }
        return undefined;
      case "jump": {
        const isAbsent =
          this.usesMacros && item.style === 11 && item.target === "return" && !this.defined.includes("A");
        if (!item.isCertain && (isAbsent || !this.coin())) return undefined;
        if (item.target === "return") this.result = item.id + v.value;
        return item;
      }
      case "defer":
        return this.defer(item, frame);
      case "block":
        return this.block(item.body, v, label);
      case "using": {
        const atStart = v.value;
        const jump = this.block(item.body, v);
        this.say(item.id, atStart);
        return jump;
      }
      case "if":
        return this.block(takesFirst() ? item.body : (item.otherwise ?? []), v, label);
      case "chain":
        if (this.coin()) return this.block(item.body, v);
        return this.defined.includes("B") && this.coin() ? this.block(item.otherwise, v) : undefined;
      case "loop":
        return this.loop(item, v, label);
      case "switch": {
        const startsFirst = label ? takesFirst() : !this.coin();
        const jump =
          (startsFirst ? this.block(item.body, v, label) : undefined) ??
          this.block(item.otherwise, v, startsFirst ? undefined : label);
        return jump?.target === "break" ? undefined : jump;
      }
      default:
        return undefined;
    }
  }
}

export function expectedOutput(bodies, defined, features) {
  const end = { kind: "jump", target: "return", isCertain: true, id: 0 };
  const lines = bodies.flatMap((body, index) =>
    Array.from({ length: RUNS }, (_, run) => {
      const machine = new Machine(run * 7919, defined, features.macros);
      machine.block([...body, end], { value: 1 }, undefined, true);
      return `f${index}${machine.trace} =${machine.result}\n`;
    }),
  );
  return lines.join("");
}
