# pbsweep-dem is built only where LAMMPS is found. pbsweep itself never links it.
option(PBSWEEP_DEM "Build pbsweep-dem if LAMMPS is found" ON)
if(PBSWEEP_DEM)
  pkg_check_modules(LAMMPS QUIET IMPORTED_TARGET liblammps)
endif()
if(NOT (PBSWEEP_DEM AND LAMMPS_FOUND))
  message(STATUS "pbsweep-dem is left out: it needs LAMMPS (liblammps-dev) and PBSWEEP_DEM=ON")
  return()
endif()

add_executable(pbsweep-dem main.c bed.c simulation.c)
target_link_libraries(pbsweep-dem PRIVATE pbsweep_core PkgConfig::LAMMPS)
install(TARGETS pbsweep-dem COMPONENT dem)
