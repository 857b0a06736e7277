#include "tui/views/words.h"

#include "trace/names.h"
#include "trace/printable.h"

#include <inttypes.h>

char *turns_text(const struct scene *scene, uint32_t event, bool folded)
{
    uint64_t turns = scene_turns(scene, event, folded);
    g_autofree char *count = count_text(turns);

    return turns > 1 ? g_strconcat("×", count, NULL) : NULL;
}

char *time_text(int64_t nanoseconds)
{
    double microseconds = (double)nanoseconds / 1e3, size = ABS(microseconds);

    if (size < 1e3)
        return g_strdup_printf("%+.1fus", microseconds);
    if (size < 1e6)
        return g_strdup_printf("%+.*fms", size < 1e5 ? 3 : 2, microseconds / 1e3);
    return g_strdup_printf("%+.*fs", size < 1e7 ? 5 : 2, microseconds / 1e6);
}

char *models_text(model_set models)
{
    GString *text = g_string_new(NULL);

    for (int model = 0; model < MODEL_COUNT; model++)
        if (models & MODEL_BIT(model))
            g_string_append_printf(text, "%s%s", text->len ? ", " : "", model_name(model));
    return g_string_free(text, FALSE);
}

char *ending_text(struct trace_ending ending)
{
    switch (ending.kind) {
    case ENDING_EXITED:
        return g_strdup_printf("the program exits with status %d", ending.code);
    case ENDING_SIGNALLED:
        return sigabbrev_np(ending.code)
                   ? g_strdup_printf("the program dies of SIG%s", sigabbrev_np(ending.code))
                   : g_strdup_printf("the program dies of signal %d", ending.code);
    case ENDING_HUNG:
        return g_strdup("the program hangs");
    case ENDING_DETACHED:
        return g_strdup("the recording ends, and the program runs on");
    default:
        return NULL;
    }
}

char *finding_title(const struct listed_finding *listed)
{
    return listed->id ? g_strdup_printf("finding %u", listed->id) : g_strdup("a new finding");
}

static bool order_is_assumed(const struct trace *trace, const struct event *event)
{
    const struct site *site = trace_site_of(trace, event);

    return site && !site_order_known(site);
}

const char *notable_order(const struct trace *trace, const struct event *event)
{
    return event_is_access(event) && event->order > ORDER_RELAXED && !order_is_assumed(trace, event)
               ? order_name(event->order)
               : NULL;
}

enum style event_style(const struct event *event)
{
    if (event_is_access(event))
        return event_writes(event) ? STYLE_STORE : STYLE_LOAD;
    if (event->kind == EVENT_FENCE || event->kind == EVENT_MEMBARRIER)
        return STYLE_BARRIER;
    return event->kind == EVENT_GAP ? STYLE_BAD : STYLE_PLAIN;
}

enum style status_style(enum finding_status status)
{
    return status == STATUS_BENIGN ? STYLE_DIM : STYLE_BAD;
}

#define FULL_BARRIER  "═", "keeps everything before it ahead of everything after it"
#define WRITE_BARRIER "━", "keeps the stores before it ahead of the stores after it"
#define READ_BARRIER  "╍", "keeps the loads before it ahead of the loads after it"

static const struct {
    const char *character, *meaning;
} fences[FENCE_COUNT] = {
    [FENCE_MB] = { FULL_BARRIER },
    [FENCE_RMB] = { READ_BARRIER },
    [FENCE_WMB] = { WRITE_BARRIER },
    [FENCE_RBDEP] = { "┅", "keeps a pointer's load ahead of the loads through it" },
    [FENCE_COMPILER] = { "·", "holds back the compiler, but not the CPU" },
    [FENCE_BEFORE_ATOMIC] = { "═", "keeps everything before it ahead of the next atomic" },
    [FENCE_AFTER_ATOMIC] = { "═", "keeps the last atomic ahead of everything after it" },
    [FENCE_ACQUIRE] = { "╍", "keeps the loads before it ahead of everything after it" },
    [FENCE_RELEASE] = { "━", "keeps everything before it ahead of the stores after it" },
    [FENCE_ACQ_REL] = { "━", "keeps every order but that of a store and a later load" },
    [FENCE_SEQ_CST] = { FULL_BARRIER },
    [FENCE_SFENCE] = { WRITE_BARRIER ", non-temporal ones too" },
    [FENCE_LFENCE] = { READ_BARRIER },
    [FENCE_IO_MB] = { FULL_BARRIER ", for devices too" },
    [FENCE_IO_RMB] = { READ_BARRIER ", for devices too" },
    [FENCE_IO_WMB] = { WRITE_BARRIER ", for devices too" },
    [FENCE_DMA_RMB] = { READ_BARRIER ", in memory shared with a device" },
    [FENCE_DMA_WMB] = { WRITE_BARRIER ", in memory shared with a device" },
    [FENCE_MMIOWB] = { "━", "keeps stores to a device inside the lock that is held" },
};

const char *fence_character(enum fence fence)
{
    return fences[fence].character;
}

const char *fence_meaning(enum fence fence)
{
    return fences[fence].meaning;
}

char *event_text(const struct trace *trace, const struct focus *focus, uint32_t event)
{
    if (!focus || focus->changed.event != event)
        return trace_event_text(trace, event);
    if (!focus->changed_to_unknown)
        return trace_event_text_reading(trace, event, focus->changed.value);
    g_autofree char *location = trace_location_name(trace, event);
    return g_strdup_printf("%-5s %s -> old", event_kind_name(trace->events[event].kind), location);
}

