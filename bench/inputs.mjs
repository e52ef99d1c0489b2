// The C that the benchmark works on.

function repeat(count, piece) {
  return Array.from({ length: count }, (_, index) => piece(index)).join("");
}

const INCLUDES = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n";

function copyFunction(index) {
  return `
int copy_${index}(const char *from, const char *to) {
    FILE *in, *out;
    char *buffer;
    size_t length;
    if (!(in = fopen(from, "rb"))) return -1;
    defer fclose(in);
    if (!(out = fopen(to, "wb"))) return -2;
    defer fclose(out);
    if (!(buffer = malloc(${4096 + index}))) return -3;
    defer free(buffer);
    while ((length = fread(buffer, 1, 4096, in)) > 0) {
        if (fwrite(buffer, 1, length, out) != length) return -4;
    }
    return ferror(in) ? -5 : 0;
}
`;
}

export function manyFunctions(count, first = 0) {
  return INCLUDES + repeat(count, (index) => copyFunction(first + index));
}

export const UMBRELLA = `#ifndef UMBRELLA_H
#define UMBRELLA_H
${INCLUDES}#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/ssl.h>
#endif
`;

export function behindHeader(index) {
  return manyFunctions(3, 3 * index).replace(INCLUDES, '#include "umbrella.h"\n');
}

export function withoutDefer(source) {
  return source.replaceAll("defer ", "");
}

export function manyDefers(count) {
  const body = repeat(count, (index) => `    if (take(${index})) return ${index};\n    defer give(${index});\n`);
  return `int take(int);\nvoid give(int);\nint f(void) {\n${body}    return -1;\n}\n`;
}

const LOOPS = {
  defer: `
        void *item = acquire(i);
        defer release(item);
        status = work(item);
        if (status == 1) continue;
        if (status == 2) break;
        if (status < 0) return status;
        total += status;`,
  byHand: `
        void *item = acquire(i);
        status = work(item);
        if (status > 2 || status == 0) total += status;
        release(item);
        if (status == 2) break;
        if (status < 0) return status;`,
};

export function hotLoop(style) {
  return `#include <stddefer.h>
void *acquire(long);
void release(void *);
int work(void *);
static long loop(long count) {
    long i, total = 0;
    for (i = 0; i < count; i++) {
        int status;${LOOPS[style]}
    }
    return total;
}
int main(void) { return loop(100000000) != 150000000; }
`.replace(style === "defer" ? "" : "#include <stddefer.h>\n", "");
}

/** In a file of their own, so that the compiler cannot see through them. */
export const HOT_CALLEES = `
static volatile long held;
void *acquire(long i) { held = i; return (void *)i; }
void release(void *item) { held = (long)item; }
int work(void *item) { return (long)item & 1 ? 1 : 3; }
`;
