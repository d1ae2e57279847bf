headers += files(
  'soup-websocket-connection.h',
  'soup-websocket-endpoints.h',
  'soup-websocket-extension-deflate.h',
  'soup-websocket-extension-manager.h',
  'soup-websocket-extension.h',
  'soup-websocket.h',
)
shims += files()
