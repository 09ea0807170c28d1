# What `cmake --install` copies, and the Debian package that `cpack` makes.
install(TARGETS pbsweep)
install(FILES packaging/pbsweep.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES packaging/completion.bash RENAME pbsweep
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY sweeps packaging/annotations DESTINATION ${CMAKE_INSTALL_DATADIR}/pbsweep)
install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DATADIR}/pbsweep
        PATTERN __pycache__ EXCLUDE)
install(PROGRAMS scripts/pbsweep.sbatch DESTINATION ${CMAKE_INSTALL_DATADIR}/pbsweep)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE RENAME copyright DESTINATION ${CMAKE_INSTALL_DOCDIR})

if(APPLE)
  return()
endif()
set(CPACK_GENERATOR DEB)
# Without pbsweep-dem, which would make every user install LAMMPS.
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};pbsweep;Unspecified;/")
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The pbsweep maintainers" CACHE STRING "The package's Maintainer field")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "batch solver for population balance models")
set(CPACK_PACKAGE_DESCRIPTION
    "pbsweep solves granulation, milling and crystallisation models written in Lua,
up to millions of instances at a time, through OpenCL. It runs sweeps,
sensitivity studies and fits. The package holds the command, and the C library
with its header.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON) # which also has ldconfig run
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
# The linker sees the OpenCL loader, but not the driver behind it, nor LAPACK, which is loaded late.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "pocl-opencl-icd | opencl-icd, liblapack3 | liblapack.so.3")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, openmpi-bin")
include(CPack)
