// The code of all stages is more than a processor's caches hold, so a stage is faster when it runs for several
// functions in a row.

/** A computation that yields between its stages. */
export type Staged<T> = Generator<void, T, void>;

export function complete<T>(work: Staged<T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Runs a stage of each in turn. For each it gives a function that returns or throws what that computation did. */
export function interleave<T>(all: Staged<T>[]): (() => T)[] {
  const ends = all.map((): (() => T) | undefined => undefined);
  while (ends.includes(undefined)) {
    for (let at = 0; at < all.length; at++) ends[at] ??= advance(all[at]);
  }
  return ends as (() => T)[];
}

function advance<T>(work: Staged<T>): (() => T) | undefined {
  try {
    const step = work.next();
    return step.done ? () => step.value : undefined;
  } catch (thrown) {
    return () => {
      throw thrown;
    };
  }
}
