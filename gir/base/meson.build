headers += files('soup-enum-types.h', 'soup-types.h', 'soup-version.h')
shims += files('locale.c')
