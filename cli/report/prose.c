#include "cli/report/prose.h"

#include <sys/ioctl.h>

enum { NARROWEST = 40, WIDEST_PROSE = 100, WIDTH_OF_A_LOG = 132 };

int prose_full_width(FILE *out)
{
    struct winsize size;

    if (ioctl(fileno(out), TIOCGWINSZ, &size) != 0 || size.ws_col == 0)
        return WIDTH_OF_A_LOG;
    return MAX(size.ws_col, NARROWEST);
}

int prose_width(FILE *out)
{
    return MIN(prose_full_width(out), WIDEST_PROSE);
}

int prose_columns(const char *text)
{
    int columns = 0;

    for (; *text; text = g_utf8_next_char(text)) {
        gunichar character = g_utf8_get_char(text);

        columns += g_unichar_iswide(character) ? 2 : !g_unichar_iszerowidth(character);
    }
    return columns;
}

void prose_print(FILE *out, const char *lead, const char *text)
{
    g_auto(GStrv) words = g_strsplit(text, " ", -1);
    int width = prose_width(out), indent = prose_columns(lead), column = indent;

    fputs(lead, out);
    for (char **word = words; *word; word++) {
        int columns = prose_columns(*word);

        if (column > indent && column + 1 + columns > width) {
            fprintf(out, "\n%*s", indent, "");
            column = indent;
        }
        fprintf(out, "%s%s", column > indent ? " " : "", *word);
        column += columns + (column > indent);
    }
    fputc('\n', out);
}

char *prose_count(uint64_t count, const char *noun)
{
    g_autofree char *number = count_text(count);

    return g_strdup_printf("%s %s%s", number, noun, count == 1 ? "" : "s");
}

char *prose_models(model_set models)
{
    GString *text = g_string_new(NULL);

    for (enum model model = 0; model < MODEL_COUNT; model++) {
        if (!(models & MODEL_BIT(model)))
            continue;
        models &= ~MODEL_BIT(model);
        if (text->len)
            g_string_append(text, models ? ", " : " and ");
        g_string_append(text, model == MODEL_TSO ? "x86-64" : model_name(model));
    }
    return g_string_free(text, FALSE);
}
