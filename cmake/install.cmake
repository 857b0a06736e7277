# Installation and the Debian package. The executable embeds its probes, so it is all that is
# needed at run time; it also writes its own man page and completions.
include(GNUInstallDirs)

set(generated ${CMAKE_BINARY_DIR}/share)
add_custom_command(
  OUTPUT ${generated}/fenceline.1.gz ${generated}/fenceline ${generated}/_fenceline
  COMMAND ${CMAKE_COMMAND} -E make_directory ${generated}
  COMMAND fenceline --generate man > ${generated}/fenceline.1
  COMMAND gzip -9nf ${generated}/fenceline.1
  COMMAND fenceline --generate bash > ${generated}/fenceline
  COMMAND fenceline --generate zsh > ${generated}/_fenceline
  DEPENDS fenceline
  COMMENT "Generating the man page and the completions")
add_custom_target(manual ALL DEPENDS ${generated}/_fenceline)

install(TARGETS fenceline)
install(FILES ${generated}/fenceline.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${generated}/fenceline DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
install(DIRECTORY docs examples DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)

# Debian's zsh looks in one folder under /usr and in another under /usr/local, and the prefix is
# not known before installing.
install(CODE "
  set(zsh_folder site-functions)
  if(CMAKE_INSTALL_PREFIX MATCHES \"(^|/)usr/?$\")
    set(zsh_folder vendor-completions)
  endif()
  file(INSTALL ${generated}/_fenceline
       DESTINATION \${CMAKE_INSTALL_PREFIX}/${CMAKE_INSTALL_DATADIR}/zsh/\${zsh_folder})")

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The fenceline authors")
set(CPACK_PACKAGE_DESCRIPTION
    "fenceline records the loads, stores and barriers of an unmodified x86-64
program, finds the reorderings that its barriers fail to forbid, and forces
them in the real binary to prove the bug.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gdb, libcap2-bin")
include(CPack)
