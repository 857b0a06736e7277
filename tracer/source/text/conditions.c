#include "tracer/source/text/conditions.h"

#define MAX_NESTING 32

static const char everywhere[] = "__linux__ __linux __unix__ __GNUC__ __LP64__ __ELF__";
static const char *const only_on[PLATFORM_COUNT] = {
    [PLATFORM_BUILT] = "__x86_64__ __x86_64 __amd64__ __amd64 __SSE2__",
    [PLATFORM_WEAK] = "__aarch64__ __arm64__ __ARM_ARCH",
};
static const char nowhere[] =
    "_MSC_VER _WIN32 _WIN64 _M_X64 _M_AMD64 _M_IX86 _M_ARM _M_ARM64 __APPLE__ __FreeBSD__ __i386__ "
    "__i386 __arm__ __powerpc__ __powerpc64__ __ppc__ __ppc64__ __PPC__ __PPC64__ __riscv __mips__ "
    "__sparc__ __sparcv9__ __s390__ __s390x__ __alpha__ __ia64__ __loongarch__ __INTEL_COMPILER";

const char *directive_named(const char *directive, const char *name)
{
    const char *at = directive + 1 + strspn(directive + 1, " \t");
    size_t length = strlen(name);

    if (strncmp(at, name, length) != 0 || g_ascii_isalnum(at[length]) || at[length] == '_')
        return NULL;
    return at + length + strspn(at + length, " \t");
}

static enum truth negate(enum truth truth)
{
    return TRUTH_YES - truth;
}

static enum truth name_truth(const struct token *name, enum platform platform)
{
    if (name->kind == TOKEN_NUMBER)
        return token_is(name, "0") ? TRUTH_NO : TRUTH_YES;
    if (token_in(name, everywhere) || token_in(name, only_on[platform]))
        return TRUTH_YES;
    return token_in(name, nowhere) || token_in(name, only_on[!platform]) ? TRUTH_NO : TRUTH_MAYBE;
}

static uint32_t find_mark(const struct token *tokens, struct span span, const char *mark)
{
    uint32_t at = span.first;

    while (at < span.end && !token_is(&tokens[at], mark))
        at = token_skip(tokens, at);
    return at;
}

static enum truth evaluate(const struct token *tokens, struct span span, enum platform platform,
                           int depth)
{
    if (span.first >= span.end || depth > MAX_NESTING)
        return TRUTH_MAYBE;
    uint32_t either = find_mark(tokens, span, "||");
    uint32_t cut = either < span.end ? either : find_mark(tokens, span, "&&");
    if (cut < span.end) {
        enum truth left = evaluate(tokens, (struct span){ span.first, cut }, platform, depth + 1);
        enum truth right =
            evaluate(tokens, (struct span){ cut + 1, span.end }, platform, depth + 1);
        return cut == either ? MAX(left, right) : MIN(left, right);
    }
    const struct token *first = &tokens[span.first];
    struct span rest = { span.first + 1, span.end };
    if (token_is(first, "!"))
        return negate(evaluate(tokens, rest, platform, depth + 1));
    if (token_is(first, "defined"))
        return evaluate(tokens, rest, platform, depth + 1);
    if (first->partner == span.end - 1)
        return evaluate(tokens, (struct span){ rest.first, span.end - 1 }, platform, depth + 1);
    return rest.first == rest.end ? name_truth(first, platform) : TRUTH_MAYBE;
}

enum truth conditions_live(const GArray *stack, enum platform platform)
{
    return stack->len ? g_array_index(stack, struct condition, stack->len - 1).live[platform]
                      : TRUTH_YES;
}

/* Whether the next directive defines `name` as a mere flag, as an include guard does. */
static bool defines_flag(const char *following, const char *name)
{
    struct scanner scanner = scanner_of(following, false, true);
    struct token next;

    if (!scan_token(&scanner, &next) || next.kind != TOKEN_DIRECTIVE)
        return false;
    const char *rest = directive_named(next.text, "define");
    if (!rest || !g_str_has_prefix(rest, name))
        return false;
    rest += strlen(name);
    rest += strspn(rest, " \t\r");
    return *rest == '\n' || *rest == '/' || (*rest == '1' && strstr(name, "_H"));
}

static void enter_branch(GArray *stack, struct condition *branch, const struct token *directive,
                         size_t length, GStringChunk *strings)
{
    g_autoptr(GArray) array = tokenize(directive->text, length, strings);
    const struct token *tokens = (const struct token *)array->data;
    struct span test = { 2, array->len };
    bool negated = token_in(&tokens[1], "ifndef elifndef");

    branch->default_for = negated && array->len > test.first ? tokens[test.first].text : NULL;
    bool certain =
        token_is(&tokens[1], "else") ||
        (branch->default_for && defines_flag(directive->text + length, branch->default_for));
    for (int platform = 0; platform < PLATFORM_COUNT; platform++) {
        enum truth own = evaluate(tokens, test, platform, 0);
        own = certain ? TRUTH_YES : negated ? negate(own) : own;
        branch->live[platform] =
            MIN(conditions_live(stack, platform), MIN(own, negate(branch->taken[platform])));
        branch->taken[platform] = MAX(branch->taken[platform], own);
    }
    g_array_append_val(stack, *branch);
}

static enum branch_step step_of(const char *directive)
{
    static const struct {
        const char *name;
        enum branch_step step;
    } steps[] = { { "if", BRANCH_OPEN },       { "ifdef", BRANCH_OPEN }, { "ifndef", BRANCH_OPEN },
                  { "elif", BRANCH_NEXT },     { "else", BRANCH_NEXT },  { "elifdef", BRANCH_NEXT },
                  { "elifndef", BRANCH_NEXT }, { "endif", BRANCH_CLOSE } };

    for (size_t i = 0; i < G_N_ELEMENTS(steps); i++)
        if (directive_named(directive, steps[i].name))
            return steps[i].step;
    return BRANCH_NONE;
}

enum branch_step conditions_apply(GArray *stack, const struct token *directive, size_t length,
                                  GStringChunk *strings)
{
    enum branch_step step = step_of(directive->text);
    struct condition branch = { 0 };

    if (step == BRANCH_NONE || (step != BRANCH_OPEN && !stack->len))
        return BRANCH_NONE;
    if (step != BRANCH_OPEN) {
        branch = g_array_index(stack, struct condition, stack->len - 1);
        g_array_set_size(stack, stack->len - 1);
    }
    if (step != BRANCH_CLOSE)
        enter_branch(stack, &branch, directive, length, strings);
    return step;
}
