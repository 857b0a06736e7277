/* Time and memory of a check grow with the number of states, so the textbook construction is
 * followed by two reductions: filters become guards of the steps after them, and states with the
 * same future or the same past are merged. */
#include "replay/model/engine/automaton.h"

#include <glib.h>
#include <stdlib.h>

enum { NO_STEP = 0x7f, START = 0, END = 1 };

struct builder {
    GArray *edges; /* struct transition; a filter has NO_STEP */
    uint32_t state_count;
};

static void add_edge(struct builder *builder, uint32_t from, uint32_t to, uint8_t step,
                     role_set guard)
{
    struct transition edge = { guard, from, to, step, from == END };

    g_array_append_val(builder->edges, edge);
}

static void build(struct builder *builder, rel relation, uint32_t from, uint32_t to)
{
    uint32_t inner = builder->state_count;

    switch (relation->kind) {
    case RELATION_STEP:
        add_edge(builder, from, to, relation->step, ANY_ROLE);
        break;
    case RELATION_FILTER:
        add_edge(builder, from, to, NO_STEP, relation->roles);
        break;
    case RELATION_SEQ:
        builder->state_count++;
        build(builder, relation->left, from, inner);
        build(builder, relation->right, inner, to);
        break;
    case RELATION_ALT:
        build(builder, relation->left, from, to);
        build(builder, relation->right, from, to);
        break;
    case RELATION_PLUS:
        builder->state_count += 2;
        add_edge(builder, from, inner, NO_STEP, ANY_ROLE);
        build(builder, relation->left, inner, inner + 1);
        add_edge(builder, inner + 1, inner, NO_STEP, ANY_ROLE);
        add_edge(builder, inner + 1, to, NO_STEP, ANY_ROLE);
        break;
    }
}

static uint64_t sort_key(const struct transition *t)
{
    return (uint64_t)t->from << 32 | (uint64_t)t->to << 16 | (uint64_t)t->step << 8 | t->restarts;
}

static int compare_transitions(const void *left, const void *right)
{
    uint64_t a = sort_key(left), b = sort_key(right);

    return (a > b) - (a < b);
}

/* Sorts the transitions, and unites those that differ only in their guards. */
static void tidy(GArray *transitions)
{
    struct transition *all = (struct transition *)transitions->data;
    guint kept = 0;

    g_array_sort(transitions, compare_transitions);
    for (guint i = 0; i < transitions->len; i++) {
        if (kept && sort_key(&all[kept - 1]) == sort_key(&all[i]))
            all[kept - 1].guard |= all[i].guard;
        else
            all[kept++] = all[i];
    }
    g_array_set_size(transitions, kept);
}

struct closure {
    const struct builder *builder;
    const uint32_t *first_edge;
    role_set *reached; /* by state and whether the way there restarts */
    GArray *out;
};

/* Adds the steps that `way` can take next, having come through filters to its state `to`. */
static void follow_filters(struct closure *closure, struct transition way)
{
    role_set *reached = &closure->reached[way.to * 2 + way.restarts];

    if (!(way.guard & ~*reached))
        return;
    *reached |= way.guard;
    for (uint32_t i = closure->first_edge[way.to]; i < closure->first_edge[way.to + 1]; i++) {
        const struct transition *edge =
            &g_array_index(closure->builder->edges, struct transition, i);
        struct transition further = { way.guard & edge->guard, way.from, edge->to, edge->step,
                                      way.restarts || edge->restarts };

        if (edge->step == NO_STEP)
            follow_filters(closure, further);
        else
            g_array_append_val(closure->out, further);
    }
}

static GArray *without_filters(struct builder *builder)
{
    g_autofree uint32_t *first_edge = g_new0(uint32_t, builder->state_count + 1);
    g_autofree bool *after_step = g_new0(bool, builder->state_count);
    GArray *out = g_array_new(FALSE, FALSE, sizeof(struct transition));

    tidy(builder->edges);
    for (guint i = 0; i < builder->edges->len; i++) {
        const struct transition *edge = &g_array_index(builder->edges, struct transition, i);

        first_edge[edge->from + 1]++;
        after_step[edge->to] |= edge->step != NO_STEP;
    }
    for (uint32_t state = 0; state < builder->state_count; state++)
        first_edge[state + 1] += first_edge[state];
    for (uint32_t state = 0; state < builder->state_count; state++) {
        if (!after_step[state])
            continue;
        g_autofree role_set *reached = g_new0(role_set, builder->state_count * 2);
        follow_filters(&(struct closure){ builder, first_edge, reached, out },
                       (struct transition){ .guard = ANY_ROLE, .from = state, .to = state });
    }
    return out;
}

static GArray *renamed(const GArray *transitions, const uint16_t *from, const uint16_t *to)
{
    GArray *copy = g_array_copy((GArray *)transitions);

    for (guint i = 0; i < copy->len; i++) {
        struct transition *transition = &g_array_index(copy, struct transition, i);

        transition->from = from ? from[transition->from] : transition->from;
        transition->to = to[transition->to];
    }
    tidy(copy);
    return copy;
}

