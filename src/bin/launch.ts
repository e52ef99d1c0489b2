// The launcher where no front can be had, and what a front becomes without a resident process.
import { exit, load } from "./load";

void load()
  .cdefer(["cc", ...process.argv.slice(2)])
  .then(exit);
