/* The two menus that ask "what if": another model, and one more barrier. */
#include "trace/names.h"
#include "tui/views/app.h"
#include "tui/views/list.h"
#include "tui/views/words.h"

enum { NAME_WIDTH = 10, MOST_CHOICES = 12 };

struct menu {
    struct list list;
    int first_row; /* of the choices, as last drawn */
    char *title;
    struct {
        const char *name, *meaning;
    } choices[MOST_CHOICES];
    void (*choose)(struct app *app, const struct menu *menu);
    uint32_t event; /* of the given trace: where a barrier would go */
};

static void add_choice(struct menu *menu, const char *name, const char *meaning)
{
    menu->choices[menu->list.count].name = name;
    menu->choices[menu->list.count++].meaning = meaning;
}

static void choose_model(struct app *app, const struct menu *menu)
{
    int choice = menu->list.cursor;

    document_suppose_models(&app->document, choice == 0 ? 0 : MODEL_BIT(choice - 1));
}

static void *open_models(struct app *app)
{
    static const char *const meanings[MODEL_COUNT] = {
        [MODEL_SC] = "an ideal machine: threads take turns, nothing is reordered",
        [MODEL_TSO] = "x86: a load can pass an earlier store",
        [MODEL_ARM64] = "Graviton, Apple silicon: independent accesses can all swap",
        [MODEL_LKMM] = "the Linux kernel's rules, which hold on all its CPUs",
        [MODEL_C11] = "what C, C++ and Rust promise, on any CPU and compiler",
        [MODEL_ALPHA] = "DEC Alpha: even a load through a pointer can come early",
    };
    struct menu *menu = g_new0(struct menu, 1);

    menu->title = g_strdup("What if the machine were");
    menu->choose = choose_model;
    add_choice(menu, "as before", "the models that the viewer started with");
    for (int model = 0; model < MODEL_COUNT; model++) {
        if (app->document.supposed_models == MODEL_BIT(model))
            menu->list.cursor = menu->list.count;
        add_choice(menu, model_name(model), meanings[model]);
    }
    return menu;
}

static const enum fence offered_fences[] = { FENCE_MB,      FENCE_WMB,     FENCE_RMB,
                                             FENCE_RELEASE, FENCE_ACQUIRE, FENCE_SEQ_CST,
                                             FENCE_RBDEP,   FENCE_SFENCE,  FENCE_COMPILER };

static void choose_barrier(struct app *app, const struct menu *menu)
{
    if (menu->event == NO_EVENT)
        app_say(app, "The recording never came to this place; r shows the recording");
    else
        document_imagine(&app->document,
                         (struct imagined_fence){ menu->event, offered_fences[menu->list.cursor] });
}

/* On the second access of a finding's pair, the barrier that is meant lies between the two. */
static uint32_t barrier_site(const struct app *app, uint32_t event)
{
    const struct link *link = focus_link_to(app->timeline.focus, event, LINK_UNORDERED);

    return link ? link->from : event;
}

static void *open_barriers(struct app *app)
{
    struct menu *menu = g_new0(struct menu, 1);
    uint32_t event = timeline_event(&app->timeline);

    menu->choose = choose_barrier;
    menu->event = NO_EVENT;
    for (size_t i = 0; i < G_N_ELEMENTS(offered_fences); i++)
        add_choice(menu, fence_name(offered_fences[i]), fence_meaning(offered_fences[i]));
    if (event == NO_EVENT)
        return menu;
    event = barrier_site(app, event);
    g_autofree char *place = trace_event_place(app_trace(app), event);
    menu->title = g_strdup_printf("What if a barrier followed the %s at %s",
                                  event_kind_name(app_trace(app)->events[event].kind), place);
    menu->event = app_shows_forced_run(app)
                      ? scene_find_site(app->document.given, app_trace(app), event)
                      : study_to_given(app->study, event);
    return menu;
}

/* The view underneath stays in sight. */
static void draw_menu(struct app *app, void *state, struct area area)
{
    struct menu *menu = state;
    const struct open_view *under = app_view(app) - 1;
    struct area own = take_bottom(&area, menu->list.count + 1);
    struct pen title = take_top_row(&own);

    menu->first_row = area.height + 1;
    if (area.height > 1)
        under->view->draw(app, under->state, area);
    pen_rule(&title, STYLE_STRONG, "─", menu->title ? menu->title : "");
    list_settle(&menu->list, own.height);
    for (int row = 0; row < own.height; row++) {
        int index = menu->list.top + row;
        struct pen pen = list_pen(own, row, index == menu->list.cursor);

        pen_field(&pen, STYLE_STRONG, menu->choices[index].name, NAME_WIDTH);
        pen_put(&pen, STYLE_PLAIN, menu->choices[index].meaning);
    }
}

static bool act_in_menu(struct app *app, void *state, enum action action)
{
    struct menu *menu = state;

    if (action != ACTION_CHOOSE)
        return list_act(&menu->list, action);
    menu->choose(app, menu);
    app_close_view(app);
    return true;
}

static void click_in_menu(struct app *app G_GNUC_UNUSED, void *state, int row)
{
    struct menu *menu = state;

    list_click(&menu->list, row - menu->first_row);
}

static void close_menu(void *state)
{
    g_free(((struct menu *)state)->title);
    g_free(state);
}

#define MENU(opener)                                                                               \
    {                                                                                              \
        .scope = IN_MENU, .open = (opener), .draw = draw_menu, .act = act_in_menu,                 \
        .click = click_in_menu, .close = close_menu                                                \
    }

const struct view model_view = MENU(open_models);
const struct view barrier_view = MENU(open_barriers);
