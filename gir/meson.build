# Each area lists its headers, and the C files that hold its variadic functions.
areas = ['base', 'http', 'websocket', 'server', 'client', 'auth', 'storage', 'content']
headers = []
shims = []
foreach area : areas
  subdir(area)
endforeach

subdir('libsoup')

link_args = [
  '-Wl,-Bsymbolic-functions',
  '-Wl,--gc-sections',
  # GTypes cannot be unregistered, so the library must never be unloaded.
  '-Wl,-z,nodelete',
]
libsoup = shared_library(
  'soup-3.0',
  shims,
  soversion: '0',
  c_args: ['-DSOUP_COMPILATION', '-DG_LOG_DOMAIN="libsoup"'],
  include_directories: include_directories(areas),
  dependencies: public_deps + rust_deps,
  link_whole: rust_library,
  link_args: link_args + ['-Wl,--version-script,' + meson.current_source_dir() / 'exports.map'],
  # The scanner runs again only after a new link, and it reads the headers' comments.
  link_depends: ['exports.map', headers],
  install: true,
  install_dir: libdir,
)

meson.override_dependency(
  'libsoup-3.0',
  declare_dependency(
    version: soup_version,
    link_with: libsoup,
    sources: public_headers,
    include_directories: '.',
    dependencies: public_deps,
  ),
)
configure_file(
  input: 'libsoup-3.0.pc.in',
  output: 'libsoup-3.0.pc',
  configuration: {
    'prefix': get_option('prefix'),
    'libdir': '${prefix}' / libdir,
    'includedir': '${prefix}' / includedir,
    'soup_version': soup_version,
    'bisque_version': meson.project_version(),
  },
  install_dir: libdir / 'pkgconfig',
)

has_introspection = find_program('g-ir-scanner', required: get_option('introspection')).found()
if has_introspection
  introspection = gnome.generate_gir(
    libsoup,
    sources: headers,
    namespace: 'Soup',
    nsversion: '3.0',
    identifier_prefix: 'Soup',
    symbol_prefix: 'soup',
    export_packages: 'libsoup-3.0',
    header: 'libsoup/soup.h',
    includes: 'Gio-2.0',
    include_directories: include_directories(areas),
    extra_args: ['-DSOUP_COMPILATION', '--quiet'],
    fatal_warnings: get_option('werror'),
    install_gir: false,
    install_typelib: true,
    install_dir_typelib: libdir / 'girepository-1.0',
  )
  subdir('bindings')
endif

if get_option('libbisque')
  subdir('bisque')
endif
