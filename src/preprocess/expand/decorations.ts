// Macros that only decorate a declaration, such as `API` or `UNUSED`. Portable code defines each in many ways, so they
// are judged over all their definitions at once, and need no configuration.
import { ATTRIBUTES, QUALIFIERS, STORAGE, TYPE_ATTRIBUTES } from "../../../grammar/keywords";
import { ADDRESS_SPACES, VENDOR_ATTRIBUTES, VENDOR_SPECIFIERS } from "../../../grammar/vendors";
import { closerOf } from "../../scan/token";
import type { Definition } from "../table/macro";
import type { MacroTable } from "../table/table";

/** `specifier` is a storage class, a calling convention or an attribute. Either kind may also be empty. */
export type Decoration = "empty" | "specifier" | "qualifier";

function join(a: Decoration | undefined, b: Decoration | undefined): Decoration | undefined {
  return a === "empty" ? b : b === "empty" || a === b ? a : undefined;
}

export class Decorations {
  private readonly known = new Map<string, Decoration | undefined>();

  constructor(private readonly table: MacroTable) {}

  /** Undefined for any other macro. */
  of(name: string, depth = 0): Decoration | undefined {
    if (this.known.has(name)) return this.known.get(name);
    this.known.set(name, undefined);
    const definitions = (this.table.definitions(name) ?? []).map((macro) => macro.definition);
    const isUniform = definitions.every(({ parameters }) => !parameters === !definitions[0].parameters);
    if (!isUniform || depth > 100) return undefined;
    const found = definitions.map((each) => this.judge(each, depth)).reduce(join, "empty");
    const changesType = found && [...this.table.reach(name)].some((word) => TYPE_ATTRIBUTES.has(word));
    return this.known.set(name, changesType ? undefined : found).get(name);
  }

  private judge({ body, parameters }: Definition, depth: number): Decoration | undefined {
    let found: Decoration | undefined = "empty";
    for (let at = 0; found && at < body.length; at++) {
      const { text } = body[at];
      const next = body[at + 1]?.text;
      const inner = this.table.definitions(text)?.[0].definition;
      if (parameters?.includes(text) || text === "typedef") return undefined;
      if (text === "[" && next === "[") [found, at] = [join(found, "specifier"), closerOf(body, at)];
      else if (next === "(" && (ATTRIBUTES.has(text) || VENDOR_ATTRIBUTES.has(text)))
        [found, at] = [join(found, "specifier"), closerOf(body, at + 1)];
      else if (STORAGE.has(text) || (!inner && VENDOR_SPECIFIERS.has(text))) found = join(found, "specifier");
      else if ((QUALIFIERS.has(text) && text !== "_Atomic") || ADDRESS_SPACES.has(text))
        found = join(found, "qualifier");
      else if (!inner || (inner.parameters && next !== "(")) return undefined;
      else [found, at] = [join(found, this.of(text, depth + 1)), inner.parameters ? closerOf(body, at + 1) : at];
    }
    return found;
  }
}
