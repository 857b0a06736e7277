#include "replay/graph/machine.h"

static role_set roles_of(const struct web *web, uint32_t event)
{
    role_set roles = 0;

    for (uint32_t n = web->first_node[event]; n < web->first_node[event + 1]; n++)
        roles |= ROLE(web->nodes[n].role);
    return roles;
}

/* What one thread has done last, while its events are dealt into lanes. */
struct dealt {
    uint32_t last[2]; /* in each lane */
    uint32_t drained; /* the latest store that later loads must wait for */
};

static void deal_events(struct machine *machine, bool store_buffers)
{
    const role_set drains = X86_FULL_BARRIERS | RMW | LOCKS;
    const struct web *web = machine->web;
    g_autofree struct dealt *threads = g_new0(struct dealt, machine->lane_count / 2 + 1);

    for (uint32_t thread = 0; thread < machine->lane_count / 2; thread++)
        threads[thread] = (struct dealt){ { NO_EVENT, NO_EVENT }, NO_EVENT };
    for (uint32_t event = 0; event < web->event_count; event++) {
        struct dealt *thread = &threads[web->events[event].thread];
        role_set roles = roles_of(web, event);
        bool stores = roles & ALL_WRITES;

        if (!store_buffers || roles & drains)
            thread->drained = thread->last[true];
        machine->stores[event] = stores;
        machine->prerequisite[event] = stores ? thread->last[false] : thread->drained;
        if (thread->last[stores] == NO_EVENT)
            machine->head[machine_lane_of(machine, event)] = event;
        else
            machine->next_in_lane[thread->last[stores]] = event;
        thread->last[stores] = event;
        if (stores && roles & drains)
            thread->drained = event;
    }
}

/* Lines that take turns probably stand as they happened. Where they are grouped by thread, the
 * best guess is that the threads ran at an even pace. */
static void guess_priorities(struct machine *machine)
{
    const struct trace *trace = machine->puzzle->trace;
    g_autofree uint32_t *total = indices_new(trace->threads->len, 0);
    g_autofree uint32_t *seen = indices_new(trace->threads->len, 0);
    struct table by_time = { 0 };
    uint32_t turns = 0;

    for (uint32_t i = 0; i < trace->event_count; i++) {
        total[trace->events[i].thread]++;
        turns += i && trace->previous[i] != i - 1;
    }
    bool grouped = !trace->from_run && turns < 4 * trace->threads->len;
    for (uint32_t i = 0; i < trace->event_count; i++) {
        uint16_t thread = trace->events[i].thread;

        table_add(&by_time,
                  grouped ? (uint64_t)seen[thread]++ * trace->event_count / total[thread] : i, i);
    }
    table_seal(&by_time, trace->event_count);
    for (uint32_t i = 0; i < trace->event_count; i++) {
        machine->agenda[i] = by_time.values.at[i];
        machine->priority[machine->agenda[i]] = i;
    }
    table_clear(&by_time);
}

static void index_groups(struct machine *machine)
{
    const struct puzzle *puzzle = machine->puzzle;
    g_auto(scoped_list) nodes = puzzle_nodes_by_thread(puzzle);

    for (size_t i = 0; i < nodes.count; i++)
        if (puzzle->group[nodes.at[i]] != NO_INDEX)
            table_add(&machine->readers, puzzle->group[nodes.at[i]], nodes.at[i]);
    table_seal(&machine->readers, puzzle->options.key_count);
    for (uint32_t group = 0; group < puzzle->options.key_count; group++)
        machine->readers_left[group] = table_get(&machine->readers, group).count;
    for (uint32_t cell = 0; cell < machine->web->cell_count; cell++) {
        machine->current[cell] = web_initial(machine->web, cell);
        if (puzzle->final[cell] != NO_INDEX)
            machine->readers_left[puzzle->final[cell]]++;
    }
    for (uint32_t group = 0; group < puzzle->options.key_count; group++) {
        struct slice options = table_get(&puzzle->options, group);

        for (uint32_t i = 0; i < options.count; i++) {
            table_add(&machine->groups_of, options.at[i], group);
            machine->writers_left[group] += options.at[i] < web_initial(machine->web, 0);
        }
    }
    table_seal(&machine->groups_of, machine->web->node_count);
}

void machine_init(struct machine *machine, const struct puzzle *puzzle, bool store_buffers)
{
    uint32_t events = puzzle->web.event_count, groups = puzzle->options.key_count;

    *machine = (struct machine){
        .puzzle = puzzle,
        .web = &puzzle->web,
        .lane_count = puzzle->trace->threads->len * 2,
        .head = indices_new(puzzle->trace->threads->len * 2, NO_EVENT),
        .stores = g_new(uint8_t, events + 1),
        .next_in_lane = indices_new(events, NO_EVENT),
        .prerequisite = indices_new(events, NO_EVENT),
        .priority = indices_new(events, 0),
        .agenda = indices_new(events, NO_EVENT),
        .stamp = indices_new(events, NOT_RUN),
        .first_ban = indices_new(events, NO_INDEX),
        .forced = g_new0(bool, events + 1),
        .current = indices_new(puzzle->web.cell_count, NO_NODE),
        .displaced = indices_new(puzzle->web.node_count, NO_NODE),
        .readers_left = indices_new(groups, 0),
        .writers_left = indices_new(groups, 0),
        .lost_to = indices_new(groups, NO_EVENT),
        .bans = g_array_new(FALSE, FALSE, sizeof(struct ban)),
        .reasons = g_array_new(FALSE, FALSE, sizeof(struct precedence)),
    };
    deal_events(machine, store_buffers);
    guess_priorities(machine);
    index_groups(machine);
}

