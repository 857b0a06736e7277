#include "tracer/source/text/tokens.h"

#define MAX_RAW_DELIMITER 16

struct scanner scanner_of(const char *text, bool rust, bool directives)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";

    if (g_str_has_prefix(text, byte_order_mark))
        text += strlen(byte_order_mark);
    return (struct scanner){ text, text, 1, rust, directives };
}

static void advance_to(struct scanner *scanner, const char *end)
{
    for (; scanner->at < end; scanner->at++) {
        if (*scanner->at == '\n') {
            scanner->line++;
            scanner->line_start = scanner->at + 1;
        }
    }
}

static const char *past(const char *at, const char *ending)
{
    const char *found = strstr(at, ending);

    return found ? found + strlen(ending) : at + strlen(at);
}

static const char *comment_end(const char *at, bool nests)
{
    int depth = 1;

    if (!nests)
        return past(at + 2, "*/");
    for (at += 2; *at && depth; at++) {
        int step = (at[0] == '/' && at[1] == '*') - (at[0] == '*' && at[1] == '/');
        depth += step;
        at += step != 0;
    }
    return at;
}

static void skip_blanks(struct scanner *scanner)
{
    for (;;) {
        const char *at = scanner->at;
        if (g_ascii_isspace(*at) || (*at == '\\' && (at[1] == '\n' || at[1] == '\r')))
            advance_to(scanner, at + 1);
        else if (at[0] == '/' && at[1] == '/')
            scanner->at = strchrnul(at, '\n');
        else if (at[0] == '/' && at[1] == '*')
            advance_to(scanner, comment_end(at, scanner->rust));
        else
            return;
    }
}

static bool is_name_byte(char byte)
{
    return g_ascii_isalnum(byte) || byte == '_' || byte == '$' || byte & 0x80;
}

static const char *quoted_end(const char *at, bool spans_lines)
{
    char quote = *at++;

    for (; *at && *at != quote && (spans_lines || *at != '\n'); at++)
        at += *at == '\\' && at[1];
    return at + (*at == quote);
}

static const char *directive_end(const char *at)
{
    while (*at && *at != '\n') {
        if (at[0] == '/' && at[1] == '*')
            at = comment_end(at, false);
        else if (at[0] == '/' && at[1] == '/')
            at = strchrnul(at, '\n');
        else if (*at == '"')
            at = quoted_end(at, false);
        else if (at[0] == '\\' && at[1])
            at += at[1] == '\r' && at[2] == '\n' ? 3 : 2;
        else
            at++;
    }
    return at;
}

/* C++'s R"x(...)x" and Rust's r#"..."#; NULL if `at` begins neither. */
static const char *raw_string_end(const char *at, bool rust)
{
    char ending[MAX_RAW_DELIMITER + 3];

    if (rust ? at[0] != 'r' : at[0] != 'R' || at[1] != '"')
        return NULL;
    const char *delimiter = at + (rust ? 1 : 2);
    int length = (int)(rust ? strspn(delimiter, "#") : strcspn(delimiter, "(\n"));
    if (length > MAX_RAW_DELIMITER || delimiter[length] != (rust ? '"' : '('))
        return NULL;
    g_snprintf(ending, sizeof ending, rust ? "\"%.*s" : ")%.*s\"", length, delimiter);
    return past(delimiter + length + 1, ending);
}

static const char *mark_end(const char *at)
{
    /* `>>` is left out, since it more often closes two templates. */
    static const char *const marks[] = {
        "<<=", ">>=", "...", "->", "::", "++", "--", "==", "!=", "<=", ">=", "&&", "||",
        "+=",  "-=",  "*=",  "/=", "%=", "&=", "|=", "^=", "<<", "##", "=>", ".."
    };

    if (g_ascii_ispunct(at[1]))
        for (size_t i = 0; i < G_N_ELEMENTS(marks); i++)
            if (marks[i][0] == at[0] && g_str_has_prefix(at, marks[i]))
                return at + strlen(marks[i]);
    return at + 1;
}

static bool is_lifetime(const struct scanner *scanner)
{
    const char *at = scanner->at;

    return scanner->rust && at[0] == '\'' && g_ascii_isalpha(at[1]) && at[2] != '\'';
}

