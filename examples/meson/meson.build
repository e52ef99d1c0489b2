# Uses cdefer as a generating step. For the compiler wrapper instead, list the sources as usual and run
#   CC="$(cdefer --print-launcher) gcc" meson setup build
project('words', 'c', default_options: ['warning_level=2', 'werror=true'])

cdefer = generator(
  find_program('cdefer'),
  output: '@PLAINNAME@',
  depfile: '@PLAINNAME@.d',
  arguments: ['@INPUT@', '-o', '@OUTPUT@', '--depfile', '@DEPFILE@', '@EXTRA_ARGS@'],
)

# The output is in another folder, so the source's folder has to be on the include path.
executable('generated', cdefer.process('../src/words.c'), include_directories: '../src')
