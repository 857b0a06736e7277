#include "tracer/uprobe/links.h"

#include "tracer/process/shelter.h"
#include "tracer/uprobe/multi_link.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    CLOSING_THREADS = 64,
    MOST_SINGLE_PROBES = 1024, /* each takes the kernel tens of milliseconds to remove */
    KERNEL_ENOTSUPP = 524,
};

struct linker {
    struct trap_program *program;
    GThreadPool *closers;
    uint64_t generation;
    unsigned single_probes;
};

struct links {
    struct linker *linker;
    pid_t pid;
    int file;
    char *path;
    GArray *multi;       /* descriptors */
    GHashTable *singles; /* trap to struct bpf_link */
};

/* The probe goes with the last descriptor of its link. */
static void destroy_single(struct bpf_link *link)
{
    int last = fcntl(bpf_link__fd(link), F_DUPFD_CLOEXEC, 0);

    bpf_link__destroy(link);
    close_sheltered(last);
}

static void close_link(void *link, void *context)
{
    const struct linker *linker = context;

    if (trap_program_is_multi(linker->program))
        close_sheltered(GPOINTER_TO_INT(link) - 1);
    else
        destroy_single(link);
}

struct linker *linker_new(struct trap_program *program)
{
    struct linker *linker = g_new0(struct linker, 1);

    linker->program = program;
    linker->closers = g_thread_pool_new(close_link, linker, CLOSING_THREADS, false, NULL);
    return linker;
}

void linker_free(struct linker *linker)
{
    g_thread_pool_free(linker->closers, false, true);
    g_free(linker);
}

struct links *links_new(struct linker *linker, const char *path, pid_t pid, GError **error)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    struct links *links;

    if (file < 0) {
        (void)fail_with(error, "cannot open %s to probe it: %s; run fenceline with sudo", path,
                        g_strerror(errno));
        return NULL;
    }
    links = g_new(struct links, 1);
    *links = (struct links){ linker,
                             pid,
                             file,
                             g_strdup_printf("/proc/self/fd/%d", file),
                             g_array_new(false, false, sizeof(int)),
                             g_hash_table_new(NULL, NULL) };
    return links;
}

static uint64_t cookie_of(const struct links *links, const struct probe *probe)
{
    return probe->trap | (probe->has_orders ? COOKIE_HAS_ORDERS : 0) |
           links->linker->generation << COOKIE_GENERATION_SHIFT;
}

static bool is_refusal(int number)
{
    return number == KERNEL_ENOTSUPP || number == ENOEXEC;
}

static bool explain_failure(int number, GError **error)
{
    return fail_with(
        error, "the kernel does not attach uprobes: %s; %s", g_strerror(number),
        number == EPERM || number == EACCES
            ? "run fenceline with sudo, or let it start the program with --engine inline"
            : "run `fenceline doctor`, or let fenceline start the program with --engine inline");
}

/* One refused probe fails its whole link, so halves are tried until it stands alone. */
static bool attach_multi(struct links *links, const struct probe *probes, uint32_t count,
                         size_t *refused, GError **error)
{
    g_autofree uint64_t *offsets = g_new(uint64_t, count);
    g_autofree uint64_t *cookies = g_new(uint64_t, count);
    int link;

    for (uint32_t i = 0; i < count; i++) {
        offsets[i] = probes[i].offset;
        cookies[i] = cookie_of(links, &probes[i]);
    }
    link = multi_link_create(trap_program_fd(links->linker->program), links->path, offsets, cookies,
                             count, links->pid);
    if (link >= 0)
        g_array_append_val(links->multi, link);
    else if (!is_refusal(-link))
        return explain_failure(-link, error);
    else if (count == 1)
        ++*refused;
    else
        return attach_multi(links, probes, count / 2, refused, error) &&
               attach_multi(links, probes + count / 2, count - count / 2, refused, error);
    return true;
}

static void close_first_multi(struct links *links, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        g_thread_pool_push(links->linker->closers,
                           GINT_TO_POINTER(g_array_index(links->multi, int, i) + 1), NULL);
    if (count)
        g_array_remove_range(links->multi, 0, count);
}

static bool set_multi(struct links *links, const GArray *probes, size_t *refused, GError **error)
{
    unsigned older = links->multi->len;

    if (probes->len &&
        !attach_multi(links, (struct probe *)probes->data, probes->len, refused, error))
        return false;
    close_first_multi(links, older);
    return true;
}

/* A single probe takes two descriptors. The program is running by now, so it keeps its limit. */
static void allow_all_descriptors(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool attach_single(struct links *links, const struct probe *probe, size_t *refused,
                          GError **error)
{
    struct linker *linker = links->linker;
    struct bpf_uprobe_opts options = { .sz = sizeof options,
                                       .bpf_cookie = cookie_of(links, probe) };
    struct bpf_link *link;

    if (linker->single_probes == MOST_SINGLE_PROBES)
        return fail_with(
            error,
            "this kernel lacks uprobe_multi (Linux 6.10), and more than %d single probes "
            "would take minutes to remove; narrow them with --function or --module, or let "
            "fenceline start the program with --engine inline",
            MOST_SINGLE_PROBES);
    link = bpf_program__attach_uprobe_opts(trap_program_handle(linker->program), links->pid,
                                           links->path, probe->offset, &options);
    if (!link && !is_refusal(errno))
        return explain_failure(errno, error);
    if (link)
        g_hash_table_insert(links->singles, GUINT_TO_POINTER(probe->trap), link);
    linker->single_probes += link != NULL;
    *refused += !link;
    return true;
}

static void close_singles_but(struct links *links, GHashTable *wanted)
{
    GHashTableIter iterator;
    void *trap, *link;

    g_hash_table_iter_init(&iterator, links->singles);
    while (g_hash_table_iter_next(&iterator, &trap, &link)) {
        if (wanted && g_hash_table_contains(wanted, trap))
            continue;
        g_thread_pool_push(links->linker->closers, link, NULL);
        g_hash_table_iter_remove(&iterator);
        links->linker->single_probes--;
    }
}

static bool set_singles(struct links *links, const GArray *probes, size_t *refused, GError **error)
{
    g_autoptr(GHashTable) wanted = g_hash_table_new(NULL, NULL);

    allow_all_descriptors();
    for (unsigned i = 0; i < probes->len; i++) {
        const struct probe *probe = &g_array_index(probes, struct probe, i);

        g_hash_table_add(wanted, GUINT_TO_POINTER(probe->trap));
        if (!g_hash_table_contains(links->singles, GUINT_TO_POINTER(probe->trap)) &&
            !attach_single(links, probe, refused, error))
            return false;
    }
    close_singles_but(links, wanted);
    return true;
}

bool links_set(struct links *links, const GArray *probes, size_t *refused, GError **error)
{
    links->linker->generation++;
    *refused = 0;
    if (trap_program_is_multi(links->linker->program))
        return set_multi(links, probes, refused, error);
    return set_singles(links, probes, refused, error);
}

void links_free(struct links *links)
{
    if (!links)
        return;
    close_first_multi(links, links->multi->len);
    close_singles_but(links, NULL);
    close(links->file);
    g_array_unref(links->multi);
    g_hash_table_unref(links->singles);
    g_free(links->path);
    g_free(links);
}
