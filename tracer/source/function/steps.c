#include "tracer/source/function/steps.h"

/* A file that was edited after the build is still trusted if its tokens are where the rows point.
 */
#define MOST_STRAY_PERCENT 20

bool step_continues(const struct function *function, uint32_t step)
{
    if (!step || step >= function->count)
        return false;
    const struct source_instruction *own = function->steps[step].instruction, *previous = own - 1;
    return !(own->flags & SOURCE_LABEL) && !(previous->flags & (SOURCE_BRANCH | SOURCE_STOPS)) &&
           previous->address + previous->length == own->address;
}

uint32_t step_from(const struct function *function, uint64_t address)
{
    uint32_t low = 0, high = function->count;

    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (function->steps[middle].instruction->address < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static int compare_jumps(const void *left, const void *right)
{
    const struct jump *a = left, *b = right;

    return (a->to > b->to) - (a->to < b->to);
}

static void find_jumps(struct function *function)
{
    function->jumps = g_array_new(false, false, sizeof(struct jump));
    for (uint32_t i = 0; i < function->count; i++) {
        const struct source_instruction *instruction = function->steps[i].instruction;
        struct jump jump = { step_from(function, instruction->target), i };
        if (instruction->flags & SOURCE_BRANCH && jump.to < function->count &&
            function->steps[jump.to].instruction->address == instruction->target)
            g_array_append_val(function->jumps, jump);
    }
    g_array_sort(function->jumps, compare_jumps);
}

const struct jump *jumps_to(struct function *function, uint32_t step, size_t *count)
{
    struct jump wanted = { .to = step };
    guint first;

    if (!function->jumps)
        find_jumps(function);
    *count = 0;
    if (!g_array_binary_search(function->jumps, &wanted, compare_jumps, &first))
        return NULL;
    const struct jump *all = (const struct jump *)function->jumps->data;
    while (first && all[first - 1].to == step)
        first--;
    while (first + *count < function->jumps->len && all[first + *count].to == step)
        ++*count;
    return &all[first];
}

const GArray *function_address_links(struct function *function)
{
    if (!function->links) {
        function->links = g_array_new(false, false, sizeof(struct source_link));
        function->code->find_links(function->code->data, function->links);
    }
    return function->links;
}

static bool text_fits(const struct function *function, const char *path, const struct lexed *lexed)
{
    unsigned rows = 0, stray = 0;

    for (guint i = 0; i < function->rows->len; i++) {
        struct position at = g_array_index(function->rows, struct row, i).position;
        if (at.file != path || !at.line || !at.column)
            continue;
        uint32_t token = lexed_token_at(lexed, at.line, at.column);
        rows++;
        stray += token == NO_TOKEN || lexed->tokens[token].column != at.column;
    }
    return stray * 100 <= rows * MOST_STRAY_PERCENT;
}

const struct lexed *function_lexed(struct function *function, const char *path)
{
    void *lexed = NULL;

    if (!path || g_hash_table_lookup_extended(function->texts, path, NULL, &lexed))
        return lexed;
    struct text_file *file = text_file_named(function->context->files, path);
    if (file && (!file->newer || text_fits(function, path, text_file_lexed(file))))
        lexed = (void *)text_file_lexed(file);
    g_hash_table_insert(function->texts, (char *)path, lexed);
    return lexed;
}

struct statement_key {
    const struct scope *scope;
    const struct lexed *lexed;
    struct span span;
};

static guint hash_key(const void *data)
{
    const struct statement_key *key = data;

    return g_direct_hash(key->scope) ^ key->span.first;
}

static gboolean same_key(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct statement_key)) == 0;
}

GHashTable *statement_table_new(void)
{
    return g_hash_table_new_full(hash_key, same_key, g_free, statement_free);
}

struct setting setting_of(const struct function *function, struct scope *scope,
                          const struct lexed *lexed)
{
    const struct scope *owner = scope ? scope : function->scopes->pdata[0];

    return (struct setting){ function->context, owner->routine->unit, scope, lexed, 0 };
}

struct statement *statement_of(struct function *function, struct scope *scope,
                               const struct lexed *lexed, struct span span)
{
    struct statement_key key = { scope, lexed, span };
    struct statement *statement = g_hash_table_lookup(function->statements, &key);

    if (!statement) {
        struct setting setting = setting_of(function, scope, lexed);
        statement = statement_read(&setting, span);
        g_hash_table_insert(function->statements, g_memdup2(&key, sizeof key), statement);
    }
    return statement;
}

