headers += files(
  'soup-auth-domain-basic.h',
  'soup-auth-domain-digest.h',
  'soup-auth-domain.h',
  'soup-auth-manager.h',
  'soup-auth.h',
)
shims += files('auth-domain-variadic.c')
