# The fuzz targets are a project of their own, because libFuzzer needs Clang: see scripts/fuzz.sh.
cmake_minimum_required(VERSION 3.18)
project(pbsweep_fuzz LANGUAGES C)

set(host ${PROJECT_SOURCE_DIR}/../../host)
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-g -O1 -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all)
add_link_options(-fsanitize=fuzzer,address,undefined)
find_package(PkgConfig REQUIRED)

file(GLOB readers CONFIGURE_DEPENDS ${host}/psd/*.c ${host}/events/*.c)
add_library(pbsweep_core STATIC ${readers})
foreach(name error limits memory notes text)
  target_sources(pbsweep_core PRIVATE ${host}/base/${name}.c)
endforeach()
target_include_directories(pbsweep_core PUBLIC ${host})
include(${host}/psd/needs.cmake)

file(GLOB targets CONFIGURE_DEPENDS fuzz_*.c)
foreach(source IN LISTS targets)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE pbsweep_core)
endforeach()
