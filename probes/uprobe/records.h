/* What the BPF program and the tracer tell each other. */
#pragma once

#include <linux/types.h>

enum {
    /* The general registers in the order of their encoding, then these. */
    SNAPSHOT_FLAGS = 16,
    SNAPSHOT_IP,
    SNAPSHOT_THREAD_POINTER, /* 0 if the kernel does not say where it keeps that */
    SNAPSHOT_REGISTERS,
    PEEKED_POINTER = 0xfe, /* as a base: the word that the peek before this one read */
    NO_REGISTER = 0xff,

    MAX_PEEKS = 8,
    MAX_PEEK_SIZE = 64,
    MAX_PEEK_OFFSET = 128,
    MAX_THREADS = 16384,
};

/* Memory to read at a trap: base + index * scale + displacement. */
struct peek {
    __s64 displacement;
    __u8 base, index, scale;
    __u8 size;
    __u8 offset;      /* in the record's bytes */
    __u8 call_output; /* instead, the place that the thread's last call was to write */
};

/* What a trap does beside taking the registers. Most have no orders at all. */
struct trap_orders {
    struct peek peeks[MAX_PEEKS];
    __u8 peek_count;
    __u8 notes_output; /* a call: these registers name the place that it will write */
    __u8 output_register;
    __u8 length_register; /* NO_REGISTER for one word */
};

/* A probe's cookie. While one link replaces another, both hold the same traps. */
#define COOKIE_HAS_ORDERS       (1ULL << 32)
#define COOKIE_GENERATION_SHIFT 33

struct thread_notes {
    __u64 hits; /* records made or lost */
    __u64 output_address;
    __u64 output_length;
    __u64 last_cookie;
};

struct snapshot {
    __u64 time;
    __u64 sequence; /* counts the thread's hits from 1, so a gap in it is a loss */
    __u32 tid;      /* in the target's namespace */
    __u32 trap;
    __u32 cpu;
    __u32 peeks_read; /* a bit for each that succeeded */
    __u64 registers[SNAPSHOT_REGISTERS];
};

/* A record ends after its snapshot if the trap has no orders. */
struct trap_record {
    struct snapshot snapshot;
    __u64 peeks_began; /* the snapshot's time is after them */
    __u64 output_address;
    __u8 bytes[MAX_PEEK_OFFSET + MAX_PEEK_SIZE];
};

struct probe_settings {
    __u64 namespace_device, namespace_inode;
    __u32 pid;                   /* in that namespace */
    __u32 thread_pointer_offset; /* in the kernel's task structure, or 0 */
    __u32 enabled;
};
