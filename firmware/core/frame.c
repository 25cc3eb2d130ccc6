#include "frame.h"

enum { END = 0xc0, ESCAPE = 0xdb, ESCAPED_END = 0xdc, ESCAPED_ESCAPE = 0xdd };

#ifdef __FLASH
#define IN_FLASH __flash
#else
#define IN_FLASH
#endif

/* A CRC is linear, so each entry is the sum of the entries for its bits. */
#define TERM(n, bit, entry) ((n) & (bit) ? UINT32_C(entry) : 0)
#define ROW1(n)                                                                                        \
    (TERM(n, 1, 0x77073096) ^ TERM(n, 2, 0xee0e612c) ^ TERM(n, 4, 0x076dc419) ^ TERM(n, 8, 0x0edb8832) ^ \
     TERM(n, 16, 0x1db71064) ^ TERM(n, 32, 0x3b6e20c8) ^ TERM(n, 64, 0x76dc4190) ^ TERM(n, 128, 0xedb88320))
#define ROW4(n) ROW1(n), ROW1(n + 1), ROW1(n + 2), ROW1(n + 3)
#define ROW16(n) ROW4(n), ROW4(n + 4), ROW4(n + 8), ROW4(n + 12)
#define ROW64(n) ROW16(n), ROW16(n + 16), ROW16(n + 32), ROW16(n + 48)
static const IN_FLASH uint32_t crc_table[256] = {ROW64(0), ROW64(64), ROW64(128), ROW64(192)};

#define CRC_START UINT32_C(0xffffffff)
/* What is left after any bytes and then their own CRC. */
#define CRC_RESIDUE UINT32_C(0xdebb20e3)

static inline uint32_t crc_with(uint32_t crc, uint8_t byte)
{
    return crc_table[(uint8_t)((uint8_t)crc ^ byte)] ^ crc >> 8;
}

static void keep(struct decoder *decoder, uint8_t byte)
{
    uint8_t length = decoder->length;
    if (length < FRAME_MAX) {
        decoder->body[length] = byte;
        decoder->crc = crc_with(length ? decoder->crc : CRC_START, byte);
    }
    if (length <= FRAME_MAX)
        decoder->length = length + 1;
}

uint8_t frame_decode(struct decoder *decoder, uint8_t byte)
{
    if (decoder->escaped) {
        decoder->escaped = false;
        keep(decoder, byte == ESCAPED_END ? END : ESCAPE);
        if (byte == ESCAPED_END || byte == ESCAPED_ESCAPE)
            return 0;
    }
    if (byte == END) {
        uint8_t length = decoder->length;
        decoder->length = 0;
        if (length >= FRAME_HEADER + FRAME_CRC && length <= FRAME_MAX && decoder->crc == CRC_RESIDUE)
            return length - FRAME_CRC;
    } else if (byte == ESCAPE) {
        decoder->escaped = true;
    } else {
        keep(decoder, byte);
    }
    return 0;
}

static inline uint8_t *put(uint8_t *at, uint8_t byte)
{
    if (byte == END || byte == ESCAPE) {
        *at++ = ESCAPE;
        byte = byte == END ? ESCAPED_END : ESCAPED_ESCAPE;
    }
    *at++ = byte;
    return at;
}

uint8_t frame_encode(uint8_t *wire, const uint8_t *body, uint8_t length)
{
    uint8_t *at = wire;
    uint32_t crc = CRC_START;
    *at++ = END;
    while (length--) {
        uint8_t byte = *body++;
        crc = crc_with(crc, byte);
        at = put(at, byte);
    }
    for (uint8_t left = FRAME_CRC; left; left--, crc >>= 8)
        at = put(at, (uint8_t)~crc);
    *at++ = END;
    return (uint8_t)(at - wire);
}
