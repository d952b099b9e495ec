/* Codes the shapes of consecutive windows, one in each 64-bit lane of a vector. */

typedef int64_t Codes __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t NarrowKeys __attribute__((vector_size(VECTOR_BYTES / 2)));

KERNEL_INLINE Codes load_widened(OpkmKeys keys, int32_t position)
{
    NarrowKeys narrow;

    if (keys.width == OPKM_KEY_64)
        return (Codes)load_bits(opkm_key_address(keys, position));
    memcpy(&narrow, opkm_key_address(keys, position), sizeof narrow);
    return __builtin_convertvector(narrow, Codes);
}

/* A comparison gives -1 where it holds. A digit starts as if all earlier keys were equal. */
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

static KERNEL_TARGET void code_shapes(OpkmShapeForm form, OpkmKeys text, int32_t windows,
                                      int64_t *codes)
{
    for (int32_t next = 0; next < windows; next += WORDS_PER_VECTOR) {
        /* The last group starts earlier, so as to stay inside the text. */
        const int32_t first = opkm_min(next, windows - WORDS_PER_VECTOR);
        const Codes group = text.width == OPKM_KEY_32
                                ? code_group(form, with_width(text, OPKM_KEY_32), first)
                                : code_group(form, with_width(text, OPKM_KEY_64), first);
        memcpy(codes + first, &group, sizeof group);
    }
}
