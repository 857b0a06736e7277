#include "trace/binary/records.h"
#include "trace/limits.h"

/* The string where it lies in the chunk. */
static const char *peek_string(struct span *in)
{
    const uint8_t *zero = memchr(in->at, 0, span_left(in));

    in->broken |= !zero;
    return zero ? (const char *)span_take(in, zero + 1 - in->at).at : "";
}

static const char *get_string(struct trace *trace, struct span *in)
{
    return g_string_chunk_insert_const(trace->strings, peek_string(in));
}

/* A later release may know more values; `other` is the one that claims least. */
static uint8_t get_enum(struct span *in, unsigned count, unsigned other)
{
    uint64_t number = varint_get(in);

    return number < count ? number : other;
}

/* A count is believed only as far as the record has bytes for items of `fields` fields. */
static uint32_t get_count(struct span *in, size_t fields)
{
    uint64_t count = varint_get(in);

    in->broken |= count > span_left(in) / fields;
    return in->broken ? 0 : count;
}

static void get_strings(struct span *in, char ***texts)
{
    uint32_t count = get_count(in, 1);

    g_strfreev(*texts);
    *texts = g_new0(char *, count + 1);
    for (uint32_t i = 0; i < count && !in->broken; i++)
        (*texts)[i] = g_strdup(peek_string(in));
}

/* Where there are no frames, the result still has room for one, which is blank. */
static struct frame *get_frames(struct trace *trace, struct span *in, uint32_t *count)
{
    enum { FRAME_FIELDS = 5 };

    *count = get_count(in, FRAME_FIELDS);
    struct frame *frames = g_new(struct frame, MAX(*count, 1));
    frames[0] = (struct frame){ .function = "", .file = "" };
    for (uint32_t i = 0; i < *count; i++) {
        frames[i].function = get_string(trace, in);
        frames[i].file = get_string(trace, in);
        frames[i].line = varint_get(in);
        frames[i].column = varint_get(in);
        frames[i].library = varint_get(in) & 1;
    }
    return frames;
}

static void read_command(struct record_reader *reader, struct span *in)
{
    struct trace_command *command = &reader->trace->command;

    get_strings(in, &command->argv);
    get_strings(in, &command->environment);
    command->executable = get_string(reader->trace, in);
    command->directory = get_string(reader->trace, in);
    command->host = get_string(reader->trace, in);
    command->uid = varint_get(in);
    command->attached_pid = varint_get(in);
    uint64_t cpus = varint_get(in);
    command->cpu_count = MIN(cpus, UINT16_MAX + 1);
    command->started = varint_get(in);
    command->engine = varint_get(in) == ENGINE_INLINE ? ENGINE_INLINE : ENGINE_UPROBE;
}

static void read_thread(struct record_reader *reader, struct span *in)
{
    struct trace_thread thread = { .name = get_string(reader->trace, in) };

    thread.pid = varint_get(in);
    thread.tid = varint_get(in);
    thread.device = varint_get(in) & 1;
    if (reader->trace->threads->len < MAX_THREADS)
        g_array_append_val(reader->trace->threads, thread);
    else
        reader->too_many_threads = in->broken = true;
}

static void read_thread_name(struct record_reader *reader, struct span *in)
{
    uint64_t thread = varint_get(in);
    const char *name = get_string(reader->trace, in);

    if (thread < reader->trace->threads->len)
        g_array_index(reader->trace->threads, struct trace_thread, thread).name = name;
}

static void read_module(struct record_reader *reader, struct span *in)
{
    struct trace_module module = { .path = get_string(reader->trace, in) };

    module.build_id = get_string(reader->trace, in);
    g_array_append_val(reader->trace->modules, module);
}

static void read_site(struct record_reader *reader, struct span *in)
{
    struct site site = { .address = varint_get(in) };

    site.module = varint_get(in);
    site.flags = varint_get(in);
    site.kind = get_enum(in, SITE_KIND_COUNT, SITE_CALL);
    site.order = get_enum(in, ORDER_COUNT, ORDER_SEQ_CST);
    site.failure_order = get_enum(in, ORDER_COUNT, ORDER_SEQ_CST);
    site.fence = get_enum(in, FENCE_COUNT, FENCE_MB);
    site.origin = get_enum(in, ORIGIN_COUNT, ORIGIN_NO_DEBUG_INFO);
    site.dialect = get_enum(in, DIALECT_COUNT, DIALECT_NONE);
    site.wait.mask = varint_get(in);
    site.wait.constant = varint_get(in);
    site.wait.when = get_enum(in, WAIT_IF_DIFFERENT + 1, WAIT_UNKNOWN);
    site.instruction = get_string(reader->trace, in);
    site.spelling = get_string(reader->trace, in);
    site.expression = get_string(reader->trace, in);
    site.frames = get_frames(reader->trace, in, &site.frame_count);
    site.frame_count = MAX(site.frame_count, 1);
    site.dependency_count = get_count(in, 2);
    site.dependencies = g_new(struct site_dependency, site.dependency_count);
    for (uint32_t i = 0; i < site.dependency_count; i++) {
        site.dependencies[i].address = site.address + unzigzag(varint_get(in));
        site.dependencies[i].kind = get_enum(in, DEPENDENCY_CONTROL + 1, DEPENDENCY_ADDRESS);
    }
    g_array_append_val(reader->trace->sites, site);
}

