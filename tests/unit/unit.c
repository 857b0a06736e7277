#include "tests/unit/unit.h"

#include <ftw.h>
#include <stdio.h>

static char *folder;

static int remove_entry(const char *path, const struct stat *status G_GNUC_UNUSED,
                        int type G_GNUC_UNUSED, struct FTW *walk G_GNUC_UNUSED)
{
    return remove(path);
}

static void remove_folder(void)
{
    nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    g_free(folder);
}

const char *scratch_folder(void)
{
    if (!folder) {
        folder = g_dir_make_tmp("fenceline-test-XXXXXX", NULL);
        assert_non_null(folder);
        atexit(remove_folder);
    }
    return folder;
}
