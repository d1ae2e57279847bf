# Each area lists its headers, and the C files that hold its variadic functions.
areas = ['base', 'http', 'websocket', 'server', 'client', 'auth', 'storage', 'content']
headers = []
shims = []
foreach area : areas
  subdir(area)
endforeach

includes = []
foreach header : headers
  includes += '#include "@0@"'.format(fs.name(header))
endforeach
soup_h = configure_file(
  input: 'soup.h.in',
  output: 'soup.h',
  configuration: {'includes': '\n'.join(includes)},
)
install_headers(headers, soup_h, install_dir: includedir / 'libsoup-3.0' / 'libsoup')

libsoup = shared_library(
  'soup-3.0',
  shims,
  soversion: '0',
  c_args: ['-DSOUP_COMPILATION', '-DG_LOG_DOMAIN="libsoup"'],
  include_directories: include_directories(areas),
  dependencies: public_deps + rust_deps,
  link_whole: rust_library,
  link_args: [
    '-Wl,--version-script,' + meson.current_source_dir() / 'exports.map',
    '-Wl,-Bsymbolic-functions',
    '-Wl,--gc-sections',
    # GTypes cannot be unregistered, so the library must never be unloaded.
    '-Wl,-z,nodelete',
  ],
  # The scanner runs again only after a new link, and it reads the headers' comments.
  link_depends: ['exports.map', headers],
  install: true,
  install_dir: libdir,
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

if not find_program('g-ir-scanner', required: get_option('introspection')).found()
  subdir_done()
endif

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
