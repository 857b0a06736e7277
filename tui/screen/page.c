#include "tui/screen/page.h"

struct span {
    enum style style;
    char *text;
};

static void clear_span(void *span)
{
    g_free(((struct span *)span)->text);
}

struct page page_new(int width)
{
    return (struct page){ g_ptr_array_new_with_free_func((GDestroyNotify)g_array_unref),
                          MAX(width, 1) };
}

void page_clear(struct page *page)
{
    g_clear_pointer(&page->lines, g_ptr_array_unref);
}

void page_blank(struct page *page)
{
    GArray *line = g_array_new(FALSE, FALSE, sizeof(struct span));

    g_array_set_clear_func(line, clear_span);
    g_ptr_array_add(page->lines, line);
}

static void add_span(struct page *page, enum style style, char *text)
{
    struct span span = { style, text };

    g_array_append_val(page->lines->pdata[page->lines->len - 1], span);
}

void page_line(struct page *page, enum style style, const char *format, ...)
{
    va_list arguments;

    page_blank(page);
    va_start(arguments, format);
    add_span(page, style, g_strdup_vprintf(format, arguments));
    va_end(arguments);
}

void page_add(struct page *page, enum style style, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    add_span(page, style, g_strdup_vprintf(format, arguments));
    va_end(arguments);
}

/* The bytes of `text` that go on one line: up to a line end, or the last space that fits. */
static size_t line_length(const char *text, int width)
{
    size_t fitting = text_fitting(text, width);
    size_t to_line_end = strcspn(text, "\n");

    if (to_line_end <= fitting)
        return to_line_end;
    for (size_t length = fitting; length > 0; length--)
        if (text[length] == ' ')
            return length;
    return MAX(fitting, 1);
}

void page_flow(struct page *page, enum style style, const char *text)
{
    int used = page_line_width(page, page_height(page) - 1);
    int indent = MIN(used, page->width / 2);

    for (;;) {
        size_t length = line_length(text, page->width - used);

        add_span(page, style, g_strndup(text, length));
        text += length;
        text += strspn(text, " \n");
        if (!*text)
            return;
        page_line(page, STYLE_PLAIN, "%*s", indent, "");
        used = indent;
    }
}

void page_paragraph(struct page *page, enum style style, const char *text)
{
    page_blank(page);
    page_flow(page, style, text);
}

void page_take(struct page *page, struct page *from, int most)
{
    for (int line = 0; line < MIN(most, page_height(from)); line++)
        g_ptr_array_add(page->lines, g_array_ref(from->lines->pdata[line]));
    page_clear(from);
}

int page_line_width(const struct page *page, int line)
{
    const GArray *spans = page->lines->pdata[line];
    int width = 0;

    for (guint i = 0; i < spans->len; i++)
        width += text_width(g_array_index(spans, struct span, i).text);
    return width;
}

void page_draw_line(const struct page *page, int line, struct pen *pen)
{
    const GArray *spans = page->lines->pdata[line];

    for (guint i = 0; i < spans->len; i++)
        pen_put(pen, g_array_index(spans, struct span, i).style,
                g_array_index(spans, struct span, i).text);
}

void page_draw(const struct page *page, int first, struct area area)
{
    for (int row = 0; row < area.height && first + row < page_height(page); row++) {
        struct pen pen = pen_in(area, row);

        page_draw_line(page, first + row, &pen);
    }
}