/* Splits the groups of states by where their transitions lead. Returns the number of groups. */
static uint32_t refine(const GArray *transitions, uint16_t *group, uint32_t state_count)
{
    g_autoptr(GArray) sorted = renamed(transitions, NULL, group);
    g_autoptr(GHashTable) groups =
        g_hash_table_new_full(g_bytes_hash, g_bytes_equal, (GDestroyNotify)g_bytes_unref, NULL);
    const struct transition *all = (const struct transition *)sorted->data;

    for (uint32_t state = 0, i = 0; state < state_count; state++) {
        GByteArray *text = g_byte_array_new();

        g_byte_array_append(text, (const guint8 *)&group[state], sizeof(*group));
        for (; i < sorted->len && all[i].from == state; i++) {
            uint64_t words[] = { all[i].guard, (uint32_t)sort_key(&all[i]) };
            g_byte_array_append(text, (const guint8 *)words, sizeof(words));
        }
        GBytes *signature = g_byte_array_free_to_bytes(text);
        gpointer known;
        if (!g_hash_table_lookup_extended(groups, signature, NULL, &known))
            known = GUINT_TO_POINTER(g_hash_table_size(groups));
        g_hash_table_insert(groups, signature, known);
        group[state] = GPOINTER_TO_UINT(known);
    }
    return g_hash_table_size(groups);
}

/* Merges the states that have the same future, then turns every transition round. */
static GArray *merge_and_reverse(GArray *transitions, uint32_t *state_count)
{
    g_autofree uint16_t *group = g_new0(uint16_t, *state_count + 1);
    uint32_t groups = 0, before;

    do {
        before = groups;
        groups = refine(transitions, group, *state_count);
    } while (groups != before);
    GArray *merged = renamed(transitions, group, group);
    for (guint i = 0; i < merged->len; i++) {
        struct transition *transition = &g_array_index(merged, struct transition, i);
        uint16_t from = transition->from;

        transition->from = transition->to;
        transition->to = from;
    }
    tidy(merged);
    g_array_unref(transitions);
    *state_count = groups;
    return merged;
}

static struct automaton *compile(rel relation)
{
    struct builder builder = { g_array_new(FALSE, FALSE, sizeof(struct transition)), END + 1 };
    uint32_t before;

    build(&builder, relation, START, END);
    add_edge(&builder, END, START, NO_STEP, ANY_ROLE);
    GArray *transitions = without_filters(&builder);
    g_array_unref(builder.edges);
    do {
        before = builder.state_count;
        transitions = merge_and_reverse(transitions, &builder.state_count);
        transitions = merge_and_reverse(transitions, &builder.state_count);
    } while (builder.state_count < before);

    struct automaton whole = { (struct transition *)transitions->data, transitions->len,
                               builder.state_count };
    struct automaton trimmed = automaton_restrict(&whole, ANY_ROLE, UINT32_MAX);
    g_array_unref(transitions);
    return g_memdup2(&trimmed, sizeof(trimmed));
}

const struct automaton *automaton_of(struct rule *rule)
{
    if (g_once_init_enter(&rule->compiled)) {
        struct automaton *automaton = compile(rule->acyclic());

        relations_free_all();
        g_once_init_leave(&rule->compiled, automaton);
    }
    return rule->compiled;
}

enum { AFTER_RESTART = 1, BEFORE_RESTART = 2, LIVE = AFTER_RESTART | BEFORE_RESTART };

static void mark_live(const struct automaton *automaton, uint16_t *marks)
{
    for (bool changed = true; changed;) {
        changed = false;
        for (uint32_t i = 0; i < automaton->transition_count; i++) {
            const struct transition *t = &automaton->transitions[i];
            uint16_t own = t->restarts ? LIVE : 0;
            uint16_t forward = (marks[t->from] | own) & AFTER_RESTART & ~marks[t->to];
            uint16_t backward = (marks[t->to] | own) & BEFORE_RESTART & ~marks[t->from];

            marks[t->to] |= forward;
            marks[t->from] |= backward;
            changed |= forward || backward;
        }
    }
}

struct automaton automaton_restrict(const struct automaton *whole, role_set roles, uint32_t steps)
{
    struct automaton part = { g_new(struct transition, whole->transition_count + 1), 0, 0 };
    g_autofree uint16_t *names = g_new0(uint16_t, whole->state_count + 1);
    uint32_t kept = 0;

    for (uint32_t i = 0; i < whole->transition_count; i++) {
        const struct transition *t = &whole->transitions[i];

        if (t->guard & roles && steps >> (t->step & ~STEP_STAY) & 1)
            part.transitions[part.transition_count++] = *t;
    }
    mark_live(&part, names);
    for (uint32_t state = 0; state < whole->state_count; state++)
        names[state] = names[state] == LIVE ? part.state_count++ : UINT16_MAX;
    for (uint32_t i = 0; i < part.transition_count; i++) {
        struct transition t = part.transitions[i];

        t.from = names[t.from];
        t.to = names[t.to];
        if (t.from != UINT16_MAX && t.to != UINT16_MAX)
            part.transitions[kept++] = t;
    }
    part.transition_count = kept;
    return part;
}
