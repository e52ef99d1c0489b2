# Lets CMake targets use defer. Either function is enough; docs/build-systems.md compares them.
#
#   cdefer_enable(<target>... [EXTENSIONS] [UNWIND])
#     Compiles the targets' C sources through `cdefer cc`. Needs a Makefile or Ninja generator.
#
#   cdefer_target_sources(<target> <source>... [OPTIONS <cdefer option>...])
#     Transpiles the sources into the build folder and adds the results to the target. Needs CMake 3.21.
include_guard(GLOBAL)

find_program(CDEFER_NODE NAMES node nodejs REQUIRED DOC "The Node.js that runs cdefer")
get_filename_component(_cdefer_root "${CMAKE_CURRENT_LIST_DIR}" DIRECTORY)
set(CDEFER_COMMAND "${CDEFER_NODE};${_cdefer_root}/dist/cli.js" CACHE INTERNAL "The command that starts cdefer")
set(CDEFER_INCLUDE_DIR "${_cdefer_root}/include" CACHE INTERNAL "The folder of cdefer's stddefer.h")

function(cdefer_enable)
  cmake_parse_arguments(PARSE_ARGV 0 arg "EXTENSIONS;UNWIND" "" "")
  if(NOT CMAKE_GENERATOR MATCHES "Makefiles|Ninja")
    message(FATAL_ERROR "The ${CMAKE_GENERATOR} generator has no compiler launchers; use cdefer_target_sources")
  endif()
  set(launcher ${CDEFER_COMMAND} cc)
  if(arg_EXTENSIONS)
    list(APPEND launcher --extensions)
  endif()
  if(arg_UNWIND)
    list(APPEND launcher --unwind)
  endif()
  foreach(target IN LISTS arg_UNPARSED_ARGUMENTS)
    # A launcher that is already there, such as ccache, runs inside cdefer.
    get_property(inner TARGET ${target} PROPERTY C_COMPILER_LAUNCHER)
    set_property(TARGET ${target} PROPERTY C_COMPILER_LAUNCHER ${launcher} ${inner})
  endforeach()
endfunction()

function(cdefer_target_sources target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "OPTIONS")
  set(includes "$<TARGET_PROPERTY:${target},INCLUDE_DIRECTORIES>")
  foreach(source IN LISTS arg_UNPARSED_ARGUMENTS)
    get_filename_component(input "${source}" ABSOLUTE)
    get_filename_component(input_dir "${input}" DIRECTORY)
    file(RELATIVE_PATH name "${CMAKE_CURRENT_SOURCE_DIR}" "${input}")
    string(REGEX REPLACE "\\.\\./|:" "__/" name "${name}")
    set(output "${CMAKE_CURRENT_BINARY_DIR}/cdefer/${target}/${name}")
    get_filename_component(output_dir "${output}" DIRECTORY)
    add_custom_command(
      OUTPUT "${output}"
      COMMAND "${CMAKE_COMMAND}" -E make_directory "${output_dir}"
      COMMAND ${CDEFER_COMMAND} "${input}" -o "${output}" --depfile "${output}.d"
              "$<$<BOOL:${includes}>:-I$<JOIN:${includes},;-I>>" ${arg_OPTIONS}
      DEPENDS "${input}"
      DEPFILE "${output}.d"
      COMMENT "Transpiling ${source}"
      COMMAND_EXPAND_LISTS VERBATIM)
    target_sources(${target} PRIVATE "${output}")
    # The output is in another folder, so its quoted includes need the source's.
    set_property(SOURCE "${output}" TARGET_DIRECTORY ${target} APPEND
                 PROPERTY INCLUDE_DIRECTORIES "${input_dir}" "${CDEFER_INCLUDE_DIR}")
  endforeach()
endfunction()
