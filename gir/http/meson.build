headers += files(
  'soup-date-utils.h',
  'soup-form.h',
  'soup-headers.h',
  'soup-message-body.h',
  'soup-message-headers.h',
  'soup-method.h',
  'soup-multipart.h',
  'soup-status.h',
  'soup-uri-utils.h',
)
shims += files('variadic.c')