char *event_phrase(const struct trace *trace, const struct focus *focus, uint32_t event)
{
    g_autofree char *text = event_text(trace, focus, event);
    size_t verb = strcspn(text, " ");
    const char *rest = text + verb + strspn(text + verb, " ");

    return g_strdup_printf("%.*s%s%s", (int)verb, text, *rest ? " " : "", rest);
}

char *event_reference(const struct scene *scene, uint32_t event)
{
    g_autofree char *number = count_text(scene_position_of(scene, event) + 1ULL);
    g_autofree char *thread = trace_thread_name(scene->trace, scene->trace->events[event].thread);
    g_autofree char *place = trace_event_place(scene->trace, event);

    if (trace_is_recording(scene->trace) && scene->trace->events[event].site == NO_SITE)
        return g_strdup_printf("#%s by %s", number, thread);
    return g_strdup_printf("#%s by %s at %s", number, thread, place);
}

static void append_reference(GString *text, const char *lead, const struct scene *scene,
                             uint32_t event)
{
    g_autofree char *reference = event_reference(scene, event);

    g_string_append_printf(text, "%s %s", lead, reference);
}

static void describe_read(GString *text, const struct scene *scene, uint32_t event)
{
    uint32_t source = scene->graph->source[event], missed = scene_missed_store(scene, event);

    if (missed != NO_EVENT)
        append_reference(text, "; it missed the store", scene, missed);
    else if (source == NO_EVENT)
        g_string_append(text, "; no store in the trace gave this value");
    else
        append_reference(text,
                         history_proves_source(scene->history, event)
                             ? "; it read the store"
                             : "; it probably read the store",
                         scene, source);
}

static void describe_access(GString *text, const struct scene *scene, uint32_t index)
{
    const struct event *event = &scene->trace->events[index];
    uint32_t reader = event->kind == EVENT_STORE ? scene_reader_of(scene, index) : NO_EVENT;

    g_string_append_printf(text, "%s%s %s", event->flags & EVENT_NONTEMPORAL ? "non-temporal " : "",
                           order_name(event->order),
                           event->flags & EVENT_FAILED_CAS ? "compare-and-swap that failed"
                           : event->kind == EVENT_RMW      ? "atomic update"
                                                           : event_kind_name(event->kind));
    if (order_is_assumed(scene->trace, event))
        g_string_append(text, " (an assumed order)");
    if (event->flags & EVENT_UNSURE)
        g_string_append(text, " whose value is unsure");
    if (event_reads(event))
        describe_read(text, scene, index);
    else if (reader != NO_EVENT)
        append_reference(text, "; read by the load", scene, reader);
}

char *event_sentence(const struct scene *scene, uint32_t index)
{
    const struct event *event = &scene->trace->events[index];
    const struct site *site = trace_site_of(scene->trace, event);
    GString *text = g_string_new(NULL);
    uint32_t partner = scene_partner_of(scene, index);

    if (event_is_access(event))
        describe_access(text, scene, index);
    else if (event->kind == EVENT_FENCE)
        g_string_printf(text, "%s%s: %s", fence_name(event->fence),
                        site && site->kind == SITE_MARKER ? ", no instruction on x86" : "",
                        fence_meaning(event->fence));
    else if (event->kind == EVENT_GAP)
        g_string_assign(text, "events of this thread were lost here, and are not judged");
    else if (event->kind == EVENT_SLEEP)
        g_string_assign(text, "the thread sleeps until another wakes it");
    else
        g_string_assign(text, event_kind_name(event->kind));
    if (partner != NO_EVENT) {
        g_string_append_printf(text, "; it pairs with the %s",
                               event_kind_name(scene->trace->events[partner].kind));
        append_reference(text, "", scene, partner);
    }
    return g_string_free(text, FALSE);
}

char *fix_text(const GArray *findings, const struct listed_finding *listed)
{
    const struct listed_finding *cause = listed_cause(findings, listed);

    if (!cause || !cause->finding->fix)
        return g_strdup(listed->finding->fix);
    g_autofree char *title = finding_title(cause);
    return g_strdup_printf("that of %s closes this one too: %s", title, cause->finding->fix);
}

void add_headline(struct page *page, const struct finding *finding)
{
    g_autofree char *headline = g_strdup(finding->headline);

    if (!headline)
        return;
    *headline = g_ascii_toupper(*headline);
    page_paragraph(page, STYLE_STRONG, headline);
}

void add_source_of(struct page *page, const struct trace *trace, uint32_t event)
{
    const struct site *site = trace_site_of(trace, &trace->events[event]);
    const struct frame *frame = site ? site_user_frame(site) : NULL;
    g_autofree char *line = frame ? trace_source_line(trace, frame->file, frame->line) : NULL;

    if (!line)
        return;
    page_line(page, STYLE_DIM, "%4u  ", frame->line);
    page_add(page, STYLE_PLAIN, "%s", g_strstrip(line));
}

void add_frames(struct page *page, const struct frame *frames, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        g_autofree char *function = printable(*frames[i].function ? frames[i].function : "??");
        g_autofree char *base = g_path_get_basename(frames[i].file);
        g_autofree char *file = printable(base);
        g_autofree char *shown = text_shortened(function, page->width * 3 / 5);

        page_line(page, STYLE_DIM, "  #%-2u ", i);
        page_add(page, frames[i].library ? STYLE_DIM : STYLE_STRONG, "%s", shown);
        if (*frames[i].file)
            page_add(page, STYLE_DIM, "  %s", file);
        if (frames[i].line)
            page_add(page, STYLE_DIM, ":%u", frames[i].line);
    }
}
