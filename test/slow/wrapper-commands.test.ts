// Unusual commands, as the wrapper runs them and as `-p` reads them.
import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { launcher, project } from "../launcher-project";
import { PRINTS, PROGRAM } from "../support/samples";
import { CLANG, lacks, workspace } from "../support/tools";

/** Runs a line of bash in which `$L` is the launcher. */
const shell = (space, line) => space.run(["bash", "-c", line], { timeout: 60_000, env: { ...space.env, L: launcher } });
const printed = (space) => space.must([space.path("a.out")]);

describe.skipIf(lacks("bash", "/proc/self/stat"))("the wrapper", () => {
  // Source mode would leave this defer as it is.
  const IN_HEADER = { "all.h": PROGRAM, "in.c": '#include "all.h"\n' };

  test.each([
    "nice -n 5 gcc",
    "timeout -s KILL 100 env -u install LC_ALL=C gcc",
    "LC_ALL=C gcc",
    "./tool --level 3 gcc",
    "nice -n 1 ./odd",
    "./ccache hash_dir=false gcc",
    "nice $L -w gcc",
  ])("finds the compiler in %s", (start) => {
    const space = project(IN_HEADER);
    space.script("tool", '[ "$1 $2" = "--level 3" ] && shift 2 && exec "$@"');
    space.script("odd", 'exec gcc "$@"');
    space.script("ccache", '[ "$1" = hash_dir=false ] && shift && exec "$@"');
    expect(shell(space, `$L ${start} in.c`)).toMatchObject({ status: 0, stderr: "" });
    expect(printed(space)).toBe(PRINTS);
  });

  test.each([
    ["sh -c 'gcc -c sub/FILE'", "a shell"],
    ["env -C sub gcc -c FILE", "a change of folder"],
    ["gcc -specs=<(echo) -c sub/FILE", "serves only once"],
  ])("refuses a defer in %s, and passes a plain source on", (line, reason) => {
    const space = project({ "sub/in.c": PROGRAM, "sub/plain.c": "int n;\n" });
    const { status, stderr } = shell(space, `$L ${line.replace("FILE", "in.c")}`);
    expect([status, stderr]).toEqual([2, expect.stringContaining(reason)]);
    const plain = line.replace("FILE", "plain.c");
    const outcome = ({ status, stdout }) => ({ status, stdout });
    expect(outcome(shell(space, `$L ${plain}`))).toEqual(outcome(shell(space, plain)));
  });

  test.each([
    "-xHost",
    "-xarch=native",
    "-openmp",
    "--settings file.cfg",
    "--first first.h",
    '-Wp,-DA,-DWORD="cleanup"',
  ])("the option %s keeps its meaning", (option) => {
    const space = project({
      "in.c": PROGRAM.replace('"cleanup"', "WORD"),
      "file.cfg": '#define WORD "cleanup"\n',
      "first.h": '#define WORD "cleanup"\n',
    });
    space.script(
      "vendor",
      `for a; do shift; case $a in
  -xHost|-xarch=*|-openmp) set -- "$@" -include first.h;;
  --settings|--first) set -- "$@" -include;;
  *) set -- "$@" "$a";;
esac; done; exec gcc "$@"`,
    );
    expect(space.launch(["./vendor", ...option.split(" "), "in.c"])).toMatchObject({ status: 0, stderr: "" });
    expect(printed(space)).toBe(PRINTS);
  });

  describe.each(["gcc", CLANG])("with %s", (compiler) => {
    test
      .skipIf(lacks(compiler))
      .each([
        "$CC -include <(cat word.h) $SOURCE",
        "cat word.h | $CC -imacros /dev/stdin $SOURCE",
        "$CC -include/dev/fd/3 $SOURCE 3< word.h",
        "cat $SOURCE | $CC -include word.h -x c /dev/stdin",
        "$CC @<(echo -include word.h) -x c <(cat $SOURCE)",
        "rm -f named.c; mkfifo named.c; cat $SOURCE > named.c & $CC -include word.h named.c",
      ])("no input is lost in %s", (line) => {
      const source = PROGRAM.replace('"cleanup"', "WORD");
      const space = project({
        "in.c": source,
        "plain.c": source.replace("defer", ""),
        "word.h": '#define WORD "cleanup"\n',
      });
      for (const [name, expected] of [
        ["in.c", PRINTS],
        ["plain.c", "cleanup\nbody\n"],
      ]) {
        expect(shell(space, `CC="$L ${compiler}" SOURCE=${name}; ${line}`)).toMatchObject({ status: 0, stderr: "" });
        expect([printed(space), readdirSync(space.path("tmp"))]).toEqual([expected, ["keep"]]);
      }
    });
  });

  test("a pipe that a source includes is refused", () => {
    const space = project({ "in.c": `#include "/dev/stdin"\n${PROGRAM}`, "plain.c": '#include "pipe"\n' });
    for (const line of ["echo | $L gcc -c in.c", "mkfifo pipe; echo > pipe & $L gcc -c plain.c"])
      expect(shell(space, line)).toMatchObject({ status: 2, stderr: expect.stringContaining("can be read only once") });
  });

  test.skipIf(lacks(CLANG))("a working folder whose name is not UTF-8", () => {
    const space = project({ "in.c": PROGRAM });
    const line = `d=$'\\xe9'; mkdir $d; (cd $d && cp ../in.c . && $L ${CLANG} in.c -o ../a.out); s=$?; rm -r $d; exit $s`;
    expect([shell(space, line).status, printed(space)]).toEqual([0, PRINTS]);
  });

  test.each([
    ["DEPENDENCIES_OUTPUT=log $L gcc", /^in\.o: in\.c a\.h\n$/],
    ["$L gcc -time=log", /^.* cc1 .*\n.* as .*\n$/],
    [`CC_PRINT_OPTIONS=1 CC_PRINT_OPTIONS_FILE=log $L ${CLANG}`, /^\[Logging clang options\]\n[^[]*$/],
    ["$L /usr/bin/time -a -f ran -o log gcc", /^ran\n$/],
  ])("questions leave no trace in the log of %s", (start, expected) => {
    for (const text of [PROGRAM, "int n;\n"]) {
      const space = project({ "in.c": `#include "a.h"\n${text}`, "a.h": "" });
      expect(shell(space, `${start} -c in.c`)).toMatchObject({ status: 0, stdout: "", stderr: "" });
      expect(space.read("log")).toMatch(expected);
    }
  });

  test("a compiler that overlooks -E leaves no object of the probe", () => {
    const space = project({ "in.c": PROGRAM });
    space.script("odd", 'for a; do shift; [ "$a" = -E ] && a=-c; set -- "$@" "$a"; done; exec gcc "$@"');
    expect(space.launch(["./odd", "-c", "in.c"]).status).toBe(0);
    expect(readdirSync(space.dir)).toEqual(["in.c", "in.o", "odd", "tmp"]);
  });
});

describe("-p", () => {
  function transpiled(command, source = "defer ran++") {
    const space = workspace({
      "my inc/need.h": "#define NEED(x) if (!(x)) return -1\n",
      "in.c": `#include <need.h>\nstatic int ran;\nstatic int f(int n) { ${source}; NEED(n); return 0; }
int main(void) { f(0); return ran != 1; }\n`,
      "build/sub/flags": '/I "../../my inc"',
      "build/compile_commands.json": JSON.stringify([
        { directory: ".", file: "../in.c", [Array.isArray(command) ? "arguments" : "command"]: command },
      ]),
    });
    return { space, ...space.cdefer(["in.c", "-p", "build", "-o", "out.c"]) };
  }

  test.each([
    ["mkdir -p x && cd sub && A=1 nice -n 5 ccache a=b clang-cl @flags /c ../../in.c && mv in.obj x"],
    ["export CPATH='../my inc'; gcc -c ../in.c 2>&1 | tee log"],
    ['env -C sub "C_INCLUDE_PATH=../../my inc" gcc -c ../../in.c'],
    [["bash", "-ec", "cd sub; exec gcc -I../../my\\ inc -Wl,-rpath,$ORIGIN -c `dirname x`/../../in.c"]],
    [["cmake", "-E", "env", "INCLUDE=../none;../my inc", "C:\\VC\\cl.exe", "/c", "..\\in.c"]],
    [["bash", "-e", "-o", "pipefail", "-c", "gcc '-I../my inc' -c ../in.c"]],
    ['gcc -DFLAGS=A|B "-I../my inc" -c ../in.c'],
    [["gcc", "-Wp,-UA,-I,../my inc,-MD,deps", "-c", "../in.c"]],
    [["gcc", "-iprefix../my ", "-iwithprefixbefore", "inc", "-c", "../in.c"]],
  ])("reads %j", (command) => {
    const { space, status, stderr } = transpiled(command);
    expect([status, stderr, space.execute(["gcc", "-Imy inc", "out.c"])]).toEqual([0, "", ""]);
  });

  test.each([
    "cdefer cc --extensions gcc",
    "node /opt/cdefer/dist/cli.js cc -w --extensions ccache gcc",
    "/home/.cache/cdefer/1/cdefer-launcher --unwind gcc",
    "CDEFER_FLAGS=--extensions CDEFER_CC=gcc cdefer-cc",
  ])("takes the options of %s", (start) => {
    const { space, status, stderr } = transpiled(`${start} '-I../my inc' -c ../in.c`, "defer [n] ran += 1 + n");
    expect([status, stderr, space.execute(["gcc", "-Imy inc", "out.c"])]).toEqual([0, "", ""]);
  });

  test.each([
    ["gcc @gone -c ../in.c", "'gone' cannot be read"],
    ["gcc -O2 $(pkg-config --cflags x) -c ../in.c", "'$(pkg-config --cflags x)' stands for"],
    ['gcc "-I$TOP/inc" -c ../in.c', "'-I$TOP/inc' stands for"],
    ["CPATH=$TOP gcc -c ../in.c", "'CPATH=$TOP' stands for"],
    [". ./setup && gcc -c ../in.c", "what '. ./setup' does"],
    ["sh -c 'gcc \"$@\"' sh -c ../in.c", "has arguments"],
    ["clang -ivfsoverlay map.yaml -c ../in.c", "does not follow '-ivfsoverlay map.yaml'"],
    ["gcc -I ~/inc -c ../in.c", "'-I ~/inc' stands for"],
    ['cmd /c "cd .. && gcc -Iinc -c in.c"', "how 'cmd' reads"],
    ["cd sub", "starts no compiler"],
  ])("names what it cannot read in %s", (command, reason) => {
    const { space, status, stderr } = transpiled(command);
    expect([status, space.has("out.c"), stderr]).toEqual([2, false, expect.stringContaining(reason)]);
    expect(stderr).toContain("the command for '../in.c'");
  });
});
