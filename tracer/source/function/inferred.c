/* Barriers that left no trace at all, which is every acquire and release fence of Rust and of
 * recent clang. No compiler moves an access across such a fence, so it lies on each edge of the
 * control flow that leads from an access before it in the text to one after it. */
#include "tracer/source/function/barrier.h"
#include "tracer/source/function/steps.h"
#include "tracer/source/reading/mentions.h"

#define TOKEN_OUTSIDE NO_TOKEN
#define TOKEN_UNKNOWN (NO_TOKEN - 1)

/* One scope's instructions as tokens of its text, and one barrier among them. */
struct survey {
    struct function *function;
    struct scope *scope;
    const struct lexed *lexed;
    uint32_t *tokens;  /* for each step */
    uint32_t *visited; /* for each step, the search that last came by */
    uint32_t searches;
    const GArray *merged; /* the steps (uint32_t) before which LLVM left a merged barrier */

    uint32_t fence;
    struct span before, after; /* the accesses that can come directly before it, and after it */
    bool leaves;               /* control can leave the scope, or loop, after it with no access */
};

static void survey_steps(struct survey *survey)
{
    struct function *function = survey->function;

    survey->tokens = g_new(uint32_t, function->count);
    survey->visited = g_new0(uint32_t, function->count);
    for (uint32_t i = 0; i < function->count; i++) {
        const struct step *step = &function->steps[i];
        struct position at;
        bool returns =
            step_is_anchor(step) && !(step->instruction->flags & (SOURCE_ACCESS | SOURCE_CALL));
        survey->tokens[i] = TOKEN_OUTSIDE;
        if (!place_within(step->place, survey->scope, &at) || returns)
            continue;
        uint32_t token = at.file == survey->scope->routine->declared.file && at.line
                             ? lexed_token_at(survey->lexed, at.line, at.column)
                             : NO_TOKEN;
        survey->tokens[i] = token == NO_TOKEN ? TOKEN_UNKNOWN : token;
    }
}

/* The innermost branch or function body around a token: what runs whenever the token does. */
static struct span block_of(const struct lexed *lexed, uint32_t token)
{
    const struct region *region = lexed_region_at(lexed, token);

    while (region->kind == REGION_LOOP)
        region = lexed_region(lexed, region->parent);
    return region->span;
}

/* Whether the token is in an `else`, or a later arm, of something that holds the barrier. */
static bool is_alternative(const struct survey *survey, uint32_t token)
{
    for (const struct region *region = lexed_region_at(survey->lexed, token);
         region->kind > REGION_FUNCTION && !span_holds(region->span, survey->fence);
         region = lexed_region(survey->lexed, region->parent))
        if (region->alternative && region->head < survey->fence)
            return true;
    return false;
}

static bool jumps_away(const struct lexed *lexed, struct span span)
{
    for (uint32_t at = span.first; at < span.end; at++)
        if (token_in(&lexed->tokens[at],
                     lexed->rust ? "return break continue ?" : "return break continue goto throw"))
            return true;
    return false;
}

/* `return` and `break` come before their operand in the text, and after it in time. */
static bool may_leave_before(const struct survey *survey, uint32_t token)
{
    struct span between = { survey->fence, lexed_statement(survey->lexed, token).first };

    return jumps_away(survey->lexed, between);
}

/* The nearest accesses that always run with the barrier bound those that can be next to it. */
static void find_bounds(struct survey *survey)
{
    const struct lexed *lexed = survey->lexed;
    const struct region *loop = lexed_enclosing(lexed, survey->fence, REGION_LOOP);

    survey->before = (struct span){ 0, survey->fence };
    survey->after = (struct span){ survey->fence + 1, TOKEN_UNKNOWN };
    for (uint32_t i = 0; i < survey->function->count; i++) {
        uint32_t token = survey->tokens[i];
        if (token >= TOKEN_UNKNOWN || !step_is_anchor(&survey->function->steps[i]) ||
            !span_holds(block_of(lexed, token), survey->fence))
            continue;
        /* The accesses of one statement run in any order. */
        struct span statement = lexed_statement(lexed, token);
        if (token < survey->fence)
            survey->before.first = MAX(survey->before.first, statement.first);
        else if (token > survey->fence)
            survey->after.end = MIN(survey->after.end, MAX(statement.end, token + 1));
    }
    survey->leaves = survey->after.end == TOKEN_UNKNOWN ||
                     may_leave_before(survey, survey->after.end - 1) ||
                     (loop && survey->after.end > loop->span.end);
}

typedef bool (*token_test)(const struct survey *, uint32_t token, uint32_t own);

