# The headers as a program includes them, also for a project that has Bisque as a subproject.
includes = []
public_headers = []
foreach header : headers
  includes += '#include "@0@"'.format(fs.name(header))
  public_headers += fs.copyfile(header)
endforeach
soup_h = configure_file(
  input: '../soup.h.in',
  output: 'soup.h',
  configuration: {'includes': '\n'.join(includes)},
)
install_headers(headers, soup_h, install_dir: includedir / 'libsoup-3.0' / 'libsoup')
