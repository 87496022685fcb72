# Compiler settings shared by every target of this project, and by none of its consumers.
function(photonsync_set_options target)
  target_compile_features(${target} PRIVATE cxx_std_17)
  if(photonsync_top_level OR photonsync_parent_has_cxx)
    target_compile_features(${target} INTERFACE cxx_std_17)
  else()
    target_compile_features(${target} INTERFACE $<INSTALL_INTERFACE:cxx_std_17>)
  endif()
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_EXTENSIONS OFF)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/cpp/include
                                               ${PROJECT_SOURCE_DIR}/cpp/src)
  # Fused multiply-adds would make one seed give different results on different processors.
  if(MSVC)
    target_compile_definitions(${target} PRIVATE _CRT_SECURE_NO_WARNINGS)
    target_compile_options(${target} PRIVATE /W3 /utf-8 /bigobj
      $<IF:$<CXX_COMPILER_ID:Clang>,/clang:-ffp-contract=off,/fp:precise>
      $<$<BOOL:${PHOTONSYNC_WERROR}>:/WX>)
  else()
    # Files compiled as one would seem to shadow each other's private names.
    target_compile_options(${target} PRIVATE -ffp-contract=off -fno-math-errno -Wall -Wextra
      $<$<NOT:$<BOOL:$<TARGET_PROPERTY:UNITY_BUILD>>>:-Wshadow>
      $<$<BOOL:${PHOTONSYNC_WERROR}>:-Werror>)
  endif()
endfunction()

# GCC then collects its garbage only above 800 MB, and skips passes that gain nothing here.
function(photonsync_compile_sooner target)
  if(CMAKE_UNITY_BUILD AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    target_compile_options(${target} PRIVATE --param=ggc-min-heapsize=800000
                           --param=vect-epilogues-nomask=0 -fno-ipa-cp-clone -fno-schedule-insns2)
  endif()
endfunction()
