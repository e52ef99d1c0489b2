// `--check`: compares an output with what it should be.
import { createTwoFilesPatch, FILE_HEADERS_ONLY } from "diff";
import { readIfPresent, writeStream } from "../host/files";
import { encodeText, narrow } from "../scan/encoding";
import { Status } from "../host/terminal";

/** Beyond this many changed lines a diff takes long and helps nobody. */
const LONGEST_DIFF = 5000;

export function checkOutput(path: string, expected: Buffer): Status {
  const actual = readIfPresent(path);
  if (actual?.equals(expected)) return Status.Success;
  const [before, after] = [actual ?? Buffer.alloc(0), expected].map((each) => narrow(each).content.toString("latin1"));
  const name = encodeText(path);
  const options = { context: 3, maxEditLength: actual ? LONGEST_DIFF : Infinity, headerOptions: FILE_HEADERS_ONLY };
  const diff = createTwoFilesPatch(actual ? name : "/dev/null", name, before, after, undefined, undefined, options);
  writeStream(1, Buffer.from(diff ?? "", "latin1"));
  writeStream(2, `cdefer: '${path}' is ${actual ? "stale" : "missing"}; run the same command without --check\n`);
  return Status.Errors;
}
