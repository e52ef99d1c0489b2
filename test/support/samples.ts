/** Prints "body" and then "cleanup". */
export const PROGRAM = `#include <stdio.h>
int main(void) {
    defer puts("cleanup");
    if (puts("body") >= 0) return 0;
    return 1;
}
`;

export const PRINTS = "body\ncleanup\n";

/** Has an error at 3:13. */
export const BROKEN = `void g(void);
int f(void) {
    defer { return 1; }
    return 0;
}
`;

/** Has the warning `immediate` at 2:16. */
export const SUSPECT = "void g(void);\nvoid f(void) { defer g(); }\n";
