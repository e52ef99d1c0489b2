// Which generated cases a run takes, and how many. The projects in vitest.config.mts set the variables.
import fc from "fast-check";

const { CDEFER_SEED, CDEFER_SCALE = 1, CDEFER_FUNCTIONS, CDEFER_CASES } = process.env;

export const SEED = Number(CDEFER_SEED ?? 25755);

/** For a test that compiles functions. `usual` is how many `npm test` takes. */
export const countOfFunctions = (usual) => Number(CDEFER_FUNCTIONS ?? Math.ceil(usual * Number(CDEFER_SCALE)));

/** The same for a fuzzer, whose cases cost much less. */
export const countOfCases = (usual) => Number(CDEFER_CASES ?? Math.ceil(usual * Number(CDEFER_SCALE)));

/** `count` endless iterators of random naturals. */
export const randomStreams = (count) =>
  fc.sample(fc.noBias(fc.infiniteStream(fc.nat(), { noHistory: true })), { seed: SEED, numRuns: count });

/** The random choices of a generator that has to remember what it wrote. */
export class Dice {
  /** `numbers` is one of `randomStreams`. */
  constructor(numbers) {
    this.numbers = numbers;
  }

  below = (limit) => this.numbers.next().value % limit;
  oneIn = (limit) => this.below(limit) === 0;
  pick = (items) => items[this.below(items.length)];
  repeat = (most, make) => Array.from({ length: this.below(most + 1) }, make);

  /** Takes pairs of a weight and a function. One that returns nothing does not apply here, and another is tried. */
  choose(...choices) {
    const ballots = choices.flatMap(([weight, make]) => Array(weight).fill(make));
    for (;;) {
      const made = this.pick(ballots)();
      if (made) return made;
    }
  }

  shuffle(items) {
    const rest = [...items];
    return items.map(() => rest.splice(this.below(rest.length), 1)[0]);
  }
}
