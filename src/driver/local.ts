// Answers the wrapper's questions and carries out its plan, in this process.
import { readInput, writeStream } from "../host/files";
import { type Completion, FORWARDED_SIGNALS, run } from "../host/process";
import { Scratch } from "../host/scratch";
import type { Asking, CommandPlan, Question } from "./steps";

export class LocalRunner {
  /** `input` is standard input, if it has been read. */
  constructor(private input?: Buffer) {}

  private async answer(question: Question): Promise<Completion> {
    if (question.kind === "input")
      return { status: 0, stdout: (this.input ??= readInput("-")), stderr: Buffer.alloc(0) };
    const running = run(question.command, true, this.input);
    question.meanwhile?.();
    return running;
  }

  async answerAll<Result>(asking: Asking<Result>): Promise<Result> {
    let next = asking.next();
    while (!next.done) next = asking.next(await this.answer(next.value));
    return next.value;
  }

  async carryOut(plan: CommandPlan): Promise<number> {
    let status = 0;
    for (const step of plan) {
      if (step.kind === "print") writeStream(step.descriptor, step.content);
      else if (step.kind === "write") step.write();
      else status = Math.max(status, (step.kind === "run" ? await run(step.command, false, this.input) : step).status);
    }
    return status;
  }
}

/** Resolves to the exit code. The scratch folder goes away however the process ends. */
export async function runLocally(planning: (scratch: Scratch) => Asking<CommandPlan>): Promise<number> {
  const scratch = new Scratch(() => FORWARDED_SIGNALS.forEach((signal) => process.on(signal, onSignal)));
  const finish = (): void => {
    scratch.remove();
    FORWARDED_SIGNALS.forEach((signal) => process.off(signal, onSignal));
  };
  // While a child runs, it gets the signal first, and its end leads to `finish`.
  const onSignal = (signal: NodeJS.Signals): void => {
    if (process.listenerCount(signal) > 1) return;
    finish();
    process.kill(process.pid, signal);
  };
  const runner = new LocalRunner();
  try {
    return await runner.carryOut(await runner.answerAll(planning(scratch)));
  } finally {
    finish();
  }
}
