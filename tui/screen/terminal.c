/* ncurses restores the terminal around a suspend, but not when a signal kills the process, and
 * endwin() is not safe in a handler. So the bytes that undo its set-up are put together
 * beforehand, and the handler only writes them. */
#include "tui/screen/terminal.h"

#include <fcntl.h>
#include <ncurses.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

enum {
    ESCAPE_DELAY_MS = 25,
    DOUBLE_CLICK_US = 350000,
    HANDLER_STACK_BYTES = 1 << 16,
    RESET_BYTES = 512,
    LONGEST_SEQUENCE = 24,
};

static const int ending_signals[] = { SIGHUP,  SIGINT,  SIGQUIT, SIGILL,  SIGTRAP, SIGABRT,
                                      SIGBUS,  SIGFPE,  SIGUSR1, SIGSEGV, SIGUSR2, SIGPIPE,
                                      SIGALRM, SIGTERM, SIGXCPU, SIGXFSZ, SIGPROF, SIGVTALRM,
                                      SIGIO,   SIGPWR,  SIGSYS };

static SCREEN *screen;
static struct termios original_modes;
static struct sigaction original_actions[NSIG];
static char reset[RESET_BYTES];
static volatile sig_atomic_t interrupted, lent;

static void on_ending_signal(int signal)
{
    if (lent && (signal == SIGINT || signal == SIGQUIT))
        return;
    if (signal == SIGINT) {
        interrupted = true;
        return;
    }
    if (write(STDOUT_FILENO, reset, strlen(reset)) >= 0)
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &original_modes);
    sigaction(signal, &original_actions[signal], NULL);
    raise(signal);
}

static void catch_signals(void)
{
    static char stack[HANDLER_STACK_BYTES];
    struct sigaction action = { .sa_handler = on_ending_signal, .sa_flags = SA_ONSTACK };
    stack_t present;

    if (sigaltstack(NULL, &present) == 0 && present.ss_flags & SS_DISABLE)
        sigaltstack(&(stack_t){ .ss_sp = stack, .ss_size = sizeof stack }, NULL);
    sigaddset(&action.sa_mask, SIGTTOU);
    for (size_t i = 0; i < G_N_ELEMENTS(ending_signals); i++) {
        int signal = ending_signals[i];

        sigaction(signal, NULL, &original_actions[signal]);
        if (original_actions[signal].sa_handler != SIG_IGN)
            sigaction(signal, &action, NULL);
    }
}

static void compose_reset(bool mouse)
{
    static const char *const capabilities[] = { "sgr0", "cnorm", "rmkx", "rmcup" };

    g_strlcpy(reset, mouse ? "\033[?1006;1000l" : "", sizeof reset);
    for (size_t i = 0; i < G_N_ELEMENTS(capabilities); i++) {
        const char *bytes = tigetstr(capabilities[i]);

        /* What follows "$<" is a delay, which only ncurses can play. */
        if (bytes)
            g_strlcat(reset, bytes, sizeof reset);
        char *delay = strstr(reset, "$<");
        if (delay)
            *delay = '\0';
    }
}

static bool refuse_no_terminal(GError **error)
{
    return fail_with(error, "view needs a terminal; use 'fenceline check' for a report in text");
}

bool terminal_check(GError **error)
{
    return isatty(STDOUT_FILENO) || refuse_no_terminal(error);
}

/* Standard input may have brought the trace. */
static bool take_keyboard(void)
{
    if (isatty(STDIN_FILENO))
        return true;

    int keyboard = open("/dev/tty", O_RDWR);
    bool taken = keyboard >= 0 && dup2(keyboard, STDIN_FILENO) == STDIN_FILENO;

    if (keyboard > STDIN_FILENO)
        close(keyboard);
    return taken;
}

static bool refuse_terminal_type(GError **error)
{
    const char *type = getenv("TERM");

    terminal_close();
    return fail_with(error,
                     "a terminal of type '%s' cannot show the timeline; set TERM to one that can, "
                     "such as xterm-256color",
                     type ? type : "");
}

bool terminal_open(GError **error)
{
    if (!take_keyboard())
        return refuse_no_terminal(error);
    tcgetattr(STDIN_FILENO, &original_modes);
    catch_signals();
    screen = newterm(NULL, stdout, stdin);
    if (!screen || !tigetstr("cup"))
        return refuse_terminal_type(error);
    compose_reset(mousemask(BUTTON1_PRESSED | BUTTON4_PRESSED | BUTTON5_PRESSED, NULL) != 0);
    mouseinterval(0);
    cbreak();
    noecho();
    nonl();
    keypad(stdscr, TRUE);
    nodelay(stdscr, TRUE);
    typeahead(-1);
    set_escdelay(ESCAPE_DELAY_MS);
    draw_init();
    return true;
}

void terminal_close(void)
{
    if (screen) {
        endwin();
        delscreen(g_steal_pointer(&screen));
    }
    for (size_t i = 0; i < G_N_ELEMENTS(ending_signals); i++)
        sigaction(ending_signals[i], &original_actions[ending_signals[i]], NULL);
}

static struct input click_at(int y, int x)
{
    static gint64 last_time;
    static int last_row;
    gint64 now = g_get_monotonic_time();
    bool again = y == last_row && now - last_time < DOUBLE_CLICK_US;

    last_time = again ? 0 : now;
    last_row = y;
    return (struct input){ again ? INPUT_DOUBLE_CLICK : INPUT_CLICK, y, x };
}

static struct input read_mouse(void)
{
    MEVENT event;

