# The typelib comes from the scanner's own GIR, which has the installed one's name and so needs this folder.
scanned = custom_target('bisque-scanned-gir', input: introspection[0], output: 'Bisque-1.0.gir', command: rename_text)
custom_target(
  'bisque-typelib',
  input: scanned,
  output: 'Bisque-1.0.typelib',
  command: [find_program('g-ir-compiler'), '@INPUT@', '--output=@OUTPUT@'],
  install: true,
  install_dir: get_option('libdir') / 'girepository-1.0',
)
