#include "tui/screen/draw.h"

#include <langinfo.h>
#include <ncurses.h>
#include <stdlib.h>
#include <wchar.h>

enum { DEFAULT_COLOUR = -1, RICH_PALETTE = 256, RULE_LEAD = 3, VERB_WIDTH = 6 };

struct look {
    short rich, basic; /* mid tones, which can be read on white and on black */
    attr_t attributes, without_colour;
};

static const struct look looks[STYLE_COUNT] = {
    [STYLE_PLAIN] = { DEFAULT_COLOUR, DEFAULT_COLOUR, A_NORMAL, A_NORMAL },
    [STYLE_DIM] = { 244, DEFAULT_COLOUR, A_NORMAL, A_DIM },
    [STYLE_STRONG] = { DEFAULT_COLOUR, DEFAULT_COLOUR, A_BOLD, A_BOLD },
    [STYLE_LOAD] = { 32, COLOR_CYAN, A_NORMAL, A_NORMAL },
    [STYLE_STORE] = { 166, DEFAULT_COLOUR, A_NORMAL, A_NORMAL },
    [STYLE_BARRIER] = { 134, COLOR_MAGENTA, A_NORMAL, A_NORMAL },
    [STYLE_GOOD] = { 29, COLOR_GREEN, A_BOLD, A_BOLD },
    [STYLE_BAD] = { 197, COLOR_RED, A_BOLD, A_BOLD },
    [STYLE_KEY] = { 32, COLOR_CYAN, A_BOLD, A_BOLD },
};

/* The barriers become the letters with which the kernel's memory-barriers.txt draws them. */
static const wchar_t drawing[] = L"─│╭╮╰╯├┤┬┴┼╌┆═━╍┅·▶◀▸‹›…×●○✖≈";
static const char plain[] = "-|..''+++++-:=wrd.><><>~x*oX~";

_Static_assert(G_N_ELEMENTS(drawing) == sizeof plain, "each drawing character has a plain one");

static attr_t attributes[STYLE_COUNT];
static bool unicode;

static attr_t style_attributes(enum style style, bool coloured)
{
    const struct look *look = &looks[style];
    short colour = COLORS >= RICH_PALETTE ? look->rich : look->basic;

    if (!coloured || colour == DEFAULT_COLOUR)
        return look->without_colour;
    init_pair(style, colour, DEFAULT_COLOUR);
    return look->attributes | COLOR_PAIR(style);
}

void draw_init(void)
{
    const char *no_colour = getenv("NO_COLOR");
    bool coloured = !(no_colour && *no_colour) && has_colors() && start_color() == OK &&
                    use_default_colors() == OK;

    unicode = g_str_equal(nl_langinfo(CODESET), "UTF-8");
    for (int style = 0; style < STYLE_COUNT; style++)
        attributes[style] = style_attributes(style, coloured);
}

/* Takes the next character of `*text`, as it will be shown. */
static wchar_t take_character(const char **text)
{
    gunichar character = g_utf8_get_char_validated(*text, -1);

    if (!g_unichar_validate(character)) {
        ++*text;
        return '?';
    }
    *text = g_utf8_next_char(*text);
    if (character < 0x80)
        return g_ascii_isprint(character) ? (wchar_t)character : '?';
    if (unicode)
        return g_unichar_isprint(character) && wcwidth(character) >= 0 ? (wchar_t)character : '?';
    const wchar_t *known = wcschr(drawing, character);
    return known ? plain[known - drawing] : '?';
}

int text_width(const char *text)
{
    int width = 0;

    while (*text)
        width += wcwidth(take_character(&text));
    return width;
}

size_t text_fitting(const char *text, int width)
{
    const char *end = text;

    for (const char *next = text; *next; end = next) {
        width -= wcwidth(take_character(&next));
        if (width < 0)
            break;
    }
    return end - text;
}

char *text_shortened(const char *text, int width)
{
    int whole = text_width(text);

    if (whole <= width || width < 2)
        return g_strdup(text);
    int head = MIN(width * 2 / 5, MAX(VERB_WIDTH, width / 4));
    const char *tail = text + text_fitting(text, whole - (width - head - 1));
    return g_strdup_printf("%.*s…%s", (int)text_fitting(text, head), text, tail);
}

static void put_bytes(struct pen *pen, enum style style, const char *text, size_t length)
{
    const char *end = text + length;

    if (length == 0 || move(pen->y, pen->x) == ERR)
        return;
    /* Colours would turn into a patchwork of backgrounds. */
    attrset(pen->reversed ? A_REVERSE | (attributes[style] & A_BOLD) : attributes[style]);
    while (text < end) {
        wchar_t character = take_character(&text);

        addnwstr(&character, 1);
        pen->x += wcwidth(character);
    }
}

void pen_put(struct pen *pen, enum style style, const char *text)
{
    int room = pen_room(pen);
    size_t fitting = text_fitting(text, room);

    if (room == 0)
        return;
    if (!text[fitting]) {
        put_bytes(pen, style, text, fitting);
        return;
    }
    put_bytes(pen, style, text, text_fitting(text, room - 1));
    put_bytes(pen, style, "…", strlen("…"));
    pen->x = pen->end;
}

void pen_printf(struct pen *pen, enum style style, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    pen_put(pen, style, text);
}

void pen_tag(struct pen *pen, enum style style, const char *tag)
{
    if (tag && pen_room(pen) > text_width(tag))
        pen_printf(pen, style, " %s", tag);
}

void pen_fill(struct pen *pen, enum style style, const char *character, int x)
{
    for (int left = MIN(x, pen->end) - pen->x; left > 0; left--)
        put_bytes(pen, style, character, strlen(character));
}

void pen_field(struct pen *pen, enum style style, const char *text, int width)
{
    struct pen field = *pen;

    field.end = MIN(pen->x + width, pen->end);
    pen_put(&field, style, text);
    pen_fill(&field, style, " ", field.end);
    pen->x = field.x;
}

void pen_rule(struct pen *pen, enum style style, const char *character, const char *label)
{
    int spare = pen_room(pen) - text_width(label) - 2;

    if (*label && spare < 2) {
        pen_put(pen, style, label);
        return;
    }
    pen_fill(pen, style, character, pen->x + MIN(RULE_LEAD, spare / 2));
    if (*label)
        pen_printf(pen, style, " %s ", label);
    pen_fill(pen, style, character, pen->end);
}
