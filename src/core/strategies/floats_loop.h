/*
 * A float's key is its magnitude, negated if its sign is set; so -0 and 0 get the same key.
 * No step carries out of a float, which lets a 64-bit word hold two narrow ones.
 */

KERNEL_INLINE Bits float_keys(Bits floats, OpkmKeyWidth width, Bits *nans)
{
    const int32_t sign_bit = 8 * (int32_t)width - 1;
    const uint64_t ones = width == OPKM_KEY_32 ? UINT64_C(0x100000001) : 1;
    const uint64_t signs = ones << sign_bit;
    const Bits magnitude = floats & ~signs;
    const Bits if_negative = (floats & signs) - ((floats & signs) >> sign_bit);

    *nans |= (magnitude + (signs - ones - ones * (uint64_t)opkm_infinity_key(width))) & signs;
    return ((signs | (magnitude & ~if_negative)) - (magnitude & if_negative)) ^ signs;
}

static KERNEL_TARGET bool convert_floats(OpkmKeys floats, void *keys)
{
    const char *const source = floats.values;
    const size_t bytes = (size_t)floats.count * floats.width;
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
    return any_bit(nans);
}
