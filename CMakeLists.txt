# The C library that reads hdrcodec files. docs/c-library.md describes it.
cmake_minimum_required(VERSION 3.18)
project(hdrcodec VERSION 1.2.0 LANGUAGES C)

option(BUILD_SHARED_LIBS "Build a shared library" OFF)
option(HDRCODEC_PROGRAMS "Build to_pfm and to_canonical" ON)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)

set(package ${PROJECT_SOURCE_DIR}/hdrcodec/_core)
set(core ${package}/lib)
# The sources are those of the "library" line in sources.txt.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${package}/sources.txt)
file(STRINGS ${package}/sources.txt line REGEX "^library ")
string(REGEX MATCHALL " [^ ]+" words "${line}")
list(TRANSFORM words STRIP)
set(sources)
foreach(word ${words})
    if(word MATCHES "^-(.+)")
        list(FILTER sources EXCLUDE REGEX "/${CMAKE_MATCH_1}/")
    else()
        file(GLOB_RECURSE found CONFIGURE_DEPENDS RELATIVE ${package} ${package}/${word}/*.c)
        list(APPEND sources ${found})
    endif()
endforeach()
list(TRANSFORM sources PREPEND ${package}/)
configure_file(${core}/hdrcodec.h include/hdrcodec.h COPYONLY)

include(GNUInstallDirs)
add_library(hdrcodec ${sources})
add_library(hdrcodec::hdrcodec ALIAS hdrcodec)
set_target_properties(hdrcodec PROPERTIES
    C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON PUBLIC_HEADER ${core}/hdrcodec.h
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_include_directories(hdrcodec PRIVATE ${core} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_definitions(hdrcodec PRIVATE HDR_DECODE_ONLY HDRCODEC_BUILDING
    PUBLIC $<$<BOOL:${BUILD_SHARED_LIBS}>:HDRCODEC_SHARED>)
if(MSVC AND CMAKE_C_COMPILER_ARCHITECTURE_ID STREQUAL x64)
    set_source_files_properties(${core}/cpu/x86/avx2.c PROPERTIES COMPILE_OPTIONS /arch:AVX2)
elseif(NOT MSVC)
    target_compile_options(hdrcodec PRIVATE -ffp-contract=off -fno-math-errno -fno-trapping-math)
endif()
if(MINGW AND CMAKE_C_COMPILER_ID STREQUAL GNU AND CMAKE_SIZEOF_VOID_P EQUAL 8)
    # GCC spills AVX vectors with aligned moves, but cannot align Windows' stack for them.
    set_source_files_properties(${core}/cpu/x86/avx2.c PROPERTIES COMPILE_OPTIONS -Wa,-muse-unaligned-vector-move)
endif()
if(UNIX)
    target_link_libraries(hdrcodec PUBLIC m)
endif()

if(HDRCODEC_PROGRAMS)
    foreach(program to_pfm to_canonical)
        add_executable(${program} programs/${program}.c)
        target_link_libraries(${program} hdrcodec)
    endforeach()
endif()

install(TARGETS hdrcodec EXPORT hdrcodec)
install(EXPORT hdrcodec FILE hdrcodecConfig.cmake NAMESPACE hdrcodec::
    DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/hdrcodec)
