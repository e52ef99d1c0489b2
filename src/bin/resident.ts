import { load } from "./load";

// It has to hang up on its fronts at once.
void load("main")
  .resident(process.argv[2])
  .then((status) => process.exit(status));
