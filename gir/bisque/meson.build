# libbisque: the same library under names of its own, in the standard directories.
# Each of its files is made from the other library's by build-aux/rename.py.
rename = find_program('../../build-aux/rename.py')
rename_text = [rename, 'text', '@OUTDIR@', '@INPUT@']

header_names = ['bisque.h']
foreach header : headers
  header_names += fs.name(header).replace('soup', 'bisque')
endforeach
bisque_headers = custom_target(
  'bisque-headers',
  input: [soup_h, headers],
  output: header_names,
  command: rename_text,
  install: true,
  install_dir: get_option('includedir') / 'bisque-1.0' / 'bisque',
)

# Two areas have a file of the same name, so they are joined.
joined_shims = custom_target('shims', input: shims, output: 'soup-shims.c', command: ['cat', '@INPUT@'], capture: true)
bisque_shims = custom_target('bisque-shims', input: joined_shims, output: 'bisque-shims.c', command: rename_text)
exports = custom_target('bisque-exports', input: '../exports.map', output: 'exports.map', command: rename_text)

with_own_types = custom_target(
  'cargo-own-names',
  output: 'libown-types.a',
  command: cargo_staticlib + [','.join(cargo_features + 'own-names'), '@OUTPUT@'],
  build_always_stale: true,
  console: true,
)
with_own_symbols = custom_target(
  'own-symbols',
  input: with_own_types,
  output: 'libown-symbols.a',
  command: [rename, 'symbols', find_program('nm'), find_program('objcopy'), '@INPUT@', '@OUTPUT@'],
)

libbisque = shared_library(
  'bisque-1.0',
  [bisque_shims, bisque_headers],
  soversion: '0',
  c_args: ['-DBISQUE_COMPILATION', '-DG_LOG_DOMAIN="bisque"'],
  dependencies: public_deps + rust_deps,
  link_whole: with_own_symbols,
  link_args: link_args + ['-Wl,--version-script,' + exports.full_path()],
  link_depends: exports,
  install: true,
)
meson.override_dependency(
  'bisque-1.0',
  declare_dependency(link_with: libbisque, sources: bisque_headers, include_directories: '..', dependencies: public_deps),
)
import('pkgconfig').generate(
  name: 'Bisque',
  filebase: 'bisque-1.0',
  description: 'An HTTP client and server library for GLib programs',
  libraries: ['-L${libdir}', '-lbisque-1.0'],
  subdirs: 'bisque-1.0',
  requires: public_deps,
)

if not has_introspection
  subdir_done()
endif

custom_target(
  'bisque-gir',
  input: gir,
  output: 'Bisque-1.0.gir',
  command: rename_text,
  install: true,
  install_dir: get_option('datadir') / 'gir-1.0',
)
subdir('typelib')

if vapigen.found()
  custom_target(
    'bisque-vapi',
    input: [vapi, '../bindings/libsoup-3.0.deps'],
    output: ['bisque-1.0.vapi', 'bisque-1.0.deps'],
    command: rename_text,
    install: true,
    install_dir: get_option('datadir') / 'vala' / 'vapi',
  )
endif

python_modules = import('python').find_installation().get_install_dir(pure: true)
install_data('../bindings/overrides/Bisque.py', install_dir: python_modules / 'gi' / 'overrides')
if python_modules != pythondir
  install_subdir('../bindings/overrides/_bisque', install_dir: python_modules / 'gi' / 'overrides', exclude_directories: '__pycache__')
endif
custom_target(
  'bisque-stubs',
  input: stubs,
  output: 'Bisque.pyi',
  command: rename_text,
  install: true,
  install_dir: python_modules / 'gi-stubs' / 'repository',
)