/* Whether an anchor that passes the test can run directly before the step. */
static bool has_predecessor(struct survey *survey, uint32_t step, token_test passes)
{
    struct function *function = survey->function;
    g_autoptr(GArray) pending = g_array_new(false, false, sizeof(uint32_t));

    survey->searches++;
    g_array_append_val(pending, step);
    for (guint next = 0; next < pending->len; next++) {
        uint32_t at = g_array_index(pending, uint32_t, next);
        size_t count;
        const struct jump *jumps = jumps_to(function, at, &count);
        bool falls = at && !(function->steps[at - 1].instruction->flags & SOURCE_STOPS);
        if (!falls && !count && !(function->steps[at].instruction->flags & SOURCE_PADDING) &&
            passes(survey, at ? TOKEN_UNKNOWN : TOKEN_OUTSIDE, survey->tokens[step]))
            return true;
        for (size_t i = 0; i < count + falls; i++) {
            uint32_t from = i < count ? jumps[i].from : at - 1;
            if (survey->visited[from] == survey->searches)
                continue;
            survey->visited[from] = survey->searches;
            if (!step_is_anchor(&function->steps[from]))
                g_array_append_val(pending, from);
            else if (passes(survey, survey->tokens[from], survey->tokens[step]))
                return true;
        }
    }
    return false;
}

/* Going back in the text passes the barrier too, if no access stands before it in the loop. */
static bool is_not_past_fence(const struct survey *survey, uint32_t token, uint32_t own)
{
    const struct region *loop = lexed_enclosing(survey->lexed, survey->fence, REGION_LOOP);
    bool opens_loop = loop ? survey->before.first < loop->span.first
                           : survey->scope->parent && !survey->before.first;

    return !span_holds(survey->after, token) || (opens_loop && token >= own);
}

static bool leads_to_fence(const struct survey *survey, uint32_t token, uint32_t own)
{
    if (token == TOKEN_UNKNOWN)
        return true;
    /* From a function's entry straight to its return, control passes all of its text. */
    if (token == TOKEN_OUTSIDE)
        return !survey->before.first && (own != TOKEN_OUTSIDE || !survey->scope->parent);
    /* Going forward within the text before the barrier does not pass it. */
    return span_holds(survey->before, token) &&
           (own >= TOKEN_UNKNOWN || own <= token || own > survey->fence);
}

/* Whether control can come to the token from the barrier other than by going straight on. */
static bool is_way_out(const struct survey *survey, uint32_t token)
{
    const struct region *loop = lexed_enclosing(survey->lexed, survey->fence, REGION_LOOP);

    if (token == TOKEN_UNKNOWN)
        return true;
    if (!survey->leaves || token == TOKEN_OUTSIDE)
        return survey->leaves;
    /* An inlined call may run again in a loop of its caller. */
    if (token < survey->fence)
        return survey->scope->parent || (loop && token >= loop->span.first);
    return loop && token >= loop->span.end;
}

static void mark_in_caller(const struct survey *inner, const struct barrier *barrier);

static void mark_edges(struct survey *survey, const struct barrier *barrier, bool may_be_dead)
{
    find_bounds(survey);
    for (uint32_t i = 0; i < survey->function->count; i++) {
        uint32_t token = survey->tokens[i];
        if (!step_is_anchor(&survey->function->steps[i]))
            continue;
        bool follows = span_holds(survey->after, token) && !is_alternative(survey, token);
        if (follows ? has_predecessor(survey, i, is_not_past_fence)
                    : !may_be_dead && is_way_out(survey, token) &&
                          has_predecessor(survey, i, leads_to_fence))
            barrier_mark(survey->function, barrier, i, false);
    }
    if (!may_be_dead && !survey->before.first && survey->leaves && survey->scope->parent)
        mark_in_caller(survey, barrier);
}

static void survey_clear(struct survey *survey)
{
    g_free(survey->tokens);
    g_free(survey->visited);
}

/* Control may pass through the whole of an inlined call, and its barrier, without an access. */
static void mark_in_caller(const struct survey *inner, const struct barrier *barrier)
{
    struct position call = inner->scope->call;
    struct survey survey = { .function = inner->function,
                             .scope = inner->scope->parent,
                             .lexed = function_lexed(inner->function, call.file) };

    survey.fence = survey.lexed ? lexed_token_at(survey.lexed, call.line, call.column) : NO_TOKEN;
    if (survey.fence == NO_TOKEN)
        return;
    survey_steps(&survey);
    mark_edges(&survey, barrier, false);
    survey_clear(&survey);
}

static bool has_code(const struct survey *survey, struct span span)
{
    for (uint32_t i = 0; i < survey->function->count; i++)
        if (span_holds(span, survey->tokens[i]))
            return true;
    return false;
}

/* A branch whose condition is tested at run time is live, even if LLVM has emptied it. */
static bool is_live(const struct survey *survey)
{
    const struct region *branch = lexed_enclosing(survey->lexed, survey->fence, REGION_BRANCH);

    if (has_code(survey, block_of(survey->lexed, survey->fence)))
        return true;
    return branch && survey->scope->routine->unit->merges_fences &&
           has_code(survey, lexed_statement(survey->lexed, branch->head));
}

/* Rust's `#[cfg(test)]` and the like are off in a program that anyone records. */
static bool is_for_checkers(const struct lexed *lexed, const struct span *section)
{
    uint32_t open = section->first ? lexed->tokens[section->first - 1].partner : NO_TOKEN;

    return lexed->rust && open < section->first && open + 3 < section->first &&
           token_in(&lexed->tokens[open + 3], "test loom miri shuttle sanitize");
}