static const char *token_end(const struct scanner *scanner, uint8_t *kind)
{
    const char *at = scanner->at, *raw = raw_string_end(at, scanner->rust);

    *kind = TOKEN_STRING;
    if (raw)
        return raw;
    if ((*at == '"' || *at == '\'') && !is_lifetime(scanner))
        return quoted_end(at, scanner->rust && *at == '"');
    if (*at == '#' && scanner->directives) {
        *kind = TOKEN_DIRECTIVE;
        return directive_end(at);
    }
    if (!is_name_byte(*at)) {
        *kind = TOKEN_MARK;
        return mark_end(at);
    }
    *kind = g_ascii_isdigit(*at) ? TOKEN_NUMBER : TOKEN_NAME;
    while (is_name_byte(*at) || (*kind == TOKEN_NUMBER && *at == '\'' && is_name_byte(at[1])))
        at++;
    return at;
}

/* rustc counts characters, and the C compilers bytes. */
static uint16_t column_of(const struct scanner *scanner)
{
    size_t bytes = scanner->at - scanner->line_start, before = bytes;

    if (bytes >= UINT16_MAX)
        return UINT16_MAX;
    for (size_t i = 0; scanner->rust && i < bytes; i++)
        before -= (scanner->line_start[i] & 0xc0) == 0x80;
    return before + 1;
}

size_t scan_token(struct scanner *scanner, struct token *token)
{
    const char *previous_end = scanner->at;

    skip_blanks(scanner);
    if (!*scanner->at)
        return 0;
    *token = (struct token){
        .text = scanner->at,
        .line = scanner->line,
        .column = column_of(scanner),
        .partner = NO_TOKEN,
        .flags = scanner->at > previous_end ? TOKEN_SPACED : 0,
    };
    advance_to(scanner, token_end(scanner, &token->kind));
    return scanner->at - token->text;
}

GArray *tokenize(const char *text, size_t length, GStringChunk *strings)
{
    g_autofree char *copy = g_strndup(text, length);
    struct scanner scanner = scanner_of(copy, false, false);
    GArray *tokens = g_array_new(false, false, sizeof(struct token));
    struct token token;

    for (size_t bytes; (bytes = scan_token(&scanner, &token));) {
        token.text = g_string_chunk_insert_len(strings, token.text, bytes);
        g_array_append_val(tokens, token);
    }
    pair_brackets(tokens);
    return tokens;
}

static bool brackets_match(char open, char close)
{
    return close == (open == '(' ? ')' : open == '[' ? ']' : '}');
}

/* Open brackets wait on a stack that is linked through `partner`. A brace closes any parenthesis
 * that was left open inside it, so that one stray bracket does not spoil the rest of a file. */
void pair_brackets(GArray *array)
{
    struct token *tokens = (struct token *)array->data;
    uint32_t top = NO_TOKEN;

    for (uint32_t i = 0; i < array->len; i++) {
        tokens[i].partner = NO_TOKEN;
        if (token_opens(&tokens[i])) {
            tokens[i].partner = top;
            top = i;
        }
        while (top != NO_TOKEN && token_closes(&tokens[i]) && tokens[i].partner == NO_TOKEN) {
            uint32_t open = top;
            bool match = brackets_match(tokens[open].text[0], tokens[i].text[0]);
            if (!match && tokens[i].text[0] != '}')
                break;
            top = tokens[open].partner;
            tokens[open].partner = match ? i : NO_TOKEN;
            tokens[i].partner = match ? open : NO_TOKEN;
        }
    }
    while (top != NO_TOKEN) {
        uint32_t open = top;
        top = tokens[open].partner;
        tokens[open].partner = NO_TOKEN;
    }
}

bool token_in(const struct token *token, const char *list)
{
    size_t length = strlen(token->text);

    for (const char *at = list; length && (at = strstr(at, token->text)); at++)
        if ((at == list || at[-1] == ' ') && (at[length] == ' ' || !at[length]))
            return true;
    return false;
}

uint32_t skip_angles(const struct token *tokens, uint32_t at, uint32_t end)
{
    int depth = 0;

    if (at >= end || !token_is(&tokens[at], "<") || tokens[at].flags & TOKEN_SPACED)
        return at;
    for (uint32_t i = at; i < end && !token_in(&tokens[i], "; { } ) || == = ?");
         i = token_skip(tokens, i)) {
        depth += token_is(&tokens[i], "<") - token_is(&tokens[i], ">");
        if (!depth)
            return i + 1;
    }
    return at;
}

size_t split_arguments(const struct token *tokens, uint32_t open, struct span *parts, size_t most)
{
    uint32_t close = tokens[open].partner, first = open + 1;
    size_t count = 0;

    if (close == NO_TOKEN)
        return 0;
    for (uint32_t at = first; at <= close;
         at = MAX(token_skip(tokens, at), skip_angles(tokens, at, close))) {
        if (at == close ? at == first : !token_is(&tokens[at], ","))
            continue;
        if (count < most)
            parts[count] = (struct span){ first, at };
        count++;
        first = at + 1;
    }
    return count;
}
