/* The pins, and what the C code shares with interrupts.S. docs/firmware.md has the pin table. */
#ifndef CHIP_H
#define CHIP_H

#include <avr/io.h>

/* Port B. The boot loader blinks D13, so that pin has the one signal that does nothing by itself. */
#define ZERO_PIN 0 /* The input capture pin, which holds an edge however short the pulse */
#define IN1_PIN 1  /* in2 follows */
#define ENABLE_PIN 3
#define STEP_PIN 4
#define DIRECTION_PIN 5
/* Port C has home, clamped, unclamped, estop, alarm and start. */
#define SWITCH_PINS 0x3f
/* Port D */
#define ENCODER_A_PIN 2
#define ENCODER_B_PIN 3
#define FIRST_OUTPUT_PIN 4

/* One instruction sets, clears or tests a bit of this register, so it needs no lock. */
#define FLAGS GPIOR0
#define STEPPING 0
#define BACKWARD 1
#define CHAINED 2 /* The step interrupt may go on to `next_run` by itself. */
#define LONG_PULSE 3
#define ENCODER_LOST 4
#define TICKED 5
#define RUN_WAITS 6 /* `next_run` must be started by the main loop. */

#define MAX_ENCODER_COUNTS_PER_S 75000
/* More edges than this in a millisecond switch the encoder off, before it can starve the steps. */
#define ENCODER_EDGES_A_TICK 100

#define OUTGOING_ROOM 114

#ifndef __ASSEMBLER__
#include <stdbool.h>

#define FLAG(bit) (FLAGS & _BV(bit))

extern volatile uint16_t encoder_count;

static inline uint16_t step_count(void)
{
    uint16_t count;
    __asm__ volatile("movw %0, r6" : "=r"(count));
    return count;
}

uint16_t clock_now(void);

void stepper_init(void);
/* Starts a run that the step interrupt could not go on to by itself. */
void stepper_serve(void);

static inline bool stepper_needs_serving(void)
{
    return FLAG(RUN_WAITS) && !FLAG(STEPPING);
}

void inputs_init(void);
void inputs_sample(void);

void uart_init(void);
void uart_deliver(void);
#endif

#endif
