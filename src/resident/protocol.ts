// What client.c and the resident process say to each other. A message is a letter, the length of its content in four
// bytes with the highest first, and the content.
//
//   client                                          resident process
//   H  hello: see `readHello`
//                                                  Q  run this command, and capture its output; or
//                                                  I  read standard input
//   O, E, S  its output, errors and exit status
//   F, in place of O: see `readPlaced`
//                                                  M  that file is out of reach
//   O, S
//                                                  P  the plan: see `encodePlan`
//   A  the plan has arrived
//
// The resident process declines a command by hanging up. `K` in place of `H` asks it to stop.
import { isUtf8 } from "node:buffer";
import { statSync } from "node:fs";
import type { CommandPlan, Question } from "../driver/steps";
import { readInput } from "../host/files";

/** A launcher that a build has recorded can outlive an update of cdefer. It is declined if this has changed. */
const PROTOCOL = "1";

const HEAD = 5;

export interface Message {
  type: string;
  content: Buffer;
}

export function encode(type: string, content: Buffer = Buffer.alloc(0)): Buffer {
  const head = Buffer.alloc(HEAD, type);
  head.writeUInt32BE(content.length, 1);
  return Buffer.concat([head, content]);
}

/** Collects chunks of a stream into messages. */
export class MessageReader {
  private head = Buffer.alloc(0);
  private message: Message | undefined = undefined;
  private filled = 0;

  constructor(private readonly longest: number) {}

  *read(chunk: Buffer): Generator<Message> {
    for (let at = 0; at < chunk.length;) {
      if (!this.message) {
        this.head = Buffer.concat([this.head, chunk.subarray(at, (at += HEAD - this.head.length))]);
        if (this.head.length < HEAD) return;
        const length = this.head.readUInt32BE(1);
        if (length > this.longest) throw new RangeError("the message is too long");
        this.message = { type: this.head.toString("latin1", 0, 1), content: Buffer.allocUnsafe(length) };
        [this.head, this.filled] = [Buffer.alloc(0), 0];
      }
      const { message } = this;
      const count = chunk.copy(message.content, this.filled, at);
      at += count;
      if ((this.filled += count) < message.content.length) return;
      this.message = undefined;
      yield message;
    }
  }
}

export interface Hello {
  /** Of standard error. */
  isTerminal: boolean;
  folder: string;
  /** That of the folder, to check that the path means the same to both. */
  inode: string;
  args: string[];
  env: NodeJS.ProcessEnv;
}

/** The fields are separated by zeros. Undefined if they cannot be taken as they are. */
export function readHello(content: Buffer): Hello | undefined {
  const [protocol, terminal, folder, inode, count, ...rest] = content.toString().split("\0");
  if (protocol !== PROTOCOL || !isUtf8(content)) return undefined;
  const env: NodeJS.ProcessEnv = {};
  for (const entry of rest.slice(Number(count))) {
    const equals = entry.indexOf("=");
    env[entry.slice(0, equals)] ??= entry.slice(equals + 1);
  }
  return { isTerminal: terminal === "1", folder, inode, args: rest.slice(0, Number(count)), env };
}

/** The file that an `F` names by process, descriptor, device and inode. Undefined if /proc does not show that file. */
export function readPlaced(content: Buffer, longest: number): Buffer | undefined {
  const [pid, descriptor, device, inode] = content.toString().split(" ").map(BigInt);
  const path = `/proc/${pid}/fd/${descriptor}`;
  try {
    const { dev, ino, size } = statSync(path, { bigint: true });
    return dev === device && ino === inode && size <= longest ? readInput(path) : undefined;
  } catch {
    return undefined;
  }
}

function encodeWords(type: string, words: string[]): Buffer {
  if (words.some((word) => word.includes("\0"))) throw new RangeError("an argument cannot hold a zero");
  return encode(type, Buffer.from(words.map((word) => `${word}\0`).join("")));
}

export function encodeQuestion(question: Question): Buffer {
  return question.kind === "input" ? encode("I") : encodeWords("Q", question.command);
}

/**
 * A plan holds messages of its own: `T` names the scratch folder, `1` and `2` print, `R` runs a command, and `X` is an
 * exit status. Undefined for one that the client cannot carry out.
 */
export function encodePlan(plan: CommandPlan, scratch: string | undefined): Buffer | undefined {
  const steps = scratch === undefined ? [] : [encodeWords("T", [scratch])];
  for (const step of plan) {
    if (step.kind === "write") return undefined;
    if (step.kind === "print") steps.push(encode(String(step.descriptor), step.content));
    else steps.push(step.kind === "run" ? encodeWords("R", step.command) : encode("X", Buffer.of(step.status)));
  }
  return encode("P", Buffer.concat(steps));
}
