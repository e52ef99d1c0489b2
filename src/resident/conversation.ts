// The resident process's part in one command. Whatever goes wrong, it hangs up, and the client becomes `cdefer cc`,
// which then gives the message.
import { statSync } from "node:fs";
import type { Socket } from "node:net";
import { NOTHING } from "../driver/job";
import type { Asking, CommandPlan } from "../driver/steps";
import { planWrapped } from "../driver/wrapper";
import type { Completion } from "../host/process";
import { Scratch } from "../host/scratch";
import { allowsColour } from "../host/terminal";
import {
  encode,
  encodePlan,
  encodeQuestion,
  type Hello,
  type Message,
  MessageReader,
  readHello,
  readPlaced,
} from "./protocol";

/** A larger source is left to a process of its own, which gives its memory back. */
const LONGEST_MESSAGE = 16 * 2 ** 20;

/** These paths mean something else to each process. */
const OWN_PATH = /\/dev\/(fd\/|std|tty)|\/proc\//;

export class Conversation {
  private readonly reader = new MessageReader(LONGEST_MESSAGE);
  private readonly scratch = new Scratch();
  private command: { hello: Hello; planning: Asking<CommandPlan> } | undefined = undefined;
  private answer: { stdout: Buffer | undefined; stderr: Buffer } = { stdout: NOTHING, stderr: NOTHING };
  /** With the plan, the scratch folder becomes the client's. */
  private plan: "unsent" | "sent" | "received" = "unsent";

  constructor(
    private readonly socket: Socket,
    private readonly stop: () => void,
    private readonly showLife: () => void,
  ) {
    socket.on("data", (chunk) => this.take(chunk));
    socket.on("error", () => socket.destroy());
    socket.on("close", () => this.plan === "received" || this.scratch.remove());
  }

  abandon(): void {
    if (this.plan === "unsent") this.scratch.remove();
  }

  private take(chunk: Buffer): void {
    try {
      for (const message of this.reader.read(chunk)) this.handle(message);
    } catch {
      this.decline();
    }
  }

  private decline(): void {
    this.abandon();
    this.socket.destroy();
  }

  private handle({ type, content }: Message): void {
    if (type === "H") this.begin(readHello(content));
    else if (type === "O") this.answer.stdout = content;
    else if (type === "F") this.answer.stdout = readPlaced(content, LONGEST_MESSAGE);
    else if (type === "E") this.answer.stderr = content;
    else if (type === "S") this.conclude(content[0]);
    else if (type === "A") this.plan = "received";
    else if (type === "K") this.stop();
    else this.decline();
  }

  private conclude(status: number): void {
    const { stdout, stderr } = this.answer;
    if (stdout) this.advance({ stdout, stderr, status });
    else this.socket.write(encode("M"));
  }

  private begin(hello: Hello | undefined): void {
    if (!hello || hello.args.some((word) => OWN_PATH.test(word))) return this.decline();
    const usesColour = (): boolean => hello.isTerminal && allowsColour();
    this.command = {
      hello,
      planning: planWrapped(hello.args, { scratch: this.scratch, isResident: true, usesColour }),
    };
    this.advance();
  }

  /** Planning never waits, so it has the command's folder and environment to itself until its next question. */
  private advance(answer?: Completion): void {
    if (!this.command) return this.decline();
    const { hello, planning } = this.command;
    const own = process.env;
    this.answer = { stdout: NOTHING, stderr: NOTHING };
    try {
      process.chdir(hello.folder);
      if (String(statSync(".", { bigint: true }).ino) !== hello.inode) return this.decline();
      process.env = hello.env;
      const next = answer ? planning.next(answer) : planning.next();
      const reply = next.done ? encodePlan(next.value, this.scratch.root) : encodeQuestion(next.value);
      if (!reply) return this.decline();
      if (next.done) this.plan = "sent";
      this.socket.write(reply);
    } finally {
      process.env = own;
      // A folder that a process is in cannot be unmounted.
      process.chdir("/");
      this.showLife();
    }
  }
}
