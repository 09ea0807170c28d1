find_package(OpenCL REQUIRED)
target_link_libraries(pbsweep_core PUBLIC OpenCL::OpenCL)
