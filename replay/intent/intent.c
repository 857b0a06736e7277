#include "replay/intent/intent.h"

#include "trace/text/words.h"

#include <errno.h>
#include <stdio.h>

enum { MOST_RULES = 4096, MOST_FILE_BYTES = 16 << 20 };

struct parser {
    struct word_reader reader;
    size_t at;
    GError **error;
};

static void clear_rule(void *data)
{
    struct intent_rule *rule = data;

    g_free(rule->place.name);
    g_free(rule->later.name);
    g_free(rule->label);
}

/* Past the end of the line, the empty word. */
static char *take_word(struct parser *parser)
{
    size_t at = parser->at++;

    return parser->reader.words[MIN(at, parser->reader.count)].text;
}

static bool take_keyword(struct parser *parser, const char *keyword)
{
    const char *word = take_word(parser);
    g_autofree char *quoted = g_strdup_printf("'%s'", keyword);

    return word_is(word, keyword) || word_expected(&parser->reader, word, quoted, parser->error);
}

static bool split_place(const char *word, struct place *place)
{
    const char *colon = strrchr(word, ':');
    guint64 line = 0;

    if (!colon || colon == word ||
        !g_ascii_string_to_unsigned(colon + 1, 10, 1, UINT32_MAX, &line, NULL))
        return false;
    *place = (struct place){ g_strndup(word, colon - word), line };
    return true;
}

static bool take_place(struct parser *parser, struct place *place)
{
    const char *word = take_word(parser);

    return split_place(word, place) ||
           word_expected(&parser->reader, word, "FILE:LINE", parser->error);
}

static bool take_name(struct parser *parser, struct place *place, bool or_line)
{
    const char *word = take_word(parser);
    size_t length = strlen(word) - (g_str_has_suffix(word, "()") ? 2 : 0);

    if (or_line && split_place(word, place))
        return true;
    if (length == 0)
        return word_expected(&parser->reader, word,
                             or_line ? "FILE:LINE or a function" : "a function or a macro",
                             parser->error);
    place->name = g_strndup(word, length);
    return true;
}

static bool take_kind(struct parser *parser, struct intent_rule *rule)
{
    const char *word = take_word(parser);

    for (enum fence fence = 0; fence < FENCE_COUNT; fence++)
        if (word_is(word, fence_name(fence)))
            rule->fence = fence;
    for (enum order order = 0; order < ORDER_COUNT && rule->kind == RULE_TREAT; order++)
        if (word_is(word, order_name(order)))
            rule->order = order;
    if (rule->fence != NO_MEANING || rule->order != NO_MEANING)
        return true;
    return word_expected(&parser->reader, word,
                         "a kind such as mb, rmb, wmb, acquire, release or seq_cst", parser->error);
}

static bool take_rule(struct parser *parser, struct intent_rule *rule)
{
    const char *word = take_word(parser);

    if (word_is(word, "order")) {
        rule->kind = RULE_ORDER;
        return take_place(parser, &rule->place) && take_keyword(parser, "before") &&
               take_place(parser, &rule->later);
    }
    if (word_is(word, "fence")) {
        rule->kind = RULE_FENCE;
        return take_kind(parser, rule) && take_keyword(parser, "at") &&
               take_place(parser, &rule->place);
    }
    if (word_is(word, "treat")) {
        rule->kind = RULE_TREAT;
        return take_name(parser, &rule->place, false) && take_keyword(parser, "as") &&
               take_kind(parser, rule);
    }
    rule->kind = RULE_IGNORE;
    if (word_is(word, "ignore"))
        return take_name(parser, &rule->place, true);
    return word_expected(&parser->reader, word, "order, fence, treat or ignore", parser->error);
}

static bool parse_line(struct parser *parser, GArray *rules)
{
    struct intent_rule rule = {
        .fence = NO_MEANING,
        .order = NO_MEANING,
        .label = g_strdup_printf("%s:%u", parser->reader.name, parser->reader.line),
    };

    g_array_append_val(rules, rule);
    if (rules->len > MOST_RULES)
        return fail_with(parser->error, "%s: more than %d rules; use fewer", rule.label,
                         MOST_RULES);
    parser->at = 0;
    if (!take_rule(parser, &g_array_index(rules, struct intent_rule, rules->len - 1)))
        return false;
    return parser->at >= parser->reader.count ||
           word_expected(&parser->reader, take_word(parser), "the end of the rule", parser->error);
}

struct intent *intent_parse(GBytes *bytes, const char *name, GError **error)
{
    GError *failure = NULL;
    struct parser parser = { .error = &failure };

    if (!word_reader_open(&parser.reader, bytes, name, error))
        return NULL;
    struct intent *intent = g_new(struct intent, 1);
    intent->text = g_bytes_ref(bytes);
    intent->rules = g_array_new(FALSE, FALSE, sizeof(struct intent_rule));
    g_array_set_clear_func(intent->rules, clear_rule);
    while (word_reader_next(&parser.reader, &failure) && parse_line(&parser, intent->rules))
        continue;
    word_reader_clear(&parser.reader);
    if (!failure)
        return intent;
    g_propagate_error(error, failure);
    intent_free(intent);
    return NULL;
}

static bool read_bounded(const char *path, GByteArray *content, GError **error)
{
    FILE *file = fopen(path, "rbe");
    uint8_t block[BUFSIZ];
    size_t count;

    while (file && content->len <= MOST_FILE_BYTES && (count = fread(block, 1, sizeof block, file)))
        g_byte_array_append(content, block, count);
    int cause = !file || ferror(file) ? errno : 0;
    if (file)
        fclose(file);
    if (cause)
        return fail_with(error, "cannot read the intent file %s: %s", path, g_strerror(cause));
    if (content->len > MOST_FILE_BYTES)
        return fail_with(error, "%s is over %d MiB, the limit for an intent file; is it one?", path,
                         MOST_FILE_BYTES >> 20);
    return true;
}

struct intent *intent_load(const char *path, GError **error)
{
    g_autoptr(GByteArray) content = g_byte_array_new();

    if (!read_bounded(path, content, error))
        return NULL;
    g_autoptr(GBytes) bytes = g_bytes_new(content->data, content->len);
    return intent_parse(bytes, path, error);
}

void intent_free(struct intent *intent)
{
    if (!intent)
        return;
    g_array_unref(intent->rules);
    g_bytes_unref(intent->text);
    g_free(intent);
}
