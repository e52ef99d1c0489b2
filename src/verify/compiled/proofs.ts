// A header's functions come again with each source that includes it. A proof holds again if both versions have the same
// tokens, and the file's scope gives the same answers to all that the proof asked of it.
import type { Outside } from "../graph/input";

const QUESTIONS = ["isType", "isDeclared", "typedefs", "bodies", "constant"] as const;

type Asked = Map<string, { question: (typeof QUESTIONS)[number]; name: string }>;

function answersOf(outside: Outside, asked: Asked): string {
  const answers = [...asked.values()].map(({ question, name }) => outside[question](name));
  return JSON.stringify(answers, (_, value) => value?.text ?? value);
}

export class ProofCache {
  private readonly proofs = new Map<string, { asked: Asked; answers: string }[]>();

  /** `key` spells both versions. */
  has(key: string, outside: Outside): boolean {
    return this.proofs.get(key)?.some(({ asked, answers }) => answersOf(outside, asked) === answers) ?? false;
  }

  /** A proof has to ask `watched` in place of `outside`, and calls `keep` once it has succeeded. */
  start(key: string, outside: Outside): { watched: Outside; keep(): void } {
    const asked: Asked = new Map();
    const watched = Object.create(outside);
    for (const question of QUESTIONS) {
      watched[question] = (name: string) => {
        asked.set(`${question} ${name}`, { question, name });
        return outside[question](name);
      };
    }
    const keep = (): void => {
      // Without the copy, each name would keep the whole text of its unit alive.
      const proof = structuredClone({ asked, answers: answersOf(outside, asked) });
      this.proofs.set(key, [...(this.proofs.get(key) ?? []), proof]);
    };
    return { watched, keep };
  }
}
