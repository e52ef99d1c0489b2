// The table of scopes and names for one function, and what each of its statements holds. All is read on demand.
// Places are positions in the function's token stream.
import { TAGS } from "../../../grammar/keywords";
import { type Branch, encloses, excludes, type Marker } from "../../preprocess/conditions/conditional";
import type { Stream } from "../../preprocess/expand/stream";
import {
  type Alternative,
  type ExpansionPoint,
  expandFully,
  type ExpandedToken,
} from "../../preprocess/expand/full-expansion";
import { type Declaration, type Head, parseDeclaration, parseHead } from "../../parse/declarations";
import { type Expression, parseExpression } from "../../parse/expressions";
import { isName, skipAttributes } from "../../parse/declaration-fragments";
import {
  type Block,
  childrenOf,
  clausesOf,
  flatItems,
  type FunctionDefinition,
  headsOf,
  type Span,
  type Statement,
  tokensOf,
} from "../../parse/tree";
import { Kind } from "../../scan/lexer";
import { firstAfter } from "../../scan/search";
import { closerOf, Flag } from "../../scan/token";
import {
  type Binding,
  isPossible,
  itemsOf,
  type Local,
  type DeclaredEntity,
  entitiesOfDeclaration,
  entitiesOfTags,
  type View,
} from "./bindings";
import type { FileScope } from "./file-scope";
import { mayDeclare, mayDefineTag } from "./pre-filter";
import { Effect, type Summary } from "../../preprocess/judge/summary";
import { endOfCall } from "../../preprocess/expand/substitution";

/** What a statement declares, over all definitions of its macros. */
export interface Declared {
  declarations: Declaration[];
  /** Tags and enumerators count too, also in an expression. */
  bindings: Binding[];
  /** A part of it starts as a declaration and cannot be read. */
  isUnknown: boolean;
  /** For a part that cannot be read and whose words are not known either, what it may declare any name as. */
  anyName?: (name: string) => Binding;
}

/** A statement without its `;`, a condition, a clause of `for` or the operand of `return`, with all macros expanded. */
export type Content = { words: ExpandedToken[] } & (
  | { kind: "empty" }
  | { kind: "expression"; expression: Expression }
  /** `initializers` go with its declarators. */
  | { kind: "declaration"; declaration: Declaration; initializers: (Expression | undefined)[] }
  /** Inline assembly, statements from a macro, or anything that cannot be read. */
  | { kind: "unknown" }
);

export interface HeadReading extends Alternative {
  head: Head | undefined;
}

const NOTHING: Declared = { declarations: [], bindings: [], isUnknown: false };

/** A place that can declare names for a block. */
interface DeclarationSite extends Span {
  statement: Statement | undefined;
}

/** The sites of one scope, by the words in them. */
interface DeclarationSites {
  block: Block;
  byWord: Map<string, DeclarationSite[]>;
  /** Those whose words are not all known. */
  others: DeclarationSite[];
}

export class Symbols {
  private readonly declared = new Map<number, Declared>();
  private readonly contents = new Map<string, Content[]>();
  private readonly scopes = new Map<Statement, DeclarationSites>();
  private readonly opened = new Map<number, Block | undefined>();
  private heads: HeadReading[] | undefined = undefined;
  private headSummary: Summary | undefined = undefined;
  private parameters: Map<string, Binding[]> | undefined = undefined;

  constructor(
    private readonly stream: Stream,
    private readonly definition: FunctionDefinition,
    readonly fileScope: FileScope,
  ) {}

  branchAt(at: number): Branch | undefined {
    const { tokens, markers } = this.stream;
    const count = markers.length === 0 ? 0 : firstAfter(markers, at);
    if (count === 0) return undefined;
    const { text, branch } = tokens[markers[count - 1]] as Marker;
    const isOutside = text === "#endif" || (text === "#if" && markers[count - 1] === at);
    return isOutside ? branch.conditional.parent : branch;
  }

  private settingAt(at: number): ExpansionPoint {
    const { session, tokens, versionAt, presence } = this.stream;
    return { session, version: versionAt(tokens[at].start), presence: this.branchAt(at)?.presence ?? presence };
  }

  viewAt(at: number): View {
    const lookup = (name: string): Binding[] => this.lookup(name, at);
    return {
      setting: this.settingAt(at),
      lookup,
      lookupLocal: (name) => this.lookupLocal(name, at),
      isType: (name) => this.fileScope.isType(name, lookup(name)),
    };
  }

