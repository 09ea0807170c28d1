cmake_minimum_required(VERSION 3.18)
project(evaluate LANGUAGES C)

find_package(pbsweep 0.1 REQUIRED)
add_executable(evaluate evaluate.c)
target_link_libraries(evaluate PRIVATE pbsweep::pbsweep)
