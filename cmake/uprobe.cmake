# The BPF program, embedded in the executable as a libbpf skeleton. It uses no kernel types, so
# nothing here reads the running kernel's BTF.
find_program(BPF_CLANG NAMES clang REQUIRED)
find_program(BPFTOOL NAMES bpftool HINTS /usr/sbin /sbin REQUIRED)

set(bpf_source ${CMAKE_SOURCE_DIR}/probes/uprobe/trap.bpf.c)
set(bpf_folder ${CMAKE_BINARY_DIR}/generated)
list(TRANSFORM BPF_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE bpf_includes)
add_custom_command(
  OUTPUT ${bpf_folder}/trap.skel.h
  COMMAND ${CMAKE_COMMAND} -E make_directory ${bpf_folder}
  COMMAND ${BPF_CLANG} -target bpf -O2 -g -Wall -Wextra -Werror -I${CMAKE_SOURCE_DIR}
          ${bpf_includes} -idirafter /usr/include/${CMAKE_LIBRARY_ARCHITECTURE}
          -c ${bpf_source} -o ${bpf_folder}/trap.bpf.o
  COMMAND ${BPFTOOL} gen object ${bpf_folder}/trap.o ${bpf_folder}/trap.bpf.o
  COMMAND ${BPFTOOL} gen skeleton ${bpf_folder}/trap.o name trap_bpf > ${bpf_folder}/trap.skel.h
  DEPENDS ${bpf_source} ${CMAKE_SOURCE_DIR}/probes/uprobe/records.h
  COMMENT "Building the BPF program")
target_sources(tracer PRIVATE ${bpf_folder}/trap.skel.h)
target_include_directories(tracer SYSTEM PRIVATE ${bpf_folder})
