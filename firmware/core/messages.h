/* The messages of docs/protocol.md. */
#ifndef MESSAGES_H
#define MESSAGES_H

#include <stdint.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Messages are copied to and from the wire as they lie in memory."
#endif

#define PROTOCOL_VERSION 1
/* `max_steps_per_s` holds for pulses up to this long. */
#define QUICK_PULSE_NS 2500

enum { HELLO = 0x01, OPEN, POLL, STOP, MOVE = 0x10, OUTPUT, LATCH, CLEAR, IDENT = 0x81, STATUS };
enum { MOVE_START = 1, MOVE_END = 2 };
enum { OPEN_REVERSED = 1, OPEN_ENABLE_HIGH = 2, OPEN_NO_ENCODER = 4 };
enum { STATUS_MOVING = 1, STATUS_HALTED = 2, STATUS_LATCHED = 4 };
enum {
    FAULT_WATCHDOG = 1,
    FAULT_UNDERRUN = 2,
    FAULT_ESTOP = 4,
    FAULT_ALARM = 8,
    FAULT_BAD_COMMAND = 16,
    FAULT_ENCODER = 32,
    FAULT_LATE = 64,
};
enum { INPUT_HOME, INPUT_ZERO, INPUT_ESTOP = 4, INPUT_ALARM, INPUT_COUNT = 9 };

struct __attribute__((packed)) header {
    uint8_t kind, session, sequence;
};

struct __attribute__((packed)) settings {
    uint16_t segment_us;
    uint32_t deceleration;
    uint16_t watchdog_ms, idle_watchdog_ms, pulse_ns, direction_setup_ns, inverted_inputs;
    uint8_t kept_outputs, rest_levels, flags;
};

struct __attribute__((packed)) ident {
    struct header header;
    uint8_t version, queue_length;
    uint32_t max_steps_per_s, max_encoder_counts_per_s;
    char name[39];
};

struct __attribute__((packed)) status {
    struct header header;
    uint8_t flags, faults, queued, outputs;
    uint16_t inputs;
    uint32_t position;
    int32_t velocity;
    uint32_t encoder, latch_position, latch_encoder;
};

#endif
