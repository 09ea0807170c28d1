add_executable(simulated_card EXCLUDE_FROM_ALL simulated_card.c)
target_link_libraries(simulated_card PRIVATE pbsweep_core ${CMAKE_DL_LIBS})
# A device's operations take more than this one needs.
target_compile_options(simulated_card PRIVATE -Wno-unused-parameter)
set_target_properties(simulated_card PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/bench)
add_dependencies(bench simulated_card)
