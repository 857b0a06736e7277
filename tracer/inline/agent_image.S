    .section .rodata
    .globl agent_image, agent_image_end
    .balign 8
agent_image:
    .incbin AGENT_IMAGE
agent_image_end:

    .section .note.GNU-stack, "", @progbits
