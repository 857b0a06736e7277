/* uprobe_multi links, which put thousands of probes on and off at the cost of one. The libbpf and
 * the kernel headers that we build with predate them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#define MULTI_LINK_ATTACH_TYPE ((enum bpf_attach_type)48)

/* Whether the kernel has them, and filters them by process rather than by thread. */
bool multi_link_is_usable(void);

/* Returns the link's descriptor, or -errno. */
int multi_link_create(int program, const char *path, const uint64_t *offsets,
                      const uint64_t *cookies, uint32_t count, pid_t pid);