static void read_type(struct record_reader *reader, struct span *in)
{
    struct trace_type type = { .size = varint_get(in) };

    type.element = varint_get(in);
    type.field_count = get_count(in, 3);
    type.fields = g_new(struct trace_field, type.field_count);
    for (uint32_t i = 0; i < type.field_count; i++) {
        type.fields[i].name = get_string(reader->trace, in);
        type.fields[i].offset = varint_get(in);
        type.fields[i].type = varint_get(in);
    }
    g_array_append_val(reader->trace->types, type);
}

static void read_symbol(struct record_reader *reader, struct span *in)
{
    struct trace_symbol symbol = { .name = get_string(reader->trace, in) };

    symbol.address = varint_get(in);
    symbol.size = varint_get(in);
    symbol.type = varint_get(in);
    if (symbol.size <= MAX_RANGE_BYTES && symbol.address <= MAX_ADDRESS)
        g_array_append_val(reader->trace->symbols, symbol);
}

static void read_source(struct record_reader *reader, struct span *in)
{
    struct trace_source source = { .path = get_string(reader->trace, in) };

    source.text = g_string_chunk_insert(reader->trace->strings, peek_string(in));
    g_array_append_val(reader->trace->sources, source);
}

static void read_caveat(struct record_reader *reader, struct span *in)
{
    struct trace_caveat caveat = { .kind = get_enum(in, CAVEAT_KIND_COUNT, CAVEAT_UNPROBED_SITES) };

    caveat.count = varint_get(in);
    caveat.text = get_string(reader->trace, in);
    g_array_append_val(reader->trace->caveats, caveat);
}

static void read_stack(struct record_reader *reader, struct span *in)
{
    struct trace_stack stack = { .tid = varint_get(in) };

    stack.moment = get_enum(in, STACK_AT_HANG + 1, STACK_AT_ATTACH);
    stack.frames = get_frames(reader->trace, in, &stack.frame_count);
    g_array_append_val(reader->trace->stacks, stack);
}

/* An attachment counts only once its last piece is there. */
static void read_attachment(struct record_reader *reader, struct span *in)
{
    const char *name = peek_string(in);
    uint64_t size = varint_get(in), offset = varint_get(in);
    struct span piece = span_take(in, varint_get(in));

    if (offset == 0) {
        g_clear_pointer(&reader->attachment, g_byte_array_unref);
        reader->attachment = g_byte_array_new();
    }
    in->broken |= !reader->attachment || offset != reader->attachment->len || offset > INT32_MAX;
    if (in->broken)
        return;
    g_byte_array_append(reader->attachment, piece.at, span_left(&piece));
    if (reader->attachment->len == size)
        g_hash_table_insert(reader->trace->attachments, g_strdup(name),
                            g_byte_array_free_to_bytes(g_steal_pointer(&reader->attachment)));
}

static void read_ending(struct record_reader *reader, struct span *in)
{
    reader->trace->ending.kind = get_enum(in, ENDING_DETACHED + 1, ENDING_UNKNOWN);
    reader->trace->ending.code = (int)varint_get(in);
}

bool records_read(struct record_reader *reader, struct span records)
{
    static void (*const readers[RECORD_KIND_COUNT])(struct record_reader *, struct span *) = {
        read_command, read_thread, read_thread_name, read_module, read_site,       read_type,
        read_symbol,  read_source, read_caveat,      read_stack,  read_attachment, read_ending,
    };

    while (span_left(&records)) {
        uint64_t kind = varint_get(&records);
        struct span length_field = span_take(&records, sizeof(uint32_t));
        uint32_t length;

        if (records.broken)
            return false;
        memcpy(&length, length_field.at, sizeof(length));
        struct span fields = span_take(&records, length);
        if (!fields.broken && kind < RECORD_KIND_COUNT)
            readers[kind](reader, &fields);
        if (fields.broken)
            return false;
    }
    return true;
}

static void mend_type(const struct trace *trace, uint32_t *type)
{
    if (*type >= trace->types->len)
        *type = NO_TYPE;
}

static void mend_types(struct trace *trace)
{
    for (uint32_t i = 0; i < trace->types->len; i++) {
        struct trace_type *type = &g_array_index(trace->types, struct trace_type, i);

        mend_type(trace, &type->element);
        for (uint32_t field = 0; field < type->field_count; field++)
            mend_type(trace, &type->fields[field].type);
    }
    for (uint32_t i = 0; i < trace->symbols->len; i++)
        mend_type(trace, &g_array_index(trace->symbols, struct trace_symbol, i).type);
}

static void mend_modules(struct trace *trace)
{
    uint32_t known = trace->modules->len;

    for (uint32_t i = 0; i < trace->sites->len; i++) {
        struct site *site = &g_array_index(trace->sites, struct site, i);

        if (site->module < known)
            continue;
        site->module = known;
        if (trace->modules->len == known)
            g_array_append_vals(trace->modules, &(struct trace_module){ "", "" }, 1);
    }
}

void records_finish(struct record_reader *reader)
{
    g_clear_pointer(&reader->attachment, g_byte_array_unref);
    mend_types(reader->trace);
    mend_modules(reader->trace);
    g_array_sort(reader->trace->symbols, trace_symbol_compare);
}