void machine_clear(struct machine *machine)
{
    void *arrays[] = { machine->head,         machine->stores,       machine->next_in_lane,
                       machine->prerequisite, machine->priority,     machine->stamp,
                       machine->first_ban,    machine->current,      machine->displaced,
                       machine->readers_left, machine->writers_left, machine->lost_to,
                       machine->forced,       machine->agenda };

    for (size_t i = 0; i < G_N_ELEMENTS(arrays); i++)
        g_free(arrays[i]);
    table_clear(&machine->groups_of);
    table_clear(&machine->readers);
    list_clear(&machine->trail);
    list_clear(&machine->banned);
    g_array_unref(machine->bans);
    g_array_unref(machine->reasons);
}

/* The write that a read would see now: its thread's own, if that is still in the buffer. */
static uint32_t visible_write(const struct machine *machine, uint32_t read)
{
    uint32_t own = machine->puzzle->own_write[read];

    if (own != NO_NODE && !machine_has_run(machine, machine->web->nodes[own].event))
        return own;
    return machine->current[machine->web->nodes[read].cell];
}

static struct wait read_obstacle(const struct machine *machine, uint32_t read)
{
    const struct web *web = machine->web;
    uint32_t group = machine->puzzle->group[read], write = visible_write(machine, read);

    if (group == NO_INDEX || !table_get(&machine->puzzle->options, group).count)
        return (struct wait){ 0 };
    struct slice groups = table_get(&machine->groups_of, write);
    struct slice options = table_get(&machine->puzzle->options, group);
    if (groups.count < options.count ? slice_has(groups, group) : slice_has(options, write))
        return (struct wait){ 0 };
    if (!machine_has_run(machine, web->nodes[write].event))
        return (struct wait){ OBSTACLE_ORDER, web->nodes[write].event, read, 0 };
    return (struct wait){ OBSTACLE_VALUE, NO_EVENT, read, group };
}

/* A group with readers to come that `write` would take an option from, or NO_INDEX. */
static uint32_t group_deprived(const struct machine *machine, uint32_t write, bool of_last_option)
{
    uint32_t read = web_other_half(machine->web, write);
    uint32_t own_group = read == NO_NODE ? NO_INDEX : machine->puzzle->group[read];
    struct slice groups =
        table_get(&machine->groups_of, machine->current[machine->web->nodes[write].cell]);

    for (uint32_t i = 0; i < groups.count; i++) {
        uint32_t group = groups.at[i];

        if (machine->readers_left[group] > (group == own_group) &&
            !(of_last_option && machine->writers_left[group]))
            return group;
    }
    return NO_INDEX;
}

struct wait machine_value_obstacle(const struct machine *machine, uint32_t event)
{
    const struct web *web = machine->web;

    for (uint32_t n = web->first_node[event]; n < web->first_node[event + 1]; n++) {
        if (node_is(&web->nodes[n], ALL_READS)) {
            struct wait wait = read_obstacle(machine, n);
            if (wait.obstacle)
                return wait;
        } else if (node_is(&web->nodes[n], ALL_WRITES)) {
            uint32_t group = group_deprived(machine, n, true);
            if (group != NO_INDEX)
                return (struct wait){ OBSTACLE_READERS, NO_EVENT, n, group };
        }
    }
    return (struct wait){ 0 };
}

static bool ban_holds(const struct machine *machine, const struct ban *ban)
{
    if (ban->dropped || machine_has_run(machine, ban->until))
        return false;
    for (uint32_t i = 0; i < ban->reason_count; i++) {
        struct precedence reason =
            g_array_index(machine->reasons, struct precedence, ban->first_reason + i);

        if (machine->stamp[reason.first] >= machine->stamp[reason.second])
            return false;
    }
    return true;
}

struct wait machine_obstacle(const struct machine *machine, uint32_t event)
{
    if (!machine_has_run(machine, machine->prerequisite[event]))
        return (struct wait){ OBSTACLE_ORDER, machine->prerequisite[event], NO_NODE, 0 };
    if (machine->turn && !machine_has_run(machine, machine->turn[event]))
        return (struct wait){ OBSTACLE_TIME, machine->turn[event], NO_NODE, 0 };
    uint32_t oldest = machine_oldest(machine);
    if (machine->puzzle->not_before && oldest < event &&
        puzzle_surely_before(machine->puzzle, oldest, event))
        return (struct wait){ OBSTACLE_TIME, oldest, NO_NODE, 0 };

