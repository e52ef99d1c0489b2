// The latest change to each macro name. Headers define thousands that nobody asks about, so a stretch of definitions is
// only noted as passed, and its change to a name is made when that name is looked up.
import { Directives } from "../directives/directives";
import { type Arm, type Change, changeTo } from "./history";
import type { Origin } from "./macro";
import { Pages } from "./pages";
import type { Site, Slot, Stretch } from "./slots";
import type { Defined } from "./state";

/** One pass through a stretch. The tables that share it also share all earlier changes to its names. */
interface Pass {
  /** The clock before it. */
  time: number;
  arm: Arm | undefined;
  origin: Origin;
  previous: Pass | undefined;
  changes: Map<Site, Change> | undefined;
}

function timeOf({ directive, stretch }: Site, pass: Pass): number {
  return pass.time + directive.index - stretch.first.index + 1;
}

export class LatestChanges {
  private readonly changes = new Pages<Change>();
  private readonly passes = new Pages<Pass>();

  /** The memory that it has not taken over, counted in entries. */
  get size(): number {
    return (this.changes.size + this.passes.size) / 4;
  }

  get(slot: Slot): Change | undefined {
    let latest = this.changes.get(slot.number);
    let pending: { site: Site; pass: Pass; time: number }[] | undefined;
    for (let site = slot.sites; site; site = site.next) {
      for (let pass = this.passes.get(site.stretch.number); pass; pass = pass.previous) {
        const time = timeOf(site, pass);
        if (latest && latest.time >= time) break;
        const made = pass.changes?.get(site);
        if (made) latest = made;
        else (pending ??= []).push({ site, pass, time });
      }
    }
    if (!pending) return latest;
    if (pending.length > 1) pending.sort((a, b) => a.time - b.time);
    for (const { site, pass, time } of pending) {
      const state = Directives.of(site.directive.file).definition(site.directive, pass.origin) as Defined;
      (pass.changes ??= new Map()).set(site, (latest = changeTo(state, time, pass.arm, latest)));
    }
    return latest;
  }

  set(slot: Slot, change: Change): void {
    this.changes.set(slot.number, change);
  }

  notePass({ number }: Stretch, time: number, arm: Arm | undefined, origin: Origin): void {
    this.passes.set(number, { time, arm, origin, previous: this.passes.get(number), changes: undefined });
  }

  /** Takes over the changes of a table that has ended, except those to `kept`. */
  takeOver(other: LatestChanges, kept: Slot[]): void {
    const own = kept.map((slot) => this.get(slot) as Change);
    this.changes.takeOver(other.changes);
    this.passes.takeOver(other.passes);
    kept.forEach((slot, at) => this.set(slot, own[at]));
  }
}
