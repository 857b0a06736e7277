#include "trace/binary/records.h"

/* The length is four bytes wide, so that it can be filled in after the fields. */
static size_t begin(GByteArray *out, enum record_kind kind)
{
    varint_append(out, kind);
    g_byte_array_set_size(out, out->len + sizeof(uint32_t));
    return out->len;
}

static void end(GByteArray *out, size_t start)
{
    uint32_t length = out->len - start;

    memcpy(out->data + start - sizeof(length), &length, sizeof(length));
}

static void put_string(GByteArray *out, const char *text)
{
    text = text ? text : "";
    g_byte_array_append(out, (const uint8_t *)text, strlen(text) + 1);
}

static void put_strings(GByteArray *out, char **texts)
{
    varint_append(out, texts ? g_strv_length(texts) : 0);
    for (; texts && *texts; texts++)
        put_string(out, *texts);
}

static void put_frames(GByteArray *out, const struct frame *frames, uint32_t count)
{
    varint_append(out, count);
    for (uint32_t i = 0; i < count; i++) {
        put_string(out, frames[i].function);
        put_string(out, frames[i].file);
        varint_append(out, frames[i].line);
        varint_append(out, frames[i].column);
        varint_append(out, frames[i].library);
    }
}

void record_command(GByteArray *out, const struct trace_command *command)
{
    size_t start = begin(out, RECORD_COMMAND);

    put_strings(out, command->argv);
    put_strings(out, command->environment);
    put_string(out, command->executable);
    put_string(out, command->directory);
    put_string(out, command->host);
    varint_append(out, command->uid);
    varint_append(out, command->attached_pid);
    varint_append(out, command->cpu_count);
    varint_append(out, command->started);
    varint_append(out, command->engine);
    end(out, start);
}

void record_thread(GByteArray *out, const struct trace_thread *thread)
{
    size_t start = begin(out, RECORD_THREAD);

    put_string(out, thread->name);
    varint_append(out, thread->pid);
    varint_append(out, thread->tid);
    varint_append(out, thread->device);
    end(out, start);
}

void record_thread_name(GByteArray *out, uint32_t thread, const char *name)
{
    size_t start = begin(out, RECORD_THREAD_NAME);

    varint_append(out, thread);
    put_string(out, name);
    end(out, start);
}

void record_module(GByteArray *out, const struct trace_module *module)
{
    size_t start = begin(out, RECORD_MODULE);

    put_string(out, module->path);
    put_string(out, module->build_id);
    end(out, start);
}

void record_site(GByteArray *out, const struct site *site)
{
    const uint64_t numbers[] = {
        site->address, site->module,        site->flags,         site->kind,
        site->order,   site->failure_order, site->fence,         site->origin,
        site->dialect, site->wait.mask,     site->wait.constant, site->wait.when,
    };
    size_t start = begin(out, RECORD_SITE);

    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++)
        varint_append(out, numbers[i]);
    put_string(out, site->instruction);
    put_string(out, site->spelling);
    put_string(out, site->expression);
    put_frames(out, site->frames, site->frame_count);
    varint_append(out, site->dependency_count);
    for (uint32_t i = 0; i < site->dependency_count; i++) {
        varint_append(out, zigzag(site->dependencies[i].address - site->address));
        varint_append(out, site->dependencies[i].kind);
    }
    end(out, start);
}

void record_type(GByteArray *out, const struct trace_type *type)
{
    size_t start = begin(out, RECORD_TYPE);

    varint_append(out, type->size);
    varint_append(out, type->element);
    varint_append(out, type->field_count);
    for (uint32_t i = 0; i < type->field_count; i++) {
        put_string(out, type->fields[i].name);
        varint_append(out, type->fields[i].offset);
        varint_append(out, type->fields[i].type);
    }
    end(out, start);
}

void record_symbol(GByteArray *out, const struct trace_symbol *symbol)
{
    size_t start = begin(out, RECORD_SYMBOL);

    put_string(out, symbol->name);
    varint_append(out, symbol->address);
    varint_append(out, symbol->size);
    varint_append(out, symbol->type);
    end(out, start);
}

void record_source(GByteArray *out, const struct trace_source *source)
{
    size_t start = begin(out, RECORD_SOURCE);

    put_string(out, source->path);
    put_string(out, source->text);
    end(out, start);
}

void record_caveat(GByteArray *out, const struct trace_caveat *caveat)
{
    size_t start = begin(out, RECORD_CAVEAT);

    varint_append(out, caveat->kind);
    varint_append(out, caveat->count);
    put_string(out, caveat->text);
    end(out, start);
}

void record_stack(GByteArray *out, const struct trace_stack *stack)
{
    size_t start = begin(out, RECORD_STACK);

    varint_append(out, stack->tid);
    varint_append(out, stack->moment);
    put_frames(out, stack->frames, stack->frame_count);
    end(out, start);
}

void record_attachment_piece(GByteArray *out, const char *name, GBytes *whole, size_t offset)
{
    size_t start = begin(out, RECORD_ATTACHMENT), size;
    const uint8_t *bytes = g_bytes_get_data(whole, &size);
    size_t piece = MIN(size - offset, ATTACHMENT_PIECE_BYTES);

    put_string(out, name);
    varint_append(out, size);
    varint_append(out, offset);
    varint_append(out, piece);
    if (piece)
        g_byte_array_append(out, bytes + offset, piece);
    end(out, start);
}

void record_ending(GByteArray *out, struct trace_ending ending)
{
    size_t start = begin(out, RECORD_ENDING);

    varint_append(out, ending.kind);
    varint_append(out, (uint32_t)ending.code);
    end(out, start);
}
