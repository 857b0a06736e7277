/* The loaded BPF program, its maps, and the ring through which it hands over records. */
#pragma once

#include "probes/uprobe/records.h"
#include "trace/error.h"

#include <stdint.h>
#include <sys/types.h>

struct trap_program;

/* `record` is valid during the call only, and holds `size` bytes. */
typedef void record_handler(void *context, const struct trap_record *record, size_t size);

/* Uses uprobe_multi links where the kernel has them, unless the environment has
 * FENCELINE_UPROBES=single. */
struct trap_program *trap_program_load(record_handler *handler, void *context, GError **error);
void trap_program_free(struct trap_program *program);

int trap_program_fd(const struct trap_program *program);
bool trap_program_is_multi(const struct trap_program *program);
struct bpf_program *trap_program_handle(const struct trap_program *program);

/* Records come only from this process, and only while they are enabled. */
void trap_program_aim(struct trap_program *program, pid_t pid_in_namespace, dev_t namespace_device,
                      ino_t namespace_inode);
void trap_program_enable(struct trap_program *program, bool enabled);

bool trap_program_give_orders(struct trap_program *program, uint32_t trap,
                              const struct trap_orders *orders, GError **error);

/* How many records the thread has made or lost. The program then forgets it. */
uint64_t trap_program_take_hits(struct trap_program *program, uint32_t tid);

/* Hands over the records that were made up to now, but at most `most`. Returns how many. */
size_t trap_program_read(struct trap_program *program, size_t most);
