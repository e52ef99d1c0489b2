// An interpreter for generated call chains that shares nothing with cdefer. A panic is an exception, so it leaves each
// frame before the next one's cleanups run, which is not how cdefer does it.
import { RUNS } from "./panics-printer";

class Panic {
  constructor(code) {
    this.code = code;
  }
}

const RETURN = "return";

class Machine {
  trace = "";
  fuel = 30;
  /** Whether a panic is running the innermost deferred block. */
  isPanicking = false;

  constructor(chain, state, asksPanicking) {
    Object.assign(this, { chain, state, asksPanicking });
  }

  coin() {
    this.state = (Math.imul(this.state, 1103515245) + 12345) >>> 0;
    return this.fuel > 0 && this.fuel-- > 0 && ((this.state >>> 16) & 3) < 2;
  }

  say(id, value) {
    this.trace += ` ${id}:${value}${this.asksPanicking && this.isPanicking ? "!" : ""}`;
  }

  call(index, v) {
    const frame = { v, result: 0 };
    this.block([...this.chain[index], { kind: "end" }], frame, false);
    return frame.result;
  }

  /** Runs a deferred block, given how its scope is being left, and returns how it is left afterwards. */
  cleanUp(item, frame, leaving, isNested) {
    const isPanic = leaving instanceof Panic;
    if ((item.kind === "recover" && !isPanic) || (item.kind === "on return" && leaving !== RETURN)) return leaving;
    const outer = this.isPanicking;
    this.isPanicking = item.kind === "defer" && (isPanic || (isNested && outer));
    try {
      if (item.kind === "recover") frame.result = leaving.code;
      if (item.kind === "on return") frame.result += 1000;
      this.say(item.id, item.kind === "defer" ? frame.v : frame.result);
      this.block(item.body, frame, true);
      return item.kind === "recover" ? RETURN : leaving;
    } catch (thrown) {
      if (!(thrown instanceof Panic)) throw thrown;
      return thrown;
    } finally {
      this.isPanicking = outer;
    }
  }

  block(items, frame, isDeferred) {
    const cleanups = [];
    let leaving;
    try {
      for (const item of items) if ((leaving = this.statement(item, frame, cleanups, isDeferred))) break;
    } catch (thrown) {
      if (!(thrown instanceof Panic)) throw thrown;
      leaving = thrown;
    }
    while (cleanups.length > 0) leaving = this.cleanUp(cleanups.pop(), frame, leaving, isDeferred);
    if (leaving instanceof Panic) throw leaving;
    return leaving;
  }

  statement(item, frame, cleanups, isDeferred) {
    switch (item.kind) {
      case "trace":
        return this.say(item.id, frame.v++);
      case "call":
        return this.coin() || item.style < 2 ? this.say(item.id, this.call(item.callee, frame.v + 1)) : undefined;
      case "panic":
        if (this.coin()) throw new Panic(item.id);
        return undefined;
      case "return":
      case "end":
        if (item.kind === "return" && !this.coin()) return undefined;
        frame.result = frame.v;
        return RETURN;
      case "if":
        return this.coin() ? this.block(item.body, frame, isDeferred) : undefined;
      case "loop":
        return this.block(item.body, frame, isDeferred) ?? this.block(item.body, frame, isDeferred);
      default:
        return void cleanups.push(item);
    }
  }
}

export function expectedOutput(chains, asksPanicking) {
  const lineOf = (chain, run) => {
    const machine = new Machine(chain, run * 7919, asksPanicking);
    let outcome;
    try {
      outcome = machine.call(0, 1);
    } catch (thrown) {
      if (!(thrown instanceof Panic)) throw thrown;
      outcome = -thrown.code;
    }
    return `${machine.trace} =${outcome}\n`;
  };
  return chains.flatMap((chain) => Array.from({ length: RUNS }, (_, run) => lineOf(chain, run))).join("");
}
