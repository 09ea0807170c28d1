# How a folder's needs.cmake asks for system libraries. Those that are missing are reported
# together, by their Debian names, so that one apt-get command mends the build.
find_package(PkgConfig)

function(note_missing package)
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
    message(FATAL_ERROR "pbsweep needs system libraries that are missing, or of another version. "
                        "On Debian or Ubuntu:\n  sudo apt-get install ${missing}\n")
  endif()
endfunction()
