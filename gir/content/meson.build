headers += files(
  'soup-compression-dictionary-request.h',
  'soup-content-decoder.h',
  'soup-content-sniffer.h',
  'soup-logger.h',
  'soup-multipart-input-stream.h',
)
shims += files()
