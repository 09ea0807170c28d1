# The fuzz targets are a project of their own, because libFuzzer needs Clang: see scripts/fuzz.sh.
cmake_minimum_required(VERSION 3.18)
project(pbsweep_fuzz LANGUAGES C)

set(CMAKE_BUILD_TYPE None)
set(PBSWEEP_MPI OFF CACHE BOOL "")
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-g -O1 -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all)
add_subdirectory(../.. product EXCLUDE_FROM_ALL)

file(GLOB targets CONFIGURE_DEPENDS fuzz_*.c)
foreach(source IN LISTS targets)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_options(${name} PRIVATE -fsanitize=fuzzer,address,undefined)
  target_link_libraries(${name} PRIVATE pbsweep_core)
endforeach()
