#include "tests/unit/unit.h"
#include "tracer/process/input.h"

#include <unistd.h>

static void assert_reads(int fd, const char *expected)
{
    char text[64] = "";

    assert_int_equal(read(fd, text, strlen(expected)), strlen(expected));
    assert_string_equal(text, expected);
}

static void assert_kept(struct kept_input *input, const char *expected)
{
    bool whole = false;
    g_autoptr(GBytes) kept = input_finish(input, &whole);
    int again = input_replay(kept);

    assert_true(whole);
    assert_int_equal(g_bytes_get_size(kept), strlen(expected));
    assert_reads(again, expected);
    close(again);
}

static int file_of(const char *text)
{
    g_autoptr(GBytes) bytes = g_bytes_new(text, strlen(text));

    return input_replay(bytes);
}

static void a_file_is_kept_from_its_offset(G_GNUC_UNUSED void **state)
{
    int file = file_of("skipped,kept");

    assert_reads(file, "skipped,");
    assert_kept(input_keep(file, false), "kept");
    assert_reads(file, "kept");
    close(file);
}

static void a_file_past_the_limit_is_cut(G_GNUC_UNUSED void **state)
{
    int file = file_of("");
    bool whole = true;

    assert_int_equal(ftruncate(file, MOST_INPUT_BYTES + 1), 0);
    g_autoptr(GBytes) kept = input_finish(input_keep(file, false), &whole);
    assert_false(whole);
    assert_int_equal(g_bytes_get_size(kept), MOST_INPUT_BYTES);
    close(file);
}

static void a_pipe_loses_only_what_the_program_read(G_GNUC_UNUSED void **state)
{
    int ends[2];

    assert_int_equal(pipe(ends), 0);
    assert_null(input_keep(ends[0], false));
    struct kept_input *input = input_keep(ends[0], true);
    assert_int_equal(write(ends[1], "one,", 4), 4);
    assert_reads(input_descriptor(input), "one,");
    assert_int_equal(write(ends[1], "two,rest", 8), 8);
    assert_reads(input_descriptor(input), "two,");
    assert_kept(input, "one,two,rest");
    assert_reads(ends[0], "rest");
    close(ends[0]);
    close(ends[1]);
}

static void the_end_of_a_pipe_is_passed_on(G_GNUC_UNUSED void **state)
{
    int ends[2];
    char byte;

    assert_int_equal(pipe(ends), 0);
    struct kept_input *input = input_keep(ends[0], true);
    close(ends[1]);
    assert_int_equal(read(input_descriptor(input), &byte, 1), 0);
    assert_kept(input, "");
    close(ends[0]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_is_kept_from_its_offset),
        cmocka_unit_test(a_file_past_the_limit_is_cut),
        cmocka_unit_test(a_pipe_loses_only_what_the_program_read),
        cmocka_unit_test(the_end_of_a_pipe_is_passed_on),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
