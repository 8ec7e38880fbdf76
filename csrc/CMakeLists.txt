# The core as a C library, with no Python:
#   cmake -S csrc -B build && cmake --build build && cmake --install build
cmake_minimum_required(VERSION 3.13)

file(STRINGS include/kaldi_voicing.h version REGEX "^#define KV_VERSION ")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(kaldi-voicing VERSION ${version} LANGUAGES C)

include(GNUInstallDirs)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

file(GLOB sources CONFIGURE_DEPENDS base/*.c dsp/*.c engine/*.c nn/*.c weights/*.c)
add_library(objects OBJECT ${sources})
target_include_directories(objects PRIVATE . include)
file(GLOB weights CONFIGURE_DEPENDS weights/*.bin)
# Link-time optimisation would assemble this file later, where the weights are not on the path.
set_source_files_properties(weights/shipped.c PROPERTIES OBJECT_DEPENDS "${weights}" COMPILE_OPTIONS -fno-lto)
# The flags of build_core.py, which says why.
target_compile_options(objects PRIVATE -ffp-contract=fast -fno-math-errno -fno-wrapv)

add_library(kaldi-voicing SHARED $<TARGET_OBJECTS:objects>)
add_library(kaldi-voicing-static STATIC $<TARGET_OBJECTS:objects>)
foreach(library kaldi-voicing kaldi-voicing-static)
  set_target_properties(${library} PROPERTIES OUTPUT_NAME kaldi-voicing)
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${library} PRIVATE m)
endforeach()
set_target_properties(kaldi-voicing PROPERTIES VERSION ${version} SOVERSION 0)

# Paths in the .pc file start from its own place, so that `cmake --install --prefix` works.
set(pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
file(RELATIVE_PATH to_include ${pkgconfig} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(kaldi-voicing.pc.in kaldi-voicing.pc @ONLY)

# find_package(kaldi-voicing) gives kaldi-voicing::kaldi-voicing and kaldi-voicing::kaldi-voicing-static.
include(CMakePackageConfigHelpers)
set(package ${CMAKE_INSTALL_LIBDIR}/cmake/kaldi-voicing)
write_basic_package_version_file(kaldi-voicing-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS kaldi-voicing kaldi-voicing-static EXPORT targets DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(EXPORT targets NAMESPACE kaldi-voicing:: FILE kaldi-voicing-config.cmake DESTINATION ${package})
install(FILES ${PROJECT_BINARY_DIR}/kaldi-voicing-config-version.cmake DESTINATION ${package})
install(FILES ../LICENSE ../NOTICE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES include/kaldi_voicing.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES ${PROJECT_BINARY_DIR}/kaldi-voicing.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
