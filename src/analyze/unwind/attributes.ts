// The attributes of a function that say how its code is compiled. Its deferred blocks get them too.
import { words as wordSet } from "../../../grammar/word-set";
import { Undecided } from "../../preprocess/conditions/configuration";
import { type ExpansionPoint, expandFully, type ExpandedToken } from "../../preprocess/expand/full-expansion";
import { cutParts, type DeclarationFragment } from "../../parse/declaration-fragments";
import { Kind } from "../../scan/lexer";
import { closerOf, spell, splitAt } from "../../scan/token";
import type { FunctionModel } from "../flow/model";
import type { Reporter } from "../flow/reporter";
import { isPossible } from "../names/bindings";
import { nameOf } from "../types/head";
import { decideAmongReadings } from "./macro-state";

/** The others are about the function's symbol, its type, its entry or its callers. */
const CARRIED = wordSet(`
  target optimize optnone section code_seg flatten min_vector_width no_builtin strictfp
  no_sanitize no_sanitize_address no_address_safety_analysis no_sanitize_thread no_sanitize_memory no_sanitize_undefined
  no_sanitize_coverage disable_sanitizer_instrumentation no_thread_safety_analysis
  no_instrument_function no_profile_instrument_function patchable_function_entry xray_never_instrument
  stack_protect no_stack_protector safebuffers no_split_stack no_stack_limit zero_call_used_regs
  function_return indirect_branch speculative_load_hardening no_speculative_load_hardening spectre
  mips16 nomips16 micromips nomicromips`);

/** These do no harm where they come along in a macro. */
const HARMLESS = wordSet("noinline noclone noipa cold hot unused used nothrow");

interface FunctionAttribute {
  /** Without its underscores. */
  name: string;
  word: ExpandedToken;
  text: string;
}

/** `isAll` says that the words are nothing else, and can stand among any specifiers. */
function attributesIn(words: ExpandedToken[]): { list: FunctionAttribute[]; isAll: boolean } {
  const list: FunctionAttribute[] = [];
  let isAll = true;
  for (let at = 0; at < words.length; at = closerOf(words, at) + 1) {
    const { text } = words[at];
    const isMicrosoft = text === "__declspec";
    const isStandard = text === "[" && words[at + 1]?.text === "[";
    isAll &&= isMicrosoft || text.startsWith("__attribute");
    if (!isStandard && !isMicrosoft && !text.startsWith("__attribute")) continue;
    if (!isStandard) at++;
    const open = isMicrosoft ? at : at + 1;
    for (const item of splitAt(words.slice(open + 1, closerOf(words, open)), ",")) {
      const own = item.slice(
        isStandard
          ? item[1]?.text.startsWith(":")
            ? item.findIndex(({ kind }, index) => index > 0 && kind === Kind.Identifier)
            : 0
          : 0,
      );
      if (own.length === 0) continue;
      const written = isMicrosoft ? `__declspec(${spell(own)})` : `__attribute__((${spell(own)}))`;
      list.push({ name: own[0].text.replace(/^__(.*)__$/, "$1"), word: own[0], text: written });
    }
  }
  return { list, isAll };
}

/** An attribute specifier as it was typed, or the call of a macro that may be one. */
interface AttributeSite {
  typed: ExpandedToken[];
  setting: ExpansionPoint;
  /** For a prototype, a condition that it is under and that is still open. */
  open: Undecided | undefined;
}

function typedIn(parts: DeclarationFragment[]): ExpandedToken[][] {
  return parts.flatMap(({ role, words }) => {
    if (role !== "attribute" && !words[0]?.decorator) return [];
    let outermost = words[0].via;
    while (outermost?.parent) outermost = outermost.parent;
    return [outermost?.typed ?? words];
  });
}

export class FunctionAttributes {
  private readonly own: AttributeSite[];
  private readonly earlier: AttributeSite[];

  constructor(
    private readonly model: FunctionModel,
    private readonly reporter: Reporter,
  ) {
    const { symbols, definition, stream } = model;
    const { setting, isType } = symbols.viewAt(definition.head.first);
    const { presence } = setting;
    this.own = symbols.headReadings
      .flatMap(({ words }) => typedIn(cutParts(words, isType, true)))
      .map((typed) => ({ typed, setting, open: undefined }));
    this.earlier = symbols.fileScope.lookup(nameOf(model)).flatMap((binding) => {
      const isEarlier = binding.offset < stream.tokens[definition.head.first].start && isPossible(binding, presence);
      if (binding.kind !== "function" || !isEarlier) return [];
      const { declaration, declarator, conditions, view } = binding;
      const test = conditions.find((each) => presence.valueOf(each.test.formula) === undefined)?.test;
      const open = test && new Undecided(test, undefined);
      const parts = [...declaration.specifiers, ...declarator.prefix, ...declarator.suffix];
      return typedIn(parts).map((typed) => ({ typed, setting: { ...view.setting, presence }, open }));
    });
  }

  private carriedBy({ typed, setting, open }: AttributeSite): string[] {
    const { stream, definition } = this.model;
    const readings = (expandFully(typed, setting, "whole") ?? []).map(({ words, choices }) => {
      const { list, isAll } = attributesIn(words);
      const carried = list.filter(({ name, text }) => CARRIED.has(name) && !text.includes('"default"'));
      const isWhole = isAll && list.every((each) => carried.includes(each) || HARMLESS.has(each.name));
      return { choices, isWhole, texts: carried.map(({ text }) => text) };
    });
    if (readings.every(({ texts }) => texts.length === 0)) return [];
    if (open) throw open;
    const { table } = stream.session;
    const end = stream.versionAt(stream.tokens[definition.body.last].start);
    const isStillDefined = typed.every(({ text }) => table.at(text, setting.version) === table.at(text, end));
    if (isStillDefined && readings.every(({ isWhole }) => isWhole)) return [spell(typed)];
    if (new Set(readings.map(({ texts }) => texts.join())).size > 1)
      decideAmongReadings(readings, setting, this.reporter.place(definition.head.first));
    return readings[0].texts;
  }

  /** The specifiers for the function that a deferred block becomes. */
  get carried(): string[] {
    return [...new Set([...this.earlier, ...this.own].flatMap((site) => this.carriedBy(site)))];
  }

  /**
   * Each place that may give the function an attribute. `word` is its name there, and `first` where the place starts.
   */
  find(name: string): { word: ExpandedToken; first: ExpandedToken; isOwn: boolean }[] {
    return [...this.earlier, ...this.own].flatMap((site) =>
      (expandFully(site.typed, site.setting, "whole") ?? [])
        .flatMap(({ words }) => attributesIn(words).list)
        .filter((each) => each.name === name)
        .map(({ word }) => ({ word, first: site.typed[0], isOwn: this.own.includes(site) })),
    );
  }
}