  /** Every declaration that a name can mean. Each declaration is one object, so results can be compared. */
  lookup(name: string, at: number): Binding[] {
    const found = this.lookupLocal(name, at);
    if (found.some((binding) => this.hides(binding, at))) return found;
    const { start } = this.stream.tokens[at];
    const { presence } = this.settingAt(at);
    return found.concat(
      this.fileScope.lookup(name).filter((each) => each.offset <= start && isPossible(each, presence)),
    );
  }

  /** The same, for the function's own variables and parameters only. */
  lookupLocal(name: string, at: number): Binding[] {
    if (at <= this.definition.body.first) return [];
    const found: Binding[] = [];
    const word = name.startsWith("tag ") ? name.slice(4) : name;
    const branch = this.branchAt(at);
    for (const { block, byWord, others } of this.scopesAround(at)) {
      for (const site of [...(byWord.get(word) ?? []), ...others]) {
        if (site.first >= at || excludes(this.branchAt(site.first), branch)) continue;
        const { bindings, anyName } = this.declaredIn(site, block, site.statement);
        if (anyName && !bindings.some((binding) => binding.name === name)) bindings.push(anyName(name));
        for (const binding of bindings)
          if (binding.name === name && (binding.local as Local).position < at && !found.includes(binding))
            found.push(binding);
      }
      if (found.some((binding) => this.hides(binding, at))) return found;
    }
    return found.concat(this.parametersNamed(name));
  }

  /** Whether a declaration exists in every configuration that has the code at `at`. */
  private hides(binding: Binding, at: number): boolean {
    const isCertain = "declaration" in binding ? binding.declaration.isCertain : binding.kind !== "unknown";
    return isCertain && this.everywhere.has(binding) && encloses(binding.local?.branch, this.branchAt(at));
  }

  /** The bindings whose name is declared under every definition of the macros in their statement. */
  private readonly everywhere = new Set<Binding>();

  /** The tree of a block that was passed over because it holds no jump. Undefined when it cannot be read. */
  open(brace: number): Block | undefined {
    if (!this.opened.has(brace)) this.opened.set(brace, this.definition.open(brace, this.branchAt(brace)));
    return this.opened.get(brace);
  }

  /** Innermost first. */
  private scopesAround(at: number): DeclarationSites[] {
    const { tokens } = this.stream;
    const scopes: DeclarationSites[] = [];
    for (let node: Statement | undefined = this.definition.body; node;) {
      if (node.kind === "block" || headsOf(node).length > 0) scopes.push(this.sitesOf(node));
      const leaf: Span | undefined =
        "inner" in node ? node : headsOf(node).find(({ first, last }) => first <= at && at <= last);
      node = childrenOf(node).find(({ first, last }) => first <= at && at <= last);
      for (let index = leaf?.first ?? at; !node && index < at; index++) {
        const isBlock = tokens[index].text === "{" && (index === leaf?.first || tokens[index - 1].text === "(");
        if (isBlock && closerOf(tokens, index) >= at) node = this.open(index);
      }
    }
    return scopes.reverse();
  }

  private sitesOf(owner: Statement): DeclarationSites {
    let sites = this.scopes.get(owner);
    if (sites) return sites;
    const { tokens } = this.stream;
    const block =
      owner.kind === "block" ? owner : (childrenOf(owner).findLast((each) => each.kind === "block") as Block);
    const all: DeclarationSite[] =
      owner.kind === "block"
        ? flatItems(owner.items).flatMap((statement) =>
            "inner" in statement ? { first: statement.first, last: statement.last, statement } : [],
          )
        : headsOf(owner).flatMap((head) =>
            clausesOf(tokens, head).map((clause) => ({ ...clause, statement: undefined })),
          );
    this.scopes.set(owner, (sites = { block, byWord: new Map(), others: [] }));
    for (const site of all) {
      if (!mayDeclare(this.stream, site)) continue;
      const words = this.wordsOf(site);
      if (!words) sites.others.push(site);
      for (const word of words ?? []) if (!sites.byWord.get(word)?.push(site)) sites.byWord.set(word, [site]);
    }
    return sites;
  }

  /** Undefined when they are not all known. */
  private wordsOf(span: Span): Iterable<string> | undefined {
    const { judge } = this.stream.session;
    const code = tokensOf(this.stream.tokens, span);
    return code.some((token) => judge.isMacro(token)) ? judge.of(code).words : code.map(({ text }) => text);
  }

  /** `site` is a statement of `block`, or a clause in a head. */
  declaredIn(site: Span, block: Block, statement: Statement | undefined): Declared {
    let declared = this.declared.get(site.first);
    if (!declared) {
      this.declared.set(site.first, NOTHING);
      declared = mayDeclare(this.stream, site) ? this.read(site, block, statement) : NOTHING;
      this.declared.set(site.first, declared);
    }
    return declared;
  }