/* A compiler that marks its fences leaves one out only by accident, so there the text around it
 * must show that it was compiled. Any other leaves no evidence either way, and doubt counts for it.
 */
static void infer(struct survey *survey, struct barrier barrier, bool doubtful, bool claimed)
{
    const struct lexed *lexed = survey->lexed;
    const struct span *section = lexed_section(lexed, survey->fence);
    const struct region *body = lexed_enclosing(lexed, survey->fence, REGION_FUNCTION);
    bool marks = survey->scope->routine->unit->marks_fences;
    enum fence fence = barrier.ordering.fence;

    if (fence == FENCE_COMPILER || barrier_is_inner(survey->function, survey->scope, fence))
        return;
    /* Had it been a full one, there would be an instruction. */
    if (fence_is_full(fence) && ordering_known(&barrier.ordering))
        return;
    if (fence_is_full(fence))
        barrier.ordering.fence = FENCE_ACQ_REL;
    if (!survey->tokens)
        survey_steps(survey);
    bool undecided =
        section && !span_holds(*section, body->span.first) && !has_code(survey, *section);
    if (undecided && (marks || is_for_checkers(lexed, section)))
        return;
    if (!claimed || lexed_region_at(lexed, survey->fence) != body)
        for (guint i = 0; i < survey->merged->len; i++)
            barrier_mark(survey->function, &barrier, g_array_index(survey->merged, uint32_t, i),
                         false);
    if (claimed || (marks && (doubtful || !is_live(survey))))
        return;
    if (undecided)
        barrier.ordering.origin = ORIGIN_AMBIGUOUS_MACRO;
    mark_edges(survey, &barrier,
               marks && jumps_away(lexed, (struct span){ body->span.first, survey->fence }));
}

/* A function that holds nothing but a barrier vanishes with it. */
static void infer_in_callee(struct survey *survey, struct barrier barrier, const char *name,
                            unsigned depth)
{
    const struct statement *body =
        depth < MAX_CALL_DEPTH ? statement_of_callee(survey->function, survey->scope, name) : NULL;

    for (uint32_t i = 0; body && i < body->count; i++) {
        const struct operation *operation = &body->operations[i];
        barrier.ordering = operation->ordering;
        if (operation->kind == OPERATION_CALL)
            infer_in_callee(survey, barrier, operation->name, depth + 1);
        else if (operation->kind == SITE_FENCE && !operation->visible &&
                 !lexed_section(body->lexed, operation->pivot))
            infer(survey, barrier, operation->doubtful, false);
    }
}

static void infer_in_scope(struct function *function, struct scope *scope, const GArray *merged)
{
    struct survey survey = { .function = function,
                             .scope = scope,
                             .merged = merged,
                             .lexed = function_lexed(function, scope->routine->declared.file) };
    const GArray *tokens =
        survey.lexed ? routine_mentions(function->context, scope->routine, survey.lexed) : NULL;

    for (guint i = 0; tokens && i < tokens->len; i++) {
        struct mention mention = g_array_index(tokens, struct mention, i);
        if (!mention.fence)
            continue;
        survey.fence = mention.token;
        const struct statement *statement = statement_of(
            function, scope, survey.lexed, lexed_statement(survey.lexed, survey.fence));
        for (const struct operation *operation = statement->operations;
             operation < statement->operations + statement->count; operation++) {
            if ((operation->claimed && !merged->len) || operation->visible ||
                operation->pivot != survey.fence)
                continue;
            if (operation->kind == SITE_FENCE)
                infer(&survey, barrier_of(function, scope, statement, operation),
                      operation->doubtful, operation->claimed);
            else if (operation->kind == OPERATION_CALL && !operation->claimed &&
                     !scope_of_call(scope, statement, operation))
                infer_in_callee(&survey, barrier_of(function, scope, statement, operation),
                                operation->name, 0);
        }
    }
    survey_clear(&survey);
}

/* To LLVM all zero-byte barriers are the same instruction. Where it hoists or sinks those of two
 * branches into one, what is left is a row of line 0 and no length, which may be any of them. */
static GArray *find_merged(const struct function *function)
{
    GArray *merged = g_array_new(false, false, sizeof(uint32_t));
    const struct row *rows = (const struct row *)function->rows->data;
    const struct scope *root = function->scopes->pdata[0];

    for (guint i = 0; root->routine->unit->merges_fences && i + 1 < function->rows->len; i++) {
        uint32_t step = step_from(function, rows[i].address);
        if (!rows[i].position.line && rows[i].address == rows[i + 1].address &&
            step < function->count)
            g_array_append_val(merged, step);
    }
    return merged;
}

void barriers_infer(struct function *function)
{
    g_autoptr(GArray) merged = find_merged(function);

    for (guint i = 0; i < function->scopes->len; i++) {
        struct scope *scope = function->scopes->pdata[i];
        struct routine *routine = scope->routine;
        if (scope->range_count && routine->unit->language != LANGUAGE_OTHER &&
            context_role(function->context, routine->declared.file) <= FILE_LIBRARY)
            infer_in_scope(function, scope, merged);
    }
}
