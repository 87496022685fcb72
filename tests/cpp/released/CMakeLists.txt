# A C program written against release 0.1.0, and the detectors which that release saved from C++.
enable_language(C)

function(photonsync_add_released_program name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE photonsync::core photonsync::embedded)
  add_test(NAME ${name} COMMAND ${name} ${CMAKE_CURRENT_SOURCE_DIR}/saved)
endfunction()

photonsync_add_released_program(released_c program.c)
photonsync_add_released_program(released_c_binary program.c)
target_include_directories(released_c_binary BEFORE PRIVATE include)
photonsync_add_released_program(released_detectors saved_detectors.cpp)
