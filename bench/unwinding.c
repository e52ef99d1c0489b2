/* A function that takes a resource, works and releases it. Without arguments it is called COUNT times; with one, each
 * call panics and is recovered. -DPTHREAD puts pthread_cleanup_push in the place of defer. */
#include <pthread.h>

#ifdef __clang__
#define OPAQUE __attribute__((weak))
#else
#define OPAQUE __attribute__((noipa))
#endif

static long held;

OPAQUE long *acquire(void) { held++; return &held; }
OPAQUE void release(void *resource) { --*(long *)resource; }

OPAQUE int work(long *resource, int fails) {
#ifdef PANICS
    if (fails) defer_panic(1, "failed");
#endif
    return *resource + fails;
}

OPAQUE int guarded(int fails) {
    int result;
    long *resource = acquire();
#ifdef PTHREAD
    pthread_cleanup_push(release, resource);
    result = work(resource, fails);
    pthread_cleanup_pop(1);
#else
    defer release(resource);
    result = work(resource, fails);
#endif
    return result;
}

#ifdef PANICS
OPAQUE int attempt(int fails) {
    defer_recover (p, r) r = p.code;
    return guarded(fails);
}
#else
#define attempt guarded
#endif

int main(int count, char **arguments) {
    long sum = 0;
    (void)arguments;
    for (long round = 0; round < COUNT; round++) sum += attempt(count > 1);
    return sum != COUNT || held != 0;
}
