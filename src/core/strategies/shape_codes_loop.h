/*
 * The vector loop that computes shape codes (see shape_codes.h), compiled once for each kernel.
 * Each 64-bit lane holds one of several consecutive windows, so one load fetches the same position
 * of them all. A vector of windows takes O(length^2) comparisons, and no branch depends on a key.
 */

typedef int64_t Codes __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t Keys32 __attribute__((vector_size(VECTOR_BYTES / 2)));

/* Loads the keys from `position` on, one into each 64-bit lane. */
KERNEL_INLINE Codes load_widened(OpkmKeys keys, int32_t position)
{
    Keys32 keys32;

    if (keys.width == OPKM_KEY_64)
        return (Codes)load_bits(opkm_key_address(keys, position));
    memcpy(&keys32, opkm_key_address(keys, position), sizeof keys32);
    return __builtin_convertvector(keys32, Codes);
}

/*
 * Returns the codes of the windows from `first` on. A vector comparison gives -1 where it holds.
 *
 * Digit j starts at j, as if all earlier keys were equal, and then loses 1 for each that is greater
 * and gains 1 for each that is lower. If ties are broken, it starts at 2j, as if all were lower,
 * and loses 2 for each that is greater.
 */
KERNEL_INLINE Codes code_group(OpkmShapeForm form, OpkmKeys text, int32_t first)
{
    Codes keys[OPKM_MAX_SHAPE_LENGTH];
    Codes codes = {0};

    for (int32_t j = 0; j < form.length; j++) {
        const Codes key = keys[j] = load_widened(text, first + j * form.step);

        codes = codes * (2 * j + 1) + (form.breaks_ties ? 2 * j : j);
        for (int32_t i = 0; i < j; i++)
            codes += (keys[i] > key) + (form.breaks_ties ? keys[i] > key : -(keys[i] < key));
    }
    return codes;
}

/* Writes the codes of the first `windows` windows of `text`, without regard to missing keys. */
static KERNEL_TARGET void encode_shapes(OpkmShapeForm form, OpkmKeys text, int32_t windows,
                                        int64_t *codes)
{
    OPKM_ASSERT(windows >= WORDS_PER_VECTOR && windows + opkm_shape_span(form) <= text.count);
    for (int32_t next = 0; next < windows; next += WORDS_PER_VECTOR) {
        /* The last group overlaps the one before it, so that no load passes the end of the text. */
        const int32_t first = opkm_min(next, windows - WORDS_PER_VECTOR);
        const Codes group = text.width == OPKM_KEY_32
                                ? code_group(form, with_width(text, OPKM_KEY_32), first)
                                : code_group(form, with_width(text, OPKM_KEY_64), first);
        memcpy(codes + first, &group, sizeof group);
    }
}
