import { setFlagsFromString } from "node:v8";
import { load } from "./load";

// The client's flags have sized the heap by now, and V8 would reject the code cache for as long as they are set.
setFlagsFromString(process.execArgv.map((flag) => flag.replace(/=\d+$/, "=0")).join(" "));

// It has to hang up on its clients at once.
void load()
  .resident(process.argv[2])
  .then((status) => process.exit(status));
