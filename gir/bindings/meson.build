# The typelib needs a few things that people and Vala should not see. All else comes from a GIR without them.
gir = custom_target(
  'installed-gir',
  input: introspection[0],
  output: 'Soup-3.0.gir',
  command: [find_program('../../build-aux/public_gir.py'), '@INPUT@', '@OUTPUT@'],
  install: true,
  install_dir: datadir / 'gir-1.0',
)

vapigen = find_program('vapigen', required: get_option('vapi'))
if vapigen.found()
  vapi = custom_target(
    'vapi',
    input: [gir, 'Soup-3.0-custom.vala'],
    output: 'libsoup-3.0.vapi',
    command: [
      vapigen, '--quiet', '--library=libsoup-3.0', '--pkg=gio-2.0', '--directory=@OUTDIR@',
      '--metadatadir=' + meson.current_source_dir(), '@INPUT@',
    ],
    depend_files: 'Soup-3.0.metadata',
    install: true,
    install_dir: datadir / 'vala' / 'vapi',
  )
  install_data('libsoup-3.0.deps', install_dir: datadir / 'vala' / 'vapi')
endif

install_data('overrides/Soup.py', install_dir: pythondir / 'gi' / 'overrides')
install_subdir('overrides/_bisque', install_dir: pythondir / 'gi' / 'overrides', exclude_directories: '__pycache__')
install_subdir('../python-stubs', install_dir: stubs_parent)
stubs = custom_target(
  'python-stubs',
  input: gir,
  output: 'Soup.pyi',
  command: [find_program('../../build-aux/python_stubs.py'), '@INPUT@'],
  capture: true,
  install: true,
  install_dir: stubs_parent / 'python-stubs' / 'gi' / 'repository',
)

gi_docgen = find_program('gi-docgen', required: get_option('docs'))
if gi_docgen.found()
  custom_target(
    'reference',
    input: ['../reference.toml', gir],
    output: 'libsoup-3.0',
    command: [
      gi_docgen, 'generate', '--quiet', '--no-namespace-dir',
      get_option('werror') ? ['--fatal-warnings'] : [],
      '--config=@INPUT0@', '--output-dir=@OUTPUT@', '@INPUT1@',
    ],
    install: true,
    install_dir: datadir / 'doc',
  )
endif
