/* Frames on the wire: SLIP around a three-byte header, a payload and a CRC-32. */
#ifndef FRAME_H
#define FRAME_H

#include <stdbool.h>
#include <stdint.h>

#define FRAME_HEADER 3
#define FRAME_MAX_PAYLOAD 49
#define FRAME_CRC 4
#define FRAME_MAX (FRAME_HEADER + FRAME_MAX_PAYLOAD + FRAME_CRC)
#define FRAME_MAX_WIRE (2 * FRAME_MAX + 2)

/* All zeros is its starting state. */
struct decoder {
    uint32_t crc;
    uint8_t length;
    uint8_t body[FRAME_MAX]; /* Not last, or UBSan would not check its bounds. */
    bool escaped;
};

/* If this byte ends a good frame, the length of its header and payload, which are in `body`. Else 0. */
uint8_t frame_decode(struct decoder *decoder, uint8_t byte);

/* Returns the length on the wire. */
uint8_t frame_encode(uint8_t *wire, const uint8_t *body, uint8_t length);

#endif
