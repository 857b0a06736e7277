/* Styled lines of text that are composed first, so that they can be measured and scrolled. */
#pragma once

#include "tui/screen/draw.h"

struct page {
    GPtrArray *lines;
    int width; /* at which paragraphs wrap */
};

struct page page_new(int width);
void page_clear(struct page *page);

static inline int page_height(const struct page *page)
{
    return (int)page->lines->len;
}

/* The first starts a line; the second goes on with the last. */
void page_line(struct page *page, enum style style, const char *format, ...) G_GNUC_PRINTF(3, 4);
void page_add(struct page *page, enum style style, const char *format, ...) G_GNUC_PRINTF(3, 4);
void page_blank(struct page *page);

/* Goes on with the last line, and wraps under the column where `text` began. */
void page_flow(struct page *page, enum style style, const char *text);

/* Starts a line and wraps. */
void page_paragraph(struct page *page, enum style style, const char *text);

/* Moves at most `most` lines of `from` to the end of `page`, and clears `from`. */
void page_take(struct page *page, struct page *from, int most);

int page_line_width(const struct page *page, int line);
void page_draw_line(const struct page *page, int line, struct pen *pen);
void page_draw(const struct page *page, int first, struct area area);