  /**
   * Every name that a statement may add to its block, if they are known. Tags in the heads of statements count, as in
   * C89.
   */
  namesDeclaredBy(statement: Statement, block: Block): string[] | undefined {
    const { bindings, anyName } = "inner" in statement ? this.declaredIn(statement, block, statement) : NOTHING;
    const names = bindings.map(({ name }) => name.replace("tag ", ""));
    if (anyName) return undefined;
    if (statement.kind === "simple" || statement.kind === "block") return names;
    const bodies = childrenOf(statement).filter(
      (child) => child.kind === "block" && child.form === "implicit" && statement.kind !== "defer",
    );
    for (const span of [...headsOf(statement), ...bodies].filter((each) => mayDefineTag(this.stream, each))) {
      const { words } = this.mentionsIn(span);
      if (!words) return undefined;
      names.push(...words);
    }
    return names;
  }

  private read(span: Span, block: Block, statement: Statement | undefined): Declared {
    const { tokens, session } = this.stream;
    const { first, last } = span;
    const code = tokens.slice(first + (tokens[first].flags & Flag.Keyword ? 1 : 0), last + 1);
    const view = this.viewAt(first);
    const branch = this.branchAt(first);
    const declared: Declared = { declarations: [], bindings: [], isUnknown: false };
    const add = (entities: [string, DeclaredEntity][], choices: Alternative["choices"]): void => {
      for (const [name, entity] of entities) {
        const position =
          first +
          ("declarator" in entity
            ? Math.max(0, code.indexOf(entity.declarator.suffix.at(-1)?.words.at(-1) ?? entity.declarator.name))
            : 0);
        const local = { position, block, statement, isParameter: false, branch };
        declared.bindings.push(Object.assign({ name, view, choices, conditions: [], local }, entity));
      }
    };
    const addUnknown = (words: ExpandedToken[]): void => {
      declared.isUnknown = true;
      const summary = session.judge.of(words);
      add(
        [...summary.knownWords].map((name) => [name, { kind: "unknown" }]),
        new Map(),
      );
      const local = { position: first, block, statement, isParameter: false, branch };
      if (summary.may(Effect.Unknown))
        declared.anyName = (name) => ({ kind: "unknown", name, view, choices: new Map(), conditions: [], local });
    };
    const alternatives = expandFully(code, view.setting, "outline");
    if (!alternatives) addUnknown(code);
    const names = (alternatives ?? []).map(({ words, choices }) => {
      const count = declared.bindings.length;
      for (const item of itemsOf(words)) {
        const declaration = parseDeclaration(item, view.isType);
        if (declaration === "unknown") addUnknown(item);
        else if (declaration && !this.wouldRedeclare(declaration, first, block)) {
          declared.declarations.push(declaration);
          add(entitiesOfDeclaration(declaration), choices);
        }
        if (!mayDefineTag(this.stream, span) && !TAGS.has(item[0].text)) continue;
        const wholes = mayDefineTag(this.stream, span) ? expandFully(item, view.setting, "whole") : [{ words: item }];
        if (!wholes) addUnknown(item);
        for (const whole of wholes ?? []) add(entitiesOfTags(outsideBlocks(whole.words), view.setting), choices);
      }
      return new Set(declared.bindings.slice(count).map(({ name }) => name));
    });
    for (const binding of declared.bindings)
      if (names.every((each) => each.has(binding.name))) this.everywhere.add(binding);
    return declared;
  }

  /** `f (x);` is a call, whatever `f` is, if the same block has declared `x` already. */
  private wouldRedeclare({ isCertain, unknown, declarators }: Declaration, at: number, block: Block): boolean {
    const isTaken = (binding: Binding): boolean =>
      binding.kind === "object" && binding.local?.block === block && this.hides(binding, at);
    return !isCertain && unknown.length === 0 && this.lookupLocal(declarators[0].name.text, at).some(isTaken);
  }

  /** One for each way to expand the macros in it. */
  contentOf(span: Span): Content[] {
    const key = `${span.first} ${span.last}`;
    let contents = this.contents.get(key);
    if (!contents) {
      const { tokens } = this.stream;
      const code = tokensOf(tokens, span).slice(tokens[span.first].flags & Flag.Keyword ? 1 : 0);
      const view = this.viewAt(span.first);
      contents = expandFully(code, view.setting, "whole")?.map(({ words }) => contentOf(words, view)) ?? [
        { kind: "unknown", words: code },
      ];
      this.contents.set(key, contents);
    }
    return contents;
  }

