/* Reads an array as the codes of its windows' shapes, a block at a time. */
#ifndef OPKM_SHAPE_READER_H
#define OPKM_SHAPE_READER_H

#include "array_reader.h"
#include "core/shapes.h"

typedef struct OpkmShapeReader {
    OpkmArrayReader *array;
    OpkmShapeForm form;
    int32 windows; /* in the whole array */
    int32 windows_read;
    OpkmArrayReader *places; /* one for each position of a window, if those are far apart */
    int64_t *codes;
    int32 count; /* of the block's codes */
} OpkmShapeReader;

/* For an array that has just been opened. Allocates in the current context. */
OpkmShapeReader opkm_shape_reader_start(OpkmArrayReader *array, OpkmShapeForm form);

/* Fills `codes`, or returns false at the end. */
bool opkm_read_shapes(OpkmShapeReader *reader);

#endif
