/*
 * Converts IEEE floats to keys, a vector at a time. This is not a strategy, but is compiled for
 * each kernel as the strategies are.
 *
 * The bits of a float without its sign, read as an integer, are ordered as its magnitude is. A
 * float's key is that integer, negated if the sign is set. So 1.0f has the key 0x3F800000, -1.0f
 * has -0x3F800000, and -0 and 0 both have 0. Only a NaN has a greater magnitude than infinity.
 */

KERNEL_INLINE int64_t infinity_key(OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? INT64_C(0x7F800000) : INT64_C(0x7FF0000000000000);
}

/*
 * Returns the keys of a vector of floats, and sets a bit in `nans` for each NaN. No sum carries out
 * of its float, so the same 64-bit arithmetic serves one double or two floats.
 */
KERNEL_INLINE Bits float_keys(Bits floats, OpkmKeyWidth width, Bits *nans)
{
    const int32_t sign_bit = 8 * (int32_t)width - 1;
    const uint64_t ones = width == OPKM_KEY_32 ? UINT64_C(0x100000001) : 1;
    const uint64_t signs = ones << sign_bit;
    const Bits magnitude = floats & ~signs;

    /* In each negative float, this has all bits set but the sign. In the others it has none. */
    const Bits if_negative = (floats & signs) - ((floats & signs) >> sign_bit);

    *nans |= (magnitude + (signs - ones - ones * (uint64_t)infinity_key(width))) & signs;
    return ((signs | (magnitude & ~if_negative)) - (magnitude & if_negative)) ^ signs;
}

static KERNEL_TARGET OpkmKeys convert_floats(OpkmKeys floats, void *keys, bool *missing)
{
    const char *const source = floats.values;
    const size_t bytes = (size_t)floats.count * floats.width;
    OpkmKeys result = {keys, floats.missing, floats.count, floats.width};
    Bits nans = {0};
    size_t done = 0;

    for (; done + VECTOR_BYTES <= bytes; done += VECTOR_BYTES) {
        prefetch_lines(source + done + PREFETCH_BYTES_AHEAD, 1);
        const Bits converted = float_keys(load_bits(source + done), floats.width, &nans);
        memcpy((char *)keys + done, &converted, VECTOR_BYTES);
    }
    if (done < bytes) {
        Bits rest = {0};
        memcpy(&rest, source + done, bytes - done);
        rest = float_keys(rest, floats.width, &nans);
        memcpy((char *)keys + done, &rest, bytes - done);
    }
    if (any_bit(nans)) {
        const int64_t infinity = infinity_key(floats.width);
        for (int32_t i = 0; i < floats.count; i++) {
            const int64_t key = opkm_key_at(result, i);
            missing[i] = opkm_is_missing(floats, i) || key > infinity || key < -infinity;
        }
        result.missing = missing;
    }
    return result;
}
