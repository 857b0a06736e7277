/* How one module is patched: its trampolines, and the jumps that lead to them. A plan holds no
 * address of a process, so one serves every process that maps the file. */
#pragma once

#include "probes/agent/abi.h"
#include "tracer/module.h"

enum { JUMP_BYTES = 5, SHORT_JUMP_BYTES = 2, OPCODE_BREAKPOINT = 0xcc };

enum patch_kind {
    PATCH_JUMP,
    PATCH_SHORT_JUMP, /* to a PATCH_ISLAND nearby */
    PATCH_ISLAND,     /* a jump in bytes that nothing else runs */
    PATCH_BREAKPOINT,
};

struct patch {
    uint64_t address; /* as linked */
    uint64_t target;  /* an offset in the trampolines; for a short jump, its island */
    uint32_t end;     /* of a breakpoint's trampoline */
    uint8_t kind;
};

/* What a thread that stands in the trampolines is in the middle of. */
enum mark_kind {
    MARK_CLEAN,    /* nothing: its registers are the program's, before `original` */
    MARK_PARTWAY,  /* something that it can start again, at `restart` */
    MARK_ENTERING, /* the same, with %rcx on the stack */
    MARK_HELD,     /* an access between its two hooks; only a fault starts it again */
};

/* It holds up to the next mark. */
struct mark {
    uint64_t offset;
    uint64_t original; /* as linked; 0 if no instruction of the program stands for this one */
    uint32_t restart;  /* on a clean mark, where an access that faults is tried again; or 0 */
    uint8_t pushed;    /* bytes by which the stack has grown */
    uint8_t kind;
};

/* Writing SWITCH_OFF at `offset` makes the trampoline skip a hook. It is one byte, so threads may
 * be running there. */
struct hook_switch {
    uint32_t offset, site;
};

enum { SWITCH_OFF = 0x84, SWITCH_BYTES = 8 };

struct plan_options {
    uint32_t first_site; /* a hook's `site` is this plus its index in module_sites() */
    bool steered;        /* see probes/agent/agent.h */
};

/* Read-only for its users, but for the switches in `code`. */
struct patch_plan {
    GByteArray *code;
    GArray *fixups;   /* see assembler.h */
    GArray *patches;  /* struct patch, by address */
    GArray *marks;    /* struct mark, by offset */
    GArray *switches; /* struct hook_switch, by site */
    size_t unprobed_sites, breakpoint_sites;
    bool hooks_signal_return, has_foreign_signal_return;
};

/* Where things lie in one process. */
struct placement {
    uint64_t bias;  /* of the module */
    uint64_t area;  /* of the trampolines */
    uint64_t agent; /* of its image */
    uint64_t next_table;
};

struct patch_plan *patch_plan_new(struct module *module, struct plan_options options);
void patch_plan_free(struct patch_plan *plan);

/* The trampolines as they must be at `place`, which is within TRAMPOLINE_REACH of all of the
 * module. They are `code->len` bytes; the caller frees them. */
uint8_t *patch_plan_link(const struct patch_plan *plan, const struct agent_header *agent,
                         struct placement place);

#define TRAMPOLINE_REACH 0x7ff00000ULL

/* Returns the length. */
size_t patch_encode(const struct patch *patch, struct placement place, uint8_t out[JUMP_BYTES]);

/* The first is NULL unless a patch begins exactly there, the second outside the code. */
const struct patch *patch_plan_patch_at(const struct patch_plan *plan, uint64_t address);
const struct mark *patch_plan_mark_at(const struct patch_plan *plan, uint64_t offset);

/* The switch of an access, or NULL. */
const struct hook_switch *patch_plan_switch_of(const struct patch_plan *plan, uint32_t site);

/* Whether a jump to the instruction at `address` might land in a patch. */
bool patch_plan_displaces(const struct patch_plan *plan, uint64_t address);
