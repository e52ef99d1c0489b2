// `cdefer cc` with gcc. test/slow has clang and the other compilers.
import { describe, expect, test } from "vitest";
import { PROGRAM } from "./support/samples";
import { CLI, workspace } from "./support/tools";
import { wrapperCases } from "./wrapper-cases";

describe("with gcc", () => wrapperCases("gcc"));

test("gcc's messages as JSON stay one document", () => {
  const { stderr } = workspace({ "in.c": PROGRAM }).cdefer(["cc", "gcc", "-fdiagnostics-format=json", "-c", "in.c"]);
  expect(JSON.parse(stderr)).toEqual([]);
});

test("OpenMP pragmas survive gcc", () => {
  const source =
    '#include <stdio.h>\nint main(void) {\ndefer puts("end");\n#pragma omp parallel num_threads(2)\nputs("thread");\n}\n';
  expect(workspace({ "in.c": source }).execute([process.execPath, CLI, "cc", "gcc", "-fopenmp", "in.c"])).toBe(
    "thread\nthread\nend\n",
  );
});
