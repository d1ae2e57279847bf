headers += files(
  'soup-auth-manager.h',
  'soup-auth.h',
)
