# Lets CMake targets use defer. Either function is enough; docs/cmake.md compares them.
#
#   cdefer_enable(<target>... [EXTENSIONS] [UNWIND])
#     Compiles the targets' C sources through cdefer's launcher, and has clang-tidy and cppcheck read them through
#     'cdefer tool'. Needs a Makefile or Ninja generator.
#
#   cdefer_target_sources(<target> <source>... [OPTIONS <cdefer option>...])
#     Transpiles the sources into the build folder and adds the results to the target. Needs CMake 3.21.
include_guard(GLOBAL)
cmake_policy(VERSION 3.10...3.21)

find_program(CDEFER_NODE NAMES node nodejs REQUIRED DOC "The Node.js that runs cdefer")
get_filename_component(_cdefer_root "${CMAKE_CURRENT_LIST_DIR}" DIRECTORY)
set(CDEFER_COMMAND "${CDEFER_NODE};${_cdefer_root}/dist/cli.js" CACHE INTERNAL "The command that starts cdefer")
set(CDEFER_INCLUDE_DIR "${_cdefer_root}/include" CACHE INTERNAL "The folder of cdefer's stddefer.h")

function(cdefer_enable)
  cmake_parse_arguments(PARSE_ARGV 0 arg "EXTENSIONS;UNWIND" "" "")
  if(NOT CMAKE_GENERATOR MATCHES "Makefiles|Ninja")
    message(FATAL_ERROR "The ${CMAKE_GENERATOR} generator has no compiler launchers; use cdefer_target_sources")
  endif()
  execute_process(COMMAND ${CDEFER_COMMAND} --print-launcher OUTPUT_VARIABLE launcher RESULT_VARIABLE status
                  OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "'cdefer --print-launcher' failed: ${status}")
  endif()
  set(options "")
  if(arg_EXTENSIONS)
    list(APPEND options --extensions)
  endif()
  if(arg_UNWIND)
    list(APPEND options --unwind)
  endif()
  foreach(target IN LISTS arg_UNPARSED_ARGUMENTS)
    # A launcher that is already there, such as ccache, runs inside cdefer.
    get_property(inner TARGET ${target} PROPERTY C_COMPILER_LAUNCHER)
    set_property(TARGET ${target} PROPERTY C_COMPILER_LAUNCHER "${launcher}" ${options} ${inner})
    set_property(TARGET ${target} APPEND PROPERTY _CDEFER_OPTIONS ${options})
    if(CMAKE_VERSION VERSION_LESS 3.19)
      _cdefer_precede_rule_launcher(${target} "${launcher}")
      _cdefer_precede_analyzers(${target})
    else()
      # The project may set those properties later.
      cmake_language(EVAL CODE "cmake_language(DEFER DIRECTORY [[${CMAKE_SOURCE_DIR}]]
                                CALL _cdefer_precede_rule_launcher [[${target}]] [[${launcher}]])
                                cmake_language(DEFER DIRECTORY [[${CMAKE_SOURCE_DIR}]]
                                CALL _cdefer_precede_analyzers [[${target}]])")
    endif()
  endforeach()
endfunction()

# The launcher prints cdefer's own warnings, so -w keeps them from coming twice. A generator expression may give no
# command at all, and is left alone.
function(_cdefer_precede_analyzers target)
  get_property(options TARGET ${target} PROPERTY _CDEFER_OPTIONS)
  foreach(property C_CLANG_TIDY C_CPPCHECK)
    get_property(command TARGET ${target} PROPERTY ${property})
    if(command AND NOT command MATCHES "^\\$<|(cdefer|cli\\.js);tool;")
      set_property(TARGET ${target} PROPERTY ${property} ${CDEFER_COMMAND} tool -w ${options} "${command}")
    endif()
  endforeach()
endfunction()

# RULE_LAUNCH_COMPILE goes before every other launcher, where a cache would take cdefer for the compiler. So cdefer goes
# before that too. In 'cdefer ccache cdefer --unwind cc' the first takes the options of the second, and leaves it out.
function(_cdefer_precede_rule_launcher target program)
  get_property(rule TARGET ${target} PROPERTY RULE_LAUNCH_COMPILE)
  get_property(folder TARGET ${target} PROPERTY SOURCE_DIR)
  if(NOT rule)
    get_property(rule DIRECTORY "${folder}" PROPERTY RULE_LAUNCH_COMPILE)
  endif()
  if(NOT rule)
    get_property(rule GLOBAL PROPERTY RULE_LAUNCH_COMPILE)
  endif()
  # One with placeholders, such as CTest's, has to see the compiler's own source and object.
  if(rule MATCHES "ccache|distcc|icecc|buildcache" AND NOT rule MATCHES "<")
    set_property(TARGET ${target} PROPERTY RULE_LAUNCH_COMPILE "\"${program}\" ${rule}")
  endif()
endfunction()

function(cdefer_target_sources target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "OPTIONS")
  # A rule serves only the targets of its own folder, so it is made in the target's if that is still being read.
  get_property(home TARGET ${target} PROPERTY SOURCE_DIR)
  set(folder "${CMAKE_CURRENT_SOURCE_DIR}")
  while(folder AND NOT folder STREQUAL home)
    get_property(folder DIRECTORY "${folder}" PROPERTY PARENT_DIRECTORY)
  endwhile()
  if(NOT folder)
    set(folder "${CMAKE_CURRENT_SOURCE_DIR}")
  endif()
  string(MD5 group "${target} ${folder}")
  get_property(is_planned GLOBAL PROPERTY _cdefer_outputs_${group} SET)
  if(NOT is_planned)
    # The rules wait for the end of the folder, when the target has all its sources and properties.
    cmake_language(EVAL CODE "cmake_language(DEFER DIRECTORY [[${folder}]] CALL _cdefer_add_rules [[${target}]] ${group})")
  endif()

  foreach(source IN LISTS arg_UNPARSED_ARGUMENTS)
    get_filename_component(input "${source}" ABSOLUTE)
    file(RELATIVE_PATH name "${CMAKE_CURRENT_SOURCE_DIR}" "${input}")
    string(REGEX REPLACE "\\.\\./|:" "__/" name "${name}")
    set(output "${CMAKE_CURRENT_BINARY_DIR}/cdefer/${target}/${name}")
    target_sources(${target} PRIVATE "${output}")
    set_source_files_properties("${output}" TARGET_DIRECTORY ${target} PROPERTIES
                                GENERATED TRUE CDEFER_INPUT "${input}" CDEFER_OPTIONS "${arg_OPTIONS}")
    set_property(GLOBAL APPEND PROPERTY _cdefer_outputs_${group} "${output}")
  endforeach()
endfunction()

include("${CMAKE_CURRENT_LIST_DIR}/rules.cmake")
