# How a folder's needs.cmake asks for system libraries. Those that are missing are reported
# together, by their names in Debian or Homebrew, so that one command mends the build.
if(APPLE)
  find_program(HOMEBREW brew)
endif()
if(HOMEBREW)
  execute_process(COMMAND ${HOMEBREW} --prefix OUTPUT_VARIABLE homebrew_prefix
                  OUTPUT_STRIP_TRAILING_WHITESPACE)
  # These two are keg-only: Homebrew does not link them into its prefix.
  list(APPEND CMAKE_PREFIX_PATH ${homebrew_prefix}/opt/lua@5.4 ${homebrew_prefix}/opt/expat
       ${homebrew_prefix})
endif()
find_package(PkgConfig)

set(formula_of_pkg-config pkgconf)
set(formula_of_libclblast-dev clblast)
set(formula_of_libcminpack-dev cminpack)
set(formula_of_libexpat1-dev expat)
set(formula_of_libjansson-dev jansson)
set(formula_of_liblua5.4-dev lua@5.4)
set(formula_of_libmd-dev libmd)
set(formula_of_libutf8proc-dev utf8proc)
set(formula_of_libxxhash-dev xxhash)
set(formula_of_libzip-dev libzip)

function(note_missing package)
  if(APPLE AND DEFINED formula_of_${package})
    set(package ${formula_of_${package}})
  endif()
  set_property(GLOBAL APPEND PROPERTY pbsweep_missing ${package})
endfunction()

if(NOT PKG_CONFIG_FOUND)
  note_missing(pkg-config)
endif()

# need_library(TARGET PACKAGE MODULE...): links the first pkg-config module that is found. One
# MODULE may hold several conditions, as in "lua>=5.4 lua<5.5".
function(need_library target package)
  string(MAKE_C_IDENTIFIER ${package} name)
  foreach(module IN LISTS ARGN)
    separate_arguments(conditions UNIX_COMMAND ${module})
    if(PKG_CONFIG_FOUND)
      pkg_check_modules(${name} QUIET IMPORTED_TARGET ${conditions})
    endif()
    if(${name}_FOUND)
      target_link_libraries(${target} PUBLIC PkgConfig::${name})
      return()
    endif()
  endforeach()
  note_missing(${package})
endfunction()

function(stop_if_missing)
  get_property(missing GLOBAL PROPERTY pbsweep_missing)
  if(missing)
    list(SORT missing)
    list(JOIN missing " " missing)
    set(remedy "On Debian or Ubuntu:\n  sudo apt-get install")
    if(APPLE)
      set(remedy "With Homebrew:\n  brew install")
    endif()
    message(FATAL_ERROR "pbsweep needs system libraries that are missing, or of another version. "
                        "${remedy} ${missing}\n")
  endif()
endfunction()
