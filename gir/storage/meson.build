headers += files(
  'soup-cache.h',
  'soup-cookie-jar-db.h',
  'soup-cookie-jar-text.h',
  'soup-cookie-jar.h',
  'soup-cookie.h',
  'soup-hsts-enforcer-db.h',
  'soup-hsts-enforcer.h',
  'soup-hsts-policy.h',
  'soup-tld.h',
)
