// What some tokens may do once their macros are expanded, over all definitions of those macros.

export const enum Effect {
  None = 0,
  /** A `return`, a `goto` or a label that is not local to it, or a word of the dialect. */
  Jump = 1,
  /** These three count only outside a loop or switch of its own. */
  Break = 1 << 1,
  Continue = 1 << 2,
  Case = 1 << 3,
  /** Another word that the analysis must see, such as `__try`. */
  Opaque = 1 << 4,
  /** A pragma that is not about diagnostics. */
  Setting = 1 << 18,
  Leaves = Jump | Break | Continue,
  Control = Leaves | Case | Opaque | Setting,
  /** A call that does not return, or returns twice. */
  NonLocal = 1 << 5,
  /** These two count only outside a block of its own. A tag or an enumerator is defined. */
  Tag = 1 << 6,
  /** Braces, which may be those of a compound literal. */
  Braces = 1 << 7,
  Pragma = 1 << 8,
  /** A pragma sets diagnostics, and none restores them. */
  Diagnostics = 1 << 9,
  /** It applies `#` or `##`. */
  Quotes = 1 << 10,
  /** It matters that an argument is expanded before it is substituted. */
  ExpandsArguments = 1 << 11,
  /** It makes a name with the value of `__LINE__` or `__COUNTER__`. */
  Numbered = 1 << 12,
  /** It ends in the name of a function-like macro, which what follows could call. */
  EndsInMacro = 1 << 13,
  /** What it has outside all brackets: a storage class, calling convention or attribute; a qualifier; anything else. */
  Specifier = 1 << 14,
  Qualifier = 1 << 15,
  Substance = 1 << 16,
  Outermost = Specifier | Qualifier | Substance,
  /** Something in it could not be followed. */
  Unknown = 1 << 17,
  All = (1 << 19) - 1,
}

/** `specifier` is a storage class, a calling convention or an attribute. Either kind may also be empty. */
export type Decoration = "empty" | "specifier" | "qualifier";

export class Summary {
  /** It may do anything. No statement has its skeleton. */
  static readonly UNKNOWN = new Summary(Effect.All, ["n;)?"], 0, [], []);

  private known: Set<string> | undefined = undefined;

  constructor(
    readonly effects: Effect,
    /** One for each way in which it can shape a statement: see skeleton.ts. */
    readonly skeletons: readonly string[],
    /** How many more diagnostic states it pushes than it pops. */
    readonly pushes: number,
    private readonly own: readonly string[],
    private readonly parts: readonly Summary[],
  ) {}

  /** What either of several may do. `name` is the macro that they are the definitions of. */
  static anyOf(all: readonly Summary[], name: string): Summary {
    const effects = all.reduce((union, each) => union | each.effects, 0);
    const skeletons = [...new Set(all.flatMap((each) => each.skeletons))];
    const pushes = all.reduce((most, each) => (Math.abs(each.pushes) > Math.abs(most) ? each.pushes : most), 0);
    return new Summary(effects, skeletons, pushes, [name], all);
  }

  /** The same with further effects, and with the words of other summaries. */
  with(effects: Effect, others: readonly Summary[] = []): Summary {
    if ((this.effects | effects) & Effect.Unknown) return Summary.UNKNOWN;
    return new Summary(this.effects | effects, this.skeletons, this.pushes, [], [this, ...others]);
  }

  without(effects: Effect): Summary {
    return this.may(Effect.Unknown)
      ? this
      : new Summary(this.effects & ~effects, this.skeletons, this.pushes, [], [this]);
  }

  may(effects: Effect): boolean {
    return (this.effects & effects) !== 0;
  }

  /** Whether it has one skeleton, which is this one. */
  is(skeleton: string): boolean {
    return this.skeletons.length === 1 && this.skeletons[0] === skeleton;
  }

  /** The tokens that were met, the names of macros among them. A word that is not here may still come: see `words`. */
  get knownWords(): ReadonlySet<string> {
    if (this.known) return this.known;
    const known = new Set<string>();
    const all = new Set<Summary>([this]);
    for (const each of all) {
      for (const word of each.known ?? each.own) known.add(word);
      if (!each.known) for (const part of each.parts) all.add(part);
    }
    return (this.known = known);
  }

  /** Every token that it can expand to, and every macro on the way. Undefined when they are not all known. */
  get words(): ReadonlySet<string> | undefined {
    return this.may(Effect.Unknown | Effect.Numbered) ? undefined : this.knownWords;
  }

  mayHave(word: string): boolean {
    return this.may(Effect.Unknown) || this.knownWords.has(word) || (this.may(Effect.Numbered) && /\d/.test(word));
  }

  mayHaveAny(words: Iterable<string>): boolean {
    for (const word of words) if (this.mayHave(word)) return true;
    return false;
  }

  /** Whether the diagnostics that are on after it can be others than before it. */
  get changesDiagnostics(): boolean {
    return this.may(Effect.Diagnostics) || this.pushes !== 0;
  }

  /** Undefined unless it only decorates a declaration, as `API` or `UNUSED` do. */
  get decoration(): Decoration | undefined {
    const found = this.effects & Effect.Outermost;
    if (found === Effect.None) return "empty";
    return found === Effect.Specifier ? "specifier" : found === Effect.Qualifier ? "qualifier" : undefined;
  }
}
