/* Turns a segment, a distance in 1/65536 steps, into the times of its steps. */
#ifndef SEGMENT_H
#define SEGMENT_H

#include "port.h"

/* The phase is how far the position is past the last half step, where the count changes. */
#define PHASE_AT_REST 0x8000

static inline uint32_t segment_size(int32_t distance)
{
    return distance < 0 ? -(uint32_t)distance : (uint32_t)distance;
}

/* `phase` is the one at the segment's start. The run may have no steps. */
struct run segment_run(int32_t distance, uint16_t phase, uint16_t start, uint16_t duration);

/* The size of the longest segment that the port can step. */
uint32_t segment_limit(uint16_t segment_us, uint16_t pulse_ns);

#endif
