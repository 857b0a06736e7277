/* The recorder as the recording loops see it. */
#pragma once

#include "tracer/process/unwind.h"
#include "tracer/record.h"
#include "tracer/record/limit.h"
#include "tracer/record/spaces.h"

/* The memory of a process between two execs. A child of vfork shares its parent's. */
struct image {
    GPtrArray *modules; /* const struct loaded_module * */
    GPtrArray *unnamed; /* those whose variables are not yet in the trace */
    struct space_view view;
    pid_t pid;
    bool uses_ptrace, has_c_library;
    bool is_tool;      /* its installed files are not probed; see tools.h */
    bool hears_loader; /* else new code is found by polling */
};

struct recorded_thread {
    struct task_id id;
    struct image *image;
    char *name;
    bool ended;
};

struct recorder {
    struct trace_writer *writer;
    struct module_cache *cache;
    struct record_result *result;
    struct event_limit limit;
    struct spaces spaces;
    uint64_t epoch;
    guint written_caveats;
    bool attached;
    bool exhausted; /* of numbers for threads or spaces */
    bool gave_up, let_go;

    GArray *threads;            /* struct recorded_thread, by number */
    GHashTable *thread_numbers; /* thread ID to its number + 1 */
    GHashTable *processes;      /* process ID to its latest struct image */
    GPtrArray *images, *mappings;
    GHashTable *files;   /* struct module to struct recorded_module */
    GPtrArray *tools;    /* the names of the programs that were not probed */
    GHashTable *sources; /* the paths of those in the trace */
};

/* recorder.c */
struct recorder *recorder_new(struct trace_writer *writer, const struct record_options *options,
                              struct record_result *result);

/* No more events will come. */
void recorder_stop(struct recorder *recorder);

/* Closes the trace and frees the recorder. */
bool recorder_finish(struct recorder *recorder, GError **error);

/* The next use of the ID is a new thread. */
void recorder_forget_thread(struct recorder *recorder, pid_t tid);

/* Takes its last name, unless an exec has replaced that. */
void recorder_end_thread(struct recorder *recorder, pid_t tid, bool same_image);
void recorder_update_names(struct recorder *recorder);

/* images.c */
struct image *image_of(struct recorder *recorder, pid_t pid);
struct image *image_start(struct recorder *recorder, pid_t pid);
void image_fork(struct recorder *recorder, pid_t parent, pid_t child, bool shares_memory);
void image_free(void *image);
void loaded_module_free(void *loaded);

/* Brings the image's modules up to date, and appends the differences to the two lists. It fails
 * only if the program's own file cannot be used. */
bool image_scan(struct recorder *recorder, struct image *image, pid_t tid, GPtrArray *added,
                GPtrArray *removed, GError **error);
const struct loaded_module *image_module_at(const struct image *image, uint64_t address);

/* describe.c */
struct recorded_module *describe_module(struct recorder *recorder, struct module *module,
                                        const char *path);
void describe_variables(struct recorder *recorder, struct image *image);
void describe_tool(struct recorder *recorder, const char *path);
void describe_unseen_code(struct recorder *recorder);
void describe_stacks(struct recorder *recorder, const GArray *chains, enum stack_moment moment);
void recorded_module_free(void *file);
