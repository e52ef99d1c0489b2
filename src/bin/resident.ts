import { exit, load } from "./load";

void load().resident(process.argv[2]).then(exit);