    if (getmouse(&event) != OK)
        return (struct input){ .key = INPUT_NOTHING };
    if (event.bstate & BUTTON1_PRESSED)
        return click_at(event.y, event.x);
    if (event.bstate & BUTTON4_PRESSED)
        return (struct input){ .key = INPUT_WHEEL_UP };
    return (struct input){ .key =
                               event.bstate & BUTTON5_PRESSED ? INPUT_WHEEL_DOWN : INPUT_NOTHING };
}

static int translate(wint_t code)
{
    static const int keys[][2] = {
        { KEY_UP, INPUT_UP },         { KEY_DOWN, INPUT_DOWN },
        { KEY_LEFT, INPUT_LEFT },     { KEY_RIGHT, INPUT_RIGHT },
        { KEY_PPAGE, INPUT_PAGE_UP }, { KEY_NPAGE, INPUT_PAGE_DOWN },
        { KEY_HOME, INPUT_HOME },     { KEY_FIND, INPUT_HOME },
        { KEY_END, INPUT_END },       { KEY_SELECT, INPUT_END },
        { KEY_ENTER, INPUT_ENTER },   { KEY_BACKSPACE, INPUT_BACKSPACE },
        { KEY_F(1), INPUT_F1 },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(keys); i++)
        if (keys[i][0] == (int)code)
            return keys[i][1];
    return INPUT_NOTHING;
}

/* "BUTTON;COLUMN;ROWM" */
static struct input parse_mouse_report(char *text)
{
    enum { LEFT_BUTTON = 0, WHEEL_UP = 64, WHEEL_DOWN = 65 };
    long fields[3] = { 0 };

    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        fields[i] = strtol(text + (*text == ';'), &text, 10);
    if (*text == 'M' && fields[0] == LEFT_BUTTON)
        return click_at((int)fields[2] - 1, (int)fields[1] - 1);
    if (fields[0] == WHEEL_UP)
        return (struct input){ .key = INPUT_WHEEL_UP };
    return (struct input){ .key = fields[0] == WHEEL_DOWN ? INPUT_WHEEL_DOWN : INPUT_NOTHING };
}

/* After an escape that ncurses could not match. The rest of an unknown sequence must not pass for
 * letters, and terminals differ on some keys and on the mouse, whatever their TERM says. */
static struct input read_escape(void)
{
    static const struct {
        const char *sequence;
        int key;
    } keys[] = { { "A", INPUT_UP },    { "B", INPUT_DOWN }, { "C", INPUT_RIGHT },
                 { "D", INPUT_LEFT },  { "H", INPUT_HOME }, { "1~", INPUT_HOME },
                 { "7~", INPUT_HOME }, { "F", INPUT_END },  { "4~", INPUT_END },
                 { "8~", INPUT_END } };
    char sequence[LONGEST_SEQUENCE + 1] = { 0 };
    int next = getch();

    if (next != '[' && next != 'O') {
        if (next != ERR)
            ungetch(next);
        return (struct input){ .key = INPUT_ESCAPE };
    }
    for (size_t length = 0; length < LONGEST_SEQUENCE && (next = getch()) != ERR; length++) {
        sequence[length] = (char)next;
        if (next >= '@')
            break;
    }
    if (*sequence == '<')
        return parse_mouse_report(sequence + 1);
    for (size_t i = 0; i < G_N_ELEMENTS(keys); i++)
        if (g_str_equal(sequence, keys[i].sequence))
            return (struct input){ .key = keys[i].key };
    return (struct input){ .key = INPUT_NOTHING };
}

bool terminal_read(struct input *input)
{
    wint_t code = 0;
    int kind = interrupted ? ERR : get_wch(&code);

    *input = (struct input){ .key = (int)code };
    if (interrupted)
        input->key = INPUT_INTERRUPT;
    else if (kind == KEY_CODE_YES && code == KEY_MOUSE)
        *input = read_mouse();
    else if (kind == KEY_CODE_YES)
        input->key = translate(code);
    else if (code == INPUT_ESCAPE)
        *input = read_escape();
    else if (code == '\n' || code == '\b')
        input->key = code == '\n' ? INPUT_ENTER : INPUT_BACKSPACE;
    return interrupted || kind != ERR;
}

bool terminal_wait(int descriptor, int milliseconds)
{
    /* A resize or Ctrl-C that comes just before the call is noticed this much later. */
    const int longest = 250;
    struct pollfd waited[] = { { .fd = STDIN_FILENO, .events = POLLIN },
                               { .fd = descriptor, .events = POLLIN } };

    poll(waited, G_N_ELEMENTS(waited), milliseconds < 0 ? longest : milliseconds);
    if (waited[0].revents & (POLLHUP | POLLERR | POLLNVAL))
        interrupted = true;
    return waited[0].revents != 0;
}

struct area terminal_begin_frame(void)
{
    erase();
    return (struct area){ .height = LINES, .width = COLS };
}

void terminal_end_frame(const struct pen *caret)
{
    curs_set(caret != NULL);
    if (caret)
        move(caret->y, MIN(caret->x, COLS - 1));
    refresh();
}

void terminal_repaint(void)
{
    clearok(curscr, TRUE);
}

bool terminal_run(char **argv, GError **error)
{
    struct sigaction suspend;
    int status = 0;

    endwin();
    lent = true;
    /* The handler of ncurses would draw over the program when both are continued. */
    sigaction(SIGTSTP, &(struct sigaction){ .sa_handler = SIG_DFL }, &suspend);
    bool started =
        g_spawn_sync(NULL, argv, NULL, G_SPAWN_SEARCH_PATH | G_SPAWN_CHILD_INHERITS_STDIN, NULL,
                     NULL, NULL, NULL, &status, error);
    sigaction(SIGTSTP, &suspend, NULL);
    lent = false;
    terminal_repaint();
    return started && g_spawn_check_wait_status(status, error);
}
