/* Only some of a process's mmap calls are reported: the shared ones that go through glibc. So its
 * mappings are also read whenever its size has changed, which is cheap to ask, and now and then.
 * Events arrive late, so a window stays after its munmap, until something else is mapped there. */
#include "tracer/record/spaces.h"

#include "tracer/process/clock.h"
#include "tracer/process/maps.h"

#include <fcntl.h>
#include <unistd.h>

#define MOST_SPACES  (UINT32_C(1) << (64 - ADDRESS_SPACE_SHIFT))
#define ADDRESS_MASK ((UINT64_C(1) << ADDRESS_SPACE_SHIFT) - 1)

/* Looks that nothing calls for take at most one part in this many of our time. */
enum { LOOK_SHARE = 50, DECIMAL = 10 };

struct window {
    uint64_t start, end, offset;
    uint64_t device, inode;
    uint64_t space; /* or NO_SPACE until an event falls in it */
};

void spaces_init(struct spaces *spaces)
{
    *spaces = (struct spaces){ 0, g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL) };
}

void spaces_clear(struct spaces *spaces)
{
    g_hash_table_unref(spaces->objects);
}

void space_view_init(struct space_view *view, pid_t tid, const struct space_view *parent)
{
    *view = (struct space_view){ .tid = tid, .own = NO_SPACE, .statm = -1 };
    if (parent) {
        view->windows = g_array_copy(parent->windows);
        view->low = parent->low;
        view->high = parent->high;
    } else {
        view->windows = g_array_new(FALSE, FALSE, sizeof(struct window));
    }
}

void space_view_follow(struct space_view *view, pid_t tid)
{
    if (view->statm >= 0)
        close(view->statm);
    view->statm = -1;
    view->tid = tid;
}

void space_view_clear(struct space_view *view)
{
    space_view_follow(view, 0);
    g_array_unref(view->windows);
}

static bool is_program_shared(const struct mapping *mapping)
{
    return mapping->shared && !g_str_has_prefix(mapping->path, "/memfd:fenceline");
}

static bool is_overlaid(const struct window *window, const GArray *maps)
{
    for (guint i = 0; i < maps->len; i++) {
        const struct mapping *mapping = &g_array_index(maps, struct mapping, i);

        if (mapping->start < window->end && window->start < mapping->end)
            return true;
    }
    return false;
}

static int compare_windows(const void *left, const void *right)
{
    const struct window *a = left, *b = right;

    return (a->start > b->start) - (a->start < b->start);
}

void space_view_update(struct space_view *view, const GArray *maps)
{
    GArray *windows = view->windows;

    for (guint i = windows->len; i-- > 0;)
        if (is_overlaid(&g_array_index(windows, struct window, i), maps))
            g_array_remove_index_fast(windows, i);
    for (guint i = 0; i < maps->len; i++) {
        const struct mapping *m = &g_array_index(maps, struct mapping, i);
        struct window window = { m->start, m->end, m->offset, m->device, m->inode, NO_SPACE };

        if (is_program_shared(m))
            g_array_append_val(windows, window);
    }
    g_array_sort(windows, compare_windows);
    view->low = windows->len ? g_array_index(windows, struct window, 0).start : 0;
    view->high = windows->len ? g_array_index(windows, struct window, windows->len - 1).end : 0;
}

void space_view_refresh(struct space_view *view)
{
    uint64_t start = clock_now();
    g_autoptr(GArray) maps = view->tid ? maps_read(view->tid, NULL) : NULL;

    if (maps)
        space_view_update(view, maps);
    view->next_look = start + (clock_now() - start) * LOOK_SHARE;
}

static uint64_t mapped_pages(struct space_view *view)
{
    char text[32] = "";

    if (view->statm < 0) {
        g_autofree char *path = g_strdup_printf("/proc/%d/statm", view->tid);

        view->statm = open(path, O_RDONLY | O_CLOEXEC);
    }
    return pread(view->statm, text, sizeof(text) - 1, 0) > 0 ? strtoull(text, NULL, DECIMAL) : 0;
}

static void keep_current(struct space_view *view)
{
    uint64_t pages = mapped_pages(view);

    if (pages != view->pages || clock_now() >= view->next_look)
        space_view_refresh(view);
    view->pages = pages;
}

static uint64_t new_space(struct spaces *spaces)
{
    return spaces->count < MOST_SPACES - 1 ? (uint64_t)spaces->count++ << ADDRESS_SPACE_SHIFT
                                           : NO_SPACE;
}

static uint64_t object_space(struct spaces *spaces, const struct window *window)
{
    g_autofree char *identity = g_strdup_printf("%lx %lx", window->device, window->inode);
    void *space;

    if (!g_hash_table_lookup_extended(spaces->objects, identity, NULL, &space)) {
        space = GSIZE_TO_POINTER(new_space(spaces));
        g_hash_table_insert(spaces->objects, g_steal_pointer(&identity), space);
    }
    return GPOINTER_TO_SIZE(space);
}

static struct window *window_at(const struct space_view *view, uint64_t address)
{
    struct window *windows = (struct window *)view->windows->data;

    for (size_t low = 0, high = view->windows->len; low < high;) {
        size_t middle = (low + high) / 2;

        if (address < windows[middle].start)
            high = middle;
        else if (address >= windows[middle].end)
            low = middle + 1;
        else
            return &windows[middle];
    }
    return NULL;
}

static bool names_memory(const struct event *event)
{
    if (event_is_access(event))
        return true;
    if (event->kind >= EVENT_SPAWN && event->kind <= EVENT_JOIN)
        return event->object != SYNC_PROCESS;
    return event->kind != EVENT_FENCE && event->kind != EVENT_GAP;
}

bool spaces_translate(struct spaces *spaces, struct space_view *view, struct event *events,
                      size_t count)
{
    if (view->own == NO_SPACE && (view->own = new_space(spaces)) == NO_SPACE)
        return false;
    if (view->tid)
        keep_current(view);
    if (view->own == 0 && view->windows->len == 0)
        return true;

    const uint64_t own = view->own, low = view->low, span = view->high - view->low;
    for (struct event *event = events; event < events + count; event++) {
        if (!names_memory(event))
            continue;
        struct window *window =
            event->address - low < span ? window_at(view, event->address) : NULL;
        if (!window) {
            event->address = own | (event->address & ADDRESS_MASK);
            continue;
        }
        if (window->space == NO_SPACE && (window->space = object_space(spaces, window)) == NO_SPACE)
            return false;
        event->address =
            window->space | ((event->address - window->start + window->offset) & ADDRESS_MASK);
    }
    return true;
}
