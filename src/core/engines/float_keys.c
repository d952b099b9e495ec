#include "float_keys.h"

#include "../kernel/kernel.h"

OpkmKeys opkm_keys_from_floats(OpkmKeys floats, OpkmSimd simd, void *keys, bool *missing)
{
    OpkmKeys converted = floats;

    converted.values = keys;
    if (opkm_kernel_choose(simd)->convert_floats(floats, keys)) {
        const int64_t infinity = opkm_infinity_key(floats.width);
        for (int32_t i = 0; i < floats.count; i++) {
            const int64_t key = opkm_key_at(converted, i);
            missing[i] = opkm_is_missing(floats, i) || key > infinity || key < -infinity;
        }
        converted.missing = missing;
    }
    return converted;
}
