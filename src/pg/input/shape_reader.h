/*
 * Reads an array as the shape code of each window (core/shapes.h), a block at a time. opkm_shapes
 * and the index use it.
 */
#ifndef OPKM_SHAPE_READER_H
#define OPKM_SHAPE_READER_H

#include "array_reader.h"
#include "core/shapes.h"

typedef struct OpkmShapeReader {
    OpkmArrayReader *array;
    OpkmShapeForm form;
    int32 windows; /* in the whole array */
    int32 windows_read;
    OpkmArrayReader *cursors; /* one for each position, if the step is huge; otherwise NULL */
    int64_t *codes;           /* of the current block's windows */
    int32 count;              /* of those codes */
} OpkmShapeReader;

/* Starts on an array that has just been opened. Allocates in the current context. */
OpkmShapeReader opkm_shape_reader_start(OpkmArrayReader *array, OpkmShapeForm form);

/* Puts the next block's codes in `codes`, or returns false at the end of the array. */
bool opkm_read_shapes(OpkmShapeReader *reader);

#endif
