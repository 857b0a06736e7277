#include "cli/command/command.h"
#include "trace/printable.h"
#include "tracer/process/abilities.h"
#include "tracer/record.h"
#include "tracer/uprobe/multi_link.h"

#include <stdio.h>

struct ability {
    const char *name;
    bool (*works)(GError **error);
    bool records; /* one such is enough to use fenceline */
};

/* A whole recording of a program that every machine has. */
static bool records_shell(const struct engine *engine, GError **error)
{
    struct record_options options = {
        .output = "/dev/null",
        .engine = engine,
        .modules = module_cache_new(&(struct module_options){ 0 }),
        .launch.argv = (char *[]){ "/bin/sh", "-c", "word=spoken; exit ${#word}", NULL },
        .trial = true,
    };
    struct record_result result;
    bool works = record(&options, &result, error);

    if (works && (result.ending.kind != ENDING_EXITED || result.ending.code != strlen("spoken")))
        works = fail_with(error, "a shell that it recorded did not end as it should; use the "
                                 "other engine, and report this");
    if (works && !result.probed_code_ran)
        works = fail_with(error, "its probes are accepted but never fire; use the other engine");
    record_result_clear(&result);
    module_cache_free(options.modules);
    return works;
}

static bool inline_engine_works(GError **error)
{
    return records_shell(&inline_engine, error);
}

static bool uprobe_engine_works(GError **error)
{
    return records_shell(&uprobe_engine, error);
}

static bool attaches_many_probes(GError **error)
{
    return multi_link_is_usable() ||
           fail_with(error,
                     "without uprobe_multi, probes are attached one by one, slowly and in "
                     "limited number; it needs the uprobe engine's privileges and Linux 6.10");
}

static bool has_two_processors(GError **error)
{
    return g_get_num_processors() > 1 ||
           fail_with(error,
                     "one processor reorders nothing, so findings are predicted and "
                     "forced but never observed; allow a second with taskset or --cpuset-cpus");
}

static bool has_gdb(GError **error)
{
    g_autofree char *path = g_find_program_in_path("gdb");

    return path || fail_with(error, "gdb is not in PATH; install it, as with 'apt install gdb'");
}

static const struct ability abilities[] = {
    { "record and force a program (inline engine)", inline_engine_works, true },
    { "record with eBPF (uprobe engine, --pid)", uprobe_engine_works, true },
    { "attach thousands of uprobes at once", attaches_many_probes, false },
    { "take the stacks of a running process (--pid)", can_take_stacks, false },
    { "hold the address layout fixed (replay)", can_fix_layout, false },
    { "see real reorderings (two processors)", has_two_processors, false },
    { "stop in a debugger (replay --gdb)", has_gdb, false },
};

static bool try_ability(const struct ability *ability)
{
    g_autoptr(GError) error = NULL;
    bool works = ability->works(&error);

    printf("%-4s %s\n", works ? "ok" : "no", ability->name);
    if (!works) {
        g_autofree char *text = printable(error->message);

        printf("     %s\n", text);
    }
    fflush(stdout);
    return works;
}

static int run_doctor(const struct command *command, int argc, char **argv)
{
    struct operands operands;
    bool can_record = false;

    if (!command_parse(command, NULL, NULL, argc, argv, &operands))
        return EXIT_TROUBLE;
    bool has_operands = *operands.words || *operands.program;
    operands_clear(&operands);
    if (has_operands)
        return complain("doctor takes no arguments; for one binary, use 'fenceline sites'");
    for (size_t i = 0; i < G_N_ELEMENTS(abilities); i++)
        can_record |= try_ability(&abilities[i]) && abilities[i].records;
    if (!can_record)
        return complain("neither engine works here; mend one as shown above. Traces made elsewhere "
                        "can still be checked and viewed");
    return EXIT_CLEAN;
}

const struct command doctor_command = {
    .name = "doctor",
    .summary = "Show what this machine allows, and how to mend the rest",
    .details = "Each feature is tried for real, on processes of fenceline's own. The exit status\n"
               "is 0 if at least one engine can record.\n"
               "\n"
               "Examples:\n"
               "  fenceline doctor\n"
               "  sudo fenceline doctor\n",
    .run = run_doctor,
};