  /** What code may refer to, through macros too. The members that it names itself are left out. */
  mentionsIn({ first, last }: Span): Summary {
    const { tokens, session } = this.stream;
    const code = tokens.slice(first, last + 1);
    for (let at = 0; at < code.length; at++) {
      const previous = code[at - 1]?.text;
      // A macro can make any use of its arguments.
      if (session.judge.isMacro(code[at])) at = endOfCall(code, at) - 1;
      else if (previous === "." || previous === "->") code[at] = { ...code[at], text: "0", kind: Kind.Number };
    }
    return session.judge.of(code);
  }

  /** One for each way to expand the macros in the function's head. */
  get headReadings(): HeadReading[] {
    if (this.heads) return this.heads;
    const { head } = this.definition;
    return (this.heads = readHead(tokensOf(this.stream.tokens, head), this.viewAt(head.first)));
  }

  parametersNamed(name: string): Binding[] {
    const { tokens, session } = this.stream;
    const { first, last } = this.definition.head;
    this.headSummary ??= session.judge.of(tokens, first, last + 1);
    return (this.headSummary.mayHave(name) && this.parametersByName().get(name)) || [];
  }

  /** Unknown words can leave more than one name for a parameter. */
  private parametersByName(): Map<string, Binding[]> {
    if (this.parameters) return this.parameters;
    const parameters = (this.parameters = new Map<string, Binding[]>());
    const { head, body, branch } = this.definition;
    const view = this.viewAt(head.first);
    const local = { position: body.first, block: body, statement: undefined, isParameter: true, branch };
    const seen = new Set<string>();
    for (const tokens of this.headReadings.flatMap((reading) => reading.head?.parameters ?? [])) {
      const key = tokens.map(({ text }) => text).join(" ");
      if (seen.size === seen.add(key).size) continue;
      for (const { words, choices } of expandFully(tokens, view.setting, "outline") ?? []) {
        // An old-style parameter without a declaration is an int.
        const isBare = words.length === 1 && isName(words[0]);
        if (isBare && (parameters.has(words[0].text) || view.isType(words[0].text) === "yes")) continue;
        const declaration = parseDeclaration(
          isBare ? [{ ...words[0], text: "int" }, ...words] : words,
          view.isType,
          true,
        );
        const entities =
          declaration === "unknown"
            ? words
                .filter(isName)
                .slice(1)
                .map(({ text }): [string, DeclaredEntity] => [text, { kind: "unknown" }])
            : declaration
              ? entitiesOfDeclaration(declaration)
              : [];
        for (const [name, entity] of entities) {
          const own: DeclaredEntity = entity.kind === "function" ? { ...entity, kind: "object" } : entity;
          const binding = { ...own, name, view, choices, conditions: [], local };
          parameters.set(name, [...(parameters.get(name) ?? []), binding]);
          this.everywhere.add(binding);
        }
      }
    }
    return parameters;
  }
}

export function readHead(tokens: ExpandedToken[], { setting, isType }: View): HeadReading[] {
  return (expandFully(tokens, setting, "outline") ?? []).map(({ words, choices }) => ({
    words,
    choices,
    head: parseHead(words, isType),
  }));
}

/** What a statement expression declares stays in it. */
function outsideBlocks(words: ExpandedToken[]): ExpandedToken[] {
  const outside: ExpandedToken[] = [];
  for (let at = 0; at < words.length; at++) {
    if (words[at].text === "{" && ["(", "do", "else"].includes(words[at - 1]?.text)) at = closerOf(words, at);
    else outside.push(words[at]);
  }
  return outside;
}

function contentOf(all: ExpandedToken[], { isType }: View): Content {
  const words = all.at(-1)?.text === ";" ? all.slice(0, -1) : all;
  if (skipAttributes(words, 0) === words.length) return { kind: "empty", words };
  const isOneItem = itemsOf(words)[0]?.length === words.length;
  const declaration = isOneItem ? parseDeclaration(words, isType) : "unknown";
  if (declaration === "unknown") return { kind: "unknown", words };
  // Where it is not known whether `f (x);` declares `x`, it is given as a call, and `declaredIn` has the other reading.
  if (
    declaration &&
    (declaration.isCertain || declaration.unknown.length > 0 || declaration.declarators[0].initializer)
  ) {
    const initializers = declaration.declarators.map(
      ({ initializer }) => initializer && parseExpression(initializer, isType),
    );
    return { kind: "declaration", declaration, initializers, words };
  }
  const expression = parseExpression(words, isType);
  return expression.kind === "unknown" ? { kind: "unknown", words } : { kind: "expression", expression, words };
}
