#include "tests/unit/unit.h"
#include "trace/printable.h"

static void assert_printed_as(const char *raw, const char *expected)
{
    g_autofree char *shown = printable(raw);

    assert_string_equal(shown, expected);
}

static void ordinary_text_is_kept(void **state G_GNUC_UNUSED)
{
    assert_printed_as("r->tail \"caf\xc3\xa9\"", "r->tail \"caf\xc3\xa9\"");
}

static void controls_and_invalid_bytes_are_escaped(void **state G_GNUC_UNUSED)
{
    assert_printed_as("a\033[2J\n", "a\\x1b[2J\\x0a");
    assert_printed_as("\xc2\x9b", "\\u009b");
    assert_printed_as("\xff\xc3", "\\xff\\xc3");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ordinary_text_is_kept),
        cmocka_unit_test(controls_and_invalid_bytes_are_escaped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
