project(
  'bisque',
  'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  default_options: ['buildtype=release', 'c_std=gnu11', 'warning_level=2'],
)

# The release of libsoup whose API this library has.
soup_version = '3.8.0'

cc = meson.get_compiler('c')
fs = import('fs')
gnome = import('gnome')

public_deps = [
  dependency('glib-2.0', version: '>= 2.74'),
  dependency('gmodule-no-export-2.0'),
  dependency('gobject-2.0'),
  dependency('gio-2.0'),
]
gssapi = dependency('krb5-gssapi', required: get_option('gssapi'))
rust_deps = [
  dependency('sqlite3'),
  dependency('threads'),
  cc.find_library('dl', required: false),
  cc.find_library('m', required: false),
  gssapi,
]

# The library has libsoup's file names. Unless it is to replace libsoup, it goes
# where no loader or compiler looks, and bisque-run points them there.
if get_option('replace-libsoup')
  libdir = get_option('libdir')
  includedir = get_option('includedir')
  datadir = get_option('datadir')
  pythondir = import('python').find_installation().get_install_dir(pure: true)
else
  libdir = get_option('libdir') / 'bisque'
  includedir = get_option('includedir') / 'bisque'
  datadir = get_option('datadir') / 'bisque'
  pythondir = datadir / 'python'
endif
stubs_parent = get_option('datadir') / 'bisque'

cargo_features = ['capi']
if gssapi.found()
  cargo_features += 'gssapi'
endif
if get_option('rustls')
  cargo_features += 'rustls'
endif
http3 = get_option('http3') and get_option('rustls')
if http3
  cargo_features += 'http3'
endif

cargo_staticlib = [
  find_program('build-aux/cargo-staticlib'),
  find_program('cargo'),
  meson.current_source_dir() / 'Cargo.toml',
  meson.current_build_dir() / get_option('cargo-target-dir'),
  get_option('optimization') in ['0', 'g'] ? 'dev' : 'release',
]
rust_library = custom_target(
  'cargo',
  output: 'libbisque.a',
  command: cargo_staticlib + [','.join(cargo_features), '@OUTPUT@'],
  build_always_stale: true,
  console: true,
)

add_project_arguments('-DLOCALEDIR="@0@"'.format(get_option('prefix') / get_option('localedir')), language: 'c')
subdir('gir')
subdir('po')

if not meson.is_subproject()
  meson.add_dist_script('build-aux/vendor-crates')
endif

configure_file(
  input: 'build-aux/bisque-run.in',
  output: 'bisque-run',
  configuration: {
    'libdir': get_option('prefix') / libdir,
    'datadir': get_option('prefix') / datadir,
    'pythondir': get_option('prefix') / pythondir,
    'stubs': get_option('prefix') / stubs_parent / 'python-stubs',
  },
  install_dir: get_option('bindir'),
  install_mode: 'rwxr-xr-x',
)

summary({
  'Library': get_option('prefix') / libdir,
  'Replaces libsoup': get_option('replace-libsoup'),
  'libbisque': get_option('libbisque'),
  'Negotiate authentication': gssapi.found(),
  'rustls in the server': get_option('rustls'),
  'HTTP/3': http3,
}, bool_yn: true)
