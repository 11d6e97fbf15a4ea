// What the C tests share. The linker's --wrap option routes the library's allocations through here.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "newtonbox.h"

static _Atomic long allocations;
static int passed, failed;

#define COUNTED(result, name, parameters, arguments) \
    result __real_##name parameters;                 \
    result __wrap_##name parameters {                \
        allocations++;                               \
        return __real_##name arguments;              \
    }
COUNTED(void *, malloc, (size_t size), (size))
COUNTED(void *, calloc, (size_t count, size_t size), (count, size))
COUNTED(void *, realloc, (void *block, size_t size), (block, size))
COUNTED(int, posix_memalign, (void **block, size_t align, size_t size), (block, align, size))

static void record(int holds, int line) {
    if (!holds) printf("line %d failed; latest message: %s\n", line, newtonbox_last_error());
    *(holds ? &passed : &failed) += 1;
}

#define EXPECT(condition) record(condition, __LINE__)
#define OK(call) EXPECT((call) == NEWTONBOX_OK)
#define CLOSE(found, exact) EXPECT(fabs((found) - (exact)) <= 1e-9 * fabs(exact))
#define REFUSED(call, status, words) \
    EXPECT((call) == NEWTONBOX_##status && strstr(newtonbox_last_error(), words))

static const double PI = 3.14159265358979324, ORIGIN[3] = {0}, UNIT[6] = {0, 1, 0, 1, 0, 1};

static double *dirty(size_t len) { return memset(malloc(8 * len), 0xff, 8 * len); }

static int summary(void) {
    printf("%d passed, %d failed\n", passed, failed);
    return failed != 0;
}
