/* What a strategy works on. */
#ifndef OPKM_STRETCH_H
#define OPKM_STRETCH_H

#include "../../base/pattern.h"

/* The unit of work: small enough for its keys to stay in the nearest caches. */
#define OPKM_STRETCH_WINDOWS 4096

typedef enum OpkmStep { OPKM_RISE, OPKM_TIE, OPKM_FALL, OPKM_ANY_STEP, OPKM_STEP_KINDS } OpkmStep;

/* The furthest apart that two keys can be for a bit plane to compare them. */
#define OPKM_MAX_SPAN 64

typedef struct OpkmStretch {
    OpkmKeys text; /* from the stretch's first window to the end of the block */
    int32_t windows;
    int32_t k;
    uint64_t candidates[OPKM_STRETCH_WINDOWS / 64]; /* a bit for each window not yet ruled out */
} OpkmStretch;

#endif
