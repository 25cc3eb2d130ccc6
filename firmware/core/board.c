#include "board.h"

#include <stddef.h>
#include <string.h>

#include "frame.h"
#include "messages.h"
#include "port.h"
#include "segment.h"

#define FIRMWARE_NAME "rotary_axis 0.1.0 "
#define QUEUE_LENGTH 32
/* A segment must be longer than the port's lead, and the two together must fit the clock. */
#define SHORTEST_SEGMENT_US 5000
#define LONGEST_SEGMENT_US 12000

static struct decoder decoder;
static struct settings settings;
static uint8_t session, expected; /* Session 0: there are no settings yet. */
static uint8_t faults, outputs;
static uint16_t inputs, clock;
static uint32_t quiet;
static bool ident_due, status_due;
static struct news {
    uint8_t flags, faults;
    uint16_t inputs;
} reported;

static int32_t queue[QUEUE_LENGTH], velocity;
static uint8_t oldest, queued;
static uint32_t longest_segment;
static uint16_t phase, next_segment_at;
static bool moving, halted, ends, armed, latched;
static bool finishing; /* The last segment is with the port. */

static struct totals {
    uint32_t steps, encoder;
} totals, latch;

static bool has_come(uint16_t time)
{
    return (int16_t)(clock - time) >= 0;
}

static uint32_t widen(uint32_t near, uint16_t low)
{
    return near + (uint32_t)(int32_t)(int16_t)(low - (uint16_t)near);
}

static struct totals totals_of(struct counts counts)
{
    return (struct totals){widen(totals.steps, counts.steps), widen(totals.encoder, counts.encoder)};
}

static void set_outputs(uint8_t mask, uint8_t levels)
{
    outputs = (uint8_t)((outputs & ~mask) | (levels & mask));
    port_set_outputs(outputs);
}

static void rest_outputs(void)
{
    if (session)
        set_outputs((uint8_t)~settings.kept_outputs, settings.rest_levels);
}

static void disarm(void)
{
    armed = false;
    port_disarm_latch();
}

/* Finish the segment under way, then brake. */
static void halt(void)
{
    halted = true;
    ends = false;
    queued = 0;
    if (!moving)
        disarm();
}

static void fault(uint8_t bit)
{
    faults |= bit;
    halt();
    if (!moving)
        rest_outputs();
}

static void watch_inputs(void)
{
    inputs = port_inputs() ^ settings.inverted_inputs;
    totals = totals_of(port_counts());
    if (!session)
        return;
    if (inputs & 1 << INPUT_ESTOP)
        fault(FAULT_ESTOP);
    if (inputs & 1 << INPUT_ALARM)
        fault(FAULT_ALARM);
    /* Asked after the count was read, so that a wrong count never goes out without its fault. */
    if (port_encoder_lost() && !(settings.flags & OPEN_NO_ENCODER))
        fault(FAULT_ENCODER);
}

static void watch_latch(void)
{
    struct counts at;
    if (armed && port_latched(&at)) {
        latch = totals_of(at);
        latched = true;
        disarm();
        halt();
    }
}

static void watch_host(void)
{
    uint16_t patience_ms = moving || queued ? settings.watchdog_ms : settings.idle_watchdog_ms;
    uint32_t patience = (uint32_t)patience_ms * (1000 * TICKS_PER_US);
    if (quiet > patience) {
        quiet = patience; /* It must not wrap. */
        fault(FAULT_WATCHDOG);
    }
}

/* Sets `velocity` for the next segment. False if the motion is over. */
static bool choose_segment(void)
{
    if (queued) {
        velocity = queue[oldest];
        oldest = (oldest + 1) % QUEUE_LENGTH;
        queued--;
        return true;
    }
    if (!ends && !halted)
        fault(FAULT_UNDERRUN);
    if (!halted || segment_size(velocity) <= settings.deceleration)
        return false;
    velocity += velocity > 0 ? -(int32_t)settings.deceleration : (int32_t)settings.deceleration;
    return true;
}

static void next_segment(void)
{
    if (!port_has_room_for_run()) {
        next_segment_at = clock;
        fault(FAULT_LATE);
        return;
    }
    uint16_t start = next_segment_at + port_facts.lead, duration = settings.segment_us * TICKS_PER_US;
    if (!choose_segment()) {
        finishing = true;
        next_segment_at = start;
        return;
    }
    struct run run = segment_run(velocity, phase, start, duration);
    phase += (uint16_t)velocity;
    if (run.count && !port_queue_run(&run)) {
        next_segment_at = clock;
        fault(FAULT_LATE);
    }
    next_segment_at += duration;
}

static void come_to_rest(void)
{
    totals = totals_of(port_counts());
    moving = finishing = ends = false;
    velocity = 0;
    disarm();
    if (faults)
        rest_outputs();
}

void board_tick(uint16_t now)
{
    uint16_t passed = now - clock;
    clock = now;
    watch_inputs();
    if (!session)
        return;
    watch_latch();
    quiet += passed;
    watch_host();
    if (moving && !finishing && has_come(next_segment_at))
        next_segment();
    if (finishing && has_come(next_segment_at)) {
        next_segment_at = clock;
        if (!port_is_stepping())
            come_to_rest();
    }
}

