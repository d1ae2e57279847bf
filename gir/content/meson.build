headers += files(
  'soup-compression-dictionary-request.h',
  'soup-content-decoder.h',
  'soup-content-sniffer.h',
  'soup-event-reader.h',
  'soup-logger.h',
  'soup-multipart-input-stream.h',
  'soup-multipart-upload.h',
)
shims += files()
