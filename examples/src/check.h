#ifndef CHECK_H
#define CHECK_H

#include <stdio.h>

#define FAILURE (-1)

/* A macro that hides a return. The defers of the function that uses it still run. */
#define CHECK(ok, what) \
    do { \
        if (!(ok)) { \
            printf("failed to %s\n", what); \
            return FAILURE; \
        } \
    } while (0)

#endif
