# The agent runs inside the target, so it has flags of its own and takes none of the project's:
# no sanitizer, no library, no vector register. tracer/inline/agent_image.S embeds the flat image.
file(GLOB_RECURSE agent_sources CONFIGURE_DEPENDS probes/agent/*.c probes/agent/*.S)
add_executable(agent ${agent_sources})
set(agent_script ${CMAKE_SOURCE_DIR}/probes/agent/agent.ld)
set(agent_options
    -Wall -Wextra -Werror -O2 -fPIE -ffreestanding -fvisibility=hidden -mgeneral-regs-only
    -fno-strict-aliasing -fno-stack-protector -fno-sanitize=all -fno-profile-arcs -fno-lto
    -fno-asynchronous-unwind-tables -fcf-protection=none -U_FORTIFY_SOURCE)
if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
  list(APPEND agent_options -mstringop-strategy=unrolled_loop)
endif()
set_target_properties(agent PROPERTIES
    COMPILE_OPTIONS "${agent_options}"
    LINK_OPTIONS "-nostdlib;-static;-fno-sanitize=all;-Wl,--build-id=none,-T,${agent_script}"
    LINK_DEPENDS ${agent_script}
    RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/probes)

set(agent_image ${CMAKE_BINARY_DIR}/probes/agent.bin)
add_custom_command(OUTPUT ${agent_image} DEPENDS agent
    COMMAND ${CMAKE_OBJCOPY} -O binary -j .text $<TARGET_FILE:agent> ${agent_image})
set_source_files_properties(tracer/inline/agent_image.S PROPERTIES
    OBJECT_DEPENDS ${agent_image} COMPILE_DEFINITIONS AGENT_IMAGE="${agent_image}")
target_sources(tracer PRIVATE ${agent_image})
