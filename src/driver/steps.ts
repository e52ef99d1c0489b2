// The wrapper starts no process and prints nothing by itself. It asks questions, which change nothing that a user
// sees, and ends with a plan. So the same code serves a process of its own (local.ts) and the resident one, whose
// client can start over at any moment before it has the plan.
import type { Completion } from "../host/process";

export type Question =
  /** Runs a command and captures its output. `meanwhile` is work that can fill the wait. */
  | { kind: "run"; command: string[]; meanwhile?: () => void }
  /** Reads standard input, as the answer's `stdout`. Every later command gets the same bytes. */
  | { kind: "input" };

export type Asking<Result> = Generator<Question, Result, Completion>;

export type PlanStep =
  | { kind: "print"; descriptor: 1 | 2; content: Buffer }
  | { kind: "run"; command: string[] }
  /** Writes files of the user's, which only a process that the build started may do. */
  | { kind: "write"; write: () => void }
  /** The exit status is the highest of these and of the commands. */
  | { kind: "fail"; status: number };

export type CommandPlan = PlanStep[];

export function print(descriptor: 1 | 2, content: Buffer | string): CommandPlan {
  return content.length === 0 ? [] : [{ kind: "print", descriptor, content: Buffer.from(content) }];
}
