headers += files('soup-server-message.h', 'soup-server.h')
shims += files('variadic.c')
