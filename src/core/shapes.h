/* The public interface for short shapes. */
#ifndef OPKM_SHAPES_H
#define OPKM_SHAPES_H

#include "engines/census.h"

#endif