struct statement *statement_at(struct function *function, struct place place, uint32_t *token)
{
    if (!place.scope || !place.position.line ||
        place.scope->routine->unit->language == LANGUAGE_OTHER)
        return NULL;
    const struct lexed *lexed = function_lexed(function, place.position.file);
    uint32_t at =
        lexed ? lexed_token_at(lexed, place.position.line, place.position.column) : NO_TOKEN;
    if (at == NO_TOKEN)
        return NULL;
    *token = place.position.column ? at : NO_TOKEN;
    return statement_of(function, place.scope, lexed, statement_span_at(lexed, place.position, at));
}

struct statement *statement_of_callee(struct function *function, struct scope *scope,
                                      const char *name)
{
    const struct lexed *lexed;
    const struct region *body =
        context_function_named(function->context, scope->routine, name, &lexed);

    return body ? statement_of(function, NULL, lexed,
                               (struct span){ body->span.first + 1, body->span.end })
                : NULL;
}

bool place_within(struct place place, const struct scope *scope, struct position *position)
{
    while (place.scope && place.scope->depth > scope->depth)
        place = place_of_call(place.scope);
    *position = place.position;
    return place.scope == scope;
}

/* Parents come first, so each step ends up with its innermost scope. */
static void paint_scopes(struct function *function)
{
    for (guint i = 0; i < function->scopes->len; i++) {
        struct scope *scope = function->scopes->pdata[i];
        for (const struct scope_range *range = scope->ranges;
             range < scope->ranges + scope->range_count; range++)
            for (uint32_t at = step_from(function, range->start);
                 at < function->count && function->steps[at].instruction->address < range->end;
                 at++)
                function->steps[at].place.scope = scope;
    }
}

static void find_statement(struct function *function, struct step *step)
{
    for (struct scope *scope = step->place.scope;
         scope && routine_implements(function->context, scope->routine); scope = scope->parent)
        step->implementation = scope;
    step->written = step->implementation ? place_of_call(step->implementation) : step->place;
    step->statement = statement_at(function, step->written, &step->token);
}

void steps_locate(struct function *function)
{
    if (function->scopes)
        paint_scopes(function);
    for (struct step *step = function->steps; step < function->steps + function->count; step++) {
        const struct row *row = row_covering(function->rows, step->instruction->address);
        if (row)
            step->place.position = row->position;
        step->fact->place = step->written = step->place;
        step->highest = UINT32_MAX;
        if (step->instruction->flags & (SOURCE_ACCESS | SOURCE_CALL))
            find_statement(function, step);
    }
}

/* A row of zero length may lie at the edge of its scope, or where gcc kept no range for it. */
static struct scope *find_row_scope(struct function *function, const struct row *row,
                                    struct scope *at_address)
{
    struct scope *best = NULL;
    unsigned best_rank = 0;

    for (guint i = 0; i < function->scopes->len; i++) {
        struct scope *scope = function->scopes->pdata[i];
        struct position declared = scope->routine->declared;
        if (declared.file != row->position.file || declared.line > row->position.line)
            continue;
        unsigned rank = scope_touches(scope, row->address) ? 1 + (scope != at_address) : 0;
        uint32_t best_line = best ? best->routine->declared.line : 0;
        if (!best || declared.line > best_line ||
            (declared.line == best_line && rank > best_rank)) {
            best = scope;
            best_rank = rank;
        }
    }
    return best ? best : at_address;
}

struct place place_of_row(struct function *function, const struct row *row)
{
    size_t number = row - (const struct row *)function->rows->data;
    uint32_t step = MIN(step_from(function, row->address), function->count - 1);

    if (!function->row_scopes)
        function->row_scopes = g_new0(struct scope *, function->rows->len);
    if (!function->row_scopes[number])
        function->row_scopes[number] =
            find_row_scope(function, row, function->steps[step].place.scope);
    return (struct place){ function->row_scopes[number], row->position };
}

struct scope *scope_of_call(const struct scope *caller, const struct statement *statement,
                            const struct operation *call)
{
    for (struct scope *child = caller->first_child; child; child = child->next_sibling)
        if (child->call.line == statement->lexed->tokens[call->pivot].line &&
            strcmp(child->routine->name, call->name) == 0)
            return child;
    return NULL;
}

struct position operation_position(struct function *function, const struct statement *statement,
                                   const struct operation *operation)
{
    const struct token *pivot = &statement->lexed->tokens[operation->pivot];

    return (struct position){ context_keep(function->context, statement->lexed->path), pivot->line,
                              pivot->column };
}

bool scope_has_step(const struct function *function, const struct scope *scope,
                    bool (*test)(const struct step *))
{
    for (const struct scope_range *range = scope->ranges;
         range < scope->ranges + scope->range_count; range++)
        for (uint32_t at = step_from(function, range->start);
             at < function->count && function->steps[at].instruction->address < range->end; at++)
            if (test(&function->steps[at]))
                return true;
    return false;
}
