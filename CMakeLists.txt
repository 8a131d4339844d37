cmake_minimum_required(VERSION 3.26)
project(submin LANGUAGES CXX)

option(SUBMIN_WERROR "Turn on compiler warnings, and treat them as errors" OFF)
option(SUBMIN_CHECKS "Check the algorithms' invariants at run time (slow)" OFF)
set(SUBMIN_SANITIZE "" CACHE STRING "Sanitizers to build with, as for -fsanitize=")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

# SKBUILD_SABI_COMPONENT is set when the wheel is tagged abi3, which is from Python 3.12.
find_package(Python 3.11 REQUIRED
  COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS cpp/*/*.cpp)
# NOMINSIZE keeps -O3: nanobind's default of -Os would also apply to the solvers' inner loops.
nanobind_add_module(_core STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
target_include_directories(_core PRIVATE cpp)
target_link_libraries(_core PRIVATE Threads::Threads)

if(MSVC)
  if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    message(FATAL_ERROR "submin needs __int128, so on Windows it needs Visual Studio's Clang: "
      "pip install . --config-settings=cmake.args=-TClangCL")
  endif()
  # Division of 128-bit integers is in Clang's own library, which is not linked by default.
  execute_process(COMMAND "${CMAKE_CXX_COMPILER}" /clang:--rtlib=compiler-rt
    /clang:-print-libgcc-file-name OUTPUT_VARIABLE builtins OUTPUT_STRIP_TRAILING_WHITESPACE
    COMMAND_ERROR_IS_FATAL ANY)
  target_link_libraries(_core PRIVATE "${builtins}")
  target_compile_definitions(_core PRIVATE NOMINMAX)
endif()
if(SUBMIN_WERROR)
  target_compile_options(_core PRIVATE -Wall -Wextra -Wshadow -Werror)
endif()
if(SUBMIN_CHECKS)
  target_compile_definitions(_core PRIVATE SUBMIN_CHECKS)
endif()
if(SUBMIN_SANITIZE)
  target_compile_options(_core PRIVATE -O1 -g1 -fno-omit-frame-pointer
    -fsanitize=${SUBMIN_SANITIZE} -fno-sanitize-recover=all)
  # Inline address checks, and the undefined-behaviour checks on pointers, would triple the build.
  target_compile_options(_core PRIVATE --param=asan-instrumentation-with-call-threshold=0
    -fno-sanitize=null,alignment,vptr,object-size,pointer-overflow)
  target_compile_definitions(_core PRIVATE _GLIBCXX_ASSERTIONS)
  target_link_options(_core PRIVATE -fsanitize=${SUBMIN_SANITIZE})
endif()

install(TARGETS _core LIBRARY DESTINATION submin)
