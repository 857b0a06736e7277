/* One flat, read-only image that runs at any address. The shared memory is mapped right after it,
 * so that code reaches it relative to %rip. */
ENTRY(agent_header)

SECTIONS
{
    . = 0;
    .text : { KEEP(*(.text.entry)) *(.text .text.*) *(.rodata .rodata.*) }
    . = ALIGN(4096);
    agent_shared = .;

    .unsupported : { *(.data .data.* .bss .bss.* COMMON .got .tdata .tbss) }
    ASSERT(SIZEOF(.unsupported) == 0, "the agent may have no variables and no tables of pointers")
    /DISCARD/ : { *(.eh_frame .note.* .comment) }
}
