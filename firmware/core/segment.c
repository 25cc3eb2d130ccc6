#include "segment.h"

#include "messages.h"

#define STEP UINT32_C(0x10000)

/* The quotient with 16 bits of fraction. 64-bit division would be far too slow on a small chip. */
static uint32_t fine_quotient(uint32_t dividend, uint32_t divisor)
{
    uint32_t quotient = dividend / divisor, rest = dividend % divisor;
    for (uint8_t bits = 16; bits; bits--) {
        quotient <<= 1;
        rest <<= 1;
        if (rest >= divisor) {
            rest -= divisor;
            quotient |= 1;
        }
    }
    return quotient;
}

struct run segment_run(int32_t distance, uint16_t phase, uint16_t start, uint16_t duration)
{
    uint32_t size = segment_size(distance);
    uint16_t covered = distance < 0 ? (uint16_t)~phase : phase;
    struct run run = {.count = (uint16_t)((covered + size) / STEP), .backward = distance < 0};
    if (run.count)
        run.first = (uint16_t)(start + (STEP - covered) * duration / size);
    if (run.count > 1)
        run.interval = fine_quotient(STEP * duration, size);
    return run;
}

uint32_t segment_limit(uint16_t segment_us, uint16_t pulse_ns)
{
    uint32_t period_ns = UINT32_C(1000000000) / port_facts.max_steps_per_s;
    if (pulse_ns > QUICK_PULSE_NS)
        period_ns += UINT32_C(2) * pulse_ns;
    /* The step to spare lets a host that runs at the very limit round as it likes. */
    return (UINT32_C(1000) * segment_us / period_ns + 1) * STEP;
}
