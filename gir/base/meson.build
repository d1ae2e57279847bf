headers += files('soup-types.h', 'soup-version.h')