/* This and the commands below return false for a bad command. */
static bool open_session(uint8_t new_session, const uint8_t *payload, uint8_t length)
{
    struct settings asked;
    if (length != sizeof asked)
        return false;
    memcpy(&asked, payload, sizeof asked);
    if (asked.segment_us < SHORTEST_SEGMENT_US || asked.segment_us > LONGEST_SEGMENT_US ||
        !asked.deceleration)
        return false;
    halt();
    if (moving)
        return true;
    settings = asked;
    session = new_session;
    expected = faults = 0;
    halted = latched = false;
    longest_segment = segment_limit(settings.segment_us, settings.pulse_ns);
    port_set_up_motor(settings.pulse_ns, settings.direction_setup_ns, settings.flags & OPEN_REVERSED,
                      settings.flags & OPEN_ENABLE_HIGH);
    port_restart_encoder();
    rest_outputs();
    watch_inputs();
    return true;
}

static bool enqueue(const uint8_t *payload, uint8_t length)
{
    if (length % sizeof *queue != 1)
        return false;
    if (halted)
        return true;
    uint8_t flags = *payload++, count = length / sizeof *queue;
    if (ends || !count || queued + count > QUEUE_LENGTH)
        return false;
    for (; count; count--, payload += sizeof *queue) {
        int32_t distance;
        memcpy(&distance, payload, sizeof distance);
        if (segment_size(distance) > longest_segment)
            return false;
        queue[(uint8_t)(oldest + queued++) % QUEUE_LENGTH] = distance;
    }
    ends = flags & MOVE_END;
    if (flags & MOVE_START && !moving) {
        moving = true;
        phase = PHASE_AT_REST;
        next_segment_at = clock;
        next_segment();
    }
    return true;
}

static bool arm(uint8_t input, bool level, bool then_zero)
{
    if (input >= INPUT_COUNT)
        return false;
    disarm();
    latched = false;
    armed = !halted;
    if (armed) {
        uint16_t inverted = settings.inverted_inputs;
        port_arm_latch(&(struct trigger){input, level != (inverted >> input & 1), then_zero,
                                         !(inverted >> INPUT_ZERO & 1)});
    }
    return true;
}

static void clear(uint8_t bits)
{
    if (moving)
        return;
    if (faults & bits & FAULT_ENCODER)
        port_restart_encoder();
    faults &= (uint8_t)~bits;
    halted = faults;
    watch_inputs();
}

static bool command(uint8_t kind, const uint8_t *payload, uint8_t length)
{
    if (kind == MOVE)
        return enqueue(payload, length);
    if (kind == LATCH && length == 3)
        return arm(payload[0], payload[1], payload[2]);
    if (kind == OUTPUT && length == 2) {
        if (!faults)
            set_outputs(payload[0], payload[1]);
        return true;
    }
    if (kind == CLEAR && length == 1) {
        clear(payload[0]);
        return true;
    }
    return false;
}

static bool obey(struct header header, const uint8_t *payload, uint8_t length)
{
    if (header.kind == STOP) /* From any session: whoever can speak to the board may stop it. */
        halt();
    else if (header.kind == OPEN && header.session && header.session != session &&
             !open_session(header.session, payload, length))
        return false;
    if (!session || header.session != session)
        return true;
    quiet = 0;
    if (header.kind < MOVE || header.sequence != expected)
        return true;
    expected++;
    return command(header.kind, payload, length);
}

void board_receive(uint8_t byte)
{
    uint8_t length = frame_decode(&decoder, byte);
    if (!length)
        return;
    struct header header = {decoder.body[0], decoder.body[1], decoder.body[2]};
    if (header.kind == HELLO) {
        ident_due = true;
        return;
    }
    status_due = true;
    if (!obey(header, decoder.body + FRAME_HEADER, length - FRAME_HEADER))
        fault(FAULT_BAD_COMMAND);
}

static uint8_t encode_ident(uint8_t *wire)
{
    struct ident ident = {{IDENT, session, expected}, PROTOCOL_VERSION, QUEUE_LENGTH,
                          port_facts.max_steps_per_s, port_facts.max_encoder_counts_per_s, FIRMWARE_NAME};
    strncat(ident.name, port_facts.name, sizeof ident.name - sizeof FIRMWARE_NAME);
    uint8_t length = (uint8_t)(offsetof(struct ident, name) + strlen(ident.name));
    return frame_encode(wire, (const uint8_t *)&ident, length);
}

static uint8_t encode_status(uint8_t *wire, uint8_t flags)
{
    struct status status = {{STATUS, session, expected}, flags, faults, queued, outputs, inputs,
                            totals.steps, velocity, totals.encoder, latch.steps, latch.encoder};
    return frame_encode(wire, (const uint8_t *)&status, sizeof status);
}

void board_answer(void)
{
    uint8_t *wire = port_transmit_buffer();
    if (!wire)
        return;
    if (ident_due) {
        ident_due = false;
        port_transmit(encode_ident(wire));
        return;
    }
    struct news news = {(uint8_t)(moving * STATUS_MOVING | halted * STATUS_HALTED | latched * STATUS_LATCHED),
                        faults, inputs & (uint16_t) ~(1 << INPUT_ZERO)};
    bool changed = news.flags != reported.flags || news.faults != reported.faults ||
                   news.inputs != reported.inputs;
    if (status_due || (session && changed)) {
        status_due = false;
        reported = news;
        port_transmit(encode_status(wire, news.flags));
    }
}
