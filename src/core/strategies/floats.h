/* What is known of the keys of floats. */
#ifndef OPKM_FLOATS_H
#define OPKM_FLOATS_H

#include "../base/keys.h"

/* The bits of infinity, which are also its key. Only a NaN has a key of greater magnitude. */
static inline int64_t opkm_infinity_key(OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? INT64_C(0x7F800000) : INT64_C(0x7FF0000000000000);
}

#endif
