/* No mutation gets past a checksum, nor makes sense of compressed bytes. So an input is a trace
 * in the loose form of loose_trace.h, which is packed here; one with the magic is loaded as it is.
 */
#include "tests/fuzz/drive.h"
#include "tests/fuzz/loose_trace.h"
#include "trace/binary/chunk.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    g_autoptr(GBytes) bytes =
        file_has_magic(data, size) ? g_bytes_new_static(data, size) : loose_trace_pack(data, size);

    load_and_drive(bytes);
    return 0;
}
