#include "tests/unit/unit.h"
#include "trace/output_file.h"
#include "trace/writer.h"

#include <errno.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { OTHER_USER = 12345 };

static void create(const char *path, enum output_kind kind, const char *text)
{
    int fd = output_create(path, kind, NULL);

    assert_true(output_write(fd, text, strlen(text), path, NULL));
    close(fd);
}

static void assert_holds(const char *path, const char *text)
{
    g_autofree char *held = NULL;

    assert_true(g_file_get_contents(path, &held, NULL, NULL));
    assert_string_equal(held, text);
}

static void assert_refused(const char *path, const char *cause)
{
    g_autoptr(GError) error = NULL;

    assert_int_equal(output_create(path, OUTPUT_TRACE, &error), -1);
    assert_non_null(strstr(error->message, cause));
}

static void test_a_trace_is_private_and_keeps_the_older_one(void **state G_GNUC_UNUSED)
{
    struct stat status;

    create("kept", OUTPUT_REPORT, "first");
    create("kept", OUTPUT_TRACE, "");
    create("kept", OUTPUT_TRACE, "second");
    assert_holds("kept", "second");
    assert_holds("kept.old", "first");
    assert_int_equal(stat("kept", &status), 0);
    assert_int_equal(status.st_mode & ALLPERMS, 0600);
}

static void test_links_lead_nowhere(void **state G_GNUC_UNUSED)
{
    create("other", OUTPUT_REPORT, "untouched");
    assert_int_equal(symlink("other", "soft") | symlink("absent", "dangling"), 0);
    assert_int_equal(link("other", "hard") | symlink("other", "hard.old"), 0);
    assert_refused("soft", "symbolic link");
    assert_refused("dangling", "symbolic link");
    assert_int_equal(output_reopen("soft", NULL), -1);
    create("hard", OUTPUT_TRACE, "new");
    assert_holds("other", "untouched");
    assert_int_equal(access("absent", F_OK), -1);
}

static void test_a_linked_folder_must_be_trusted(void **state G_GNUC_UNUSED)
{
    assert_int_equal(mkdir("folder", 0755) | symlink("folder", "way"), 0);
    create("way/file", OUTPUT_TRACE, "through our own link");
    assert_holds("folder/file", "through our own link");
    assert_refused("folder", "name a file");
    assert_refused("nowhere/file", "make the folder");
    if (geteuid() != 0)
        return;
    assert_int_equal(lchown("way", OTHER_USER, OTHER_USER), 0);
    assert_refused("way/file", "symbolic link");
    assert_int_equal(chown("folder", OTHER_USER, OTHER_USER), 0);
    create("way/file", OUTPUT_TRACE, "into the maker's own folder");
}

static void test_sudo_gives_the_file_to_its_user(void **state G_GNUC_UNUSED)
{
    struct stat status;

    g_setenv("SUDO_UID", "12345", TRUE);
    create("given", OUTPUT_TRACE, "");
    g_unsetenv("SUDO_UID");
    assert_int_equal(stat("given", &status), 0);
    assert_int_equal(status.st_uid, geteuid() == 0 ? OTHER_USER : geteuid());
}

static void test_a_failed_write_sticks_and_leaves_a_readable_trace(void **state G_GNUC_UNUSED)
{
    struct trace_writer *writer = trace_writer_open("small", &(struct trace_command){ 0 }, NULL);
    g_autoptr(GError) flushed = NULL, closed = NULL;
    struct rlimit usual, small;

    getrlimit(RLIMIT_FSIZE, &usual);
    small = (struct rlimit){ trace_writer_bytes(writer) + 10, usual.rlim_max };
    signal(SIGXFSZ, SIG_IGN);
    trace_writer_add_thread(writer, &(struct trace_thread){ .name = "t" });
    setrlimit(RLIMIT_FSIZE, &small);
    trace_writer_flush(writer, &flushed);
    setrlimit(RLIMIT_FSIZE, &usual);
    assert_false(trace_writer_close(writer, (struct trace_ending){ 0 }, &closed));
    assert_non_null(strstr(flushed->message, "ulimit -f"));
    assert_string_equal(closed->message, flushed->message);
    struct trace *trace = trace_load("small", NULL);
    assert_int_equal(trace->caveats->len, 1);
    trace_free(trace);
}

static void test_a_full_disk_has_a_remedy(void **state G_GNUC_UNUSED)
{
    g_autoptr(GError) error = NULL;

    errno = ENOSPC;
    assert_false(output_failed("t", &error));
    assert_non_null(strstr(error->message, "; the disk is full, so free some space"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_trace_is_private_and_keeps_the_older_one),
        cmocka_unit_test(test_links_lead_nowhere),
        cmocka_unit_test(test_a_linked_folder_must_be_trusted),
        cmocka_unit_test(test_sudo_gives_the_file_to_its_user),
        cmocka_unit_test(test_a_failed_write_sticks_and_leaves_a_readable_trace),
        cmocka_unit_test(test_a_full_disk_has_a_remedy),
    };

    g_unsetenv("SUDO_UID");
    return chdir(scratch_folder()) || cmocka_run_group_tests(tests, NULL, NULL);
}
