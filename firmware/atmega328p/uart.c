/* The serial line. interrupts.S moves the bytes. */
#include <stddef.h>

#include "board.h"
#include "chip.h"
#include "frame.h"
#include "port.h"

/* 117,647 baud: 2.1% fast, the nearest that 16 MHz gives, and what the boot loader uses. */
#define BAUD_DIVISOR 16
#define LISTENING (_BV(RXCIE0) | _BV(RXEN0) | _BV(TXEN0))
/* Twice what the line brings in a tick. It bounds how long the next segment can be kept waiting. */
#define MOST_BYTES_A_TICK 24

/* Bytes that overran the ring, or the UART, would spoil a frame as noise does. */
extern volatile uint8_t received[256];
extern uint8_t outgoing[OUTGOING_ROOM];
_Static_assert(OUTGOING_ROOM >= FRAME_MAX_WIRE, "a frame must fit");
volatile uint8_t received_end, outgoing_at, outgoing_end;

void uart_init(void)
{
    UCSR0B = 0;
    UCSR0A = _BV(U2X0);
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UBRR0 = BAUD_DIVISOR;
    UCSR0B = LISTENING;
}

void uart_deliver(void)
{
    static uint8_t at;
    for (uint8_t left = MOST_BYTES_A_TICK; left && at != received_end; left--)
        board_receive(received[at++]);
}

uint8_t *port_transmit_buffer(void)
{
    return UCSR0B & _BV(UDRIE0) ? NULL : outgoing;
}

void port_transmit(uint8_t length)
{
    outgoing_at = 0;
    outgoing_end = length;
    UCSR0B = LISTENING | _BV(UDRIE0);
}
