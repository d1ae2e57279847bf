headers += files(
  'soup-content-decoder.h',
  'soup-content-sniffer.h',
  'soup-logger.h',
  'soup-multipart-input-stream.h',
)
shims += files()
