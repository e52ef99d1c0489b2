// What a control-flow graph does not show. A function that holds any of it cannot be compared.
import { ASM, CLEANUP, MUST_TAIL, SETJMP } from "../../grammar/keywords";
import type { FunctionModel } from "../analyze/flow/model";
import { unfold } from "../preprocess/expand/unfolding";
import { tokensOf } from "../parse/tree";
import type { Directive } from "../scan/source";
import { closerOf, type Token } from "../scan/token";
import { Unproved } from "./unproved";

const HARMLESS_DIRECTIVES = new Set(["define", "undef", "error", "warning", ""]);
const PRAGMAS = ["_Pragma", "__pragma"];
const FORBIDDEN = [...SETJMP, ...ASM, ...MUST_TAIL, ...PRAGMAS, "__COUNTER__", "__label__", "defer_function"];

function directivesOf({ stream: { file, tokens }, definition: { body } }: FunctionModel): Directive[] {
  return file.directivesIn(tokens[body.first].start, tokens[body.last].start);
}

/** The directives that change macros, each with the conditions around it. */
export function definitionsOf(model: FunctionModel): string {
  const { text } = model.stream.file;
  const open: string[] = [];
  const found: string[] = [];
  for (const { start, end, step, isAlternative } of directivesOf(model)) {
    const line = text.slice(start, end);
    if (step < 0) open.pop();
    else if (step > 0 || isAlternative) open.push((isAlternative ? open.pop() : "") + line);
    else found.push(...open, line);
  }
  return found.join("\n");
}

function checkDirectives(model: FunctionModel): void {
  const { file, skipped, session, tokens } = model.stream;
  const { body } = model.definition;
  const directives = directivesOf(model);
  const tested = session.table.reachOfAll(directives.flatMap((each) => (each.isConditional ? each.operands : [])));
  for (const { name, subject, start, isConditional } of directives) {
    if (isConditional) continue;
    if (!HARMLESS_DIRECTIVES.has(name)) throw new Unproved("unsupported", start, `it holds a #${name}`);
    if (tested.has(subject))
      throw new Unproved("configuration", start, `it both changes and tests the macro '${subject}'`);
  }
  for (const { start, end } of skipped) {
    if (start > tokens[body.first].start && start < tokens[body.last].start && file.firstToken(start, end))
      throw new Unproved("configuration", start, "a header or an option rules this branch out, so it was not read");
  }
}

function hasCleanupAttribute(words: readonly Token[]): boolean {
  return words.some(({ text }, at) => {
    const isAttribute = text.startsWith("__attribute") || (text === "[" && words[at + 1]?.text === "[");
    return isAttribute && words.slice(at, closerOf(words, at + 1)).some((word) => CLEANUP.has(word.text));
  });
}

export function checkForObstacles(model: FunctionModel): void {
  const { stream, definition, symbols } = model;
  const { tokens, session } = stream;
  const { table } = session;
  const { first, last } = definition.body;
  checkDirectives(model);
  if (symbols.fileScope.preprocessor.unwindFrom <= tokens[last].start)
    throw new Unproved(
      "unsupported",
      tokens[first].start,
      "unwinding is on, and a panic runs a defer but not a ladder",
    );

  const body = tokensOf(tokens, definition.body);
  const reach = table.reachOfAll(body);
  const holder = (word: string): Token =>
    body.find(({ text }) => text === word || (table.definitions(text) && table.reach(text).has(word))) as Token;
  const word = FORBIDDEN.find((each) => reach.has(each));
  if (word) throw new Unproved("unsupported", holder(word).start, `it uses '${word}'`);

  // `cleanup` is also the name of many a label, so the attribute has to be seen in its place.
  if (![...CLEANUP].some((each) => reach.has(each)) && !reach.has("##")) return;
  const attributed = body.find(({ text }, at) => {
    if (!table.definitions(text))
      return hasCleanupAttribute(
        text.startsWith("__attribute") || text === "[" ? body.slice(at, closerOf(body, at + 1) + 1) : [],
      );
    const own = table.reach(text);
    if (!own.has("__attribute__") && !own.has("__attribute") && !own.has("::") && !own.has("##")) return false;
    const call = body.slice(at, body[at + 1].text === "(" ? closerOf(body, at + 1) + 1 : at + 1);
    const readings = unfold(call, symbols.viewAt(first + at).setting, "throughout");
    return !readings || readings.some(({ words }) => hasCleanupAttribute(words));
  });
  if (attributed) throw new Unproved("unsupported", attributed.start, "a variable can have a cleanup attribute");
}