    struct wait wait = machine_value_obstacle(machine, event);
    for (uint32_t i = machine->first_ban[event], seen = 0;
         !wait.obstacle && i != NO_INDEX && seen < LIVE_BANS; seen++) {
        const struct ban *ban = &g_array_index(machine->bans, struct ban, i);

        if (ban_holds(machine, ban))
            return (struct wait){ OBSTACLE_BAN, ban->until, NO_NODE, i };
        i = ban->next;
    }
    return wait;
}

bool machine_deprives(const struct machine *machine, uint32_t event)
{
    const struct web *web = machine->web;

    for (uint32_t n = web->first_node[event]; n < web->first_node[event + 1]; n++)
        if (node_is(&web->nodes[n], ALL_WRITES) && group_deprived(machine, n, false) != NO_INDEX)
            return true;
    return false;
}

/* Whether running the event now cannot close off any way to finish. */
static bool is_safe(const struct machine *machine, uint32_t event)
{
    const struct web *web = machine->web;

    for (uint32_t n = web->first_node[event]; n < web->first_node[event + 1]; n++) {
        if (!node_is(&web->nodes[n], ALL_WRITES))
            continue;
        if (group_deprived(machine, n, false) != NO_INDEX)
            return false;
        /* An rmw whose value will not come again has no other place. */
        uint32_t read = web_other_half(web, n);
        if (read != NO_NODE && machine->puzzle->group[read] != NO_INDEX &&
            !machine->writers_left[machine->puzzle->group[read]])
            continue;
        struct slice groups = table_get(&machine->groups_of, n);
        for (uint32_t i = 0; i < groups.count; i++)
            if (machine->readers_left[groups.at[i]])
                return false;
    }
    return true;
}

bool machine_run_safe(struct machine *machine)
{
    size_t before = machine->trail.count;

    for (uint32_t lane = 0; lane < machine->lane_count; lane++)
        while (machine_can_run(machine, machine->head[lane]) &&
               is_safe(machine, machine->head[lane]))
            machine_run(machine, machine->head[lane]);
    return machine->trail.count > before;
}

static void count_node(struct machine *machine, uint32_t node, int change)
{
    struct slice groups = table_get(&machine->groups_of, node);

    if (machine->puzzle->group[node] != NO_INDEX)
        machine->readers_left[machine->puzzle->group[node]] += change;
    for (uint32_t i = 0; i < groups.count; i++)
        machine->writers_left[groups.at[i]] += change;
}

static void overwrite_cell(struct machine *machine, uint32_t write)
{
    const struct node *node = &machine->web->nodes[write];
    struct slice groups = table_get(&machine->groups_of, machine->current[node->cell]);

    for (uint32_t i = 0; i < groups.count; i++)
        machine->lost_to[groups.at[i]] = node->event;
    machine->displaced[write] = machine->current[node->cell];
    machine->current[node->cell] = write;
}

void machine_run(struct machine *machine, uint32_t event)
{
    const struct web *web = machine->web;
    uint32_t *head = &machine->head[machine_lane_of(machine, event)];

    for (uint32_t n = web->first_node[event]; n < web->first_node[event + 1]; n++) {
        count_node(machine, n, -1);
        if (node_is(&web->nodes[n], ALL_READS))
            machine->displaced[n] = visible_write(machine, n);
        else if (node_is(&web->nodes[n], ALL_WRITES))
            overwrite_cell(machine, n);
    }
    machine->stamp[event] = machine->trail.count;
    list_push(&machine->trail, event);
    while (*head != NO_EVENT && machine_has_run(machine, *head))
        *head = machine->next_in_lane[*head];
    while (machine->done < web->event_count && machine_has_run(machine, machine_oldest(machine)))
        machine->done++;
}

void machine_undo_to(struct machine *machine, uint32_t stamp)
{
    const struct web *web = machine->web;

    while (machine->trail.count > stamp) {
        uint32_t event = list_pop(&machine->trail);
        uint32_t *head = &machine->head[machine_lane_of(machine, event)];

        for (uint32_t n = web->first_node[event]; n < web->first_node[event + 1]; n++) {
            count_node(machine, n, 1);
            if (node_is(&web->nodes[n], ALL_WRITES))
                machine->current[web->nodes[n].cell] = machine->displaced[n];
        }
        machine->stamp[event] = NOT_RUN;
        *head = MIN(*head, event);
        machine->done = MIN(machine->done, machine->priority[event]);
    }
}

void machine_restart(struct machine *machine, uint32_t stamp)
{
    machine_undo_to(machine, stamp);
    machine->restarts++;
    while (machine->banned.count)
        machine->first_ban[list_pop(&machine->banned)] = NO_INDEX;
    g_array_set_size(machine->bans, 0);
    g_array_set_size(machine->reasons, 0);
}
