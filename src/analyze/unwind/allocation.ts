// Memory from `alloca` in a deferred block, which ends with that block once it is a function of its own.
import { type Expression, nodesOf, operandsOf } from "../../parse/expressions";
import { words } from "../../../grammar/word-set";
import type { Reporter } from "../flow/reporter";
import { type MovedBlock, refuseBlock, warnOfBlock } from "./checks";

const ALLOCATORS = words(`
  alloca _alloca _malloca strdupa strndupa __builtin_alloca __builtin_alloca_uninitialized __builtin_alloca_with_align
  __builtin_alloca_with_align_uninitialized __builtin_alloca_with_align_and_max`);

/** These return their first argument. */
const COPIERS = words("strcpy strncpy strcat memcpy memmove memset");

/** Whether a value is, on some path, memory from `alloca`. `holders` are the variables that have been given some. */
function isAllocated(value: Expression, holders: Set<string>): boolean {
  const holds = (each: Expression | undefined): boolean => each !== undefined && isAllocated(each, holders);
  switch (value.kind) {
    case "name":
      return holders.has(value.name);
    case "call":
      return ALLOCATORS.has(value.words[0].text) || (COPIERS.has(value.words[0].text) && holds(value.arguments[0]));
    case "statements":
      // The C library's `strdupa` ends with a pointer.
      return (
        value.words.some(({ text }) => text === "__builtin_alloca") && value.words.some(({ text }) => text === "memcpy")
      );
    case "cast":
    case "list":
      return operandsOf(value).some(holds);
    case "conditional":
      return holds(value.then ?? value.condition) || holds(value.otherwise);
    case "assignment":
      return holds(value.right);
    case "binary":
      return value.operator === "+"
        ? holds(value.left) || holds(value.right)
        : value.operator === "," && holds(value.right);
    default:
      return false;
  }
}

/** The variable that an assignment stores in, or through. */
function rootOf(target: Expression): string | undefined {
  const [first] = operandsOf(target);
  return target.kind === "name" ? target.name : first && rootOf(first);
}

/**
 * It is an error if an outer variable is left pointing to that memory, and later code names the variable. Otherwise a
 * call may still have kept it, unless the block is the last code of its function to run.
 */
export function checkAllocation({ model, defer, words: own, usesOf, isOuter }: MovedBlock, reporter: Reporter): void {
  const { symbols, defers, root, definition } = model;
  const allocator = [...ALLOCATORS].find((each) => own.has(each));
  if (!allocator || defer === root.defers[0]) return;
  const holders = new Set<string>();
  const kept = new Set<string>();
  for (const code of usesOf(defer).codes) {
    const store = (name: string | undefined, value: Expression | undefined, isAssigned: boolean): void => {
      if (!name || !value) return;
      if (!isAllocated(value, holders)) return void (holders.delete(name), kept.delete(name));
      holders.add(name);
      if (isAssigned && isOuter(name, code.first)) kept.add(name);
    };
    for (const content of symbols.contentOf(code)) {
      if (content.kind === "declaration")
        content.declaration.declarators.forEach(({ name }, at) => store(name.text, content.initializers[at], false));
      for (const node of content.kind === "expression" ? nodesOf(content.expression) : []) {
        const mayStore = node.kind === "assignment" && node.operator === "=";
        if (mayStore && (node.left.kind === "name" || isAllocated(node.right, holders)))
          store(rootOf(node.left), node.right, true);
      }
    }
  }
  const later = [
    { first: defer.scope.block.last + 1, last: definition.body.last },
    ...defers.flatMap(({ statement }) => (statement.last < defer.statement.first ? statement.body : [])),
  ];
  // Where that is not known, the warning serves.
  const keeper = [...kept].find((name) => later.some((span) => symbols.mentionsIn(span).knownWords.has(name)));
  const ending = `memory from '${allocator}' ends with it`;
  if (keeper) refuseBlock(defer, `${ending}, while '${keeper}' is still used; allocate before the defer`, reporter);
  else warnOfBlock(defer, `${ending}; if later code uses that, allocate before the defer`, reporter);
}
