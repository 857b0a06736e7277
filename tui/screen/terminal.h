/* Takes over the terminal, and gives it back however the process ends or stops. */
#pragma once

#include "trace/error.h"
#include "tui/screen/draw.h"

/* A key is a Unicode character, or one of these. */
enum {
    INPUT_TAB = '\t',
    INPUT_ENTER = '\r',
    INPUT_ESCAPE = 0x1b,
    INPUT_BACKSPACE = 0x7f,
    INPUT_UP = 0x110000,
    INPUT_DOWN,
    INPUT_LEFT,
    INPUT_RIGHT,
    INPUT_PAGE_UP,
    INPUT_PAGE_DOWN,
    INPUT_HOME,
    INPUT_END,
    INPUT_F1,
    INPUT_WHEEL_UP,
    INPUT_WHEEL_DOWN,
    INPUT_CLICK,
    INPUT_DOUBLE_CLICK,
    INPUT_NOTHING,   /* a resize, or a key with no meaning here: draw again */
    INPUT_INTERRUPT, /* Ctrl-C, or the terminal is gone */
};

#define CONTROL(letter) ((letter)&0x1f)

struct input {
    int key;
    int y, x; /* of a click */
};

/* Fails unless standard input and output are a terminal that can place the cursor. */
bool terminal_check(GError **error);
bool terminal_open(GError **error);
void terminal_close(void);

/* False if no input is waiting. */
bool terminal_read(struct input *input);

/* Sleeps until there is input, `descriptor` is readable, or the time is up (a long one, if
 * negative). Returns whether there is input. */
bool terminal_wait(int descriptor, int milliseconds);

/* A frame starts blank. `caret` is where the text cursor shows, or NULL to hide it. */
struct area terminal_begin_frame(void);
void terminal_end_frame(const struct pen *caret);
void terminal_repaint(void);

/* Lends the terminal to a program until it ends. No shell is involved. */
bool terminal_run(char **argv, GError **error);
