#include "cli/command/command.h"
#include "cli/site_list.h"
#include "trace/output_file.h"

struct sites_options {
    char *json, *source_root;
    char **functions;
    gboolean ordered;
};

static void clear_options(struct sites_options *options)
{
    g_free(options->json);
    g_free(options->source_root);
    g_strfreev(options->functions);
}

/* As for a command to run, a bare name is looked for on the PATH. */
static char *locate(const char *name)
{
    char *found = strchr(name, '/') || g_file_test(name, G_FILE_TEST_EXISTS)
                      ? NULL
                      : g_find_program_in_path(name);

    return found ? found : g_strdup(name);
}

static int write_json(const struct site_list *list, const char *path)
{
    GError *error = NULL;

    if (g_str_equal(path, "-")) {
        site_list_write_json(list, stdout);
        return EXIT_CLEAN;
    }
    int descriptor = output_create(path, OUTPUT_REPORT, &error);
    if (descriptor < 0)
        return complain_of(error);
    FILE *out = fdopen(descriptor, "w");
    if (out)
        site_list_write_json(list, out);
    if (out && !(ferror(out) | fclose(out)))
        return EXIT_CLEAN;
    output_failed(path, &error);
    return complain_of(error);
}

static int list_sites(const char *binary, const struct sites_options *options)
{
    g_autofree char *path = locate(binary);
    struct module_options choice = { .functions = options->functions,
                                     .source_root = options->source_root,
                                     .main_program = !strstr(path, ".so") };
    GError *error = NULL;
    int status = EXIT_CLEAN;

    if (command_would_overwrite(options->json, path, "the program"))
        return EXIT_TROUBLE;
    struct module *module = module_open(path, &choice, &error);
    if (!module)
        return complain_of(error);
    struct site_list list = site_list_of(module, options->ordered, options->json != NULL);
    if (options->functions && !site_list_has_access(&list))
        status = complain("no function of %s that matches --function holds a load or store to "
                          "probe; 'fenceline sites %s' lists the names",
                          path, binary);
    else if (options->json)
        status = write_json(&list, options->json);
    if (status == EXIT_CLEAN && g_strcmp0(options->json, "-") != 0)
        site_list_print(&list, stdout);
    site_list_clear(&list);
    module_free(module);
    return status;
}

static int run_sites(const struct command *command, int argc, char **argv)
{
    struct sites_options options = { 0 };
    const GOptionEntry entries[] = {
        { "function", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &options.functions,
          "Probe the functions that match, and only synchronisation elsewhere", "GLOB" },
        { "ordered", 0, 0, G_OPTION_ARG_NONE, &options.ordered,
          "List only atomics, barriers and synchronisation calls", NULL },
        { "source-root", 0, 0, G_OPTION_ARG_FILENAME, &options.source_root,
          "Where the source tree is now", "DIR" },
        { "json", 0, 0, G_OPTION_ARG_FILENAME, &options.json,
          "Write the list as JSON; - is standard output", "FILE" },
        G_OPTION_ENTRY_NULL,
    };
    struct operands operands;
    int status = EXIT_TROUBLE;

    if (command_parse(command, entries, NULL, argc, argv, &operands)) {
        char **names = operands.words[0] ? operands.words : operands.program;

        if (g_strv_length(operands.words) + g_strv_length(operands.program) == 1)
            status = list_sites(names[0], &options);
        else
            complain("name one program or library; see 'fenceline sites --help'");
        operands_clear(&operands);
    }
    clear_options(&options);
    return status;
}

const struct command sites_command = {
    .name = "sites",
    .arguments = "BINARY",
    .summary = "List what would be probed, and the order that each site is taken to have",
    .details = "Examples:\n"
               "  fenceline sites ./ring\n"
               "  fenceline sites --ordered --function 'queue_*' libqueue.so\n"
               "  fenceline sites --json - ./ring | jq '.sites[] | select(.known | not)'\n",
    .run = run_sites,
};
